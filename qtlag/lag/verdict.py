"""How far a recording, and the memory fit's lags from it, can be trusted.

Each reason says what is wrong, where, and what to do about it. Nothing here knows the ramp
method's settings, so none of them can change the recording's verdict.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from qtlag import phrases
from qtlag.arrays import Span, within
from qtlag.beats import ECTOPIC, labelled
from qtlag.lag.bouts import PHASES, SMALLEST_SWING_BPM, Bout, Bouts, find_bouts, gap_at
from qtlag.lag.codes import Code
from qtlag.lag.estimate import (
    CAUTION,
    GOOD,
    UNUSABLE,
    Estimate,
    Reason,
    coverage_reasons,
    gravest_first,
    reason_at,
    verdict_of,
    width_reasons,
)
from qtlag.lag.memory.fit import MemoryFit
from qtlag.lag.rhythm_reasons import rhythm_reasons, shape_changes, worst_spans
from qtlag.lag.series import Series, make_series
from qtlag.lag.steps import STEP_S
from qtlag.lag.swing import Swing
from qtlag.lag.unknown_rate import unknown_rate_stretches

SMALL_CHANGE_BPM = 20.0
SHORT_RECOVERY_S = 150.0  # the three minutes that we ask for, less the doubt in where exercise ends
NEGLIGIBLE_S = 10.0
"""A fault that could move the lag by less is only noted: a lag varies by as much from day to
day."""
MOSTLY_DOUBTFUL = 0.5  # of the beats with a QT: the marks of the others are then suspect too
WIDEST_IN_FIBRILLATION_S = 60.0
MOSTLY_EXCLUDED = 0.5  # of the time of exercise
MOSTLY_ECTOPIC = 1 / 3  # from trigeminy on, every sinus beat is beside an ectopic one
USUAL_QTC_S = (0.28, 0.56)
WEAK_ELASTICITY = 0.1  # a third of Fridericia's
SHARPEST_CURVATURE = 3.0  # the papers' laws lie between −1 and 1
SHORTEST_LIKELY_LAG_S = 6.0  # Holter and posture studies report 35 to 60 s
POOR_FIT_MS = 15.0
_OF_ONE_LAG = (Code.WIDE_INTERVAL, Code.IRREGULAR_RHYTHM)
"""These reasons concern one phase's lag alone, so they are left out of the recording's findings."""
WIDE_SLOPE = 0.5
"""The width of a wide interval, as a share of the slope. Healthy people's slopes differ by about as
much."""
_ABOUT_THE_LAG = (Code.WIDE_INTERVAL, Code.UNSETTLED)
_SLOWEST_SHARE = 0.25  # of the beats, on which QTc is taken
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
class Facts:
    """What is judged. `beats` are those not excluded, and the fits are None where none was made."""

    beats: pd.DataFrame
    series: Series
    swing: Swing
    bouts: Bouts
    test_s: Span | None
    whole_fit: MemoryFit | None
    bout_fit: MemoryFit | None
    all_beats: pd.DataFrame
    excluded_s: tuple[Span, ...]

    @cached_property
    def exercise_excluded(self) -> Reason | None:
        """Where every exercise is mostly excluded, that is why a lag is missing, whatever else shows."""
        if not self.excluded_s:
            return None
        whole = make_series(self.all_beats, ())
        bouts = find_bouts(whole, None).found
        spans_s = [bout.phase_s("exercise") for bout in bouts if bout.has("exercise")]
        shares = [within(whole.during(span).time_s, *self.excluded_s).mean() for span in spans_s]
        if min(shares, default=0) <= MOSTLY_EXCLUDED:
            return None
        fault = "All or most of the exercise is excluded"
        remedy = "Take that exclusion back, or exclude only the noisy parts."
        return reason_at(Code.EXERCISE_EXCLUDED, UNUSABLE, fault, remedy, spans_s)


def judge(facts: Facts) -> tuple[Quality, dict[str, Estimate]]:
    """The recording's verdict, and the lags "overall", "exercise", "recovery" and "delta"."""
    fit, swing = facts.whole_fit, facts.swing
    seen = rhythm_reasons(facts.beats, has_ramp=bool(facts.bouts.found))
    rhythm = [reason for reason in seen if reason.verdict != GOOD]
    notes = tuple(_notes(facts, [reason for reason in seen if reason.verdict == GOOD]))
    if fit is None or not fit.qt_follows_rr:
        nothing = Estimate().doubted([_obstacle(facts), *rhythm])
        lags = dict.fromkeys(("overall", *PHASES, "delta"), nothing)
        return Quality(nothing.reasons, notes, swing.at_rest, nothing.reasons), lags
    shared = (*_swing(facts), *rhythm, *_plausibility(fit))
    phases = {phase: _judged_phase(facts, fit, phase) for phase in PHASES}
    phases["exercise"] = _blaming_exclusion(facts, phases["exercise"])
    phases["delta"] = _judged_delta(facts.bout_fit, phases)
    overall, negligible = judged_overall(facts.series, fit, [*shared, *_one_way(facts)])
    lags = {"overall": overall}
    lags |= {name: lag.doubted(shared, first=True) for name, lag in phases.items()}
    if swing.at_rest:
        findings = gravest_first(shared)
    else:
        fatal = [reason for reason in shared if reason.verdict == UNUSABLE]
        findings = gravest_first([*fatal, *_answer_findings(facts.bouts, lags)])
    said = {reason.text for reason in findings}
    notes = tuple(note for note in (*notes, *negligible) if note.text not in said)
    return Quality(findings, notes, swing.at_rest, shared), lags


