"""One recording's rows of a results table: a row for each method."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from qtlag import __version__, phrases
from qtlag.beats import column, delineation_of, edits_of, normal_qt_s, origin_of, set_by_hand
from qtlag.lag.bouts import PHASES
from qtlag.lag.measures import MEASURES, METHODS, estimates
from qtlag.lag.ramps.laws import fit_law
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.lag.ramps.method import RampInputs
from qtlag.lag.ramps.windows import window_samples
from qtlag.lag.stages import Stage

if TYPE_CHECKING:
    from qtlag.lag.analysis import Analysis

Cell: TypeAlias = str | float | None
Row: TypeAlias = dict[str, Cell]

PAPER_LAWS = ("parabolic", "linear", "hyperbolic", "logarithmic")
WINDOW_FACTS = (
    *(name for at in ("rest", "peak", "end") for name in (f"hr_{at}_bpm", f"qt_{at}_ms")),
    "alpha",
    "beta",
    "rms_ms",
)
_LAW_ERRORS = tuple(f"rms_{law}_ms" for law in PAPER_LAWS)
_SLOPE_RATE = "hr_slope_bpm"
FACTS = (*WINDOW_FACTS, *_LAW_ERRORS, _SLOPE_RATE)
DECIMALS = 6
_TIE_BREAK_MS = 1e-3  # half a millisecond rounds upward, whatever the last bit of the float
_MARK_MOVED = ("mark", "corrected")
_EDITS_IN_WORDS = {
    "add_beat": ("beat", "added"),
    "remove_beat": ("beat", "removed"),
    "relabel": ("beat", "relabelled"),
    "t_end_anchor": ("T-end anchor", "set"),
}


def rounded(value: float | None) -> float | None:
    """As a results file holds it, so that the file and the page give the same statistics."""
    return None if value is None or not np.isfinite(value) else round(float(value), DECIMALS)


MADE_WITH = (
    "model",
    "ramp_rule",
    *(f"{phase}_threshold" for phase in PHASES),
    "lead_method",
    "version",
)
WARNINGS = "reading_warnings"
DIGESTS = ("input_sha256", "beats_sha256")
ROW_COLUMNS = (
    *("id", "group", "method", "tau_exercise_s", "tau_recovery_s", "delta_s", "verdict", "error"),
    *("tau_exercise_low_s", "tau_exercise_high_s", "tau_recovery_low_s", "tau_recovery_high_s"),
    *("reasons", "origin", "tau_overall_s", "tau_overall_low_s", "tau_overall_high_s"),
    *("delta_low_s", "delta_high_s"),
    *("verdict_exercise", "verdict_recovery", "verdict_delta", "verdict_overall", "lag_reasons"),
    *("markers_by_hand", "manual_changes"),
    *WINDOW_FACTS,
    *_LAW_ERRORS,
    *MADE_WITH,
    *DIGESTS,
    WARNINGS,
)
"""Programs may count on these, in this order."""

METHOD_COLUMNS = (
    *(name for m in MEASURES.values() for name in m.columns),
    "lag_reasons",
    "measure_codes",
)
"""Those whose cells differ between the rows of a recording."""

FURTHER_COLUMNS = tuple(
    name for name in (*METHOD_COLUMNS, *FACTS, "reason_codes", "marks") if name not in ROW_COLUMNS
)
"""A table ends with these, so that a new measure moves no released column."""


def method_rows(analysis: "Analysis") -> list[Row]:
    """Without the id and the group, which only a cohort gives."""
    shared = recording_cells(analysis)
    return [shared | {"method": name} | method_cells(analysis, name) for name in METHODS]


def recording_cells(analysis: "Analysis") -> Row:
    """What is the same for every method."""
    settings, origin = analysis.settings, origin_of(analysis.beats)
    published = RAMP_RULES[settings.ramp_rule].thresholds or {}
    facts = _stage_facts(analysis.moments) | _window_facts(analysis.course)
    facts[_SLOPE_RATE] = analysis.basis.slope_bpm
    return {
        "verdict": analysis.quality.verdict,
        "reasons": " ".join(analysis.quality.reasons),
        "reason_codes": " ".join(dict.fromkeys(analysis.quality.codes)),
        "origin": "simulated" if origin.simulated else "",
        "markers_by_hand": bool(settings.hand_set_spans()),
        "manual_changes": "; ".join(
            manual_changes(analysis, [str(edit["kind"]) for edit in edits_of(analysis.beats)])
        ),
        **{name: rounded(value) for name, value in facts.items()},
        "model": settings.model,
        "ramp_rule": settings.ramp_rule,
        **{
            f"{phase}_threshold": getattr(settings, f"{phase}_threshold") or usual
            for phase, usual in published.items()
        },
        "lead_method": delineation_of(analysis.beats).lead_method,
        "marks": delineation_of(analysis.beats).marks or None,
        "version": __version__,
        "input_sha256": origin.sha256,
        "beats_sha256": _digest(analysis.beats),
        WARNINGS: origin.warning_text,
    }


def method_cells(analysis: "Analysis", method: str) -> Row:
    """The cells under `METHOD_COLUMNS`."""
    cells: Row = {}
    lags_by_reason: dict[str, list[str]] = {}
    found = estimates(analysis, method)
    for name, estimate in found.items():
        measure = MEASURES[name]
        cells |= {name: rounded(estimate.tau_s), measure.verdict_column: estimate.verdict}
        cells |= zip(measure.interval_columns, map(rounded, estimate.ci_s or ()), strict=False)
        for reason in estimate.reasons if measure.lag else ():
            lags_by_reason.setdefault(reason.text, []).append(measure.symbol)
    told = (f"{', '.join(lags)}: {text}" for text, lags in lags_by_reason.items())
    codes = (f"{name}: {' '.join(own.codes)}" for name, own in found.items() if own.codes)
    return cells | {"lag_reasons": " ".join(told), "measure_codes": "; ".join(codes)}


def manual_changes(analysis: "Analysis", edits: list[str]) -> list[str]:
    """In words, all that a person changed in a recording, given the kinds of their edits."""
    settings, beats = analysis.settings, analysis.beats
    changes = [f"{what} set by hand" for what in settings.hand_set_spans()]
    if settings.test_s:
        changes.append("bout chosen by hand")
    if count := len(settings.excluded_s):
        changes.append(f"{count} {'stretch' if count == 1 else 'stretches'} excluded")
    counts = Counter(_EDITS_IN_WORDS.get(kind, _MARK_MOVED) for kind in edits)
    changes += [f"{phrases.counted(count, noun)} {done}" for (noun, done), count in counts.items()]
    if not edits and (set_by_hand(beats).any() or ("edited" in beats and beats["edited"].any())):
        changes.append("beats corrected before the table was saved")
    return changes


def _stage_facts(stages: dict[str, Stage | None]) -> dict[str, float | None]:
    """Heart rate and QT at rest and at the peak, as the table of stages has them."""
    facts: dict[str, float | None] = {}
    for name in ("rest", "peak"):
        if stage := stages[name]:
            facts |= {f"hr_{name}_bpm": stage.heart_rate_bpm, f"qt_{name}_ms": stage.qt_ms}
    return facts


def _window_facts(inputs: RampInputs) -> dict[str, float]:
    """The end window, the law, and the error of each law by which Pérez 2020 chose among them."""
    series, windows, facts = inputs.series, inputs.windows, {}
    if windows is None:
        return {}
    end = series.during(windows.end)
    if np.isfinite(end.rr_s).any():
        facts["hr_end_bpm"] = float(np.nanmean(end.heart_rate_bpm))
    if np.isfinite(end.qt_s).any():
        facts["qt_end_ms"] = 1e3 * float(np.nanmean(end.qt_s))
    if law := inputs.law:
        facts |= {"alpha": law.alpha, "beta": law.beta, "rms_ms": law.rms_ms}
    fitted = window_samples(series, windows)
    for model in PAPER_LAWS:
        if other := fit_law(model, series.rr_s[fitted], series.qt_s[fitted]):
            facts[f"rms_{model}_ms"] = other.rms_ms
    return facts


def _digest(beats: pd.DataFrame) -> str:
    """A hash of RR and QT to the millisecond, which a copy under another name or format shares."""
    intervals_ms = 1e3 * np.c_[column(beats, "rr_s"), normal_qt_s(beats)][1:]
    whole_ms = np.nan_to_num(intervals_ms + _TIE_BREAK_MS, nan=-1).round().astype("<i4")
    return hashlib.sha256(whole_ms.tobytes()).hexdigest()


def as_frame(rows: list[Row], columns: Iterable[str]) -> pd.DataFrame:
    """With NaN for every empty cell, as pandas reads a results file."""
    cells = {
        name: [np.nan if row.get(name) in (None, "") else row[name] for row in rows]
        for name in columns
    }
    return pd.DataFrame(cells)


def method_frame(analysis: "Analysis") -> pd.DataFrame:
    """With a last row for a researcher's own estimator, if one is in force."""
    rows, own = method_rows(analysis), analysis.settings.estimator
    if own not in METHODS:
        rows.append(recording_cells(analysis) | {"method": own} | method_cells(analysis, own))
    columns = [name for name in ROW_COLUMNS if name not in ("id", "group", "error")]
    return as_frame(rows, [*columns, *FURTHER_COLUMNS])
