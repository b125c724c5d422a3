"""From the picked channels of a file to a recording in millivolts. Every ECG ends here."""

from collections.abc import Sequence

import numpy as np

from qtlag.arrays import FloatArray
from qtlag.errors import InputError
from qtlag.formats.channels import Contents, Kind
from qtlag.formats.headings import millivolts_in
from qtlag.formats.limits import check_extent, check_gaps
from qtlag.formats.options import OpenQuestion, ReadOptions, same_rate
from qtlag.formats.picking import kinds_of
from qtlag.header_names import LEFT_OUT, TAKEN_AS_LEADS, channel_title
from qtlag.phrases import first_few
from qtlag.recording import Origin, Recording

_LARGEST_ECG_MV = 50.0  # numbers with no unit that span more are counts
_TELLING_SAMPLES, _USUAL_QUANTILES = 10_000, (0.01, 0.99)
_MOST_NAMES = 12


def assemble(contents: Contents, picked: Sequence[int], options: ReadOptions) -> Recording:
    leads = [contents.channels[i] for i in picked]
    warnings: list[str] = []
    if any(lead.fs != leads[0].fs for lead in leads):
        rates = [f"{channel.name}, {channel.fs:g} Hz" for channel in contents.channels]
        raise OpenQuestion("The ECG leads have different rates. Which are wanted?", "leads", rates)
    samples = max(lead.samples for lead in leads)
    if samples < 1:
        raise InputError("The file holds no samples. Export the recording again.")
    check_extent(samples, len(leads), leads[0].fs)
    check_gaps(samples, min(lead.missing for lead in leads), len(leads), leads[0].fs)
    fs = _rate(leads[0].fs, options, warnings)
    if options.leads is None:
        warnings += _what_was_picked(contents, picked)
    # Stored lead by lead, because every later step works along time.
    signals = np.empty((len(leads), samples))
    calibrated = True
    for row, lead in zip(signals, leads, strict=True):
        values, scale = lead.load(), millivolts_in(lead.unit)
        np.multiply(values, scale or 1.0, out=row[: len(values)])
        row[len(values) :] = np.nan
        row[np.isinf(row)] = np.nan
        calibrated &= scale is not None or (not lead.unit and _could_be_millivolts(row))
    origin = Origin(
        contents.format,
        warnings=(*contents.warnings, *warnings),
        simulated=contents.simulated,
        true_lags_s=contents.true_lags_s,
        channels=tuple(channel.name for channel in contents.channels),
        picked=tuple(picked),
    )
    names = [lead.name for lead in leads]
    return Recording(signals.T, fs, names, "mV" if calibrated else "counts", origin)


def _rate(own_fs: float, options: ReadOptions, warnings: list[str]) -> float:
    """A rate that was given is used, unless the file contradicts it."""
    if options.fs is None:
        return own_fs
    if same_rate(own_fs, options.fs):
        return own_fs if options.fs_is_fallback else options.fs
    if not options.fs_is_fallback:
        raise InputError(
            f"--fs gives a sampling rate of {options.fs:g} Hz, but the file's own header or times "
            f"give {own_fs:g} Hz. Leave out --fs, or correct the file."
        )
    warnings.append(f"The file's own rate of {own_fs:g} Hz is used, and not {options.fs:g} Hz.")
    return own_fs


def _what_was_picked(contents: Contents, picked: Sequence[int]) -> list[str]:
    """Names the channels that were left out, and the leads if none is named as one."""
    kinds = kinds_of(contents.channels)
    names = [channel_title(channel.name, i) for i, channel in enumerate(contents.channels)]
    left_out = [
        name for i, name in enumerate(names) if i not in picked and kinds[i] is not Kind.BOOKKEEPING
    ]
    notes = []
    is_named = any(kinds[i] in (Kind.ECG, Kind.LIKELY) for i in picked)
    if len(names) > 1 and Kind.PERHAPS in kinds and not is_named:
        notes.append(f"{TAKEN_AS_LEADS}{first_few([names[i] for i in picked], _MOST_NAMES)}.")
    if left_out:
        notes.append(f"{LEFT_OUT}{first_few(left_out, _MOST_NAMES)}.")
    return notes


def _could_be_millivolts(values: FloatArray) -> bool:
    sample = values[:: max(len(values) // _TELLING_SAMPLES, 1)]
    sample = sample[np.isfinite(sample)]
    return len(sample) == 0 or bool(np.ptp(np.quantile(sample, _USUAL_QUANTILES)) < _LARGEST_ECG_MV)
