"""What a column heading, a channel name or a unit means."""

import re
from enum import Enum
from functools import lru_cache

from qtlag.formats.spellings import folded, respelled

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
MILLIVOLTS = {"mv": 1.0, "uv": 1e-3, "nv": 1e-6, "v": 1e3}

_SECOND = r"(s|se[ckg]s?|second[aeio]?s?|seconden|sekund(en?|y|er)?|segundos?|с|сек|秒)"
_VOLT = r"(v|volts?|voltios?|в)"
_MILLI, _MICRO, _NANO = r"(m|mill?i|м|毫|ミリ)", r"(u|mi[ck]ro|мк|微)", r"(n|nano|н)"
_UNIT_WORDS = {
    "s": _SECOND,
    "ms": f"{_MILLI} ?{_SECOND}|millis",
    "us": f"{_MICRO} ?{_SECOND}|micros",
    "ns": f"{_NANO} ?{_SECOND}|nanos",
    "min": r"mins?|minut(e[ns]?|os?|i|y)?|мин",
    "h": r"h|hrs|hours?|stunden?|heures?|horas?",
    "mv": f"{_MILLI} ?{_VOLT}",
    "uv": f"{_MICRO} ?{_VOLT}",
    "nv": f"{_NANO} ?{_VOLT}",
    "v": _VOLT,
    "bpm": r"bpm|lpm",
}
_FOREIGN_UNIT = re.compile(
    r"m?g|milli ?g|c?m ?/ ?s.*|mm ?hg|cm ?h2o|[kh]?pa|m?bar|k?(ohms?|ω)|(deg|°|rad).*|dps|%|db"
    r"|(u|micro)siemens?|m?l(/.*)?|w|watts?|rpm|km/h|mph|[um]t|gauss|bpm|lpm"
)
"""Of acceleration, pressure, impedance, flow and the like. No ECG is measured in them."""

_SENSORS = (
    r"pleth\w*|ppg\w*|bvp|spo2|sao2|abp|art|pap|cvp|icp|n?i?bp|pressure|druck|[ev]t?c?o2"
    r"|\w*resp\w*|rsp\w*|edr|breath\w*|at(em|mung)\w*|\w*flow|snor\w*|дыхание"
    r"|pcg\d*|f[ck]g|phono\w*|fono\w*|sounds?|herzt[o]n\w*|herzschall|mic|microphone|audio"
    r"|[sb]cg\w*|icg|dz ?dt|imped\w*|bioz|e[emo]g\d*|eda|gsr|temp|temperatur\w*"
    r"|\w*accel\w*|acc\w*|acel\w*|beschl\w*|\w*gyr\w*|mag(n\w*)?|motion|activity|steps"
)
_CHEST_LEAD = r"v\d[r]?"
_LIMB_LEAD = r"i{1,3}|av[rlf]"
_ECG_WORD = folded(r"ecg|ekg|экг|ele[ck]tro[ck]ardio[a-z]*|心[電电][図图圖]?|심전도")
_CODED_LEAD = "MDC_ECG_LEAD_"  # of ISO/IEEE 11073, as in HL7 aECG
_LEAD_WORD = r"leads?|ableitung|derivation|derivacion|derivazione|afleiding|ch|chan|channel|kanal"
_BESIDE_A_LEAD = re.compile(
    rf"(?:{_LEAD_WORD})?(?:(?:ml|d)?(?:{_LIMB_LEAD})|[a-dvxyz]|v[xyz]|mcl|ml|mv|cm|cc|cs|[lr][al])?"
    r"|raw|filt(?:ered)?|clean(?:ed)?|signals?|data|values?|wave(?:form)?|amplitude|voltage"
    r"|adc|counts|bits?|cal|hz|mod|ref|e[em]g|chest|einthoven|augmented|right|left|foot|"
    + folded(r"信[号號]|波形|[数數][据據]|导联|導聯|誘導|신호|сигнал|отведение|канал")
)
"""Words that say which lead a channel is or how it was stored, and so leave it an ECG."""


