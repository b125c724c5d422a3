"""From a file's channels to a recording: which are ECG, and in what unit. Every reader ends here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.headings import MILLIVOLTS, Role, role_of, unit_named
from qtlag.formats.limits import check_extent
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.recording import Origin, Recording, lead_positions

_LARGEST_ECG_MV = 50.0
_PREVIEW_ROWS = 6


@dataclass(frozen=True)
class Channel:
    """`load` gives the values in `unit`. It is called only for the channels that are wanted."""

    name: str
    unit: str | None
    fs: float
    samples: int
    load: Callable[[], FloatArray]
    is_ecg: bool | None = None
    """What the format itself says. None leaves it to the name."""


def assemble(
    channels: Sequence[Channel],
    options: ReadOptions,
    format_name: str,
    warnings: Sequence[str] = (),
) -> Recording:
    picked = pick_ecg(channels, options)
    chosen = [channels[i] for i in picked]
    fs, notes = chosen[0].fs, list(warnings)
    if any(channel.fs != fs for channel in chosen):
        rates = [f"{channel.name}, {channel.fs:g} Hz" for channel in channels]
        raise OpenQuestion("The ECG leads have different rates. Which are wanted?", "leads", rates)
    if options.fs is not None and abs(options.fs / fs - 1) > 0.005:
        notes.append(f"The file's own rate of {fs:g} Hz is used, and not {options.fs:g} Hz.")
    passed = [
        c.name for c in channels if c.is_ecg is None and role_of(c.name) is None and c not in chosen
    ]
    if passed and options.leads is None:
        notes.append(f"Not named as ECG, and so not read: {', '.join(passed)}.")
    samples = max(channel.samples for channel in chosen)
    if samples < 1:
        raise InputError("The file holds no samples. Export the recording again.")
    check_extent(samples, len(chosen), fs)
    # Stored lead by lead, because every later stage works along time.
    signals = np.empty((len(chosen), samples))
    calibrated = True
    for row, channel in zip(signals, chosen, strict=True):
        values = channel.load()
        scale = MILLIVOLTS.get(unit_named(channel.unit or "") or "")
        np.multiply(values, scale or 1.0, out=row[: len(values)])
        row[len(values) :] = np.nan
        row[np.isinf(row)] = np.nan
        calibrated &= scale is not None or (not channel.unit and _could_be_millivolts(row))
    names = [channel.name for channel in chosen]
    origin = Origin(
        format_name,
        warnings=tuple(notes),
        channels=tuple(c.name for c in channels),
        picked=tuple(picked),
    )
    return Recording(signals.T, fs, names, "mV" if calibrated else "counts", origin)


def pick_ecg(channels: Sequence[Channel], options: ReadOptions) -> list[int]:
    """By the user's choice, or by name. Position and unit both mislead."""
    names = [channel.name for channel in channels]
    if not names:
        raise InputError("The file holds no signal. Export the recording again, with its ECG.")
    if options.leads is not None:
        return lead_positions(names, options.leads)
    roles = [role_of(name) for name in names]
    named = [
        i for i, c in enumerate(channels) if c.is_ecg or (c.is_ecg is None and roles[i] is Role.ECG)
    ]
    unknown = [i for i, c in enumerate(channels) if c.is_ecg is None and roles[i] is None]
    if named or len(unknown) == 1:
        return named or unknown
    if not unknown and Role.HEART_RATE in roles:
        raise InputError(
            f"{names[roles.index(Role.HEART_RATE)]!r} is a heart rate, and no channel is an ECG. "
            "QT can only be measured on the ECG itself: export that."
        )
    raise OpenQuestion(
        "No channel is named as an ECG. Which ones are?", "leads", names, preview(channels)
    )


def preview(channels: Sequence[Channel]) -> list[list[str]]:
    """Names and first values, where loading them is quick."""
    if sum(channel.samples for channel in channels) > 50_000_000:
        return []
    columns = [[c.name, *(f"{v:g}" for v in c.load()[:_PREVIEW_ROWS])] for c in channels]
    return [list(row) for row in zip(*columns, strict=False)]


def _could_be_millivolts(values: FloatArray) -> bool:
    sample = values[:: max(len(values) // 10_000, 1)]
    sample = sample[np.isfinite(sample)]
    return len(sample) == 0 or bool(np.ptp(np.quantile(sample, [0.01, 0.99])) < _LARGEST_ECG_MV)
