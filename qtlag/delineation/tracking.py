"""The `auto` method: wavelet marks on average beats, followed closely by a stretched template.

The wavelet says where the T wave ends. The template says how that end moves, through noise, a lost
lead and the P wave. Every smoothing here is symmetric in time, so none adds a delay.
"""

import numpy as np

from qtlag.arrays import (
    MAD_TO_SD,
    BoolArray,
    FloatArray,
    IntArray,
    bridged,
    refined_peak,
    running_mean,
    running_median,
)
from qtlag.delineation import p_wave
from qtlag.delineation.averaging import AFTER, BEFORE, Averages, average_beats
from qtlag.delineation.conditioning import WORKING_FS
from qtlag.delineation.marks import BeatsToMark, Marks, lasting_leads
from qtlag.delineation.qrs_onset import qrs_onsets
from qtlag.delineation.stretch import Fit, fit_ends, sample_t_waves
from qtlag.delineation.t_end import TMarks, t_ends

_FULL_SIZE_END = 0.33 * WORKING_FS
_T_OVER_NOISE = 3.0
_EMPHASIS = 0.35
_P_CLEARANCE = 0.025 * WORKING_FS
_ONSET_REACH = 4
_GOOD_FIT = 0.7
_SETTLING_REACH = 12  # averages, so about a hundred beats
_WIDE_REACH = 40
_TOLERANCE = 0.004 * WORKING_FS
_NEIGHBOURS = 4
_TRUE_SCATTER = 0.006 * WORKING_FS  # beat-to-beat scatter beyond this is mostly noise
_FURTHEST_OWN = 0.05 * WORKING_FS
_BEATS_AT_ONCE = 512
_T_SPAN = slice(BEFORE + 25, BEFORE + 100)