def _answer_findings(bouts: Bouts, lags: Mapping[str, Estimate]) -> Sequence[Reason]:
    """The overall lag's doubts, and after them, in a single test, the faults of its two phases.

    An interval of τe or τr that is merely wide is that lag's own concern. One unusable lag does
    not make the recording so while another can be quoted.
    """
    findings = list(lags["overall"].reasons)
    for phase in PHASES if len(bouts.found) == 1 else ():
        faults = [reason for reason in lags[phase].reasons if reason.code not in _OF_ONE_LAG]
        findings += [replace(reason, could_move_s=0.0) for reason in faults]
    if any(lag.usable for lag in lags.values()):
        return [reason.softened() for reason in findings]
    return findings


def _one_way(facts: Facts) -> Iterator[Reason]:
    """Until heart rate has come back, a slow trend in QT looks just like a lag."""
    if len(bouts := facts.bouts.found) == 1 and _stops_early(facts.series, bouts[0]):
        last_s = _last_known_s(facts.series)
        yield from (r.softened() for r in shape_changes(facts.beats) if r.spans_s[-1][1] > last_s)
        yield _stopped(CAUTION, facts.series)


def _swing(facts: Facts) -> list[Reason]:
    swing = facts.swing
    if swing.at_rest and facts.exercise_excluded:
        return [facts.exercise_excluded]
    change = f"changes by only {swing.range_bpm:.0f} bpm"
    fault = (
        f"Heart rate {change if swing.range_bpm >= 1 else 'is level'}, so there is no exercise ramp"
    )
    if swing.at_rest:
        remedy = "Use a recording in which heart rate rises and falls."
        return [Reason(Code.AT_REST, UNUSABLE, f"{fault} and no lag to measure. {remedy}")]
    if swing.range_bpm < SMALLEST_SWING_BPM:
        rough = "and the overall lag rests on small changes. Treat it as rough."
        return [Reason(Code.SMALL_RATE_CHANGE, CAUTION, f"{fault}, {rough}")]
    return []


def _obstacle(facts: Facts) -> Reason:
    """Why there is no lag of any kind."""
    if facts.exercise_excluded:
        return facts.exercise_excluded
    if facts.swing.at_rest:
        return _swing(facts)[0]
    if labelled(facts.beats, ECTOPIC).sum() > MOSTLY_ECTOPIC * len(facts.beats):
        return Reason(
            Code.ECTOPIC_BEATS,
            UNUSABLE,
            "Too many beats are early or of another shape to give a lag, as in bigeminy. It needs runs "
            "of sinus beats: check the labels, or use another recording.",
        )
    if facts.whole_fit is None:
        return Reason(
            Code.QT_MISSING,
            UNUSABLE,
            "QT could not be measured for long enough to give a lag. Look at the ECG, choose "
            "leads with a clear T wave, and exclude as little as you can.",
        )
    return Reason(
        Code.QT_DOES_NOT_FOLLOW,
        UNUSABLE,
        "QT does not shorten as heart rate rises, so no lag can be given. Check the T-end marks, "
        "and that the values are QT and not QTc.",
    )


