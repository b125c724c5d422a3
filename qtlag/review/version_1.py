"""All that is known of the reviews of version 1, which qtlag 0.1 wrote.

Such a review is migrated as it is loaded. What cannot be migrated without its file is the leads: it
holds them by position among those that qtlag 0.1 picked. That rule is therefore kept here as it
was, and must not follow any change to `formats.picking`.
"""

import re
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from qtlag.errors import InputError
from qtlag.formats import Data, read_file
from qtlag.formats.channels import Channel, Contents, Kind
from qtlag.formats.headings import MILLIVOLTS, millivolts_in, split_plain_unit, unit_named
from qtlag.formats.options import ReadOptions
from qtlag.formats.picking import pick_ecg

_LEAD = re.compile(
    r".*(ecg|ekg).*|(lead|ableitung) ?\w+( .*)?|(mod |ml)?(i{1,3}|av[rlf]|v\d?r?)( v\d)?( m v| u v)?"
    r"|(mcl|ml|mv|cm|cc|cs|d)\d|d ?i{1,3}|v?[xyz]|es|as|ai"
)
_NO_LEAD = re.compile(
    r"(.* )?(qt ?c\w*|q ?t|qti|r ?r|rri|ibi|nni?|hr|hf|fc|bpm|heart ?rate|herzfrequenz|pulse?"
    r"|r?time|times|time ?stamps?|zeit|pleth|ppg|resp\w*|abp|art|pap|cvp|n?i?bp|spo2|sao2"
    r"|[ev]t?c?o2|e[emo]g\d*|eda|gsr|acc\w*|gyro\w*|temp|temperature|status|marker|events?|trigger"
    r"|power|load|speed|stage|annotations?|comments?|notes?|origin|quality|date|datum|leads? ?off)"
    r"( .*)?|e[ck]g (rate|phase.*|(\w )?(peaks?|onsets?|offsets?))|t|r|label|type|class|symbol"
)
_COUNTER = re.compile(
    r"n|no|nr|id|idx|index|row|nseq|unnamed( \d+)?|(sample|beat)s?( (no|nr|number|index))?"
)
_TYPED_FORMATS = ("ISHNE", "CardioSoft XML", "OpenSignals")


def migrated(stored: dict[str, Any], saved_leads: Sequence[str] | None) -> dict[str, Any]:
    """A stored review of any version, with the keys and meanings of the newest.

    `saved_leads` names the leads that a workspace read when it took the recording in. Marks that
    version 1 made lie on those.
    """
    stored = {"delineation_version": 1, "version_1_leads": None} | stored
    if stored["format_version"] == 1:
        reading = ReadOptions(**stored["reading"]).with_fs_as_fallback()
        chooses_leads = stored["leads"] is not None or reading.leads is not None
        stored |= {"reading": asdict(reading), "version_1_leads": () if chooses_leads else None}
    if saved_leads is not None and stored["delineation_version"] == 1:
        stored["version_1_leads"] = saved_leads
    return stored


def beats_recipe(reading: ReadOptions, lead_method: str, leads: Sequence[int] | None) -> object:
    """What version 1 named a saved beat table by. Its options had no `fs_is_fallback`."""
    options = {name: value for name, value in asdict(reading).items() if name != "fs_is_fallback"}
    return [options, lead_method, leads]


def channels_recipe(leads: Sequence[int] | None, names: Sequence[str] | None) -> object:
    """What, beside the reading options, decides which channels `read` gives. False if nothing."""
    return names is not None and [names, leads]


def read(
    path: Path, options: ReadOptions, leads: Sequence[int] | None, names: Sequence[str]
) -> Data:
    """The channels that qtlag 0.1 read from a file, in its order.

    `leads` are the review's positions among them, and `names` their names if a workspace kept them.
    """
    return read_file(path, options, partial(_pick, leads, names))


def _pick(
    leads: Sequence[int] | None, names: Sequence[str], contents: Contents, options: ReadOptions
) -> list[int]:
    if contents.format == "LabChart MATLAB":
        return _picked_anew(contents, options, leads)
    by_rule = options.leads is None and _picked_by_0_1(contents)
    picked = by_rule or pick_ecg(contents, options)
    if not contents.unordered:
        return picked
    own = [channel.name for channel in contents.channels]
    if names and all(own.count(name) == 1 for name in names):
        return [own.index(name) for name in names]
    some_channels = _has_positions(options) and len(picked) < len(own)
    some_leads = (
        leads is not None and len(leads) < len(picked) and (by_rule or _has_positions(options))
    )
    if some_channels or some_leads:
        raise InputError(
            "This review chooses leads by position, and qtlag 0.1 read the variables of a MATLAB "
            "7.3 file in no fixed order. Choose the leads again, and export a new review."
        )
    return picked


def _has_positions(options: ReadOptions) -> bool:
    choice = options.leads
    chosen = str(choice).split(",") if isinstance(choice, str | int) else choice or ()
    return any(str(lead).strip().isdecimal() for lead in chosen)


def _picked_anew(
    contents: Contents, options: ReadOptions, leads: Sequence[int] | None
) -> list[int]:
    """qtlag 0.1 joined LabChart's channels end to end, which was right only if there was one."""
    if len(contents.channels) > 1 and (leads is not None or options.leads is not None):
        raise InputError(
            "This review chooses a lead that qtlag 0.1 made by joining the channels of a LabChart "
            "file end to end. Choose the channels again, and export a new review."
        )
    return [0] if len(contents.channels) == 1 else pick_ecg(contents, options)


def _picked_by_0_1(contents: Contents) -> list[int]:
    """Those named as leads, or else the one channel whose name said nothing."""
    is_lead = [_was_lead(channel, contents.format) for channel in contents.channels]
    unknown = [i for i, answer in enumerate(is_lead) if answer is None]
    return [i for i, answer in enumerate(is_lead) if answer] or unknown[: len(unknown) == 1]


def _was_lead(channel: Channel, format_name: str) -> bool | None:
    if format_name in _TYPED_FORMATS and channel.kind:
        return channel.kind is Kind.ECG
    words, unit = split_plain_unit(channel.alias or channel.name)
    if unit in MILLIVOLTS and _LEAD.fullmatch(words):
        return True
    if unit == "bpm" or _NO_LEAD.fullmatch(words) or unit_named(words) == "ms":
        return False
    if _LEAD.fullmatch(words) or (format_name == "WFDB" and millivolts_in(channel.unit)):
        return True
    return False if _COUNTER.fullmatch(words) else None
