"""Follow one point of the T wave from an average beat to its neighbours, and on through a selection.

It owes nothing to the automatic T ends, so it works where they are wrong or missing. Each average
is matched to the ones just before it, which lets the wave change its shape on the way.
"""

from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from qtlag.arrays import (
    TINY,
    BoolArray,
    FloatArray,
    IntArray,
    refined_peak,
    running_mean,
    running_median,
)
from qtlag.delineation.conditioning import centred_windows
from qtlag.delineation.excerpt import excerpt
from qtlag.recording import Recording

T = TypeVar("T")

_RUN_BEATS = 8
_POOLED_RUNS = 1
"""An average takes in this many runs on either side, so about as many beats as the reviewer saw."""
_LONGEST_PIECE_S = 900.0
_KEPT_S = 0.9
"""After R: the latest T end that may be set, and a margin."""

_QRS_END_S = 0.04
"""The wave is stretched from here, as in `delineation.tracking.stretch`."""
_PHASES = np.linspace(0.45, 1.05, 40)
"""The part of the wave that is matched, as shares of the way from QRS end to T end."""
_SHIFTS_S = np.arange(-0.024, 0.0241, 0.002)
"""How far T end is looked for from where the last average had it. No heart moves it further."""
_TEMPLATE_RENEWAL = 0.1
"""The share of the template that each average replaces. More drifts; less loses a changing wave."""
_LEAST_CORRELATION = 0.7
"""Below this the match is noise, and T end is held where it was."""
_ROUGH_S, _ROUGHNESS_REACH = 0.003, 4
"""In motion the steps from one average to the next scatter by more, and the wave is soon lost.
In a clean exercise test they scatter by about 1 ms."""


@dataclass(frozen=True, eq=False)
class RunAverages:
    """`waves` is averages × leads × samples from R on, each lead in units of its own noise."""

    time_s: FloatArray
    waves: FloatArray
    fs: float


@dataclass(frozen=True, eq=False)
class Followed:
    """T end in seconds after R, for each average. It was only `held` where nothing matched.

    It is `reliable` where the wave has been clear all the way from an anchor.
    """

    t_end_s: FloatArray
    held: BoolArray
    reliable: BoolArray


class Remember(Protocol):
    """Gives `make()`, or what that gave before for the same inputs and the same automatic beats."""

    def __call__(self, make: Callable[[], T], /, *inputs: object) -> T: ...


def afresh(make: Callable[[], T], /, *_: object) -> T:
    return make()


@dataclass(frozen=True, eq=False)
class TWaveFollower:
    """The T waves of a recording. Following them is slow, so it rests on the `automatic` beats:
    what was followed once then outlasts every edit of a single beat."""

    recording: Recording
    automatic: pd.DataFrame
    remember: Remember

    def followed(self, r_s: FloatArray, pinned_s: dict[int, float]) -> Followed:
        """Through the runs of the beats at `r_s`, from those whose T end is given."""

        def make() -> Followed:
            return follow(run_averages(self.recording, self.automatic, r_s), pinned_s)

        return self.remember(make, sha256(r_s.tobytes()).hexdigest(), pinned_s)


def run_medians(values: FloatArray) -> FloatArray:
    """Of one value for each beat, the median of those that are known in each run."""
    lengths = [len(run) for run in in_runs(values)]
    run_of = np.repeat(np.arange(len(lengths)), lengths)
    return np.asarray(pd.Series(values).groupby(run_of).median())