def _plausibility(fit: MemoryFit) -> Iterator[Reason]:
    slowest = fit.rr_s >= np.quantile(fit.rr_s, 1 - _SLOWEST_SHARE)
    corrected_s = np.median(((fit.fitted_qt_s + fit.residuals_s) / np.cbrt(fit.rr_s))[slowest])
    if not USUAL_QTC_S[0] <= corrected_s <= USUAL_QTC_S[1]:
        yield Reason(
            Code.UNUSUAL_QTC,
            CAUTION,
            f"At the slowest rates, QT corrected by Fridericia is {1e3 * corrected_s:.0f} ms, which "
            "is rare. Check the sampling rate and the T-end marks.",
            could_move_s=np.inf,
        )
    if fit.elasticity < WEAK_ELASTICITY:
        yield Reason(
            Code.WEAK_LAW,
            CAUTION,
            "QT changes far less with heart rate than is usual. Check the T-end marks, and that "
            "the values are QT and not QTc.",
            could_move_s=np.inf,
        )
    elif abs(fit.curvature) > SHARPEST_CURVATURE:
        yield Reason(
            Code.BENT_LAW,
            CAUTION,
            "The QT-RR law bends far more than is usual. Check that T end is marked alike at slow "
            "and at fast rates.",
        )


def judged_overall(
    series: Series, fit: MemoryFit, shared: Sequence[Reason]
) -> tuple[Estimate, list[Reason]]:
    """The overall lag with its doubts, and apart from it those that are too small to count."""
    lag = fit.lag("overall")
    doubts = [_in_proportion(r, fit) if r.code == Code.IRREGULAR_RHYTHM else r for r in shared]
    if lag.tau_s is not None:
        doubts += [_in_proportion(r, fit) for r in _marks(series, fit, "recording")]
        doubts += _leaning_on_doubt(series, fit)
    doubts += [*_too_short("overall", lag, fit), *width_reasons("overall lag", lag)]
    negligible = [reason for reason in doubts if reason.verdict == GOOD]
    return lag.doubted((r for r in doubts if r.verdict != GOOD), first=True), negligible


def judged_slope(fit: MemoryFit | None, overall: Estimate, quality: Quality) -> Estimate:
    """The QT/RR slope shares the overall lag's doubts, but for those about that lag's own size."""
    if fit is None or not fit.qt_follows_rr or quality.no_lag:
        return Estimate(reasons=quality.findings)
    slope = fit.slope()
    doubts = [r.softened() for r in overall.reasons if r.code not in _ABOUT_THE_LAG]
    if (share := slope.width_s / (slope.tau_s or np.nan)) > WIDE_SLOPE:
        text = (
            f"The interval of the QT/RR slope is {share:.0%} of its size. Quote the two together."
        )
        doubts.append(Reason(Code.WIDE_INTERVAL, CAUTION, text))
    return slope.doubted(doubts)


def _in_proportion(reason: Reason, fit: MemoryFit) -> Reason:
    """A doubt about some stretches counts as far as the overall lag rests on them.

    The fit follows RR beat by beat, so even fibrillation does not rule out a tight lag.
    """
    if reason.verdict == UNUSABLE:
        tight = fit.lag("overall").width_s <= WIDEST_IN_FIBRILLATION_S
        return reason.softened() if tight else reason
    reliance_s = fit.reliance_s(reason.spans_s)
    verdict = GOOD if reliance_s < NEGLIGIBLE_S else CAUTION
    return replace(reason, verdict=verdict, could_move_s=reliance_s)


def _leaning_on_doubt(series: Series, fit: MemoryFit) -> list[Reason]:
    """Doubtful marks weigh little, and missing ones nothing, so their loss is in the interval."""
    if fit.doubtful.mean() <= MOSTLY_DOUBTFUL:
        return []
    spans_s = series.stretches(series.doubtful)
    fault = "QT is in doubt over most of the recording"
    remedy = "If you have the ECG, correct the marks there or try other leads."
    reason = reason_at(Code.QT_IN_DOUBT, CAUTION, fault, remedy, spans_s)
    return [replace(reason, could_move_s=max(fit.reliance_s(spans_s), NEGLIGIBLE_S))]


