"""What the lines above a table say of its sampling rate, its unit and its lead.

These lines often name the patient too, so nothing else is taken from them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from qtlag.formats import text
from qtlag.formats.headings import MILLIVOLTS, SECONDS, Role, folded, role_of, unit_named
from qtlag.formats.tables.table import Table

_SLOWEST_UNNAMED_HZ = 90  # a lower figure with no name may be the mains, or a heart rate
_WATCH_HZ = (500, 520)  # an Apple Watch states 510 to 514
_THOUSANDS = r"(?<![\w.,])[1-9](?:[ '’_]\d{3}(?:[.,]\d+)?|,\d{3}\.\d+|\.\d{3},\d+)(?!\d)"
_NUMBER = rf"(?P<number>{_THOUSANDS}|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_QUANTITY = rf"{_NUMBER} ?(?P<unit>[^\W\d]*)"
_SPELLED_HERTZ = r"h[e]rt?[zc]\w*|герц\w*|赫兹|赫茲|ヘルツ|헤르츠"
_HERTZ = folded(rf"hz|гц|{_SPELLED_HERTZ}|sps|s(?:a|amples?)? ?(?:/|per) ?s(?:ec|econd)?")
_RATE_NAME = folded(
    r"sampl\w*[ _-]?(?:rate|freq|fre[kq]v)\w*|\b(?:ecg_?)?(?:f_?s|fsamp\w*|sfreq|s_?rate|sr)(?:_?hz)?\b"
    r"|sampled at|sampling|samples per second|abtast(?:rate|frequenz)|mess(?:rate|frequenz)"
    r"|échantillonn\w*|muestreo|campionamento|amostragem|bemonstering\w*|próbkowania|vzorkov\w*"
    r"|samplings\w*|näytteenotto\w*|örnekleme \w*|дискретизации|выборки|サンプリング\w*|サンプルレート"
    r"|采样\w*|取樣\w*|採樣\w*|샘플\w*"
)
_BARE_RATE_NAME = r"(?:^|[,;{])\W*(?:ecg[ _]?)?(?:rate|freq(?:uen\w+)?|frecuencia|hz)"
_INTERVAL_NAME = (
    r"sampl\w*[ _-]?(?:interval|period|time)|time ?step|\bdt\b|delta[ _]?[tx]|abtast(?:intervall|zeit)"
    r"|^\W*interval"
)
_BRACKETED_UNIT = r"(?:[ _(\[]+(?:in )?(?P<before>[^\W\d_]+)[)\]]?)?[\s\"':=,;]+"
_RATES = (
    rf"(?:{_RATE_NAME})(?:[ _(\[]+(?:in )?(?P<before>k)?hz[)\]]?)?\W*?(?:of |is )?{_QUANTITY}",
    rf"{_BARE_RATE_NAME}(?:[ _(\[]+(?P<before>k)?hz[)\]]?)?\W+?{_QUANTITY}",
)
_LONE_RATE = (
    rf"^\W*{_NUMBER} ?(?:{_HERTZ})\W*$",
    rf"\b(?:e[ck]g|recorded|acquired)(?:\W+|.*[,;(@] ?|.* at ){_NUMBER} ?(?:{_HERTZ})(?![\w/])",
    rf"{_NUMBER} ?(?:{folded(_SPELLED_HERTZ)}|sps|samples ?(?:/|per) ?s)",
)
_INTERVALS = (
    rf"(?:{_INTERVAL_NAME}){_BRACKETED_UNIT}{_QUANTITY}",
    rf"(?P<before>){_NUMBER} ?(?P<unit>[^\W\d]+) ?(?:/|per) ?sample",
)
_FILTER = re.compile(
    r"filt|pass|notch|mains|cut.?off|band|\b[lh]pf?\b|\d ?(hz)? ?(-|–|to) ?\d+ ?hz"
)
_UNIT_NAME = folded(
    r"(?<![a-z])units?(?:[ _]?(?:label|name))?|amplitude|voltage|einheit(?:en)?|unités?"
    r"|unidad(?:es?|e)?|unità|eenheid|enhet|jednostka|единиц\w*|単位|单位|단위"
    r"|(?:values|amplitudes?|data|signals?|e[ck]g) (?:are |is )?in"
)
_KEY_AND_VALUE = re.compile(
    r"[#%\s\"]*(?P<key>[^,;:=：\t]+?)\"?\s*[,;:=：\t]\s*\"?(?P<value>[^\"]*?)[\",;\s]*"
)


def is_statement(row: Sequence[str]) -> bool:
    """Whether a row is a fact such as `Unit,µV` or `Name: A. Patient`, and not headings."""
    cells = [cell for cell in row if cell]
    line = ",".join(cells)
    if (
        line.lstrip("#% ").startswith("{")
        or any(_rates_in(folded(line)))
        or any(_lone_rates_in(folded(line)))
    ):
        return role_of(cells[0]) is not Role.TIME or len(cells) == 1
    pair = _KEY_AND_VALUE.fullmatch(line)
    if pair and len(cells) == 1:
        return role_of(pair["key"]) is not Role.ECG
    return bool(pair and len(cells) == 2 and re.fullmatch(_UNIT_NAME, folded(pair["key"])))


def with_preamble(table: Table, lines: Sequence[str]) -> Table:
    """The table, with what the lines above it state."""
    unit = _unit(lines)
    headings = table.headings
    if headings == ["Column 1"]:
        values = (pair["value"] for line in lines if (pair := _KEY_AND_VALUE.fullmatch(line)))
        leads = (v for v in values if re.fullmatch(r"\w+ (I{1,3}|aV[RLF]|V\d)", v))
        headings = [next((lead for lead in leads if role_of(lead) is Role.ECG), headings[0])]
    signals = table.columns(None, Role.ECG, Role.LEAD_IF_VOLTS, Role.PERHAPS_ECG)
    return replace(table, headings=headings, fs=_rate(lines), units=dict.fromkeys(signals, unit))


def _rate(lines: Sequence[str]) -> float | None:
    """None unless the lines give one rate, or one for the ECG."""
    plain = [folded(line) for line in lines]
    found = [(rate, line) for line in plain for rate in _rates_in(line)]
    found = found or [(rate, line) for line in plain for rate in _lone_rates_in(line)]
    of_ecg = {rate for rate, line in found if re.search("e[ck]g", line)}
    not_of_others = {rate for rate, line in found if role_of(line) is not Role.OTHER_SENSOR}
    rates = of_ecg or not_of_others or {rate for rate, line in found if "{" in line}
    if not rates and _unit(lines):
        # In any language, Apple's header has a line for the unit, and one other in hertz.
        pairs = [pair for line in plain if (pair := _KEY_AND_VALUE.fullmatch(line))]
        values = [pair["value"] for pair in pairs if not _FILTER.search(pair["key"])]
        rates = {rate for value in values for rate in _lone_rates_in(value)}
        rates = {rate for rate in rates if _WATCH_HZ[0] < rate < _WATCH_HZ[1]}
    return rates.pop() if len(rates) == 1 else None


def _rates_in(line: str) -> Iterator[float]:
    """Those that are named as a sampling rate, or as the time between samples."""
    for pattern in _INTERVALS:
        for match in re.finditer(pattern, line):
            unit_s = SECONDS.get(unit_named(match["unit"] or match["before"] or "s") or "")
            step = _figure(match["number"])
            if unit_s and step and 1 / (step * unit_s) >= _SLOWEST_UNNAMED_HZ:
                yield round(1 / (step * unit_s), 6)
                return
    for pattern, slowest in zip(_RATES, (0, _SLOWEST_UNNAMED_HZ), strict=True):
        for match in re.finditer(pattern, line):
            is_kilo = match["before"] or match["unit"] in ("khz", "кгц")
            rate = 1e3 * _figure(match["number"]) if is_kilo else _hertz(match["number"])
            if rate > slowest and unit_named(match["unit"]) is None:
                yield rate


def _lone_rates_in(line: str) -> Iterator[float]:
    """Figures in hertz that have no name, on a line that speaks of no filter."""
    for pattern in _LONE_RATE if not _FILTER.search(line) else ():
        rates = [_hertz(match["number"]) for match in re.finditer(pattern, line)]
        yield from (rate for rate in rates if rate >= _SLOWEST_UNNAMED_HZ)


def _hertz(number: str) -> float:
    """No ECG is sampled at 1.024 Hz, so there the mark groups thousands."""
    grouped = re.fullmatch(r"\d[.,]\d{3}", number)
    return _figure(re.sub("[.,]", "", number) if grouped else number)


def _figure(number: str) -> float:
    """Its thousands may be set apart, as in 1 000, 1'000 or 1,000.0."""
    is_grouped = re.fullmatch(_THOUSANDS, number)
    return text.number(number[0] + number[2:] if is_grouped else number) or 0.0


def _unit(lines: Sequence[str]) -> str | None:
    """The one voltage that is stated as a unit. In any language, it may end the last line."""
    if any("OpenBCI Raw" in line for line in lines):
        return "uv"
    filled = [line for line in lines if line.strip(" ,;\t")]
    content = folded(re.sub(r"\\u(00b5|03bc)", "µ", "\n".join(filled), flags=re.I))  # from JSON
    unit_after_name = rf"(?:{_UNIT_NAME})[\s\"':=,;(\[]+(\w+)(?![\w/])"
    stated = re.findall(rf"e[ck]g[ _-]{unit_after_name}", content)
    stated = stated or re.findall(unit_after_name, content)
    if not stated and filled and (pair := _KEY_AND_VALUE.fullmatch(filled[-1])):
        stated = [pair["value"]] if is_statement([filled[-1]]) and len(pair["value"]) > 1 else []
    units = {unit for word in stated if (unit := unit_named(word)) in MILLIVOLTS}
    return units.pop() if len(units) == 1 else None
