"""How far each lag of the ramp method can be trusted."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from qtlag.arrays import Span
from qtlag.lag.codes import Code
from qtlag.lag.estimate import (
    CAUTION,
    UNUSABLE,
    Estimate,
    Reason,
    coverage_reasons,
    reason_at,
    width_reasons,
)
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.ramps.laws import FITTED
from qtlag.lag.ramps.method import RampInputs, RampLag
from qtlag.lag.ramps.settings import RampSettings
from qtlag.lag.ramps.windows import OUTER_WINDOW_S
from qtlag.lag.series import SERIES_FS, trend
from qtlag.lag.timeline import FASTEST_REST_BPM

_UNUSABLE_RAMP_S = 20.0
_SHORT_RAMP_S = 30.0
DISAGREEMENT_S = 8.0
"""How far a ramp lag may lie from the memory fit's. With that fit's own error added, a lag that is
called good is within 15 s of the truth."""
_LEAST_CHANGE_BPM = 3.0
_LEAST_OF_TRANSITION = 0.8
"""The share of a transition's change of heart rate that a ramp must span for a correlation
estimator."""
_STEEPEST_REST = 0.6
"""Heart rate is at rest while its slope is under this share of that of the climb that follows."""
_RATE_MEAN_S = 20.0
_LEAST_OF_WINDOW = 0.5
"""The share of a window's samples that must have a QT that is not in doubt."""
_FIRST_MINUTE = round(60 * SERIES_FS)


def ramp_reasons(
    inputs: RampInputs, ramp: RampLag, lag: Estimate, memory_lag: Estimate, settings: RampSettings
) -> list[Reason]:
    """`memory_lag` is the memory fit's lag of the same phase, whose doubts are this lag's too."""
    if ramp.ramp_s is None:
        return [*_no_ramp(inputs, ramp.phase), *memory_lag.reasons]
    return [
        *_value(ramp),
        *_extent(inputs, ramp, ramp.ramp_s, settings),
        *disagreement(f"{ramp.phase} lag", lag, memory_lag, settings),
        *coverage_reasons(inputs.series.during(ramp.ramp_s), f"{ramp.phase} ramp"),
        *(() if settings.model == FITTED else _windows(inputs, settings)),
        *width_reasons(f"{ramp.phase} lag by the ramp method", lag),
        *_inherited(ramp.phase, memory_lag),
    ]


def _inherited(phase: str, memory_lag: Estimate) -> Iterator[Reason]:
    for reason in memory_lag.reasons:
        if reason.code == Code.WIDE_INTERVAL and reason.verdict == CAUTION:
            text = (
                f"The {phase} lag cannot be cross-checked well: the memory fit's interval is "
                f"{memory_lag.width_s:.0f} s wide."
            )
            yield replace(reason, text=text)
        else:
            yield reason if memory_lag.tau_s is not None else reason.as_caution()


def _no_ramp(inputs: RampInputs, phase: str) -> Iterator[Reason]:
    if phase in inputs.transitions:
        other = "recovery" if phase == "exercise" else "exercise"
        text = f"The {other} ramp leaves no room for the {phase} ramp. Move its markers back."
        yield Reason(Code.NO_RAMP, UNUSABLE, text)
    elif inputs.transitions:
        text = f"No {phase} ramp was found. If there is one, set its markers."
        yield Reason(Code.NO_RAMP, UNUSABLE, text)
    elif inputs.bout and inputs.law is None:
        text = "QT is missing in the windows, so no QT-RR law could be fitted."
        yield Reason(Code.NO_QT_IN_WINDOW, UNUSABLE, text)


def _value(ramp: RampLag) -> Iterator[Reason]:
    if ramp.tau_s is None and ramp.curve and ramp.curve.at_edge:
        yield Reason(
            Code.EDGE_OF_SEARCH,
            UNUSABLE,
            f"The ramp method's best {ramp.phase} lag lies at the edge of the search, so none is "
            "given. Check the T-end marks and the markers of that ramp.",
        )
    elif ramp.tau_s is None:
        yield Reason(
            Code.QT_MISSING,
            UNUSABLE,
            f"Too little QT is left for the {ramp.phase} lag. Move its markers to where QT was "
            "measured.",
        )
    elif ramp.tau_s < 0:
        yield Reason(
            Code.NEGATIVE_LAG,
            UNUSABLE,
            f"The ramp method's {ramp.phase} lag is negative, as if QT changed before heart rate. "
            "The QT-RR law or the markers do not suit this test: quote the memory fit.",
        )


