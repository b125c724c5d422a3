"""What every lead method is given, and what it gives back."""

from dataclasses import dataclass

from qtlag.arrays import BoolArray, FloatArray
from qtlag.delineation.conditioning import Conditioned


@dataclass(frozen=True, eq=False)
class BeatsToMark:
    """Beats of the dominant shape, on signals without baseline. `usable` is beats × leads."""

    ecg: Conditioned
    position: FloatArray
    usable: BoolArray
    next_rr_s: FloatArray


@dataclass(frozen=True, eq=False)
class Marks:
    """In samples from R. `own_end` owes nothing to the timing of other beats."""

    onset: FloatArray
    end: FloatArray
    own_end: FloatArray
    t_lead: list[tuple[float, list[float]]]
    """The derived lead: from each time in seconds on, its weight for each lead."""
