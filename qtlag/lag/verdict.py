"""How far a result can be trusted. Each reason says what is wrong, and what to do about it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from qtlag.arrays import Span, within
from qtlag.beats import ECTOPIC, column, labelled, normal_qt_s
from qtlag.lag.bouts import OUTER_WINDOW_S, SMALLEST_CHANGE_BPM
from qtlag.lag.estimate import CAUTION, GOOD, UNUSABLE, VERDICTS
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.lag.series import SERIES_FS, trend
from qtlag.rhythm import irregular_share, looks_paced

if TYPE_CHECKING:
    from qtlag.lag.analysis import Analysis

SMALL_RISE_BPM = 30.0
FASTEST_REST_BPM = 115.0
SHORT_RECOVERY_S = 90.0
SHORT_RAMP_S = 30.0
MANY_ECTOPICS = 0.1
LEAST_COVERAGE = 0.75
WIDE_INTERVAL_S = 30.0
DISAGREEMENT_S = 15.0
USUAL_QTC_S = (0.28, 0.56)
POOR_FIT_MS = 15.0

Findings: TypeAlias = Iterator[tuple[str, str]]


@dataclass(frozen=True)
class Quality:
    """`notes` are worth knowing, but cast no doubt on the result."""

    verdict: str
    reasons: tuple[str, ...]
    notes: tuple[str, ...]


def judge(result: "Analysis") -> Quality:
    findings = list(_no_lag(result))
    if findings:
        findings += _rhythm(result)
    else:
        findings = [finding for check in _CHECKS for finding in check(result)]
        if result.exercise.tau_s is None and result.recovery.tau_s is None:
            findings.append((UNUSABLE, "Neither lag could be estimated by the published method."))
    findings.sort(key=lambda finding: -VERDICTS.index(finding[0]))
    verdict = findings[0][0] if findings else GOOD
    return Quality(verdict, tuple(reason for _, reason in findings), tuple(_notes(result)))


def _no_lag(result: "Analysis") -> Findings:
    peak, series = result.basis.peak, result.basis.series
    if (
        peak
        and not result.course.transitions
        and max(peak.rise_bpm, peak.fall_bpm) < SMALLEST_CHANGE_BPM
    ):
        yield UNUSABLE, (
            f"Heart rate changes by only {max(peak.rise_bpm, peak.fall_bpm):.0f} bpm, so there is no "
            "exercise ramp and no lag to measure. Use a recording with rest, exercise and recovery."
        )  # fmt: skip
    elif not np.isfinite(series.qt_s + series.rr_s).any() or result.course.law is None:
        remedy = "Exclude less, or" if result.settings.excluded_s else "Look at the ECG, and"
        yield UNUSABLE, (
            "QT could not be measured at rest and at the peak, so there is no lag to measure. "
            f"{remedy} choose leads with a clear T wave."
        )  # fmt: skip
    elif not result.basis.qt_follows_rr:
        yield UNUSABLE, (
            "QT does not shorten as heart rate rises, so there is no lag to measure. "
            "Check the T-end marks, and that the values are QT and not QTc."
        )  # fmt: skip


def _rhythm(result: "Analysis") -> Findings:
    beats = result.beats[~within(column(result.beats, "r_s"), *result.settings.excluded_s)]
    irregular = irregular_share(beats)
    if irregular > 0.2:
        yield UNUSABLE if irregular > 0.5 else CAUTION, (
            f"The rhythm is irregular for {irregular:.0%} of the beats, as in atrial fibrillation. "
            "The method needs sinus rhythm: check the ECG, and exclude irregular stretches."
        )  # fmt: skip
    if looks_paced(beats, has_ramp=bool(result.course.transitions)):
        yield CAUTION, (
            "For a minute or more the rate does not vary at all, as with a pacemaker. "
            "Check the ECG: the QT of paced beats is not comparable."
        )  # fmt: skip
    ectopic = labelled(beats, ECTOPIC).sum() / max(len(beats), 1)
    if ectopic > MANY_ECTOPICS:
        yield CAUTION, (
            f"{ectopic:.0%} of the beats are ectopic, and they disturb the QT of those that follow. "
            "Check the labels, and exclude the worst stretches."
        )  # fmt: skip


def _protocol(result: "Analysis") -> Findings:
    peak, series, sides = result.basis.peak, result.basis.series, result.course.transitions
    assert peak is not None
    if "exercise" not in sides:
        yield CAUTION, "The recording has no exercise ramp. For τe, export the test from rest on."
    elif peak.rise_bpm < SMALL_RISE_BPM:
        yield CAUTION, (
            f"Heart rate rises by only {peak.rise_bpm:.0f} bpm, so small errors in QT move the lags "
            "far. Treat them as rough, or use a test with a higher load."
        )  # fmt: skip
    if "exercise" in sides and not _starts_at_rest(result):
        yield CAUTION, (
            f"The recording does not start with {OUTER_WINDOW_S:.0f} s of rest, so the QT-RR law may "
            "be wrong. Export the rest phase too, or rely on the memory fit."
        )  # fmt: skip
    recovery_s = (len(series.time_s) - peak.last) / SERIES_FS
    if "recovery" not in sides or recovery_s < SHORT_RECOVERY_S:
        yield CAUTION, (
            "The recording stops before heart rate has recovered, so τr and the QT-RR law are in "
            "doubt. Export at least three minutes of recovery."
        )  # fmt: skip


def _starts_at_rest(result: "Analysis") -> bool:
    """Whether heart rate is low and level up to the onset of exercise."""
    side = result.course.transitions["exercise"]
    rate_bpm = 60 / trend(result.basis.series.rr_s, 20.0)
    if side.bend < OUTER_WINDOW_S * SERIES_FS or rate_bpm[: side.bend].mean() > FASTEST_REST_BPM:
        return False
    early, late = (np.median(half) for half in np.array_split(rate_bpm[: side.bend], 2))
    minute = round(60 * SERIES_FS)
    whole_climb = (rate_bpm[side.top] - early) / side.top
    first_climb = (rate_bpm[min(side.bend + minute, side.top)] - late) / (minute + side.bend / 4)
    return bool((late - early) / (side.bend / 2) < 0.6 * max(whole_climb, first_climb))


def _time_scale(result: "Analysis") -> Findings:
    series = result.basis.series
    measured = np.isfinite(series.qt_s + series.rr_s)
    rr_s, qt_s = series.rr_s[measured], series.qt_s[measured]
    corrected_s = np.median((qt_s / np.cbrt(rr_s))[rr_s >= np.quantile(rr_s, 0.75)])
    if not USUAL_QTC_S[0] <= corrected_s <= USUAL_QTC_S[1]:
        yield CAUTION, (
            f"At the slowest rates, QT corrected by Fridericia is {1e3 * corrected_s:.0f} ms, which is "
            "rare. Check the sampling rate and the T-end marks."
        )  # fmt: skip


def _coverage(result: "Analysis") -> Findings:
    r_s, measured = column(result.beats, "r_s"), np.isfinite(normal_qt_s(result.beats))
    series, windows = result.basis.series, result.course.windows
    sinus = ~labelled(result.beats, ECTOPIC)
    assert windows is not None

    def share(span: Span) -> float:
        inside = within(r_s, span) & sinus
        # Scattered missing beats are filled well, so they count only when most are missing.
        beats = 1.5 * measured[inside].sum() / max(inside.sum(), 1)
        return min(float(np.isfinite(series.qt_s[series.samples(span)]).mean()), beats)

    for lag in (result.exercise, result.recovery):
        spans = [lag.ramp_s] if lag.ramp_s else []
        if side := result.course.transitions.get(lag.phase):
            first, last = sorted(series.time_s[side.samples[[side.bend, side.top]]])
            spans.append((first, last))
        if spans and min(map(share, spans)) < LEAST_COVERAGE:
            yield CAUTION, (
                f"QT is missing or excluded over much of the {lag.phase} ramp. "
                "Look at the ECG there, and try other leads."
            )  # fmt: skip
    for name, window in windows._asdict().items():
        if share(window) < 0.5:
            yield CAUTION, (
                f"QT is missing in the {name} window, on which the QT-RR law is fitted. "
                "Move that window to where QT was measured."
            )  # fmt: skip


def _ramps(result: "Analysis") -> Findings:
    series = result.basis.series
    rate_bpm = 60 / trend(series.rr_s, 10.0)
    for lag, other, way in ((result.exercise, "recovery", 1), (result.recovery, "exercise", -1)):
        if lag.ramp_s is None:
            if lag.phase in result.course.transitions:
                yield (
                    CAUTION,
                    f"The {other} ramp leaves no room for the {lag.phase} ramp. Move its markers back.",
                )
            continue
        start, end = (rate_bpm[series.index(limit)] for limit in lag.ramp_s)
        if way * (end - start) < 3 and lag.by_hand:
            yield CAUTION, (
                f"Heart rate does not {'rise' if way > 0 else 'fall'} between the {lag.phase} markers. "
                "Move them onto the ramp."
            )  # fmt: skip
        elif lag.ramp_s[1] - lag.ramp_s[0] < SHORT_RAMP_S:
            yield (
                CAUTION,
                f"The {lag.phase} ramp lasts under {SHORT_RAMP_S:.0f} s. Move its markers apart.",
            )
        if lag.tau_s is None and lag.curve and lag.curve.at_edge:
            yield CAUTION, (
                f"The best {lag.phase} lag lies at the edge of the search, so none is given. "
                "Check the T-end marks and the markers of that ramp."
            )  # fmt: skip
        elif lag.tau_s is None:
            yield (
                CAUTION,
                f"Too little QT is left for the {lag.phase} lag. Move its markers to where QT was measured.",
            )


def _agreement(result: "Analysis") -> Findings:
    wide, apart, negative = [], [], []
    for lag in (result.exercise, result.recovery):
        fit = result.memory_lag(lag.phase)
        intervals = [estimate.ci_s for estimate in (lag, fit) if estimate.ci_s]
        if any(high - low > WIDE_INTERVAL_S for low, high in intervals) or (
            lag.ci_s and not fit.ci_s
        ):
            wide.append(lag.phase)
        if (
            lag.tau_s is not None
            and fit.tau_s is not None
            and abs(lag.tau_s - fit.tau_s) > DISAGREEMENT_S
        ):
            apart.append(f"{abs(lag.tau_s - fit.tau_s):.0f} s in {lag.phase}")
        elif lag.tau_s is not None and lag.tau_s < -1:
            negative.append(lag.phase)
    deltas = result.delta_s, result.memory_lag("delta").tau_s
    if (
        not apart
        and deltas[0] is not None
        and deltas[1] is not None
        and abs(deltas[0] - deltas[1]) > DISAGREEMENT_S
    ):
        apart.append(f"{abs(deltas[0] - deltas[1]):.0f} s in Δτ")
    if apart:
        yield CAUTION, (
            f"The published method and the memory fit differ by {' and '.join(apart)}. QT may not be "
            "settled in the three windows, or the law may not suit. Prefer the memory fit."
        )  # fmt: skip
    if negative:
        yield CAUTION, (
            f"QT seems to change before heart rate in {' and '.join(negative)}, which points to a "
            "wrong QT-RR law. Try the other laws, or prefer the memory fit."
        )  # fmt: skip
    if wide:
        yield CAUTION, (
            f"In {' and '.join(wide)}, an interval is wider than {WIDE_INTERVAL_S:.0f} s. "
            "Quote the interval with the lag, and try cleaner leads."
        )  # fmt: skip
    if result.basis.memory and result.basis.memory.rms_ms > POOR_FIT_MS:
        yield CAUTION, (
            f"QT scatters by {result.basis.memory.rms_ms:.0f} ms about its fitted course. "
            "Check the T-end marks, and exclude noisy stretches."
        )  # fmt: skip


_CHECKS: tuple[Callable[["Analysis"], Findings], ...] = (
    _rhythm,
    _protocol,
    _time_scale,
    _coverage,
    _ramps,
    _agreement,
)


def _notes(result: "Analysis") -> Iterator[str]:
    for lag, limit in ((result.exercise, "start"), (result.recovery, "end")):
        side = result.course.transitions.get(lag.phase)
        asked = getattr(result.settings, f"{lag.phase}_ramp_s")
        if side and not side.bend_found and not lag.by_hand:
            yield (
                f"Heart rate has no single bend at the {limit} of {lag.phase}, so that marker was "
                "placed by a tenth of the change in QT."
            )
        if asked and lag.ramp_s and np.max(np.abs(np.subtract(asked, lag.ramp_s))) > 1:
            yield f"The {lag.phase} ramp was cut to fit inside the recording."
    peak = result.basis.peak
    if ESTIMATORS[result.settings.estimator].needs_flat_ends and peak and peak.first == peak.last:
        yield "The test has no plateau, so the series were held level past the peak for this estimator."
