"""Pacemaker spikes: find them on the raw signal, take them out, and say which chamber they pace.

A spike is told from a wave by its sharpness, and from an electrode's pop by its timing: it comes
the same time before the QRS complex, beat after beat.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qtlag.arrays import BoolArray, FloatArray, IntArray, interpolate_gaps, median, running_median
from qtlag.beats import PACED_ATRIUM, PACED_VENTRICLE

NO_SPIKES: IntArray = np.empty((0, 2), dtype=np.int64)
"""Spikes are rows of two raw samples: the last before the spike, and the first after it."""

# Times are those of pacemakers and of the ECG. Shares and multiples are not from a paper: they were
# set with the simulated spikes of `simulation/pacing.py` and the paced LUDB records as tests.
_LOWEST_FS = 240.0  # below this, an R wave can be as narrow as a spike
_EDGE_S = 0.002  # a spike rises within this time, even behind a recorder's 150 Hz filter
_HALF_WIDTH_S = 0.012  # of the widest spike
_CELL_S, _CELLS_FOR_NOISE = 0.064, 16
"""The lead is cut into cells, and each offers its sharpest sample."""
_QUIET_RANK = 5  # among those cells; fast dual-chamber pacing can fill over half of them
_CELLS_AT_ONCE = 1024  # bounds memory
_QUIET_S = 0.05  # on either side of a spike
# The least second difference of a spike, as a multiple of:
_OVER_NOISE = 2.8  # the largest in a quiet cell nearby
_OVER_SWING = 0.75  # the range of the signal within the half-width. A square pulse gives 1 or 2
_OVER_QUIET = 7.0  # the mean just before it, and just after it
_SKIRT = 0.1  # a spike lasts while its second difference is over this share of the largest

_TAIL_PROBE_S = 0.004  # the decay of a recharge tail is measured over this time
_LONGEST_TAIL_S, _SLOWEST_TAIL_S = 0.25, 0.06  # its length, and its time constant
_TAIL_OVER_NOISE, _TAILED_SHARE = 4.0, 0.25
"""Tails are removed if the level jumps by so many times the noise across this share of the spikes."""

_FEWEST_SPIKES = 4
_SLOWEST_PACING_S = 2.1  # pacemakers can be set as low as 30 bpm
_PACING_SHARE = 1 / 3  # of the spikes, which must behave as a pacemaker's
_DELAYS_S = (0.01, 0.45)  # from a spike to the R wave that it causes
_QRS_REACH_S = 0.1  # on either side of R
_RUN_UP_S, _BEGUN_SHARE = 0.04, 0.4
"""A complex has begun if it swung by this share of its height in that time before a spike."""
_NEIGHBOURS, _AGREEING, _SAME_DELAY_S = 8, 3, 0.012
"""Of so many spikes on either side, so many must lead their beats by the same time, within this."""
_LONGEST_LATENCY_S = 0.07  # from a ventricular spike to QRS onset; no AV delay is as short
_LATENCY_REACH = 5  # beats on either side, in a running median


def find_spikes(lead: FloatArray, fs: float) -> IntArray:
    """Deflections of one raw lead that are too sharp for a heart to have made."""
    lag, half = max(round(_EDGE_S * fs), 1), round(_HALF_WIDTH_S * fs)
    quiet = round(_QUIET_S * fs)
    margin = quiet + half + lag
    if fs < _LOWEST_FS or len(lead) < (_CELLS_FOR_NOISE + 1) * _CELL_S * fs:
        return NO_SPIKES
    at, peak, noise = _sharpest_samples(lead, lag, round(_CELL_S * fs))
    kept = (at >= margin) & (at < len(lead) - margin)
    kept[kept] = peak[kept] > _OVER_SWING * _swing(lead, at[kept], half)
    at, peak, noise = at[kept], peak[kept], noise[kept]

    sharpness = _sharpness(lead[at[:, None] + np.arange(-margin, margin + 1)], lag)
    before, around, after = np.split(sharpness, [quiet, -quiet], axis=1)
    alone = peak > _OVER_QUIET * np.maximum(before.mean(axis=1), after.mean(axis=1))
    inside = around >= np.maximum(_SKIRT * peak, noise)[:, None]
    spikes = np.c_[at - half + inside.argmax(axis=1), at + half - inside[:, ::-1].argmax(axis=1)]
    return np.asarray(spikes[alone] + [-1, 1])


def _sharpness(values: FloatArray, lag: int) -> FloatArray:
    """The size of the second difference along the last axis, which loses `lag` at each end."""
    slope = values[..., lag:] - values[..., :-lag]
    bend = slope[..., lag:] - slope[..., :-lag]
    return np.asarray(np.abs(bend, out=bend))


def _sharpest_samples(
    lead: FloatArray, lag: int, cell: int
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Where a cell's sharpest sample stands out: its position, its sharpness, and the noise's."""
    length, step = (len(lead) - 2 * lag) // cell * cell, _CELLS_AT_ONCE * cell
    offsets = [
        _sharpness(lead[first : min(first + step, length) + 2 * lag], lag)
        .reshape(-1, cell)
        .argmax(axis=1)
        for first in range(0, length, step)
    ]
    at = np.arange(lag, length + lag, cell) + np.concatenate(offsets)
    peak = np.abs(2 * lead[at] - lead[at - lag] - lead[at + lag])
    groups = np.pad(peak, (0, -len(peak) % _CELLS_FOR_NOISE), "symmetric")
    typical = np.sort(groups.reshape(-1, _CELLS_FOR_NOISE))[:, _QUIET_RANK]
    noise = np.repeat(typical, _CELLS_FOR_NOISE)[: len(peak)]
    clear = peak > _OVER_NOISE * noise
    return at[clear], peak[clear], noise[clear]


