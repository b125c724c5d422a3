"""What a beat table gives before any law, ramp or estimator is chosen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlag.arrays import Span
from qtlag.lag.bouts import SMALLEST_CHANGE_BPM, Peak, find_peak
from qtlag.lag.memory.fit import MemoryFit, fit_memory
from qtlag.lag.series import Series, make_series, trend

_LEAST_CORRELATION = 0.5
_LEAST_QT_CHANGE_S = 0.005
_TREND_S = 10.0


@dataclass(frozen=True, eq=False)
class Basis:
    """It holds the slow part of an analysis, so keep it while a marker is dragged."""

    series: Series
    peak: Peak | None
    qt_follows_rr: bool
    memory: MemoryFit | None


def make_basis(beats: pd.DataFrame, excluded_s: tuple[Span, ...] = ()) -> Basis:
    series = make_series(beats, excluded_s)
    if not np.isfinite(series.rr_s).any():
        return Basis(series, None, False, None)
    peak, follows = find_peak(series), _follows(series)
    phases = (
        follows and peak.rise_bpm >= SMALLEST_CHANGE_BPM,
        follows and peak.fall_bpm >= SMALLEST_CHANGE_BPM,
    )
    peak_s = float(series.time_s[peak.centre])
    return Basis(
        series,
        peak,
        follows,
        fit_memory(beats, peak_s, phases, excluded_s) if any(phases) else None,
    )


def _follows(series: Series) -> bool:
    measured = np.isfinite(series.qt_s + series.rr_s)
    if measured.sum() < 3:
        return False
    qt_s, rr_s = (trend(values, _TREND_S)[measured] for values in (series.qt_s, series.rr_s))
    if np.ptp(qt_s) < _LEAST_QT_CHANGE_S or np.ptp(rr_s) < 1e-6:
        return False
    return bool(np.corrcoef(qt_s, np.log(rr_s))[0, 1] >= _LEAST_CORRELATION)
