"""Measure how late the QT interval follows heart rate in an exercise ECG.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qtlag.errors import InputError

if TYPE_CHECKING:
    from qtlag.api import analyze, analyze_variability
    from qtlag.changes import change
    from qtlag.delineation import delineate
    from qtlag.formats import read
    from qtlag.lag.analysis import Analysis
    from qtlag.lag.ramps.estimators import estimate_delay
    from qtlag.recording import Recording
    from qtlag.reporting import report_study
    from qtlag.studies import analyze_cohort, compare

__version__ = "0.3.0"
__all__ = [
    "Analysis",
    "InputError",
    "Recording",
    "analyze",
    "analyze_cohort",
    "analyze_variability",
    "change",
    "compare",
    "delineate",
    "estimate_delay",
    "read",
    "report_study",
]

# Loaded on first use, so that `qtlag --help` does not wait for SciPy and pandas.
_HOMES = {
    "Analysis": "lag.analysis",
    "Recording": "recording",
    "analyze": "api",
    "analyze_cohort": "studies",
    "analyze_variability": "api",
    "change": "changes",
    "compare": "studies",
    "delineate": "delineation",
    "estimate_delay": "lag.ramps.estimators",
    "read": "formats",
    "report_study": "reporting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qtlag' has no attribute {name!r}")
    return getattr(import_module(f"qtlag.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