def _swing(lead: FloatArray, at: IntArray, reach: int) -> FloatArray:
    pieces = sliding_window_view(lead, 2 * reach + 1)
    return np.asarray(np.ptp(pieces[np.clip(at - reach, 0, len(pieces) - 1)], axis=1))


def merged_spikes(of_leads: list[IntArray], fs: float) -> IntArray:
    """One list for all leads, since a spike too small to find in a lead still moves its marks."""
    spikes = np.concatenate([NO_SPIKES, *(s for s in of_leads if _recur(s, fs))])
    if not len(spikes):
        return NO_SPIKES
    starts, stops = spikes[np.argsort(spikes[:, 0])].T
    stops = np.maximum.accumulate(stops)
    apart = starts[1:] - stops[:-1] > _HALF_WIDTH_S * fs
    return np.asarray(np.c_[starts[np.r_[True, apart]], stops[np.r_[apart, True]]])


def _recur(spikes: IntArray, fs: float) -> bool:
    """Whether one lead's spikes come often enough to set a rhythm."""
    intervals_s = np.diff(spikes[:, 0]) / fs
    paced = (intervals_s > _CELL_S) & (intervals_s < _SLOWEST_PACING_S)
    return bool(paced.sum() >= max(_FEWEST_SPIKES - 1, _PACING_SHARE * len(spikes) / 2))


def remove_spikes(lead: FloatArray, spikes: IntArray, fs: float) -> None:
    """In place: subtract each spike's recharge tail, and draw a line across the spike."""
    if not len(spikes):
        return
    starts, stops = spikes.T
    _remove_tails(lead, starts, stops, fs)
    edges, levels = spikes.ravel(), np.c_[_level(lead, starts, -1), _level(lead, stops, 1)].ravel()
    inside = np.concatenate([np.arange(start + 1, stop) for start, stop in spikes])
    lead[inside] = np.interp(inside, edges, levels)
    # Ringing that is cut off leaves half of its last swing after the low-pass filter.
    lead[edges] = (lead[edges] + levels) / 2


def _level(lead: FloatArray, at: IntArray, away: int) -> FloatArray:
    """The signal at a spike's edge. The weights keep a slope, and cancel a recorder's ringing."""
    return np.asarray((2 * lead[at] + 3 * lead[at + away] - lead[at + 3 * away]) / 4)


