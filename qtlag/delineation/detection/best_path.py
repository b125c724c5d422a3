"""Choose the beats among the candidates: the path with the most evidence and the likeliest rhythm.

A Viterbi search whose state is a beat and the one before it. Any change of interval has a bounded
cost, which a clean beat outweighs, so fibrillation and early beats come through.
"""

import numpy as np

from qtlag.arrays import BoolArray, FloatArray, IntArray
from qtlag.delineation.detection.envelope import REFRACTORY_S

# Chosen on the MIT-BIH and `stdb` records, and on the motion and tall T waves of
# `benchmarks/hard_ecgs.py`. Scores and evidence are log-likelihood ratios.
_HOPELESS = -4.5  # evidence that no rhythm can make up for
_PREDECESSORS = 12  # candidates that an interval may span
_LONGEST_RR_S = 2.2  # a longer interval is a break in the path
_SINUS_CHANGE = 0.06  # of an interval of 1 s, from one beat to the next
_LEAST_CHANGE = 0.018  # at fast rates, where the error of the marks is what is left
_IN_STEP = 1.5
"""The score of an interval that equals the last one. It lets the path take a beat with weak
evidence."""
_OUT_OF_STEP = -2.5  # the lowest score of any interval
_BREAK = -5.0
"""The cost of starting anew after a gap."""
_CORE, _MARGIN = 96, 24
"""The path is sought in overlapping pieces, all at once. These are the candidates in each, and on
either side."""
_PIECES_AT_ONCE = 512  # bounds memory
_DEGREES_OF_FREEDOM = 2.0  # of Student's t for a change of interval, whose tails are heavy


def best_path(time_s: FloatArray, evidence: FloatArray) -> IntArray:
    """The indices of the candidates that are beats."""
    hopeful = np.flatnonzero(evidence > _HOPELESS)
    chosen = np.zeros(len(hopeful), dtype=bool)
    for first in range(0, len(hopeful), _CORE * _PIECES_AT_ONCE):
        starts = np.arange(first, min(first + _CORE * _PIECES_AT_ONCE, len(hopeful)), _CORE)
        index = starts + np.arange(-_MARGIN, _CORE + _MARGIN)[:, None]
        index = index[: _MARGIN + len(hopeful) + _MARGIN]  # a short recording fills no piece
        real = (index >= 0) & (index < len(hopeful))
        inside = hopeful[np.clip(index, 0, len(hopeful) - 1)]
        on_path = _viterbi(time_s[inside], np.where(real, evidence[inside], -np.inf))
        core = slice(_MARGIN, -_MARGIN)
        chosen[index[core][on_path[core] & real[core]]] = True
    return _apart(hopeful[chosen], time_s, evidence)


def rhythm_score(rr_s: FloatArray, previous_rr_s: FloatArray) -> FloatArray:
    """The log-likelihood ratio of an interval, given the one before. Sinus arrhythmia fades with rate."""
    spread_s = previous_rr_s * np.maximum(_SINUS_CHANGE * previous_rr_s, _LEAST_CHANGE)
    surprise = (
        (_DEGREES_OF_FREEDOM + 1)
        / 2
        * np.log1p(((rr_s - previous_rr_s) / spread_s) ** 2 / _DEGREES_OF_FREEDOM)
    )
    return np.asarray(np.maximum(_IN_STEP - surprise, _OUT_OF_STEP))


def _viterbi(time_s: FloatArray, evidence: FloatArray) -> BoolArray:
    """Candidates × pieces. State k of a candidate follows the candidate k + 1 before it."""
    count, pieces = time_s.shape
    fresh = _PREDECESSORS  # the state of a beat that follows a break
    earlier = np.arange(count)[:, None] - 1 - np.arange(_PREDECESSORS)
    rr_s = (time_s[:, None] - time_s[np.maximum(earlier, 0)]).astype(np.float32)
    possible = (earlier >= 0)[:, :, None] & (rr_s >= REFRACTORY_S) & (rr_s <= _LONGEST_RR_S)
    rr_s[~possible] = 1
    score = np.full((count, fresh + 1, pieces), -np.inf, dtype=np.float32)
    best = np.full((count, pieces), -np.inf, dtype=np.float32)

    def arrivals(i: int) -> FloatArray:
        """Own states × the predecessor's states × pieces."""
        before = np.maximum(earlier[i], 0)
        total = score[before]
        total[:, :fresh] += rhythm_score(rr_s[i][:, None], rr_s[before])
        return np.asarray(total)

    def before_break(i: int) -> FloatArray:
        clear = time_s[i] - time_s[:i] >= REFRACTORY_S
        return np.vstack([np.where(clear, best[:i] + _BREAK, -np.inf), np.full(pieces, _BREAK / 2)])

    came_from = np.zeros(score.shape, dtype=np.int16)
    for i in range(count):
        total, restart = arrivals(i), before_break(i)
        came_from[i, :fresh], came_from[i, fresh] = total.argmax(axis=1), restart.argmax(axis=0)
        score[i, :fresh] = np.where(possible[i], total.max(axis=1), -np.inf)
        score[i, fresh] = restart.max(axis=0)
        score[i] += evidence[i]
        best[i] = score[i].max(axis=0)

    on_path, piece = np.zeros((count, pieces), dtype=bool), np.arange(pieces)
    best_state = score.argmax(axis=1)
    beat = best.argmax(axis=0)
    state = best_state[beat, piece]
    while len(piece):
        on_path[beat, piece] = True
        source, broke = came_from[beat, state, piece], state == fresh
        going = ~broke | (source < beat)
        beat = np.where(broke, source, beat - 1 - state)
        state = np.where(broke, best_state[beat, piece], source)
        beat, state, piece = beat[going], state[going], piece[going]
    return on_path


def _apart(beats: IntArray, time_s: FloatArray, evidence: FloatArray) -> IntArray:
    """Where two pieces disagree at their joint, the weaker of two beats that are too close goes."""
    close = np.flatnonzero(np.diff(time_s[beats]) < REFRACTORY_S)
    return np.delete(beats, close + (evidence[beats[close + 1]] < evidence[beats[close]]))