def mark_by_tracking(beats: BeatsToMark) -> Marks:
    averages = average_beats(beats.ecg, beats.position, beats.usable, beats.next_rr_s)
    weights, complete = _lead_weights(averages)
    onset = _settled(_average_onsets(averages, weights), complete, _SETTLING_REACH // 2)
    end = _average_ends(averages, weights, complete)
    own = _own_ends(beats, averages, end)
    return Marks(
        onset=np.interp(beats.position, averages.position, onset),
        end=_calmed(
            own, np.interp(beats.position, averages.position, bridged(end)), end[averages.member]
        ),
        own_end=own,
        t_lead=[(0.0, _t_direction(averages, weights))],
    )


def _lead_weights(averages: Averages) -> tuple[FloatArray, BoolArray]:
    """Averages × leads, and which averages have all the lasting leads.

    Any other lead is used for marks only where no lasting one is left.
    """
    usable = averages.usable
    steady = lasting_leads(usable)
    count = np.maximum(usable.sum(axis=0), 1)
    wave = np.sum(averages.waves[..., _T_SPAN].var(axis=2) * usable, axis=0) / count
    noise = np.sort(averages.noise, axis=0)[count // 2 - (count > 1), np.arange(len(count))]
    trust = np.sqrt(wave / (wave + 4 * noise + 1e-30)) + 1e-3
    chosen = np.where((usable & steady).any(axis=1, keepdims=True), usable & steady, usable)
    return (chosen * trust).astype(np.float32), np.asarray(usable[:, steady].all(axis=1))


def _average_onsets(averages: Averages, weights: FloatArray) -> FloatArray:
    """On longer averages, since noise hides a small Q wave and the complex changes slowly."""
    usable = averages.usable[:, :, None].astype(np.float32)
    complexes = running_mean(averages.waves[..., : BEFORE + 24] * usable, _ONSET_REACH)
    return qrs_onsets(complexes, weights)


def _average_ends(averages: Averages, weights: FloatArray, complete: BoolArray) -> FloatArray:
    waves, rr_s = _emphasised(averages.waves * weights[:, :, None]), averages.rr_s
    rough = _rough_marks(waves, rr_s)
    noise = np.where(weights > 0, averages.noise, 0) * weights**2
    clear_of_noise = rough.size > _T_OVER_NOISE * np.sqrt(noise.max(axis=1))
    present = running_mean(clear_of_noise.astype(float), 2) > 0.5
    # A wave that shows only at fast rates is the P wave.
    if (present & clear_of_noise)[rr_s >= np.median(rr_s)].mean() < 0.1:
        return np.full(len(rr_s), np.nan)
    start, lobe = (_steadied(np.where(present, marks, np.nan), rr_s) for marks in rough[:2])
    tracked, fits, clear = _track(averages, start, present)
    guide = np.where(fits, tracked, start)
    zoom = np.clip(guide / _FULL_SIZE_END, 0.55, 1)
    direct = t_ends(waves, rr_s, hint=lobe * guide / start, zoom=zoom).end
    offset = _settled(
        np.where(fits, direct - tracked, np.nan), clear & complete, _SETTLING_REACH, guide
    )
    end = np.where(fits & np.isfinite(offset), tracked + offset, direct)
    return np.where(present, end, np.nan)


def _emphasised(waves: FloatArray) -> FloatArray:
    """The leads turned to the T wave's own three axes, with the lesser ones toned down."""
    segments = waves[:: max(len(waves) // 200, 1), :, _T_SPAN]
    energy, axes = np.linalg.eigh(np.einsum("kln,kmn->lm", segments, segments, dtype=float))
    share = np.maximum(energy[-3:], 0) / (energy[-1] + 1e-30)
    return np.asarray((axes[:, -3:] * share**_EMPHASIS).T.astype(np.float32) @ waves)


def _rough_marks(waves: FloatArray, rr_s: FloatArray) -> TMarks:
    """The slowest beats show the T wave best, and tell where this heart's lies at other rates."""
    zoom = np.clip(np.sqrt(rr_s / 0.8), 0.55, 1)
    slow = np.flatnonzero(rr_s >= np.median(rr_s))[:: max(len(rr_s) // 80, 1)]
    scaled = t_ends(waves[slow], rr_s[slow], zoom=zoom[slow]).lobe / rr_s[slow] ** 0.45
    if not np.isfinite(scaled).any():
        return t_ends(waves, rr_s, zoom=zoom)
    return t_ends(waves, rr_s, np.nanmedian(scaled) * rr_s**0.45, zoom, hint_spread=0.2)


def _usual(marks: FloatArray, rr_s: FloatArray, reach: int) -> FloatArray:
    """Where each mark would lie, going by its neighbours' marks and its own heart rate."""
    rate, known = running_median(rr_s, 2) ** 0.4, np.isfinite(marks)
    usual = np.full(len(marks), np.nan)
    usual[known] = running_median((marks / rate)[known], reach)
    return bridged(usual) * rate


def _steadied(marks: FloatArray, rr_s: FloatArray) -> FloatArray:
    """Marks, with those that jumped to another lobe put back among their neighbours."""
    usual = _usual(marks, rr_s, _SETTLING_REACH)
    return running_median(np.where(np.abs(marks / usual - 1) < 0.12, marks, usual), 1)


def _laid_out(waves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Averages end to end as one signal, and the position of each R in it."""
    r = BEFORE + waves.shape[2] * np.arange(len(waves), dtype=float)
    return waves.transpose(1, 0, 2).reshape(waves.shape[1], -1), r


def _track(
    averages: Averages, end: FloatArray, present: BoolArray
) -> tuple[FloatArray, BoolArray, BoolArray]:
    """Fit every average with one template, made from those that are clear of the P wave.

    Gives the ends, where they fit, and where the P wave is clear of them.
    """
    signals, r = _laid_out(averages.waves)
    stop = p_wave.p_onset(averages.rr_s)
    room = stop - 1.15 * end
    share = averages.usable.T * present * np.where(room > min(0, np.median(room)), 1.0, 1e-3)
    starts = [end]
    for _ in range(2):
        waves = sample_t_waves(signals, r, end)
        template = np.einsum("lkp,lk->lp", waves, share) / (share.sum(axis=1)[:, None] + 1e-9)
        template = template[:, None].astype(np.float32)
        tries = np.array([
            fit_ends(signals, r, start, template, noise=averages.noise.T, p_onset=stop, steps=3)
            for start in starts
        ])  # fmt: skip
        explained = np.where(np.abs(tries[:, 0] / starts - 1) < 0.2, tries[:, 1], 0)
        # The second start has to do clearly better, so that two equal fits do not take turns.
        best = (
            np.argmax(explained - 0.02 * np.arange(len(starts))[:, None], axis=0),
            np.arange(len(end)),
        )
        fits = explained[best] > _GOOD_FIT
        end = np.where(fits, tries[:, 0][best], end)
        # A long run of marks on the wrong lobe outvotes its neighbours, but not the wider ones.
        starts = [
            end,
            _usual(np.where(fits, end, np.nan) if fits.any() else end, averages.rr_s, _WIDE_REACH),
        ]
    resting = p_wave.resting_p_wave(averages, end)
    clear = end + _P_CLEARANCE < (
        stop if resting is None else p_wave.earliest(resting, averages.rr_s)
    )
    crowded = np.flatnonzero(~clear & fits)
    if len(crowded) and resting is not None:
        end[crowded] = _under_p_wave(averages, crowded, end[crowded], template, resting)
    return np.minimum(end, AFTER - 16), fits, clear


def _under_p_wave(
    averages: Averages, rows: IntArray, end: FloatArray, template: FloatArray, resting: FloatArray
) -> FloatArray:
    """Fit again with the resting P wave taken off, wherever taking it off leaves the least."""
    size = min(BEFORE + round(1.25 * end.max()), BEFORE + AFTER)
    waves, rr_s = averages.waves[rows, :, :size], averages.rr_s[rows]

    def fit(shift: FloatArray | float, some: slice, steps: int) -> Fit:
        bare = waves[some] - p_wave.placed(resting, rr_s[some], shift, size)
        noise, stop = averages.noise[rows[some]].T, p_wave.p_onset(rr_s[some])
        return fit_ends(
            *_laid_out(bare), end[some], template, noise=noise, p_onset=stop, steps=steps
        )

    some = slice(None, None, 4)
    left = np.log([1.0001 - fit(shift, some, 3).explained for shift in p_wave.SHIFTS]).T
    left = running_mean(left, 3)
    best = np.interp(
        refined_peak(-left, left.argmin(axis=1)), np.arange(left.shape[1]), p_wave.SHIFTS
    )
    refit = fit(np.interp(rows, rows[some], best), slice(None), 4)
    return np.where(refit.explained > _GOOD_FIT, refit.end, end)


def _settled(
    values: FloatArray, trusted: BoolArray, reach: int, along: FloatArray | None = None
) -> FloatArray:
    """The slow course of `values`, held where they are not trusted, and flat where it barely moves.

    A wander of one millisecond is more likely noise than signal, yet costs seconds of lag. A part
    in proportion to `along`, the QT itself, is judged as a whole, so that it stays a proportion.
    """
    known = np.isfinite(values)
    if not known.any():
        return values
    if np.count_nonzero(known & trusted) >= 0.1 * known.sum():
        known &= trusted
    course = np.full(len(values), np.nan)
    course[known] = running_mean(running_median(values[known], reach), reach // 2)
    level = np.full(len(values), np.median(course[known]))
    level_shift = np.zeros(len(values))
    if along is not None and np.ptp(along[known]) > 10:
        slope = np.clip(np.polyfit(along[known], course[known], 1)[0], -0.2, 0.2)
        trend = slope * (along - np.quantile(along[known], 0.75))
        course, level = course - trend, np.full(len(values), np.median((course - trend)[known]))
        level_shift = trend * _beyond(np.ptp(trend), 2 * _TOLERANCE)
    wander = bridged(course - level)
    return np.asarray(level + level_shift + wander * _beyond(wander, _TOLERANCE))


def _beyond(size: FloatArray, tolerance: float) -> FloatArray:
    """From 0 well within the tolerance to 1 well beyond it."""
    return size**4 / (size**4 + tolerance**4)


def _own_ends(beats: BeatsToMark, averages: Averages, end: FloatArray) -> FloatArray:
    """Each beat's own T end, by stretching its run's average to fit it."""
    own = np.full(len(beats.position), np.nan)
    if not np.isfinite(end).any():
        return own
    templates = sample_t_waves(*_laid_out(averages.waves), bridged(end))
    start = np.interp(beats.position, averages.position, bridged(end))
    for first in range(0, len(own), _BEATS_AT_ONCE):
        part = slice(first, first + _BEATS_AT_ONCE)
        member = averages.member[part]
        noise = np.where(beats.usable[part], 8 * averages.noise[member], np.inf)
        fit = fit_ends(
            beats.ecg.signals, beats.position[part], start[part], templates[:, member],
            noise=noise.T, p_onset=p_wave.p_onset(beats.next_rr_s[part]), steps=3,
        )  # fmt: skip
        sound = (fit.explained > 0.3) & (np.abs(fit.end - start[part]) < _FURTHEST_OWN)
        own[part] = np.where(sound & np.isfinite(end[member]), fit.end, np.nan)
    return own


def _calmed(own: FloatArray, average: FloatArray, present: FloatArray) -> FloatArray:
    """Each beat's own end, drawn toward its neighbours' as far as its scatter shows it is noisy."""
    known = np.isfinite(own)
    if known.sum() < 3:
        return np.where(np.isfinite(present), average, np.nan)
    apart = (own - average)[known]
    scatter = MAD_TO_SD * running_median(np.abs(apart), 25)
    apart = np.clip(apart, -4 * scatter, 4 * scatter)
    local = running_mean(apart, _NEIGHBOURS)
    end = np.where(np.isfinite(present), average, np.nan)
    end[known] += local + (apart - local) / (1 + (scatter / _TRUE_SCATTER) ** 2)
    return end


def _t_direction(averages: Averages, weights: FloatArray) -> list[float]:
    """One lead that shows what was measured: the first principal component of the T waves."""
    waves = (averages.waves[..., _T_SPAN] * weights[:, :, None]).mean(axis=0)
    direction = np.linalg.svd(waves, full_matrices=False)[0][:, 0]
    upright = np.sign((direction @ waves).sum()) or 1.0
    return [float(weight) for weight in upright * direction * weights.mean(axis=0)]
