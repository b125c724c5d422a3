"""A reader's warnings as they may stand in an export."""

import re

from qtlag.recording import Origin

_QUOTED = re.compile(r"""(?<!\w)(['"])(.+?)\1(?!\w)""")
_TERM = re.compile(
    r"[pqrstu]|rri?|nn|ibi|qt[cep]?|qrs|hr|bpm|ms|msec|sec|seconds?|min|hz|[mu]?v|time|samples?|index"
    r"|beats?|peak|onset|end|interval|label|type|e[ck]g|lead|ch|channel|i{1,3}|av[rlf]|ml(i{1,3})"
    r"|[xyz]|resp|a?bp|ppg|pleth|spo|eda|e[emo]g|temp|acc|marker|status|\d{1,3}",
    re.IGNORECASE,
)
"""The words of a heading or a channel's name that cannot be a patient's name or number."""


def shareable_warnings(origin: Origin) -> str:
    """The reader's warnings, without the headings and channel names that could name a patient."""

    def heading(quoted: re.Match[str]) -> str:
        return quoted[0] if _is_technical(quoted[2]) else "'…'"

    longest_first = sorted(enumerate(origin.channels), key=lambda channel: -len(channel[1]))
    told = []
    for warning in origin.warnings:
        for position, name in longest_first:
            if not _is_technical(name):
                in_a_list = rf"(?<=[:,] ){re.escape(name)}(?=[,.]| and )"
                warning = re.sub(in_a_list, f"channel {position}", warning)
        told.append(_QUOTED.sub(heading, warning))
    return " ".join(dict.fromkeys(told))


def _is_technical(name: str) -> bool:
    return all(map(_TERM.fullmatch, re.findall(r"\d+|[^\W\d_]+", name)))
