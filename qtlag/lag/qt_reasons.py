"""Signs that QT was marked wrongly, as the memory fit shows them: in its law and in its residuals."""

from collections.abc import Iterator

import numpy as np

from qtlag.arrays import Span, runs, within
from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, UNUSABLE, Estimate, Reason, reason_at
from qtlag.lag.memory.fit import MemoryFit
from qtlag.lag.rhythm_reasons import worst_spans

_USUAL_QTC_S = (0.28, 0.56)
_SLOWEST_SHARE = 0.25  # of the beats, on which QTc is taken
_WEAK_ELASTICITY = 0.1  # d ln QT / d ln RR: a third of that of Fridericia's correction
_SHARPEST_CURVATURE = 3.0  # the papers' laws lie between −1 and 1
_SHORTEST_LIKELY_LAG_S = 6.0  # Holter and posture studies report 35 to 60 s
_POOR_FIT_MS = 15.0
_STEP_S = 0.03  # between the median residuals of neighbouring windows
_WINDOW_S = 10.0
_FEWEST_BEATS = 4  # in a window
_MOST_STEPS = 0.01
"""Steps are reported only above this share of the windows: one in a test, a few in a workout."""


def law_reasons(fit: MemoryFit) -> Iterator[Reason]:
    """Whether the steady QT-RR law is one that a heart could have."""
    slowest = fit.rr_s >= np.quantile(fit.rr_s, 1 - _SLOWEST_SHARE)
    qtcf_s = np.median(((fit.fitted_qt_s + fit.residuals_s) / np.cbrt(fit.rr_s))[slowest])
    if not _USUAL_QTC_S[0] <= qtcf_s <= _USUAL_QTC_S[1]:
        text = (
            f"At the slowest rates, QT corrected by Fridericia is {1e3 * qtcf_s:.0f} ms, which "
            "is rare. Check the sampling rate and the T-end marks."
        )
        yield Reason(Code.UNUSUAL_QTC, CAUTION, text, could_move_s=np.inf)
    if fit.elasticity < _WEAK_ELASTICITY:
        text = (
            "QT changes far less with heart rate than is usual. Check the T-end marks, and that "
            "the values are QT and not QTc."
        )
        yield Reason(Code.WEAK_LAW, CAUTION, text, could_move_s=np.inf)
    elif abs(fit.curvature) > _SHARPEST_CURVATURE:
        text = (
            "The QT-RR law bends far more than is usual. Check that T end is marked alike at slow "
            "and at fast rates."
        )
        yield Reason(Code.BENT_LAW, CAUTION, text)


def short_lag_reasons(name: str, lag: Estimate, fit: MemoryFit) -> Iterator[Reason]:
    """Marks that follow the next beat, as they may in bigeminy, give no lag and a poor fit."""
    if lag.tau_s is not None and lag.tau_s < _SHORTEST_LIKELY_LAG_S:
        verdict = UNUSABLE if fit.rms_ms > _POOR_FIT_MS else CAUTION
        text = (
            f"The {name} lag is under {_SHORTEST_LIKELY_LAG_S:.0f} s, which is rare. Check that the "
            "T-end marks follow the T wave, and not the next beat."
        )
        yield Reason(Code.VERY_SHORT_LAG, verdict, text, could_move_s=np.inf)


def residual_reasons(fit: MemoryFit, span_s: Span, what: str) -> Iterator[Reason]:
    """Whether QT steps or scatters in one stretch, among the beats not already known as doubtful."""
    if steps_s := _steps(fit, span_s):
        fault = f"In the {what}, QT jumps by over {1e3 * _STEP_S:.0f} ms, as no heart's does"
        remedy = (
            "The mark may have slipped, the waves changed, or a correction may end there. "
            "Correct it, or exclude the stretch."
        )
        yield reason_at(Code.QT_STEPS, CAUTION, fault, remedy, steps_s)
    inside = within(fit.r_s, span_s) & ~fit.doubtful
    r_s, squares_ms = fit.r_s[inside], (1e3 * fit.residuals_s[inside]) ** 2
    if inside.any() and (rms_ms := np.sqrt(squares_ms.mean())) > _POOR_FIT_MS:
        fault = f"In the {what}, QT scatters by {rms_ms:.0f} ms about its fitted course"
        remedy = "The cause is not known: check the T-end marks, and exclude noisy stretches."
        yield reason_at(Code.QT_SCATTERS, CAUTION, fault, remedy, worst_spans(r_s, squares_ms))


def _steps(fit: MemoryFit, span_s: Span) -> list[Span]:
    """Where T end seems to have changed lobe, or nothing if that is too rare to matter.

    Steps are sought in the residuals, so that a quick change of heart rate makes none.
    """
    near = within(fit.r_s, (span_s[0] - _WINDOW_S, span_s[1] + _WINDOW_S)) & ~fit.doubtful
    window, residuals_s = fit.r_s[near] // _WINDOW_S, fit.residuals_s[near]
    ordered_s = residuals_s[np.lexsort((residuals_s, window))]
    number, first, count = np.unique(window, return_index=True, return_counts=True)
    median_s = (ordered_s[first + (count - 1) // 2] + ordered_s[first + count // 2]) / 2
    enough, edges_s = count >= _FEWEST_BEATS, _WINDOW_S * number[1:]
    compared = (np.diff(number) == 1) & enough[1:] & enough[:-1] & within(edges_s, span_s)
    time_s, stepped = edges_s[compared].tolist(), np.abs(np.diff(median_s))[compared] > _STEP_S
    found = [(time_s[a] - _WINDOW_S, time_s[b - 1] + _WINDOW_S) for a, b in runs(stepped)]
    return found if len(found) > _MOST_STEPS * len(time_s) else []