def _extent(
    inputs: RampInputs, ramp: RampLag, ramp_s: Span, settings: RampSettings
) -> Iterator[Reason]:
    length_s = ramp_s[1] - ramp_s[0]
    if length_s < _SHORT_RAMP_S:
        verdict = UNUSABLE if length_s < _UNUSABLE_RAMP_S else CAUTION
        fault = f"The {ramp.phase} ramp lasts only {length_s:.0f} s"
        yield reason_at(Code.SHORT_RAMP, verdict, fault, "Move its markers apart.", [ramp_s])
    if not (ramp.by_hand and inputs.bout):
        return
    rate_bpm = 60 / trend(inputs.series.rr_s, _RATE_MEAN_S)[inputs.series.samples(ramp_s)]
    sign, verb = (1, "rise") if ramp.phase == "exercise" else (-1, "fall")
    spanned_bpm, whole_bpm = np.ptp(rate_bpm), inputs.bout.change_bpm(ramp.phase)
    if sign * (rate_bpm[-1] - rate_bpm[0]) < _LEAST_CHANGE_BPM:
        fault = f"Heart rate does not {verb} between the {ramp.phase} markers"
        yield reason_at(
            Code.MARKERS_OFF_RAMP, UNUSABLE, fault, "Move them onto the ramp.", [ramp_s]
        )
    elif (
        ESTIMATORS[settings.estimator].needs_flat_ends
        and spanned_bpm < _LEAST_OF_TRANSITION * whole_bpm
    ):
        fault = f"A correlation needs the whole {verb} of heart rate, and the markers hold a part"
        remedy = "Move them apart, or use the Laplacian or Gaussian estimator."
        yield reason_at(Code.MARKERS_OFF_RAMP, UNUSABLE, fault, remedy, [ramp_s])


def far_apart(lag: Estimate, memory_lag: Estimate) -> bool:
    if lag.tau_s is None or memory_lag.tau_s is None:
        return False
    return abs(lag.tau_s - memory_lag.tau_s) > DISAGREEMENT_S


def disagreement(
    name: str, lag: Estimate, memory_lag: Estimate, settings: RampSettings
) -> Iterator[Reason]:
    if lag.tau_s is not None and memory_lag.tau_s is not None and far_apart(lag, memory_lag):
        advice = "" if settings.model == FITTED else f", or try the law “{FITTED}”"
        yield Reason(
            Code.METHODS_DIFFER,
            CAUTION,
            f"The ramp method and the memory fit differ by {abs(lag.tau_s - memory_lag.tau_s):.0f} s in "
            f"the {name}. Quote the memory fit{advice}.",
        )


def _windows(inputs: RampInputs, settings: RampSettings) -> Iterator[Reason]:
    assert inputs.windows is not None
    for name, window in inputs.windows._asdict().items():
        part = inputs.series.during(window)
        if (part.measured & ~part.doubtful).mean() < _LEAST_OF_WINDOW:
            fault = f"QT is missing or in doubt in the {name} window, on which the law is fitted"
            remedy = "Move that window to where QT was measured."
            yield reason_at(Code.NO_QT_IN_WINDOW, CAUTION, fault, remedy, [window])
    if "exercise" in inputs.transitions and not (settings.rest_window_s or _starts_at_rest(inputs)):
        yield Reason(
            Code.NO_REST_WINDOW,
            CAUTION,
            f"The test does not start with {OUTER_WINDOW_S:.0f} s of rest, so the QT-RR law may be "
            f"wrong. Export the rest phase too, or try the law “{FITTED}”.",
        )


def _starts_at_rest(inputs: RampInputs) -> bool:
    """Whether heart rate is low and level up to the onset of exercise."""
    side = inputs.transitions["exercise"]
    rate_bpm = 60 / trend(inputs.series.rr_s, _RATE_MEAN_S)[side.samples]
    if side.bend < OUTER_WINDOW_S * SERIES_FS or rate_bpm[: side.bend].mean() > FASTEST_REST_BPM:
        return False
    # Slopes in bpm per sample: between the halves of the rest, and over the climb after it.
    early, late = (np.median(half) for half in np.array_split(rate_bpm[: side.bend], 2))
    late_age = side.bend / 4  # from the middle of the later half to the bend
    whole_climb = (rate_bpm[side.top] - early) / side.top
    first_climb = (rate_bpm[min(side.bend + _FIRST_MINUTE, side.top)] - late) / (
        _FIRST_MINUTE + late_age
    )
    return bool((late - early) / (side.bend / 2) < _STEEPEST_REST * max(whole_climb, first_climb))


def ramp_notes(
    inputs: RampInputs, ramps: Iterable[RampLag], settings: RampSettings
) -> Iterator[str]:
    for ramp, limit in zip(ramps, ("start", "end"), strict=True):
        side = inputs.transitions.get(ramp.phase)
        asked = getattr(settings, f"{ramp.phase}_ramp_s")
        if side and not side.bend_found and not ramp.by_hand:
            yield (
                f"Heart rate has no single bend at the {limit} of {ramp.phase}, so that marker was "
                "placed by a tenth of the change in QT."
            )
        if asked and ramp.ramp_s and np.max(np.abs(np.subtract(asked, ramp.ramp_s))) > 1:
            yield f"The {ramp.phase} ramp was cut to fit inside the recording."
    bout = inputs.bout
    if ESTIMATORS[settings.estimator].needs_flat_ends and bout and not bout.has_plateau:
        yield "The test has no plateau, so the series were held level past the peak for this estimator."
