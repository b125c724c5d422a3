"""The names of channels and columns, as a reader's warning may repeat them.

Such a name comes from the file's header, and may be a patient's name or number. Warnings reach
logs and exports, so they repeat only a name that is made of technical words.
"""

import re
from collections.abc import Sequence

LEFT_OUT = "Not taken as ECG, and left out: "
TAKEN_AS_LEADS = "No channel is named as an ECG. These were taken as leads: "
"""The starts of the two warnings that list channels."""

_TECHNICAL_WORD = re.compile(
    r"[pqrstu]|rri?|nn|ibi|qt[cep]?|qrs|hr|bpm|ms|msec|sec|seconds?|min|hz|[muµμ]?v|time|samples?|index"
    r"|beats?|peak|onset|end|interval|label|type|e[ck]g|lead|ch|channel|i{1,3}|av[rlf]|ml(i{1,3})"
    r"|[xyz]|resp|a?bp|ppg|pleth|spo|eda|e[emo]g|temp|acc|marker|status|\d{1,3}"
    r"|column|unnamed|analog|input|raw|filtered|signal|belt|heart|rate|pulse|pressure|flow|speed"
    r"|respiration|temperature|accel|gyro|pcg|exg|gsr|load|trigger|event|quality|mmhg|mg"
    r"|pap|cvp|rsp|noise|other",
    re.IGNORECASE,
)
_ELECTRODE = re.compile(r"[A-H]\d\d?")

_OLD_HEADING = re.compile(r"""^(['"])(.*?)\1(?= was read as | holds no beat labels)""")
_LIST_OF_0_1 = "Not named as ECG, and so not read: "


def is_technical(name: str) -> bool:
    words = re.findall(r"\d+|[^\W\d_]+", name)
    return all(map(_TECHNICAL_WORD.fullmatch, words)) or bool(_ELECTRODE.fullmatch(name))


def channel_title(name: str, position: int) -> str:
    """`Resp Doe` becomes `channel 2 (Resp …)`. The position counts from 0, as in `--leads`."""
    if is_technical(name):
        return name
    # Shorter words may be initials, and numbers a part of a date.
    words = [word for word in re.findall(r"[^\W\d_]{3,}", name) if is_technical(word)]
    return f"channel {position}" + (f" ({' '.join(dict.fromkeys(words))} …)" if words else "")


def column_title(heading: str, content: str) -> str:
    """For the start of a sentence. `content` says what the column holds, such as "RR"."""
    return repr(heading) if is_technical(heading) else f"The {content} column"


def migrated_warning(warning: str, channels: Sequence[str]) -> str:
    """Releases 0.1 and 0.2 repeated any name in the warnings that they stored. Others stay as they are.

    `channels` are the names of the file's channels, which release 0.1 did not store.
    """
    if warning.startswith(_LIST_OF_0_1):
        names = warning.removeprefix(_LIST_OF_0_1).removesuffix(".").split(", ")
        titles = (name if is_technical(name) else "another channel" for name in names)
        return f"{LEFT_OUT}{', '.join(titles)}."
    if warning.startswith((LEFT_OUT, TAKEN_AS_LEADS)):
        # The longest first, since a name may hold another.
        for position, name in sorted(enumerate(channels), key=lambda channel: -len(channel[1])):
            if not is_technical(name):
                in_the_list = rf"(?<=[:,] ){re.escape(name)}(?=[,.]| and )"
                warning = re.sub(in_the_list, channel_title(name, position), warning)
    return _OLD_HEADING.sub(lambda old: old[0] if is_technical(old[2]) else "A column", warning)