def _too_short(name: str, lag: Estimate, fit: MemoryFit) -> Iterator[Reason]:
    """Marks that follow the next beat, as they may in bigeminy, give no lag and a poor fit."""
    if lag.tau_s is not None and lag.tau_s < SHORTEST_LIKELY_LAG_S:
        yield Reason(
            Code.VERY_SHORT_LAG,
            UNUSABLE if fit.rms_ms > POOR_FIT_MS else CAUTION,
            f"The {name} lag is under {SHORTEST_LIKELY_LAG_S:.0f} s, which is rare. Check that the "
            "T-end marks follow the T wave, and not the next beat.",
            could_move_s=np.inf,
        )


def _judged_phase(facts: Facts, whole_fit: MemoryFit, phase: str) -> Estimate:
    bout, fit = facts.bouts.test, facts.bout_fit
    if bout is None:
        return Estimate().doubted([facts.exercise_excluded or _no_bout(facts.test_s)])
    if not bout.has(phase):
        return Estimate().doubted([_no_phase(facts.series, bout, phase)])
    part = facts.series.during(bout.phase_s(phase))
    if fit is None or not part.measured.any():
        fault = f"QT is missing or excluded over all or much of the {phase}"
        remedy = "Look at the ECG there, and try other leads or another bout."
        return Estimate().doubted(
            [reason_at(Code.QT_MISSING, UNUSABLE, fault, remedy, [part.span_s])]
        )
    lag = fit.lag(phase)
    faults = [*_marks(part, whole_fit, phase), *_lost_qt(facts.beats, part, phase)]
    faults += [*_protocol(facts.series, bout, phase)]
    faults += _too_short(phase, lag, fit)
    return lag.doubted([*faults, *width_reasons(f"{phase} lag", lag)])


def _blaming_exclusion(facts: Facts, exercise: Estimate) -> Estimate:
    """Where QT or the ramp is missing because it was excluded, the reason says so, as gravely."""
    reasons = (
        replace(facts.exercise_excluded, verdict=reason.verdict)
        if reason.code in (Code.QT_MISSING, Code.NO_EXERCISE) and facts.exercise_excluded
        else reason
        for reason in exercise.reasons
    )
    return replace(exercise, reasons=tuple(reasons))


def _lost_qt(beats: pd.DataFrame, part: Series, phase: str) -> list[Reason]:
    """Where a change of shape has cost a phase much of its QT, that cause is named."""
    lost = coverage_reasons(part, phase)
    causes = [r for r in shape_changes(beats) if lost and within(part.time_s, *r.spans_s).any()]
    return [reason.softened() for reason in causes] or lost


def _judged_delta(fit: MemoryFit | None, lags: Mapping[str, Estimate]) -> Estimate:
    doubts = [reason for phase in PHASES for reason in lags[phase].reasons]
    if fit is None or any(lags[phase].tau_s is None for phase in PHASES):
        return Estimate().doubted(doubts)
    delta = fit.difference()
    return delta.doubted([*doubts, *width_reasons("difference", delta)])


def _no_bout(test_s: Span | None) -> Reason:
    if test_s is None:
        return Reason(
            Code.NO_BOUT,
            UNUSABLE,
            "The recording has no bout of exercise, so no exercise or recovery lag.",
        )
    fault = "Heart rate neither rises nor falls in the stretch chosen as the test"
    return reason_at(
        Code.NO_BOUT, UNUSABLE, fault, "Choose a bout, or leave the choice to qtlag.", [test_s]
    )


def _no_phase(series: Series, bout: Bout, phase: str) -> Reason:
    if phase == "exercise":
        return Reason(
            Code.NO_EXERCISE,
            UNUSABLE,
            "The recording has no exercise ramp. For an exercise lag, export the test from rest on.",
        )
    if _stops_early(series, bout):
        return _stopped(UNUSABLE, series)
    fault = f"Heart rate falls by only {bout.fall_bpm:.0f} bpm after the peak"
    remedy = "For a recovery lag, choose a bout that is followed by rest."
    return reason_at(Code.NO_RECOVERY, UNUSABLE, fault, remedy, [(bout.peak_s, bout.end_s)])