def _remove_tails(lead: FloatArray, starts: IntArray, stops: IntArray, fs: float) -> None:
    """A tail is a jump in level across the spike, which then decays at one rate in every beat."""
    probe = max(round(_TAIL_PROBE_S * fs), 1)
    before = _level(lead, starts, -1)
    jump, later = (_level(lead, at, 1) - before for at in (stops, stops + probe))
    noise = median(np.abs(before - _level(lead, starts - probe, -1)))
    tailed = np.abs(jump) > _TAIL_OVER_NOISE * noise
    decay = median(later[tailed] / jump[tailed])
    if tailed.mean() < _TAILED_SHARE or not 0 < decay < np.exp(-probe / fs / _SLOWEST_TAIL_S):
        return
    tail = decay ** (np.arange(round(_LONGEST_TAIL_S * fs)) / probe)
    for stop, size in zip(stops, jump, strict=True):
        after = lead[stop : stop + len(tail)]
        after -= size * tail[: len(after)]


def _inside_qrs(signals: FloatArray, fs: float, spike_s: FloatArray, r_s: FloatArray) -> BoolArray:
    """Where the leads were already swinging as in a QRS complex: a notch, which paces nothing."""

    def swing(time_s: FloatArray, reach_s: float) -> FloatArray:
        at, reach = np.round(time_s * fs).astype(np.int64), round(reach_s * fs)
        return np.asarray(np.sum([_swing(lead, at, reach) for lead in signals], axis=0))

    before = swing(spike_s - _RUN_UP_S / 2, _RUN_UP_S / 2)
    return before > _BEGUN_SHARE * median(swing(r_s, _QRS_REACH_S))


def pacing_spikes(
    signals: FloatArray, fs: float, spike_s: FloatArray, r_s: FloatArray
) -> FloatArray:
    """The spikes that lead a beat by the same time as their neighbours. Empty, if too few do.

    `signals` is leads × samples, filtered and without the spikes.
    """
    beat = np.searchsorted(r_s, spike_s + _DELAYS_S[0])
    delay_s, since_s = np.r_[r_s, np.nan][beat] - spike_s, spike_s - np.r_[-np.inf, r_s][beat]
    delay_s[(delay_s > _DELAYS_S[1]) | (since_s < _QRS_REACH_S)] = np.nan
    delay_s[(delay_s < _QRS_REACH_S) & _inside_qrs(signals, fs, spike_s, r_s)] = np.nan
    nearby_s = sliding_window_view(
        np.pad(delay_s, _NEIGHBOURS, constant_values=np.nan), 2 * _NEIGHBOURS + 1
    )
    locked = (np.abs(nearby_s - delay_s[:, None]) < _SAME_DELAY_S).sum(axis=1) > _AGREEING
    enough = locked.sum() >= max(_FEWEST_SPIKES, _PACING_SHARE * len(spike_s))
    return np.asarray(spike_s[locked & enough])


def paced_chambers(
    spike_s: FloatArray, r_s: FloatArray, qrs_onset_s: FloatArray
) -> dict[str, BoolArray]:
    """For each chamber that is ever paced, the beats at which it is. Give `pacing_spikes`."""
    if not len(spike_s):
        return {}
    beat = np.searchsorted(r_s, spike_s + _DELAYS_S[0])
    rise_s = np.nan_to_num(interpolate_gaps((r_s - qrs_onset_s)[beat]))
    latency_s = r_s[beat] - running_median(rise_s, _LATENCY_REACH) - spike_s
    ventricular = latency_s < _LONGEST_LATENCY_S
    chambers = {PACED_ATRIUM: beat[~ventricular], PACED_VENTRICLE: beat[ventricular]}
    return {
        name: np.isin(np.arange(len(r_s)), paced)
        for name, paced in chambers.items()
        if len(paced) >= _FEWEST_SPIKES
    }
