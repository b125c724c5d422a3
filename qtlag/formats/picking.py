"""Which of a file's channels are ECG. Position and unit alone both mislead."""

import re
from collections.abc import Sequence
from contextlib import suppress

from qtlag.errors import InputError
from qtlag.formats import heartbeats
from qtlag.formats.channels import PREVIEW_ROWS, Channel, Contents, Kind
from qtlag.formats.headings import (
    Role,
    is_foreign_unit,
    millivolts_in,
    names_only_a_lead,
    role_of,
    split_unit,
)
from qtlag.formats.limits import check_extent, check_gaps
from qtlag.formats.options import OpenQuestion, ReadOptions
from qtlag.recording import LeadChoice, lead_positions

_MOST_PREVIEWED_VALUES = 20_000_000
_CAP_ELECTRODE = re.compile(r"[AB]\d+|[C-H]\d\d|F[pP]\d|[FCPO][zZ]")
"""Names that only an EEG cap has. Beside them, C1 and D1 are on the scalp too."""

_KINDS = {
    None: Kind.UNKNOWN,
    Role.ECG: Kind.ECG,
    Role.LEAD_IF_VOLTS: Kind.PERHAPS,
    Role.PERHAPS_ECG: Kind.PERHAPS,
    Role.INDEX: Kind.BOOKKEEPING,
    Role.LIKELY_TIME: Kind.BOOKKEEPING,
}


def pick_ecg(contents: Contents, options: ReadOptions) -> list[int]:
    """The user's choice. Else those named as ECG, and those that may be and beat like one."""
    channels = contents.channels
    if options.leads is not None:
        return _chosen(channels, options.leads)
    named, perhaps, unknown = candidates(contents)
    if named:
        return sorted(named + _leads_beside(channels, named[0], perhaps))
    if len(perhaps + unknown) == 1:
        return perhaps + unknown
    for i in perhaps:
        if _with_qrs_like(channels, i, [i]):
            return sorted([i, *_with_qrs_like(channels, i, [j for j in perhaps if j != i])])
    if not unknown and all(channels[i].kind is Kind.PERHAPS for i in perhaps):
        return perhaps  # the format is one for ECGs, and nothing speaks against them
    raise _ask_which(contents)


def candidates(contents: Contents) -> tuple[list[int], list[int], list[int]]:
    """The channels that are ECG, perhaps ECG and unknown. Raises if no signal need be looked at."""
    kinds = kinds_of(contents.channels)
    named, likely, perhaps, unknown = (
        [i for i, kind in enumerate(kinds) if kind is wanted]
        for wanted in (Kind.ECG, Kind.LIKELY, Kind.PERHAPS, Kind.UNKNOWN)
    )
    perhaps = likely + perhaps
    if named or perhaps or len(unknown) == 1:
        return named, perhaps, unknown
    if not kinds:
        raise InputError("The file holds no signal. Export the recording again, with its ECG.")
    rates = [c.name for c in contents.channels if role_of(c.name) is Role.HEART_RATE]
    if rates and not unknown:
        raise InputError(
            f"{rates[0]!r} is a heart rate, and no channel is an ECG. "
            "QT can only be measured on the ECG itself: export that."
        )
    raise _ask_which(contents)


def kinds_of(channels: Sequence[Channel]) -> list[Kind]:
    has_cap = any(_CAP_ELECTRODE.fullmatch(channel.name) for channel in channels)
    return [channel.kind or _kind_by_name(channel, has_cap) for channel in channels]


def _kind_by_name(channel: Channel, has_cap: bool) -> Kind:
    units = [channel.unit or "", *re.findall(r"[(\[]([^)\]]+)[)\]]$", channel.name)]
    if any(map(is_foreign_unit, units)):
        return Kind.OTHER
    if has_cap and re.fullmatch(r"[CD]\d", channel.name):
        return Kind.UNKNOWN
    role = role_of(channel.name)
    if role is Role.LEAD_IF_VOLTS and millivolts_in(channel.unit):
        return Kind.LIKELY if _is_v_in_volts(channel) else Kind.ECG
    if role is Role.ECG and not names_only_a_lead(channel.name):
        return Kind.LIKELY
    return _KINDS.get(role, Kind.OTHER)


def _chosen(channels: Sequence[Channel], leads: LeadChoice) -> list[int]:
    """By name, else by a channel's other name, else by its name without the unit in brackets."""
    names = [channel.name for channel in channels]
    try:
        return lead_positions(names, leads)
    except InputError:
        aliases = [channel.alias or channel.name for channel in channels]
        for others in (aliases, [_without_unit(name) for name in names]):
            with suppress(InputError):
                return lead_positions(others, leads)
        raise


def _without_unit(name: str) -> str:
    parts = re.fullmatch(r"(.+)[(\[]([^)\]]+)[)\]]", name)
    return parts[1] if parts and millivolts_in(parts[2]) else name


def _is_v_in_volts(channel: Channel) -> bool:
    """Monitors give this name to their chest lead, and others to any voltage or to a volume."""
    return split_unit(channel.name)[0] == "v" and millivolts_in(channel.unit) is not None


def _leads_beside(channels: Sequence[Channel], lead: int, others: list[int]) -> list[int]:
    """Those that beat with `lead`. If it is too noisy to judge by, V has the benefit of the doubt."""
    beating = _with_qrs_like(channels, lead, others)
    chest = [i for i in others if i not in beating and _is_v_in_volts(channels[i])]
    return beating + chest if chest and not _with_qrs_like(channels, lead, [lead]) else beating


def _with_qrs_like(channels: Sequence[Channel], lead: int, others: list[int]) -> list[int]:
    """Those of `others` that have a QRS wherever `lead` has one."""
    fs = channels[lead].fs
    others = [i for i in others if channels[i].fs == fs]
    if not others or channels[lead].samples < 1:
        return []
    check_extent(channels[lead].samples, 1, fs)
    check_gaps(channels[lead].samples, min(channels[i].missing for i in (lead, *others)), 1, fs)
    excerpts = {i: heartbeats.excerpts(channels[i].load(), fs) for i in {lead, *others}}
    return [
        i
        for i in others
        if heartbeats.is_ecg(excerpts[i], excerpts[lead], fs, millivolts_in(channels[i].unit))
    ]


def _ask_which(contents: Contents) -> OpenQuestion:
    names = [channel.name for channel in contents.channels]
    preview = contents.preview() if contents.preview else _first_values(contents.channels)
    return OpenQuestion("No channel is named as an ECG. Which ones are?", "leads", names, preview)


def _first_values(channels: Sequence[Channel]) -> list[list[str]]:
    if sum(channel.samples for channel in channels) > _MOST_PREVIEWED_VALUES:
        return []
    columns = [[c.name, *(f"{v:g}" for v in c.load()[:PREVIEW_ROWS])] for c in channels]
    return [list(row) for row in zip(*columns, strict=False)]
