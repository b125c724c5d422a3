"""What every lead method is given, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qtlag.arrays import BoolArray, FloatArray
from qtlag.delineation.conditioning import Conditioned

_LASTING = 0.9  # of the best lead's usable beats; a round figure


@dataclass(frozen=True, eq=False)
class BeatsToMark:
    """Beats of the dominant shape, on signals without baseline. `usable` is beats × leads."""

    ecg: Conditioned
    position: FloatArray
    usable: BoolArray
    next_rr_s: FloatArray


class Certainty(NamedTuple):
    """For each beat: the standard error of T end in samples, and whether its stretch is in doubt."""

    sd: FloatArray
    doubtful: BoolArray


@dataclass(frozen=True, eq=False)
class Marks:
    """In samples from R. `own_end` is each beat's T end without smoothing across beats."""

    onset: FloatArray
    end: FloatArray
    own_end: FloatArray
    t_lead: list[tuple[float, list[float]]]
    """The derived lead: from each time in seconds on, its weight for each lead."""
    certainty: Certainty | None = None
    other_end: FloatArray | None = None
    """A second credible T end, if the wave has one."""


def lasting_leads(usable: BoolArray) -> BoolArray:
    """The leads that are usable nearly as often as the best one.

    Leads end their waves at different times, so one that comes and goes would put steps in QT.
    """
    coverage = usable.mean(axis=0)
    return np.asarray(coverage >= _LASTING * coverage.max())
