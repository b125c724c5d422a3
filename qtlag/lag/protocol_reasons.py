"""What the course of heart rate lacks for a lag: a large change, an exercise or a recovery."""

from collections.abc import Iterator

from qtlag import phrases
from qtlag.arrays import Span
from qtlag.lag.bouts import SMALLEST_RANGE_BPM, Bout, Bouts, gap_at
from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, GOOD, UNUSABLE, Reason, reason_at
from qtlag.lag.rate_range import RateRange
from qtlag.lag.series import Series

_SMALL_CHANGE_BPM = 20.0
_SHORT_RECOVERY_S = (
    150.0  # the three minutes that we ask for, less the error in the end of exercise
)


def range_reasons(rate: RateRange) -> Iterator[Reason]:
    """Whether heart rate changes too little over the whole recording."""
    change = f"changes by only {rate.range_bpm:.0f} bpm" if rate.range_bpm >= 1 else "is level"
    fault = f"Heart rate {change}, so there is no exercise ramp"
    if rate.at_rest:
        remedy = "Use a recording in which heart rate rises and falls."
        yield Reason(Code.AT_REST, UNUSABLE, f"{fault} and no lag to measure. {remedy}")
    elif rate.range_bpm < SMALLEST_RANGE_BPM:
        text = f"{fault}, and the overall lag rests on small changes. Treat it as rough."
        yield Reason(Code.SMALL_RATE_CHANGE, CAUTION, text)


def no_bout(test_s: Span | None) -> Reason:
    """`test_s` is the stretch that the user chose as the test, if any."""
    if test_s is None:
        text = "The recording has no bout of exercise, so no exercise or recovery lag."
        return Reason(Code.NO_BOUT, UNUSABLE, text)
    fault = "Heart rate neither rises nor falls in the stretch chosen as the test"
    remedy = "Choose a bout, or leave the choice to qtlag."
    return reason_at(Code.NO_BOUT, UNUSABLE, fault, remedy, [test_s])


def no_phase(series: Series, bout: Bout, phase: str) -> Reason:
    """Why a bout lacks this phase."""
    if phase == "exercise":
        text = (
            "The recording has no exercise ramp. For an exercise lag, export the test from rest on."
        )
        return Reason(Code.NO_EXERCISE, UNUSABLE, text)
    if stop := early_stop(series, bout):
        return stop
    fault = f"Heart rate falls by only {bout.fall_bpm:.0f} bpm after the peak"
    remedy = "For a recovery lag, choose a bout that is followed by rest."
    return reason_at(Code.NO_RECOVERY, UNUSABLE, fault, remedy, [(bout.peak_s, bout.end_s)])


def phase_reasons(series: Series, bout: Bout, phase: str) -> Iterator[Reason]:
    """The doubts about a phase that the bout has."""
    if stop := early_stop(series, bout):
        yield stop.as_caution()
    elif bout.change_bpm(phase) < _SMALL_CHANGE_BPM:
        fault = f"In {phase}, heart rate changes by only {bout.change_bpm(phase):.0f} bpm"
        remedy = "Small errors in QT then move the lag far: treat it as rough."
        yield reason_at(Code.SMALL_RATE_CHANGE, CAUTION, fault, remedy, [bout.phase_s(phase)])


def early_stop(series: Series, bout: Bout) -> Reason | None:
    """Until heart rate has come back, a slow trend in QT looks just like a lag."""
    if series.last_measured_s - bout.exercise_end_s >= _SHORT_RECOVERY_S:
        return None
    text = (
        f"The measured beats stop at {phrases.clock(series.last_measured_s)}, before heart rate has "
        "recovered. A slow trend in QT could then pass for lag: export at least three minutes of "
        "recovery."
    )
    return Reason(Code.STOPS_EARLY, UNUSABLE, text)


def bout_notes(series: Series, bouts: Bouts) -> Iterator[Reason]:
    if which := bouts.test_in_words:
        text = (
            f"The exercise and recovery lags belong to {which}. The overall lag is from all beats."
        )
        yield Reason(Code.SEVERAL_BOUTS, GOOD, text)
    test = bouts.test
    if test and test.has("recovery") and (gap_s := gap_at(series, test.exercise_end_s)):
        fault = "Exercise ends where heart rate is missing or excluded"
        effect = "The minutes of recovery cannot be timed."
        yield reason_at(Code.UNTIMED_RECOVERY, GOOD, fault, effect, [gap_s])
