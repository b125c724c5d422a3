"""The verdict on a recording, put together from every kind of reason for doubt.

Each reason says what is wrong, where, and what to do about it. Nothing here knows the ramp
method's settings, so none of them can change the recording's verdict.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qtlag.arrays import Span, within
from qtlag.beats import ECTOPIC, labelled
from qtlag.lag.bouts import PHASES, Bouts
from qtlag.lag.codes import Code
from qtlag.lag.estimate import (
    GOOD,
    UNUSABLE,
    Estimate,
    Reason,
    gravest_first,
    reason_at,
    verdict_of,
)
from qtlag.lag.memory.fit import MemoryFit
from qtlag.lag.memory.verdict import judged_delta, judged_overall, judged_phase
from qtlag.lag.protocol_reasons import bout_notes, early_stop, no_bout, range_reasons
from qtlag.lag.qt_reasons import law_reasons
from qtlag.lag.rate_range import RateRange
from qtlag.lag.rhythm_reasons import rhythm_reasons, shape_changes
from qtlag.lag.series import Series

_MOSTLY_ECTOPIC = 1 / 3  # from trigeminy on, every sinus beat is beside an ectopic one
_OF_ONE_LAG = (Code.WIDE_INTERVAL, Code.IRREGULAR_RHYTHM)
"""These reasons concern one phase's lag alone, so they are left out of the recording's findings."""
_SHORTEST_NOTED_S = 10.0


@dataclass(frozen=True)
class Quality:
    """The verdict on a recording and its answer. `remarks` are worth knowing, but cast no doubt."""

    findings: tuple[Reason, ...]
    remarks: tuple[Reason, ...] = ()
    no_lag: bool = False
    """Heart rate hardly changes, as at rest: nothing has failed, but there is nothing to measure."""
    shared: tuple[Reason, ...] = ()
    """The findings that cast doubt on every lag of the recording."""

    @property
    def verdict(self) -> str:
        return verdict_of(self.findings)

    @property
    def reasons(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings)

    @property
    def codes(self) -> tuple[Code, ...]:
        return tuple(dict.fromkeys(finding.code for finding in self.findings))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(remark.text for remark in self.remarks)

    @property
    def label(self) -> str:
        return "No lag to measure" if self.no_lag else self.verdict.capitalize()


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is judged, without the excluded beats. A fit is None where none was made."""

    beats: pd.DataFrame
    unknown_rate_s: list[Span]
    series: Series
    rate: RateRange
    bouts: Bouts
    test_s: Span | None
    whole_fit: MemoryFit | None
    bout_fit: MemoryFit | None


def judge(evidence: Evidence) -> tuple[Quality, dict[str, Estimate]]:
    """The recording's verdict, and the lags "overall", "exercise", "recovery" and "delta"."""
    series, bouts, fit = evidence.series, evidence.bouts, evidence.whole_fit
    at_rest, changes = evidence.rate.at_rest, list(shape_changes(evidence.beats))
    of_rhythm = rhythm_reasons(evidence.beats, has_ramp=bool(bouts.found))
    rhythm = [reason for reason in of_rhythm if reason.verdict != GOOD]
    notes = (
        *changes,
        *(reason for reason in of_rhythm if reason.verdict == GOOD),
        *bout_notes(series, bouts),
        *_gap_notes(evidence, changes),
    )
    if fit is None or not fit.qt_follows_rr:
        findings = gravest_first([_why_no_lag(evidence), *rhythm])
        lags = dict.fromkeys(("overall", *PHASES, "delta"), Estimate(reasons=findings))
        return Quality(findings, notes, at_rest, findings), lags

    shared = (*range_reasons(evidence.rate), *rhythm, *law_reasons(fit))
    overall, negligible = judged_overall(series, fit, [*shared, *_cut_short(evidence, changes)])
    phases = {
        phase: judged_phase(phase, series, bouts.test, evidence.bout_fit, fit, changes)
        if bouts.test
        else Estimate(reasons=(no_bout(evidence.test_s),))
        for phase in PHASES
    }
    phases["delta"] = judged_delta(evidence.bout_fit, phases)
    lags = {"overall": overall}
    lags |= {name: lag.doubted(shared, first=True) for name, lag in phases.items()}

    fatal = [reason for reason in shared if reason.verdict == UNUSABLE]
    findings = gravest_first(shared if at_rest else [*fatal, *_findings_of_lags(bouts, lags)])
    said = {reason.text for reason in findings}
    notes = tuple(note for note in (*notes, *negligible) if note.text not in said)
    return Quality(findings, notes, at_rest, shared), lags


