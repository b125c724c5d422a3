"""What the lines above a table say of its sampling rate, its unit and its lead.

These lines often name the patient too, so nothing else is taken from them.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from qtlag.formats.headings import MILLIVOLTS, SIGNAL_ROLES, Role, role_of, seconds_in, unit_named
from qtlag.formats.spellings import SAMPLE_WORDS, SAMPLES, folded
from qtlag.formats.tables.stated_rate import (
    FILTER,
    lone_rates_in,
    named_rates_in,
    stated_rates,
    was_resampled,
)
from qtlag.formats.tables.table import Table

_WATCH_HZ = (500, 520)  # an Apple Watch states 510 to 514
_BEAT_ROLES = (Role.RR, Role.QT, Role.OWN_QT, Role.TIME, Role.QRS_ONSET, Role.T_END)
_UNIT_NAME = folded(
    r"(?:(?<![a-z])units?|unités?|unidad(?:es?|e)?|unità|единиц\w*|jednostka)"
    r"(?:[ _]?(?:label|name)| (?:of|d[aei]) (?:me[ads]|mis)\w+| измерени\w| miary)?"
    r"|amplitude|voltage|(?:maß|mess)?einheit(?:en)?|eenheid|enhet|単位|单位|單位|단위"
    r"|(?:values|amplitudes?|data|signals?|e[ck]g|intervals|rr|qt|werte) (?:are |is )?in"
    r"|(?:valeurs|valores) en"
)
_OF_WHAT = r"(?: ?[(\[](?:e[ck]g|signal)[)\]]| (?:of|for) (?:the )?e[ck]g)?"
_UNIT_AFTER_NAME = rf"(?:{_UNIT_NAME}){_OF_WHAT}[\s\"':=,;(\[]+(\w+)(?![\w/]| per )"
_KEY_AND_VALUE = re.compile(
    r"[#%\s\"]*(?P<key>[^,;:=：\t]+?)\"?\s*[,;:=：\t]\s*\"?(?P<value>[^\"]*?)[\",;\s]*"
)


def is_statement(row: Sequence[str]) -> bool:
    """Whether a row is a fact such as `Unit,µV` or `Name: A. Patient`, and not headings."""
    cells = [cell for cell in row if cell]
    line = ",".join(cells)
    if (
        line.lstrip("#% ").startswith("{")
        or any(named_rates_in(folded(line)))
        or any(lone_rates_in(folded(line)))
    ):
        return role_of(cells[0]) is not Role.TIME or len(cells) == 1
    pair = _KEY_AND_VALUE.fullmatch(line)
    if pair and len(cells) == 1:
        return role_of(pair["key"]) is not Role.ECG
    return bool(pair and len(cells) == 2 and re.fullmatch(_UNIT_NAME, folded(pair["key"])))


def with_preamble(table: Table, lines: Sequence[str]) -> Table:
    """The table, with what the lines above it state."""
    headings = table.headings
    if headings == ["Column 1"]:  # an Apple Watch names its lead above a bare column
        values = (pair["value"] for line in lines if (pair := _KEY_AND_VALUE.fullmatch(line)))
        leads = (v for v in values if re.fullmatch(r"\w+ (I{1,3}|aV[RLF]|V\d)", v))
        headings = [next((lead for lead in leads if role_of(lead) is Role.ECG), headings[0])]
    units: dict[int, str | None] = dict.fromkeys(table.columns(None, *SIGNAL_ROLES), _unit(lines))
    if _unit_is_samples(lines) and not table.columns(Role.ECG):
        units |= dict.fromkeys(table.columns(None, *_BEAT_ROLES), SAMPLES)
    return replace(table, headings=headings, fs=_rate(lines), units=units)


def _rate(lines: Sequence[str]) -> float | None:
    """None unless the lines give one rate, or one for the ECG."""
    plain = [folded(line) for line in lines]
    rates = stated_rates(plain)
    if not rates and _unit(lines):
        # In any language, Apple's header has a line for the unit, and one other in hertz.
        pairs = [pair for line in plain if (pair := _KEY_AND_VALUE.fullmatch(line))]
        values = [pair["value"] for pair in pairs if not FILTER.search(pair["key"])]
        rates = {rate for value in values for rate in lone_rates_in(value)}
        rates = {rate for rate in rates if _WATCH_HZ[0] < rate < _WATCH_HZ[1]}
    if len(rates) != 1:
        return None
    rate = rates.pop()
    return None if any(was_resampled(line, rate) for line in plain) else rate


def _unit_is_samples(lines: Sequence[str]) -> bool:
    """Not if a unit of time is stated too, since it is then open which column has which."""
    stated = re.findall(_UNIT_AFTER_NAME, "\n".join(map(folded, lines)))
    in_samples = any(re.fullmatch(f"sample|{SAMPLE_WORDS}", word) for word in stated)
    return in_samples and not any(map(seconds_in, stated))


def _unit(lines: Sequence[str]) -> str | None:
    """The one voltage that is stated as a unit. In any language, it may end the last line."""
    if any("OpenBCI Raw" in line for line in lines):
        return "uv"
    filled = [line for line in lines if line.strip(" ,;\t")]
    content = folded(re.sub(r"\\u(00b5|03bc)", "µ", "\n".join(filled), flags=re.I))  # from JSON
    stated = re.findall(rf"e[ck]g[ _-]{_UNIT_AFTER_NAME}", content)
    stated = stated or re.findall(_UNIT_AFTER_NAME, content)
    if not stated and filled and (pair := _KEY_AND_VALUE.fullmatch(filled[-1])):
        stated = [pair["value"]] if is_statement([filled[-1]]) and len(pair["value"]) > 1 else []
    units = {unit for word in stated if (unit := unit_named(word)) in MILLIVOLTS}
    return units.pop() if len(units) == 1 else None
