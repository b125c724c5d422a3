"""The numbers behind the plots that the page and the PDF both draw."""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.delineation.excerpt import Excerpt
from qtlag.lag.analysis import Analysis
from qtlag.lag.series import trend
from qtlag.variability.spectra import BANDS_HZ, Spectrum

_LOOP_TREND_S = 10.0
_LOOP_POINTS = 1500


@dataclass(frozen=True, eq=False)
class Curve:
    x: FloatArray
    y: FloatArray


def moments_s(analysis: Analysis) -> dict[str, float]:
    """A time at rest, at the peak and in recovery. Without a ramp: the start, middle and end."""
    windows, (first, last) = analysis.course.windows, analysis.course.series.span_s
    if windows is None or not analysis.course.transitions:
        margin = min(10.0, (last - first) / 4)
        return {"Start": first + margin, "Middle": (first + last) / 2, "End": last - margin}
    recovery = analysis.recovery.ramp_s or windows.end
    return {
        "Rest": sum(windows.rest) / 2,
        "Peak": sum(windows.peak) / 2,
        "Recovery": sum(recovery) / 2,
    }


def qt_rr_loop(analysis: Analysis) -> dict[str, Curve]:
    """QT against RR in ms, over ten-second means, for "exercise", "recovery" and the "law"."""
    series, bout, law = analysis.course.series, analysis.bout, analysis.course.law
    if bout is None or law is None:
        return {}
    rr_s, qt_s = (
        np.where(np.isnan(v), np.nan, trend(v, _LOOP_TREND_S)) for v in (series.rr_s, series.qt_s)
    )
    step = max(len(rr_s) // _LOOP_POINTS, 1)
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


def stacked(piece: Excerpt, square: float) -> tuple[FloatArray, FloatArray]:
    """The traces one under another, and the zero line of each, which lies on a grid line."""
    known = np.nan_to_num(piece.traces)
    high, low = np.quantile(known, [0.999, 0.001], axis=1)
    drops = np.maximum(np.ceil((np.r_[0, -low[:-1]] + high) / square), 2) * square
    zeros = -np.cumsum(drops)
    return piece.traces + zeros[:, None], zeros


def square_size(piece: Excerpt, unit: str) -> float:
    """The height of a large square: 0.5 mV, or a round number where that would not suit."""
    size = float(np.ptp(np.nan_to_num(piece.traces), axis=1).max()) or 1.0
    return 0.5 if unit == "mV" and 0.1 < size < 20 else float(10 ** np.round(np.log10(size / 3)))


def qt_spectra(parts: tuple[Spectrum, Spectrum]) -> tuple[Curve, Curve]:
    """In ms² per Hz, up to the Nyquist frequency: the part that RR drives, and the rest."""
    hz = np.linspace(0, 0.5 / parts[0].period_s, 400)
    driven, own = (Curve(hz, 1e6 * part.density(hz)) for part in parts)
    return driven, own


def spectrum_top(driven: Curve, own: Curve) -> float:
    """The slowest waves lie outside every band, and may run off the plot."""
    return 1.2 * float((driven.y + own.y)[driven.x >= BANDS_HZ["total"][0]].max())
