"""Steps in QT that no heart makes: the sign of a T end that has changed lobe."""

from dataclasses import dataclass

import numpy as np

from qtlag.arrays import BoolArray, FloatArray, Span, runs, within

STEP_S = 0.03  # between the medians of neighbouring stretches
_STRETCH_S = 10.0
_FEWEST_BEATS = 4
_MOST_STEPS = 0.01
"""Steps are reported only above this share of the places looked at: one in a test, a few in a
workout."""


@dataclass(frozen=True, eq=False)
class Steps:
    """Each time at which two stretches with enough QT meet, and whether QT steps there."""

    time_s: FloatArray
    stepped: BoolArray

    def too_many_in(self, span_s: Span) -> list[Span]:
        """Where they are, or nothing if they are too rare to matter."""
        inside = within(self.time_s, span_s)
        time_s, stepped = self.time_s[inside].tolist(), self.stepped[inside]
        found = [(time_s[a] - _STRETCH_S, time_s[b - 1] + _STRETCH_S) for a, b in runs(stepped)]
        return found if len(found) > _MOST_STEPS * len(time_s) else []


def find_steps(r_s: FloatArray, residuals_s: FloatArray) -> Steps:
    """In the memory fit's residuals, so that a quick change of heart rate is no step."""
    stretch = r_s // _STRETCH_S
    ordered_s = residuals_s[np.lexsort((residuals_s, stretch))]
    number, first, count = np.unique(stretch, return_index=True, return_counts=True)
    median_s = (ordered_s[first + (count - 1) // 2] + ordered_s[first + count // 2]) / 2
    enough = count >= _FEWEST_BEATS
    meet = (np.diff(number) == 1) & enough[1:] & enough[:-1]
    return Steps(_STRETCH_S * number[1:][meet], np.abs(np.diff(median_s))[meet] > STEP_S)
