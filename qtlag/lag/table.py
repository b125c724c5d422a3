"""One recording's rows of a results table: a row for each method."""

import hashlib
import html
import re
from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd

from qtlag import __version__, phrases
from qtlag.beats import column, delineation_of, edits_of, normal_qt_s, origin_of, set_by_hand
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import Estimate
from qtlag.lag.measures import MEMORY_FIT as MEMORY_FIT
from qtlag.lag.measures import METHODS as METHODS
from qtlag.lag.measures import OVERALL as OVERALL
from qtlag.lag.measures import Measured
from qtlag.lag.moments import Moment
from qtlag.lag.ramps.laws import fit_law
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.lag.ramps.method import Course
from qtlag.lag.ramps.windows import window_samples
from qtlag.recording import Origin

Cell: TypeAlias = str | float | None
Row: TypeAlias = dict[str, Cell]

MARKERS = {"tau_exercise_s": "τe", "tau_recovery_s": "τr", "delta_s": "Δτ", OVERALL: "Overall lag"}
LAGS = dict(zip(MARKERS, (*PHASES, "delta", "overall"), strict=True))
"""For each column of lags, the lag's name in an analysis."""

PAPER_LAWS = ("parabolic", "linear", "hyperbolic", "logarithmic")
WINDOW_FACTS = (
    *(name for at in ("rest", "peak", "end") for name in (f"hr_{at}_bpm", f"qt_{at}_ms")),
    "alpha",
    "beta",
    "rms_ms",
)
FACTS = (*WINDOW_FACTS, *(f"rms_{law}_ms" for law in PAPER_LAWS))
DECIMALS = 6
_TIE_BREAK_MS = 1e-3  # half a millisecond rounds upward, whatever the last bit of the float
_MARK_MOVED = ("mark", "corrected")
_EDITS_IN_WORDS = {
    "add_beat": ("beat", "added"),
    "remove_beat": ("beat", "removed"),
    "relabel": ("beat", "relabelled"),
    "t_end_anchor": ("T-end anchor", "set"),
}
_QUOTED = re.compile(r"""(?<!\w)(['"])(.+?)\1(?!\w)""")
_TERM = re.compile(
    r"[pqrstu]|rri?|nn|ibi|qt[cep]?|qrs|hr|bpm|ms|msec|sec|seconds?|min|hz|[mu]?v|time|samples?|index"
    r"|beats?|peak|onset|end|interval|label|type|e[ck]g|lead|ch|channel|i{1,3}|av[rlf]|ml(i{1,3})"
    r"|[xyz]|resp|a?bp|ppg|pleth|spo|eda|e[emo]g|temp|acc|marker|status|\d{1,3}",
    re.IGNORECASE,
)
"""The words of a heading or a channel's name that cannot be a patient's name or number."""


def markers_of(method: str) -> list[str]:
    """Only the memory fit has an overall lag."""
    return [marker for marker in MARKERS if marker != OVERALL or method == MEMORY_FIT]


def interval_columns(marker: str) -> tuple[str, str]:
    stem = marker.removesuffix("_s")
    return f"{stem}_low_s", f"{stem}_high_s"


def rounded(value: float | None) -> float | None:
    """As a results file holds it, so that the file and the page give the same statistics."""
    return None if value is None or not np.isfinite(value) else round(float(value), DECIMALS)


LAG_COLUMNS = (
    OVERALL,
    *interval_columns(OVERALL),
    *interval_columns("delta_s"),
    *(f"verdict_{lag}" for lag in LAGS.values()),
    "lag_reasons",
)
MADE_WITH = (
    "model",
    "ramp_rule",
    *(f"{phase}_threshold" for phase in PHASES),
    "lead_method",
    "version",
)
WARNINGS = "reading_warnings"
DIGESTS = ("input_sha256", "beats_sha256")
FIRST_COLUMNS = (
    "id",
    "group",
    "method",
    *markers_of("le"),
    "verdict",
    "error",
    *interval_columns("tau_exercise_s"),
    *interval_columns("tau_recovery_s"),
    "reasons",
    "origin",
)
"""Programs may count on these, in this order."""

ROW_COLUMNS = (
    *FIRST_COLUMNS,
    *LAG_COLUMNS,
    "markers_by_hand",
    "manual_changes",
    *FACTS,
    *MADE_WITH,
    *DIGESTS,
    WARNINGS,
)


def method_rows(analysis: Measured) -> list[Row]:
    """Without the id and the group, which only a cohort gives."""
    shared = recording_cells(analysis)
    return [shared | {"method": name} | _lag_cells(analysis, name) for name in METHODS]


