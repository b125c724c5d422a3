"""The scene that assets/trend-overlay.js lays over the trend: the ramp method, and the bouts."""

from dataclasses import asdict

import numpy as np

from qtlag import phrases
from qtlag.arrays import known_median
from qtlag.lag.analysis import Analysis
from qtlag.lag.estimate import Estimate
from qtlag.lag.markers import RAMP_MARKERS, Marker, markers_of
from qtlag.report import palette

from .scenes import Handle, Scene
from .series import Panels, panels_of

_SYMBOLS = {"exercise": "τe", "recovery": "τr", "delta": "Δτ"}
_ARROW_LEVEL_S = 10.0  # an arrow starts at the median of memoryless QT over this long


def ramps_scene(analysis: Analysis, *, with_ecg: bool) -> Scene:
    panels = panels_of(analysis, with_ecg=with_ecg)
    return {
        "law": analysis.settings.model,
        "ramp_method": ramp_method(analysis),
        "handles": [_handle(*named, panels) for named in markers_of(analysis).items()],
        "bouts": _bouts(analysis) if panels.bouts else [],
        "span": analysis.course.series.span_s,
        "panels": asdict(panels),
    }


def ramp_method(analysis: Analysis) -> Scene:
    """The part that follows a marker while it is dragged."""
    of_fit = [reason.text for key in _SYMBOLS for reason in analysis.memory_lag(key).reasons]
    of_ramps = [reason.text for key in _SYMBOLS for reason in analysis.ramp_lag(key).reasons]
    notes = [note for note in analysis.notes if note not in analysis.quality.notes]
    bouts = analysis.bouts
    several = analysis.bout and len(bouts) > 1
    return {
        "lags": [_lag(analysis, key) for key in _SYMBOLS],
        "fit": [_cell(key, analysis.memory_lag(key)) for key in _SYMBOLS],
        "bout": f"Bout {bouts.index(analysis.bout) + 1} of {len(bouts)}" if several else "",
        "remarks": [
            *(text for text in dict.fromkeys(of_ramps) if text in of_fit),
            *(f"Ramp method: {t}" for t in dict.fromkeys(of_ramps + notes) if t not in of_fit),
            *(f"Memory fit: {t}" for t in dict.fromkeys(of_fit) if t not in of_ramps),
        ],
    }


def _cell(key: str, lag: Estimate) -> Scene:
    """An unusable lag has no number, so that it cannot be quoted."""
    withheld = lag.tau_s is not None and not lag.usable
    return {
        "key": key,
        "value": lag.verdict if withheld else phrases.whole_seconds(lag.tau_s),
        "interval": f"({phrases.interval(lag.ci_s)})" if lag.usable and lag.ci_s else "",
        "verdict": "" if lag.tau_s is None else lag.verdict,
    }


def _lag(analysis: Analysis, key: str) -> Scene:
    return {
        **_cell(key, analysis.ramp_lag(key)),
        "symbol": _SYMBOLS[key],
        "title": f"{key.capitalize()} ramp",
        "colour": palette.PHASE.get(key, palette.INK),
        "arrow": _arrow(analysis, key) if key in palette.PHASE else None,
    }


def _arrow(analysis: Analysis, phase: str) -> Scene | None:
    """From memoryless QT in the middle of the ramp, or as near to it as there is one."""
    lag, course = getattr(analysis, phase), analysis.course
    if lag.tau_s is None or not analysis.ramp_lag(phase).usable:
        return None
    known_s = course.series.time_s[np.isfinite(course.memoryless_qt_s)]
    from_s = float(known_s[np.argmin(np.abs(known_s - sum(lag.ramp_s) / 2))])
    around = course.series.samples((from_s - _ARROW_LEVEL_S / 2, from_s + _ARROW_LEVEL_S / 2))
    qt_ms = 1e3 * known_median(course.memoryless_qt_s[around])
    return {"from_s": from_s, "to_s": from_s + lag.tau_s, "qt_ms": qt_ms}


def _handle(name: str, marker: Marker, panels: Panels) -> Handle:
    handle: Handle = {
        "key": name,
        "label": marker.title,
        "x": marker.time_s,
        "limits": marker.limits_s,
        "step": 1,
        "message": {"do": "move_marker", "marker": name},
        "colour": palette.MUTED,
        "style": "block",
        "strip": panels.windows,
    }
    if name in RAMP_MARKERS:
        handle["colour"] = palette.PHASE[name.split("_")[0]]
        handle["style"] = "rule" if marker.placed else "rule missing"
        handle["strip"] = panels.qt
    else:
        handle["width"] = marker.span[1] - marker.span[0]
    return handle


def _bouts(analysis: Analysis) -> list[Scene]:
    return [
        {
            "span": bout.span_s,
            "title": f"Bout {number}, {phrases.clock_span(bout.span_s)}, "
            f"up to {bout.peak_bpm:.0f} bpm",
            "analysed": bout == analysis.bout,
            "message": {"do": "choose_bout", "x": bout.peak_s},
        }
        for number, bout in enumerate(analysis.bouts, 1)
    ]