class Role(Enum):
    """Each value matches a whole heading, once case, punctuation and the unit are gone.

    The first that matches wins.
    """

    QTC = (
        r".*\b(qt ?c\w*|qt[bf])\b.*"
        r"|(?=.*\bqt\b).*\b([ck]orr|adjust|normali[sz]|bazett|fr[ie]d|framingham|hodges|rautaharju).*"
    )
    OWN_QT = r"own qt"
    QT_SD = r"qt (sd|se|sem|std)"
    OTHER_T_END = r"other t end"
    FLAG = r"doubtful|edited|by hand|paced (atrium|ventricle)|widened|inverted|reshaped"
    QT = r"(.* )?(q ?t|qti|qtint\w*|qttime|qtzeit)( (?!peak|apex|disp|var|rr\b).*)?"
    RR = r"(.* )?(r ?r|rri|rrint\w*|ibi|nni?|inter ?beat|cycle length|heart period)( .*)?"
    HEART_RATE = (
        r"(.* )?(hr|hf|fc|bpm|heart ?rate|herzfrequenz|pulse?( rate)?|freq\w* card\w*|чсс)( .*)?"
    )
    QRS_ONSET = r"(e[ck]g )?(qrs|q|r) ?(on|onsets?|start)( (samples?|index|idx))?"
    T_END = r"(e[ck]g )?t ?(wave )?(ends?|off|offsets?)( (samples?|index|idx))?"
    TIME = (
        r"t|r|r ?peaks?|onset|elapsed|clock|date ?time"
        r"|(.* )?(r?time|times|time ?stamps?|zeit|zeitstempel|uhrzeit|tiempo|temps|tempo|tijd)( .*)?"
    )
    LIKELY_TIME = (
        r"ts|epoch|unix\w*|elapsed .*|\w+time(stamp)?|(czas|cas|tid|aika|ido|zaman|ora|hora|heure"
        r"|horodatage|время|час|時間|時刻|时间|시간)( .*)?"
    )
    """Used as time where its values bear that out. It counts among a table's channels."""
    R_SAMPLE = r"e[ck]g r peaks?|(r|r ?peaks?|qrs|peaks?) (samples?|index|idx|locs?|pos\w*)"
    LABEL = r"(beat )?(label|type|class|annotation|symbol)"
    INDEX = (
        r"|n|no|nr|id|idx|index|row|nseq|seq|counter|unnamed( \d+)?"
        r"|(sample|beat)s?( (no|nr|number|index|counter))?"
    )
    OTHER_SENSOR = rf"(?!e[em]g e[ck]g)(.* )?({_SENSORS})( .*)?|fp[12z]|[fcpo]z"
    """Except that EEG systems put the type of their input before a lead's name: EEG EKG1."""
    OTHER = (
        r"(.* )?(\w*status\d*|markers?|events?|trigger|power|load|speed|stage|battery|sqi|contact"
        r"|annotations?|comments?|notes?|origin|quality|date|datum|leads? ?off)( .*)?"
        r"|e[ck]g (rate|phase.*|(\w )?(peaks?|onsets?|offsets?))"
    )
    ECG = (
        rf".*({_ECG_WORD}).*"
        rf"|(lead|ableitung|derivation|derivacion|derivazione|afleiding) ?(\d+|[a-z]|{_LIMB_LEAD}"
        rf"|{_CHEST_LEAD}|(mcl|ml|cm|cc)\w+)( .*)?|(mod |ml)?({_LIMB_LEAD}|{_CHEST_LEAD})( v\d)?"
        r"|av[rlf] augmented.*|(mcl|ml|mv|cm|cc|cs)\d|d ?i{1,3}"
    )
    LEAD_IF_VOLTS = r"v|v[xyz]|d\d"
    PERHAPS_ECG = r"[xyz]|es|as|ai|c[1-6]|exg.*|(lead|ableitung) ?\w+( .*)?"
    """Names of leads that other sensors bear too: the axes of an accelerometer, say."""


