"""The numbers behind the plots that the page and the PDF both draw."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlag.arrays import FloatArray, Span, within
from qtlag.beats import column, normal_qt_s
from qtlag.delineation.excerpt import AverageBeat, Excerpt, averaged_span
from qtlag.lag.analysis import Analysis
from qtlag.lag.series import trend
from qtlag.lag.stages import RECOVERY_S, gaps_to_other_end_s, usual_gap_s
from qtlag.variability.spectra import BANDS_HZ, Spectrum

SQUARE_MV = 0.5  # a large square, at 10 mm/mV
USUAL_MARKS_S = {"qrs_onset_s": -0.04, "t_end_s": 0.32}
_AVERAGE_FROM_S, _LEAST_AVERAGE_TO_S = -0.12, 0.45
_BEYOND_T_END_S = 0.22
_QRS_OVER_S = 0.1
_HEADROOM = 0.45  # above and below the T wave, as a share of its height
_LOOP_TREND_S = 10.0
LOOP_POINTS = 1500


@dataclass(frozen=True, eq=False)
class Curve:
    x: FloatArray
    y: FloatArray


def stages_s(analysis: Analysis) -> dict[str, float]:
    """A time at rest, at the peak and in recovery, from the table of stages.

    The recording's start, middle or end stands in, under that name, for one that it lacks.
    """
    stages, (first, last) = analysis.moments, analysis.course.series.span_s
    margin = min(10.0, (last - first) / 4)

    def place(title: str, names: Iterable[str], otherwise: tuple[str, float]) -> tuple[str, float]:
        tabled = ((title, stage.time_s) for name in names if (stage := stages[name]))
        return next(tabled, otherwise)

    places = (
        place("Rest", ["rest"] if analysis.bout else [], ("Start", first + margin)),
        place("Peak", ["peak"], ("Middle", (first + last) / 2)),
        place("Recovery", RECOVERY_S, ("End", last - margin)),
    )
    return dict(places)


def ten_second_means(values: FloatArray) -> FloatArray:
    """Gaps stay gaps."""
    return np.where(np.isnan(values), np.nan, trend(values, _LOOP_TREND_S))


def qt_rr_loop(analysis: Analysis) -> dict[str, Curve]:
    """QT against RR in ms, over ten-second means, for "exercise", "recovery" and the "law"."""
    series, bout, law = analysis.course.series, analysis.bout, analysis.course.law
    if bout is None or law is None:
        return {}
    rr_s, qt_s = ten_second_means(series.rr_s), ten_second_means(series.qt_s)
    step = max(len(rr_s) // LOOP_POINTS, 1)
    first, peak, last = map(series.index, (bout.rest_start_s, bout.peak_s, bout.end_s))
    sides = {"exercise": slice(first, peak + 1, step), "recovery": slice(peak, last + 1, step)}
    grid_s = np.linspace(np.nanmin(rr_s), np.nanmax(rr_s), 80)
    curves = {phase: Curve(1e3 * rr_s[side], 1e3 * qt_s[side]) for phase, side in sides.items()}
    return curves | {"law": Curve(1e3 * grid_s, 1e3 * law(grid_s))}


def cost_curves_ms(analysis: Analysis) -> dict[tuple[str, str], Curve]:
    """By estimator and phase. The root of the Gaussian cost puts both on one axis, in ms."""
    curves = {}
    for estimator in ("le", "ls"):
        result = analysis.under(estimator=estimator)
        for lag in (result.exercise, result.recovery):
            if lag.curve and np.isfinite(lag.curve.cost).any():
                cost_s = lag.curve.cost if estimator == "le" else np.sqrt(lag.curve.cost)
                curves[estimator, lag.phase] = Curve(lag.curve.lags_s, 1e3 * cost_s)
    return curves


def square_size(piece: Excerpt, unit: str) -> float:
    """The height of a large square: 0.5 mV, or a round number where that would not suit."""
    size = float(np.ptp(np.nan_to_num(piece.traces), axis=1).max()) or 1.0
    credible = unit == "mV" and 0.1 < size < 20
    return SQUARE_MV if credible else float(10 ** np.round(np.log10(size / 3)))


def shown_unit(piece: Excerpt, unit: str) -> str:
    """Millivolts only where the file says so and the size bears it out."""
    return unit if unit != "mV" or square_size(piece, unit) == SQUARE_MV else "units"


def other_end_s(
    beat: AverageBeat | None, beats: pd.DataFrame, centre_s: float, excluded_s: Iterable[Span]
) -> float:
    """The second candidate for T end on the average `beat` around a time, after R, or else NaN."""
    r_s = column(beats, "r_s")
    chosen = within(r_s, averaged_span(centre_s)) & ~within(r_s, *excluded_s)
    gap_s = usual_gap_s(gaps_to_other_end_s(beats), chosen & np.isfinite(normal_qt_s(beats)))
    return beat.t_end_s + gap_s if beat else np.nan


def t_wave_frame(beat: AverageBeat, other_s: float) -> tuple[Span, Span]:
    """The times and heights at which the T wave fills a plot, and the QRS complexes run off it."""
    end_s = beat.t_end_s if np.isfinite(beat.t_end_s) else USUAL_MARKS_S["t_end_s"]
    end_s = float(np.fmax(end_s, other_s))
    last_s = float(np.clip(end_s + _BEYOND_T_END_S, _LEAST_AVERAGE_TO_S, beat.time_s[-1]))
    before_next_qrs_s = 60 / beat.heart_rate_bpm - _QRS_OVER_S
    until_s = max(min(before_next_qrs_s, end_s + _BEYOND_T_END_S), end_s)
    wave = beat.values[within(beat.time_s, (_QRS_OVER_S, until_s))]
    low, high = float(wave.min(initial=0)), float(wave.max(initial=0))
    room = _HEADROOM * (high - low) or 1.0
    return (_AVERAGE_FROM_S, last_s), (low - room, high + room / 2)


def qt_spectra(parts: tuple[Spectrum, Spectrum]) -> tuple[Curve, Curve]:
    """In ms² per Hz, up to the Nyquist frequency: the part that RR drives, and the rest."""
    hz = np.linspace(0, 0.5 / parts[0].period_s, 400)
    driven, undriven = (Curve(hz, 1e6 * part.density(hz)) for part in parts)
    return driven, undriven


def spectrum_top(driven: Curve, undriven: Curve) -> float:
    """The slowest waves lie outside every band, and may run off the plot."""
    return 1.2 * float((driven.y + undriven.y)[driven.x >= BANDS_HZ["total"][0]].max())
