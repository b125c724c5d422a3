"""The spectrum of a linear model, and its power in a band from the residues at its poles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qtlag.arrays import FloatArray, Span

BANDS_HZ = {"lf": (0.04, 0.15), "hf": (0.15, 0.4), "total": (0.04, np.inf)}
ComplexArray = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """White noise of `variance` through the numerator, over the product of the denominators."""

    variance: float
    numerator: FloatArray
    denominators: tuple[FloatArray, ...]
    period_s: float

    def density(self, hz: FloatArray) -> FloatArray:
        """One-sided, in s² per Hz (eqs. 3 and 4)."""
        z = np.exp(2j * np.pi * hz * self.period_s)
        gain = np.polyval(self.numerator, z) / np.prod(
            [np.polyval(p, z) for p in self.denominators], axis=0
        )
        return np.asarray(2 * self.period_s * self.variance * np.abs(gain) ** 2)

    @cached_property
    def poles(self) -> ComplexArray:
        return np.concatenate([np.roots(p) for p in self.denominators]).astype(complex)

    @cached_property
    def powers(self) -> ComplexArray:
        """The residue of S(z)/z at each pole. They add up to the variance of the process."""
        p, b = self.poles, self.numerator
        differences = p[:, None] - p + np.eye(len(p))
        denominator = np.prod(differences, axis=1) * np.prod(1 - p[:, None] * p, axis=1)
        with np.errstate(all="ignore"):  # poles that coincide have no residue, and give NaN
            numerator = np.polyval(b, p) * np.polyval(b[::-1], p) * p ** (len(p) - len(b))
            return np.asarray(self.variance * numerator / denominator)

    def angles(self, band_hz: Span) -> FloatArray:
        return np.asarray(np.minimum(2 * np.pi * np.array(band_hz) * self.period_s, np.pi))


def integrated(spectrum: Spectrum, band_hz: Span) -> float:
    """Each pole gives the part of its own peak that lies in the band, in closed form."""
    angle = spectrum.angles(band_hz)[:, None]
    turn = spectrum.poles * np.exp(1j * angle), spectrum.poles * np.exp(-1j * angle)
    below = (angle + 1j * (np.log(1 - turn[0]) - np.log(1 - turn[1]))) / np.pi
    return float(np.sum(spectrum.powers * (below[1] - below[0])).real)


def whole_poles(spectrum: Spectrum, band_hz: Span) -> float:
    """The paper's rule (eq. 5): each pole gives all its power to the band of its own frequency."""
    (low, high), angle = spectrum.angles(band_hz), np.abs(np.angle(spectrum.poles))
    return float(spectrum.powers[(angle >= low) & ((angle < high) | (high == np.pi))].sum().real)


BAND_RULES: dict[str, Callable[[Spectrum, Span], float]] = {
    "integral": integrated,
    "poles": whole_poles,
}
