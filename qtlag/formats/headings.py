"""What a column heading or a channel name means."""

import re
import unicodedata
from enum import Enum

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "nv": 1e-6, "v": 1e3}
_UNIT_WORDS = {
    "s": r"s|secs?|seconds?|sek|sekunden?|seg|segundos",
    "ms": r"ms|msecs?|msek|millis|millisec(ond)?s?|millisekunden",
    "us": r"us|usec|microseconds?",
    "ns": r"ns|nanoseconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hours?",
    "mv": r"mv|millivolts?",
    "uv": r"uv|microvolts?",
    "nv": r"nv|nanovolts?",
    "v": r"v|volts?",
    "bpm": r"bpm|lpm",
}


class Role(Enum):
    """Each value matches a whole heading, once case, punctuation and the unit are gone."""

    QTC = (
        r".*\b(qt ?c\w*|qt[bf])\b.*"
        r"|(?=.*\bqt\b).*\b([ck]orr|adjust|normali[sz]|bazett|fr[ie]d|framingham|hodges|rautaharju).*"
    )
    OWN_QT = r"own qt"
    QT_SD = r"qt (sd|se|sem|std)"
    FLAG = r"doubtful|edited"
    QT = r"(.* )?(q ?t|qti|qtint\w*|qttime|qtzeit)( (?!peak|apex|disp|var|rr\b).*)?"
    RR = r"(.* )?(r ?r|rri|rrint\w*|ibi|nni?|inter ?beat|cycle length|heart period)( .*)?"
    HEART_RATE = (
        r"(.* )?(hr|hf|fc|bpm|heart ?rate|herzfrequenz|pulse?( rate)?|freq\w* card\w*)( .*)?"
    )
    QRS_ONSET = r"(qrs|q) ?(on|onset|start)"
    T_END = r"t ?(wave )?(end|off|offset)"
    TIME = (
        r"t|r|r ?peaks?|onset|elapsed|clock|date ?time"
        r"|(.* )?(r?time|times|time ?stamps?|zeit|zeitstempel|uhrzeit|tiempo|temps|tempo|tijd)( .*)?"
    )
    LABEL = r"(beat )?(label|type|class|annotation|symbol)"
    INDEX = r"|n|no|nr|id|idx|index|row|nseq|unnamed( \d+)?|(sample|beat)s?( (no|nr|number|index))?"
    OTHER = (
        r"(.* )?(pleth|ppg|resp\w*|abp|art|pap|cvp|n?i?bp|spo2|sao2|[ev]t?c?o2|e[emo]g\d*|eda|gsr"
        r"|acc\w*|gyro\w*|temp|temperature|status|marker|events?|trigger|power|load|speed|stage"
        r"|annotations?|comments?|notes?|origin|quality|date|datum|leads? ?off)( .*)?"
        r"|e[ck]g (rate|phase.*|(\w )?(peaks?|onsets?|offsets?))"
    )
    ECG = (
        r".*(ecg|ekg).*|(lead|ableitung) ?\w+( .*)?|(mod |ml)?(i{1,3}|av[rlf]|v\d?r?)( v\d)?( m v| u v)?"
        r"|(mcl|ml|mv|cm|cc|cs|d)\d|d ?i{1,3}|v?[xyz]|es|as|ai"
    )


def split_unit(heading: str) -> tuple[str, str | None]:
    """Plain lower-case words, and the unit that was among them."""
    spaced = re.sub(r"(?<=[a-zA-Z])(?=(Ms|Sec|Bpm)\b)", " ", heading)
    folded = unicodedata.normalize("NFKD", spaced).casefold().replace("μ", "u")
    # A byte that did not decode, in front of a V, can only have been the micro sign.
    folded = re.sub(r"[^\x00-\x7f]+(?=v\b)", "u", folded)
    words = re.findall(r"[^\W_]+", "".join(c for c in folded if not unicodedata.combining(c)))
    for position in range(len(words) - 1, 0, -1):
        unit = unit_named(words[position])
        is_lead_v = unit == "v" and words[position] == "v" and not re.search(r"[(\[/] ?v", folded)
        if unit and not is_lead_v:
            return " ".join(w for w in words[:position] + words[position + 1 :] if w != "in"), unit
    if glued := re.fullmatch(r"(rr|qt|time)(ms|s)", "".join(words)):
        return glued[1], glued[2]
    return " ".join(words), None


def unit_named(text: str) -> str | None:
    word = unicodedata.normalize("NFKD", text).casefold().replace("μ", "u").strip(" ()[]'\"")
    return next((unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word)), None)


def role_of(heading: str) -> Role | None:
    words, unit = split_unit(heading)
    if unit == "bpm":
        return Role.HEART_RATE
    if unit_named(words) in ("s", "ms") and len(words) > 1:
        return Role.TIME
    if unit in MILLIVOLTS and re.fullmatch(Role.ECG.value, words):
        return Role.ECG
    role = next((role for role in Role if re.fullmatch(role.value, words)), None)
    return Role.OTHER if role is Role.TIME and unit in MILLIVOLTS else role  # a wave's height
