"""An ECG in memory, and what is known of where it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.names import plain_name

LeadChoice: TypeAlias = Sequence[str | int] | str | int
"""Leads by name or by position from 0, as a list or as text with commas."""


@dataclass(frozen=True)
class Origin:
    """Where data came from. Only `channels` can name a patient, so no export lists them."""

    format: str = "memory"
    sha256: str | None = None
    warnings: tuple[str, ...] = ()
    simulated: bool = False
    true_lags_s: tuple[float, float] | None = None
    channels: tuple[str, ...] = ()
    """The names of all the file's channels, whether ECG or not."""
    picked: tuple[int, ...] = ()
    """The positions among `channels` of those that were read as leads."""

    @property
    def warning_text(self) -> str:
        """For one cell of a table."""
        return " ".join(dict.fromkeys(self.warnings))


@dataclass(frozen=True, eq=False)
class Recording:
    """An ECG in memory.

    Parameters
    ----------
    signals
        Samples × leads, with NaN for missing samples. One lead may be a vector.
    fs
        The sampling rate in Hz.
    leads
        A name for each lead. By default "ECG 1", "ECG 2" and so on.
    unit
        "mV", or "counts" where there is no calibration, which QT does not need.
    origin
        Where the data came from, and what the reader warned of. `read` fills it in.

    Attributes
    ----------
    duration_s
        The length in seconds.

    Examples
    --------
    >>> recording = qtlag.Recording(np.zeros((5000, 2)), fs=500, leads=["II", "V5"])
    >>> recording.duration_s
    10.0
    >>> recording.select("V5").signals.shape
    (5000, 1)
    """

    signals: FloatArray = field(repr=False)
    fs: float
    leads: list[str] = field(default_factory=list)
    unit: str = "mV"
    origin: Origin = field(default=Origin(), repr=False)

    def __post_init__(self) -> None:
        signals = np.asarray(self.signals)
        if signals.dtype.kind != "f":
            signals = signals.astype(float)
        if signals.ndim == 1:
            signals = signals[:, None]
        if signals.ndim != 2 or signals.size == 0:
            raise InputError(f"An ECG must be samples × leads, but its shape is {signals.shape}.")
        if not 0 < self.fs < np.inf:
            raise InputError(f"The sampling rate must be above 0 Hz, but it is {self.fs}.")
        leads = list(self.leads) or [f"ECG {i + 1}" for i in range(signals.shape[1])]
        if len(leads) != signals.shape[1]:
            raise InputError(
                f"{len(leads)} lead names were given for {signals.shape[1]} columns. "
                "Give the signals as samples × leads, with one name per lead."
            )
        object.__setattr__(self, "signals", signals)
        object.__setattr__(self, "fs", float(self.fs))
        object.__setattr__(self, "leads", leads)

    @property
    def duration_s(self) -> float:
        return len(self.signals) / self.fs

    def select(self, leads: LeadChoice | None) -> "Recording":
        """The same recording with only some of its leads.

        Parameters
        ----------
        leads
            By name or by position from 0, as a list or as text with commas. None keeps them all.

        Returns
        -------
        Recording
            With the leads in the order given.
        """
        if leads is None:
            return self
        chosen = lead_positions(self.leads, leads)
        return replace(self, signals=self.signals[:, chosen], leads=[self.leads[i] for i in chosen])


def lead_positions(names: Sequence[str], choice: LeadChoice) -> list[int]:
    """Positions of the chosen leads. A name wins over a position, and letter case is ignored."""
    folded = [plain_name(name).casefold() for name in names]
    if isinstance(choice, str) and plain_name(choice).casefold() not in folded:
        choice = choice.split(",")
    positions: list[int] = []
    for lead in [choice] if isinstance(choice, str | int) else choice:
        key = plain_name(str(lead)).casefold()
        if isinstance(lead, str) and key in folded:
            positions += [i for i, name in enumerate(folded) if name == key]
        elif key.isdecimal() and int(key) < len(names):
            positions.append(int(key))
        else:
            listed = ", ".join(f"{i} ({name})" for i, name in enumerate(names))
            raise InputError(f"There is no lead {lead!r}. Choose by name or number: {listed}.")
    if not positions:
        raise InputError("No lead is chosen. Choose at least one.")
    return list(dict.fromkeys(positions))


def lead_titles(names: list[str]) -> list[str]:
    """Names that tell the leads apart, even where the file repeats one."""
    short = [name.removeprefix("MDC_ECG_LEAD_") for name in names]
    return [f"{name} {i + 1}" if short.count(name) > 1 else name for i, name in enumerate(short)]