def recording_cells(analysis: Measured) -> Row:
    """What is the same for every method."""
    settings, origin = analysis.settings, origin_of(analysis.beats)
    published = RAMP_RULES[settings.ramp_rule].thresholds or {}
    facts = _moment_facts(analysis.moments) | _window_facts(analysis.course)
    return {
        "verdict": analysis.quality.verdict,
        "reasons": " ".join(analysis.quality.reasons),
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
        "version": __version__,
        "input_sha256": origin.sha256,
        "beats_sha256": _digest(analysis.beats),
        WARNINGS: shareable_warnings(origin),
    }


def shareable_warnings(origin: Origin) -> str:
    """The reader's warnings, without the headings and channel names that could name a patient."""

    def heading(quoted: re.Match[str]) -> str:
        return quoted[0] if _is_technical(quoted[2]) else "'…'"

    longest_first = sorted(enumerate(origin.channels), key=lambda channel: -len(channel[1]))
    told = []
    for warning in origin.warnings:
        for position, name in longest_first:
            if not _is_technical(name):
                in_a_list = rf"(?<=[:,] ){re.escape(name)}(?=[,.]| and )"
                warning = re.sub(in_a_list, f"channel {position}", warning)
        told.append(_QUOTED.sub(heading, warning))
    return " ".join(dict.fromkeys(told))


def _is_technical(name: str) -> bool:
    return all(map(_TERM.fullmatch, re.findall(r"\d+|[^\W\d_]+", name)))


def _lag_cells(analysis: Measured, method: str) -> Row:
    lag_of = analysis.memory_lag
    if method != MEMORY_FIT:
        lag_of = analysis.under(estimator=method).ramp_lag
    cells: Row = {}
    reasons: dict[str, list[str]] = {}
    for marker in markers_of(method):
        lag = lag_of(LAGS[marker])
        cells |= {marker: rounded(lag.tau_s), f"verdict_{LAGS[marker]}": lag.verdict}
        cells |= dict(zip(interval_columns(marker), map(rounded, lag.ci_s or ()), strict=False))
        for reason in lag.reasons:
            reasons.setdefault(reason.text, []).append(MARKERS[marker])
    told = (f"{', '.join(lags)}: {text}" for text, lags in reasons.items())
    return cells | {"lag_reasons": " ".join(told)}


def manual_changes(analysis: Measured, edits: list[str]) -> list[str]:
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


def _moment_facts(moments: dict[str, Moment | None]) -> dict[str, float | None]:
    """Heart rate and QT at rest and at the peak, as the table of moments has them."""
    facts: dict[str, float | None] = {}
    for name in ("rest", "peak"):
        if moment := moments[name]:
            facts |= {f"hr_{name}_bpm": moment.heart_rate_bpm, f"qt_{name}_ms": moment.qt_ms}
    return facts


def _window_facts(course: Course) -> dict[str, float]:
    """The end window, the law, and the error of each law by which Pérez 2020 chose among them."""
    series, windows, facts = course.series, course.windows, {}
    if windows is None:
        return {}
    end = series.during(windows.end)
    if np.isfinite(end.rr_s).any():
        facts["hr_end_bpm"] = float(np.nanmean(end.heart_rate_bpm))
    if np.isfinite(end.qt_s).any():
        facts["qt_end_ms"] = 1e3 * float(np.nanmean(end.qt_s))
    if law := course.law:
        facts |= {"alpha": law.alpha, "beta": law.beta, "rms_ms": law.rms_ms}
    fitted = window_samples(series, windows)
    for model in PAPER_LAWS:
        if other := fit_law(model, series.rr_s[fitted], series.qt_s[fitted]):
            facts[f"rms_{model}_ms"] = other.rms_ms
    return facts


def _digest(beats: pd.DataFrame) -> str:
    """Of RR and QT to the millisecond, so that a copy under another name or format has the same."""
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


def method_frame(analysis: Measured) -> pd.DataFrame:
    columns = (name for name in ROW_COLUMNS if name not in ("id", "group", "error"))
    return as_frame(method_rows(analysis), columns)


def as_html(analysis: Measured, sentence: str) -> str:
    """For a notebook: the answer, each lag by the two methods, and the reasons for any doubt."""

    def cell(lag: Estimate) -> str:
        verdict = "" if lag.tau_s is None else f", {lag.verdict}"
        return phrases.lag(lag.tau_s, lag.ci_s) + verdict

    def row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in cells)}</tr>"

    methods = {MEMORY_FIT: analysis.memory_lag, analysis.settings.estimator: analysis.ramp_lag}
    rows = [
        row("td", [METHODS[method], *(cell(lag_of(LAGS[name])) for name in markers_of(method))])
        for method, lag_of in methods.items()
    ]
    reasons = "".join(f"<li>{html.escape(reason)}</li>" for reason in analysis.quality.reasons)
    return (
        f"<div><p><strong>{html.escape(sentence)}</strong></p>"
        f"<table>{row('th', ['Method', *MARKERS.values()])}{''.join(rows)}</table>"
        f"<ul>{reasons}</ul><p><small>{phrases.NOT_A_DEVICE}</small></p></div>"
    )