def _findings_of_lags(bouts: Bouts, lags: Mapping[str, Estimate]) -> list[Reason]:
    """The overall lag's doubts, and after them, in a single test, the faults of its two phases.

    One unusable lag does not make the recording so while another can be quoted.
    """
    findings = list(lags["overall"].reasons)
    for phase in PHASES if len(bouts.found) == 1 else ():
        faults = [reason for reason in lags[phase].reasons if reason.code not in _OF_ONE_LAG]
        findings += [replace(reason, could_move_s=0.0) for reason in faults]  # so they come last
    if any(lag.usable for lag in lags.values()):
        return [reason.as_caution() for reason in findings]
    return findings


def _cut_short(evidence: Evidence, changes: Sequence[Reason]) -> list[Reason]:
    """That the only bout lacks its recovery, after any change of QRS shape that took its QT."""
    series, bouts = evidence.series, evidence.bouts.found
    if len(bouts) != 1 or not (stop := early_stop(series, bouts[0])):
        return []
    causes = [change for change in changes if change.spans_s[-1][1] > series.last_measured_s]
    return [reason.as_caution() for reason in (*causes, stop)]


def _why_no_lag(evidence: Evidence) -> Reason:
    if evidence.rate.at_rest:
        return next(range_reasons(evidence.rate))
    if labelled(evidence.beats, ECTOPIC).sum() > _MOSTLY_ECTOPIC * len(evidence.beats):
        text = (
            "Too many beats are early or of another shape to give a lag, as in bigeminy. It needs runs "
            "of sinus beats: check the labels, or use another recording."
        )
        return Reason(Code.ECTOPIC_BEATS, UNUSABLE, text)
    if evidence.whole_fit is None:
        text = (
            "QT could not be measured for long enough to give a lag. Look at the ECG, choose "
            "leads with a clear T wave, and exclude as little as you can."
        )
        return Reason(Code.QT_MISSING, UNUSABLE, text)
    text = (
        "QT does not shorten as heart rate rises, so no lag can be given. Check the T-end marks, "
        "and that the values are QT and not QTc."
    )
    return Reason(Code.QT_DOES_NOT_FOLLOW, UNUSABLE, text)


def _gap_notes(evidence: Evidence, changes: Sequence[Reason]) -> Iterator[Reason]:
    """Where heart rate or QT is missing or in doubt. Each stretch is noted for one cause only."""

    def note(code: Code, fault: str, effect: str, spans_s: list[Span]) -> Iterator[Reason]:
        if lasting_s := [(a, b) for a, b in spans_s if b - a >= _SHORTEST_NOTED_S]:
            yield reason_at(code, GOOD, fault, effect, lasting_s)

    series, unknown_s = evidence.series, evidence.unknown_rate_s
    unexplained = ~within(series.time_s, *unknown_s, *(s for r in changes for s in r.spans_s))
    no_qt = np.isnan(series.qt_s) & np.isfinite(series.rr_s) & ~series.doubtful
    doubtful_s, no_qt_s = (
        series.stretches(mask & unexplained) for mask in (series.doubtful, no_qt)
    )
    left_out = "That is left out of every figure."
    yield from note(Code.UNKNOWN_RATE, "Noise leaves heart rate unknown", left_out, unknown_s)
    yield from note(
        Code.QT_IN_DOUBT, "T end is in doubt", "Those beats count for little.", doubtful_s
    )
    yield from note(Code.QT_MISSING, "QT is missing", "Those beats give only heart rate.", no_qt_s)
