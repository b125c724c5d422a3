"""How far each lag of the memory fit, and its QT/RR slope, can be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from qtlag.arrays import within
from qtlag.lag.bouts import PHASES, Bout
from qtlag.lag.codes import Code
from qtlag.lag.estimate import (
    CAUTION,
    CORRECT_OR_OTHER_LEADS,
    GOOD,
    UNUSABLE,
    Estimate,
    Reason,
    coverage_reasons,
    reason_at,
    width_reasons,
)
from qtlag.lag.memory.fit import MemoryFit
from qtlag.lag.protocol_reasons import no_phase, phase_reasons
from qtlag.lag.qt_reasons import residual_reasons, short_lag_reasons
from qtlag.lag.series import Series

_NEGLIGIBLE_S = 10.0
"""A fault that could move the lag by less is only noted: a lag varies by as much from day to day."""
_MOSTLY_DOUBTFUL = 0.5  # of the beats with a QT: the marks of the others are then suspect too
_WIDEST_IN_FIBRILLATION_S = 60.0
_WIDE_SLOPE = 0.5
"""The width of a wide interval, as a share of the slope. Healthy people's slopes differ as much."""
_NOT_ABOUT_THE_SLOPE = (Code.WIDE_INTERVAL, Code.UNSETTLED)


def judged_overall(
    series: Series, fit: MemoryFit, shared: Sequence[Reason]
) -> tuple[Estimate, list[Reason]]:
    """The overall lag with its doubts, and apart from it those that are too small to count."""
    lag = fit.lag("overall")
    doubts = [_by_influence(r, fit) if r.code == Code.IRREGULAR_RHYTHM else r for r in shared]
    if lag.tau_s is not None:
        doubts += [_by_influence(r, fit) for r in residual_reasons(fit, series.span_s, "recording")]
        doubts += _mostly_doubtful(series, fit)
    doubts += [*short_lag_reasons("overall", lag, fit), *width_reasons("overall lag", lag)]
    negligible = [reason for reason in doubts if reason.verdict == GOOD]
    return lag.doubted((r for r in doubts if r.verdict != GOOD), first=True), negligible


def _by_influence(reason: Reason, fit: MemoryFit) -> Reason:
    """A doubt about some stretches counts as far as the overall lag rests on them.

    The fit follows RR beat by beat, so even fibrillation does not rule out a narrow interval.
    """
    if reason.verdict == UNUSABLE:
        narrow = fit.lag("overall").width_s <= _WIDEST_IN_FIBRILLATION_S
        return reason.as_caution() if narrow else reason
    influence_s = fit.influence_s(reason.spans_s)
    verdict = GOOD if influence_s < _NEGLIGIBLE_S else CAUTION
    return replace(reason, verdict=verdict, could_move_s=influence_s)


def _mostly_doubtful(series: Series, fit: MemoryFit) -> Iterator[Reason]:
    """Fewer doubtful marks need no reason: they weigh little, so their loss is in the interval."""
    if fit.doubtful.mean() > _MOSTLY_DOUBTFUL:
        spans_s = series.stretches(series.doubtful)
        fault = "QT is in doubt over most of the recording"
        reason = reason_at(Code.QT_IN_DOUBT, CAUTION, fault, CORRECT_OR_OTHER_LEADS, spans_s)
        yield replace(reason, could_move_s=max(fit.influence_s(spans_s), _NEGLIGIBLE_S))


def judged_slope(fit: MemoryFit, overall: Estimate) -> Estimate:
    """The QT/RR slope shares the overall lag's doubts, but for those about that lag's own size."""
    slope = fit.slope()
    doubts = [r.as_caution() for r in overall.reasons if r.code not in _NOT_ABOUT_THE_SLOPE]
    if (share := slope.width_s / (slope.tau_s or np.nan)) > _WIDE_SLOPE:
        text = (
            f"The interval of the QT/RR slope is {share:.0%} of its size. Quote the two together."
        )
        doubts.append(Reason(Code.WIDE_INTERVAL, CAUTION, text))
    return slope.doubted(doubts)


def judged_phase(
    phase: str,
    series: Series,
    bout: Bout,
    bout_fit: MemoryFit | None,
    whole_fit: MemoryFit,
    shape_changes: Sequence[Reason],
) -> Estimate:
    """τe or τr, with the doubts that concern this phase alone."""
    if not bout.has(phase):
        return Estimate(reasons=(no_phase(series, bout, phase),))
    part = series.during(bout.phase_s(phase))
    if bout_fit is None or not part.measured.any():
        fault = f"QT is missing or excluded over all or much of the {phase}"
        remedy = "Look at the ECG there, and try other leads or another bout."
        missing = reason_at(Code.QT_MISSING, UNUSABLE, fault, remedy, [part.span_s])
        return Estimate(reasons=(missing,))
    lag = bout_fit.lag(phase)
    return lag.doubted(
        [
            *residual_reasons(whole_fit, part.span_s, phase),
            *_lost_qt(part, phase, shape_changes),
            *phase_reasons(series, bout, phase),
            *short_lag_reasons(phase, lag, bout_fit),
            *width_reasons(f"{phase} lag", lag),
        ]
    )


def _lost_qt(part: Series, phase: str, shape_changes: Sequence[Reason]) -> list[Reason]:
    """Where a change of QRS shape has cost a phase much of its QT, that cause is named."""
    lost = coverage_reasons(part, phase)
    causes = [r for r in shape_changes if lost and within(part.time_s, *r.spans_s).any()]
    return [reason.as_caution() for reason in causes] or lost


def judged_delta(fit: MemoryFit | None, lags: Mapping[str, Estimate]) -> Estimate:
    """Δτ, which has the doubts of both phases."""
    doubts = [reason for phase in PHASES for reason in lags[phase].reasons]
    if fit is None or any(lags[phase].tau_s is None for phase in PHASES):
        return Estimate().doubted(doubts)
    delta = fit.difference()
    return delta.doubted([*doubts, *width_reasons("difference", delta)])