SIGNAL_ROLES = (Role.ECG, Role.LEAD_IF_VOLTS, Role.PERHAPS_ECG)
"""Those of a column that may be an ECG lead."""


@lru_cache(maxsize=4096)
def split_unit(heading: str) -> tuple[str, str | None]:
    """Plain lower-case words, and the unit that was among them."""
    return split_plain_unit(respelled(heading))


def split_plain_unit(heading: str) -> tuple[str, str | None]:
    """The same, for a unit that needs no respelling. Reviews of version 1 rely on this rule."""
    text = folded(re.sub(r"(?<=[a-zA-Z])(?=(Ms|Sec|Bpm)\b)", " ", heading))
    text = re.sub(rf"\b(m|u|n|mill?i|mi[ck]ro|nano)[ _-](?=({_SECOND}|{_VOLT})\b)", r"\1", text)
    words = re.findall(r"[^\W_]+", text)
    for position in range(len(words) - 1, 0, -1):
        unit = _plain_unit(words[position])
        is_lead_v = words[position] == "v" and not re.search(r"[(\[/] ?v", text)
        if unit and not is_lead_v:
            return " ".join(w for w in words[:position] + words[position + 1 :] if w != "in"), unit
    if glued := re.fullmatch(r"(rr|qt|time)(ms|s)", "".join(words)):
        return glued[1], glued[2]
    return " ".join(words), None


def unit_named(text: str) -> str | None:
    return _plain_unit(respelled(text))


def _plain_unit(text: str) -> str | None:
    word = folded(text).strip(" ()[]'\".")
    return next((unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word)), None)


def unit_of(heading: str) -> str | None:
    """The unit in a heading, which may be nothing but a unit. A lone letter is a name."""
    words, unit = split_unit(heading)
    return unit or (unit_named(words) if len(words) > 1 else None)


def millivolts_in(unit: str | None) -> float | None:
    """None unless the unit is a voltage."""
    return MILLIVOLTS.get(unit_named(unit or "") or "")


def seconds_in(unit: str | None) -> float | None:
    """None unless the unit is a time."""
    return SECONDS.get(unit_named(unit or "") or "")


def sampling_rate(interval: float | None, unit: str) -> float | None:
    """In Hz, from the time between samples. None unless that is a time above 0."""
    interval_s = (interval or 0) * (seconds_in(unit) or 0)
    return round(1 / interval_s, 6) if interval_s > 0 else None


def is_foreign_unit(unit: str) -> bool:
    return bool(_FOREIGN_UNIT.fullmatch(folded(unit).strip(" ()[]")))


def names_only_a_lead(heading: str) -> bool:
    """Of a heading with the role of an ECG: true of `ECG II raw`, and false of `ECG Belt`."""
    if heading.startswith(_CODED_LEAD):
        return True
    words = re.sub(rf"{_ECG_WORD}|(?<=v\d)r\b|\d", " ", split_unit(heading)[0]).split()
    return all(map(_BESIDE_A_LEAD.fullmatch, words))


@lru_cache(maxsize=4096)
def role_of(heading: str) -> Role | None:
    """None for a heading that qtlag does not know."""
    words, unit = split_unit(heading)
    if unit == "bpm":
        return Role.HEART_RATE
    if unit is None and unit_of(heading) in SECONDS:
        return Role.TIME if unit_of(heading) in ("s", "ms") else Role.LIKELY_TIME
    role = next((role for role in Role if re.fullmatch(role.value, words)), None)
    if unit not in MILLIVOLTS or role is Role.OTHER_SENSOR:
        return role
    if re.fullmatch(Role.ECG.value, words):
        return Role.ECG
    return Role.OTHER if role is Role.TIME else role  # the height of the T or R wave