def in_runs(values: FloatArray) -> list[FloatArray]:
    """One value for each beat, split into the runs that are averaged."""
    return np.array_split(values, max(len(values) // _RUN_BEATS, 1))


def run_averages(recording: Recording, beats: pd.DataFrame, r_s: FloatArray) -> RunAverages:
    """Of the beats at `r_s`. The ECG is filtered piece by piece, so a long one fits in memory."""
    runs = in_runs(r_s)
    time_s = run_medians(r_s)
    piece_of = (time_s - time_s[0]) // _LONGEST_PIECE_S
    medians, scatter = [], []
    for number in np.unique(piece_of):
        members = [runs[i] for i in np.flatnonzero(piece_of == number)]
        piece = excerpt(recording, beats, (members[0][0], members[-1][-1]))
        traces, kept = np.nan_to_num(piece.traces), round(_KEPT_S * piece.fs)
        for run in members:
            waves = centred_windows(traces, (run - piece.start_s) * piece.fs, 0, kept)
            medians.append(np.median(waves, axis=0))
            scatter.append(np.abs(waves - medians[-1])[..., : kept // 3].mean(axis=(0, 2)))
    noise = np.median(scatter, axis=0)
    gain = np.divide(1.0, noise, out=np.ones_like(noise), where=noise > 0)
    pooled = running_mean(np.array(medians) * gain[:, None], _POOLED_RUNS)
    return RunAverages(time_s, pooled, piece.fs)


def follow(averages: RunAverages, pinned_s: dict[int, float]) -> Followed:
    """From each average whose T end is given, to the next such. Between two, the nearer counts more."""
    count, pins = len(averages.time_s), sorted(pinned_s)
    ends_s, held, reliable = (
        np.zeros(count),
        np.ones(count, dtype=bool),
        np.zeros(count, dtype=bool),
    )
    for pin, before, after in zip(pins, [0, *pins], [*pins[1:], count - 1], strict=False):
        share = np.interp(np.arange(count), pins, np.equal(pins, pin))
        ends_s[pin], held[pin] = pinned_s[pin], False
        for rows in (np.arange(pin, after + 1), np.arange(pin, before - 1, -1)):
            walked = _walk(averages, rows, pinned_s[pin])
            ends_s[rows[1:]] += share[rows[1:]] * walked.t_end_s[1:]
            held[rows] &= walked.held
            reliable[rows] |= walked.reliable
    return Followed(ends_s, held, reliable)


def _walk(averages: RunAverages, rows: IntArray, end_s: float) -> Followed:
    """Through `rows` in their order. The first one has its T end at `end_s`."""
    ends_s, held = np.full(len(rows), end_s), np.zeros(len(rows), dtype=bool)
    template = _shapes(averages, rows[0], np.array([end_s]))[0]
    for step, row in enumerate(rows[1:], 1):
        correlation = _shapes(averages, row, end_s + _SHIFTS_S) @ template
        held[step] = correlation.max() <= _LEAST_CORRELATION * np.linalg.norm(template)
        if not held[step]:
            best = refined_peak(correlation[None], correlation.argmax(keepdims=True))[0]
            end_s += float(np.interp(best, np.arange(len(_SHIFTS_S)), _SHIFTS_S))
            shape = _shapes(averages, row, np.array([end_s]))[0]
            template = template + _TEMPLATE_RENEWAL * (shape - template)
        ends_s[step] = end_s
    return Followed(ends_s, held, np.logical_and.accumulate(_clear(ends_s, held)))


def _clear(ends_s: FloatArray, held: BoolArray) -> BoolArray:
    steps_s = np.diff(ends_s, append=ends_s[-1])
    scatter_s = np.abs(steps_s - running_median(steps_s, _ROUGHNESS_REACH))
    roughness_s = running_mean(np.where(held, _SHIFTS_S[-1], scatter_s), _ROUGHNESS_REACH)
    return np.asarray(roughness_s < _ROUGH_S)


def _shapes(averages: RunAverages, row: int, ends_s: FloatArray) -> FloatArray:
    """For each candidate T end, the late T wave of all leads as one vector of unit length."""
    waves = averages.waves[row]
    at = averages.fs * (_QRS_END_S + (ends_s[:, None] - _QRS_END_S) * _PHASES)
    samples = np.arange(waves.shape[1])
    sampled = np.stack([np.interp(at, samples, lead) for lead in waves], axis=1)
    shapes = (sampled - sampled.mean(axis=2, keepdims=True)).reshape(len(ends_s), -1)
    return np.asarray(shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + TINY))