def _stops_early(series: Series, bout: Bout) -> bool:
    return _last_known_s(series) - bout.exercise_end_s < SHORT_RECOVERY_S


def _last_known_s(series: Series) -> float:
    """The end of the recording, less what is excluded or has no QT there."""
    return float(series.time_s[series.measured].max(initial=0))


def _stopped(verdict: str, series: Series) -> Reason:
    return Reason(
        Code.STOPS_EARLY,
        verdict,
        f"The measured beats stop at {phrases.clock(_last_known_s(series))}, before heart rate has "
        "recovered. A slow trend in QT could then pass for lag: export at least three minutes of "
        "recovery.",
    )


def _protocol(series: Series, bout: Bout, phase: str) -> Iterator[Reason]:
    if _stops_early(series, bout):
        yield _stopped(CAUTION, series)
    elif bout.change_bpm(phase) < SMALL_CHANGE_BPM:
        yield reason_at(
            Code.SMALL_RATE_CHANGE,
            CAUTION,
            f"In {phase}, heart rate changes by only {bout.change_bpm(phase):.0f} bpm",
            "Small errors in QT then move the lag far: treat it as rough.",
            [bout.phase_s(phase)],
        )


def _marks(part: Series, fit: MemoryFit, what: str) -> Iterator[Reason]:
    """Signs of wrong marks in one part of the series, among those that are not known to be doubtful."""
    inside = within(fit.r_s, part.span_s) & ~fit.doubtful
    if steps := fit.steps.too_many_in(part.span_s):
        yield reason_at(
            Code.QT_STEPS,
            CAUTION,
            f"In the {what}, QT jumps by over {1e3 * STEP_S:.0f} ms, as no heart's does",
            "The mark may have slipped, or the waves changed. Correct it, or exclude the stretch.",
            steps,
        )
    r_s, squares_ms = fit.r_s[inside], (1e3 * fit.residuals_s[inside]) ** 2
    if inside.any() and (rms_ms := np.sqrt(squares_ms.mean())) > POOR_FIT_MS:
        yield reason_at(
            Code.QT_SCATTERS,
            CAUTION,
            f"In the {what}, QT scatters by {rms_ms:.0f} ms about its fitted course",
            "The cause is not known: check the T-end marks, and exclude noisy stretches.",
            worst_spans(r_s, squares_ms),
        )


def _notes(facts: Facts, of_rhythm: Sequence[Reason]) -> Iterator[Reason]:
    changes = list(shape_changes(facts.beats))
    yield from (*changes, *of_rhythm)
    if which := facts.bouts.test_in_words:
        text = (
            f"The exercise and recovery lags belong to {which}. The overall lag is from all beats."
        )
        yield Reason(Code.SEVERAL_BOUTS, GOOD, text)
    bout = facts.bouts.test
    if bout and bout.has("recovery") and (gap_s := gap_at(facts.series, bout.exercise_end_s)):
        fault = "Exercise ends where heart rate is missing or excluded"
        yield reason_at(
            Code.UNTIMED_RECOVERY, GOOD, fault, "The minutes of recovery cannot be timed.", [gap_s]
        )
    series = facts.series
    unknown_s = unknown_rate_stretches(facts.beats)
    no_qt = np.isnan(series.qt_s) & np.isfinite(series.rr_s) & ~series.doubtful
    unexplained = ~within(series.time_s, *unknown_s, *(s for r in changes for s in r.spans_s))
    no_qt, doubtful = no_qt & unexplained, series.doubtful & unexplained
    for code, spans_s, fault, effect in (
        (
            Code.UNKNOWN_RATE,
            unknown_s,
            "Noise leaves heart rate unknown",
            "That is left out of every figure.",
        ),
        (
            Code.QT_IN_DOUBT,
            series.stretches(doubtful),
            "T end is in doubt",
            "Those beats count for little.",
        ),
        (
            Code.QT_MISSING,
            series.stretches(no_qt),
            "QT is missing",
            "Those beats give only heart rate.",
        ),
    ):
        if lasting_s := [(a, b) for a, b in spans_s if b - a >= _SHORTEST_NOTED_S]:
            yield reason_at(code, GOOD, fault, effect, lasting_s)
