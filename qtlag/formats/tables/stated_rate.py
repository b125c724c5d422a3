"""The sampling rate in the lines above a table. A figure that may be something else is left alone.

Every pattern here is matched against `folded` text: in lower case, and without accents.
"""

import re
from collections.abc import Iterator, Sequence

from qtlag.formats import text
from qtlag.formats.headings import Role, role_of, sampling_rate, seconds_in, unit_named
from qtlag.formats.options import same_rate
from qtlag.formats.spellings import SAMPLE_WORDS, folded

_SLOWEST_UNNAMED_HZ = 90  # a lower figure with no name may be the mains, or a heart rate
_HZ_IN_KHZ = 1e3
_THOUSANDS = r"(?<![\w.,])[1-9](?:[ '’_]\d{3}(?:[.,]\d+)?|,\d{3}\.\d+|\.\d{3},\d+)(?!\d)"
_NUMBER = rf"(?P<number>{_THOUSANDS}|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_QUANTITY = rf"{_NUMBER} ?(?P<unit>[^\W\d]*)"
_SPELLED_HERTZ = folded(r"h[e]rt?[zc]\w*|герц\w*|赫[兹茲]?|ヘルツ|헤르츠")
_HERTZ = rf"hz|гц|{_SPELLED_HERTZ}|sps|s(?:a|amples?)? ?(?:/|per) ?s(?:ec|econd)?"
_KILO = folded(r"kilo|k|кило|к|千|キロ|킬로")
_RATE_UNIT = rf"(?P<kilo>(?:{_KILO}) ?)?(?:{_HERTZ})"
_FREQUENCY = rf"{_NUMBER} ?{_RATE_UNIT}"

_SAMPLING = folded(
    r"sampling|échantillonn\w*|muestreo|campionamento|amostragem|bemonstering|próbkowania"
    r"|vzorkov\w*|näytteenotto|örnekleme|дискретизации|выборки|サンプリング|采样|取樣|採樣|샘플링"
)
"""Alone it is no rate, for it also names the count, the duration and the date of the samples."""
_RATE_BEFORE = folded(
    r"fre[qck]\w*|ta[xs]a|taux|tasso|cadence|vitesse|velocidad|częst\w*|частота|rate"
)
_RATE_AFTER = folded(
    r"rate|fre[qk]\w*|hastig\w*|snelheid|takt|taajuus|nopeus|hız\w*|oran\w*"
    r"|[频頻速]?率|周波数|レート|주파수|레이트|속도|률|율|비율"
)
_RATE_NAME = (
    rf"(?:sampl\w*|(?:{_SAMPLING}|{folded('サンプル|샘플')})s?)[ _-]?(?:{_RATE_AFTER})\w*"
    rf"|(?:{_RATE_BEFORE})\.? (?:d[aei]? |d['’]|of )?(?:{_SAMPLING})"
    r"|\b(?:ecg_?)?(?:fsamp\w*|sfreq|s_?rate|(?:f_?s|sr)_?(?=k?hz))"
    r"|sampled at|samples per second|abtast(?:rate|frequenz)|mess(?:rate|frequenz)"
)
_INITIALS = r"\b(?:ecg_?)?(?:f_?s|sr)\b"
"""Also those of a patient, or part of a code such as SR-301."""
_AS_KEY = r"(?:^|[,;{|(])\W*(?:e[ck]g[ _]?)?"
_KEY_OF_RATE = (
    rf"{_AS_KEY}(?:rate|freq(?:uen\w+)?|frecuencia|hz)"
    rf"|{_INITIALS}(?=[\s\"']*=)|\bfs(?=[\s\"']*:)|[,;] ?fs\b(?!-)|\bsampling(?= ?=)"
    rf"|{_AS_KEY}{_INITIALS}(?=[\s\"']*:)"
    rf"|^\W*(?:e[ck]g[ _]?)?(?:{_SAMPLING}|f_?s|sr(?! \d))(?=[\s\"':=,;])"
)
_UNIT_IN_NAME = rf"(?P<named>[ _(\[]*(?:in )?{_RATE_UNIT}[)\]]?)?"
_VALUE = rf"{_UNIT_IN_NAME}\W*?(?:of |is |at )?{_NUMBER}(?=(?P<rest>.*))"
_NAMED_RATE = re.compile(rf"(?:{_RATE_NAME}){_VALUE}")
_KEYED_RATE = re.compile(rf"(?:{_KEY_OF_RATE}){_VALUE}")
_RATE_IF_HERTZ = re.compile(rf"(?:{_INITIALS}|(?:{_SAMPLING})\w*?){_VALUE}")
_LONE_RATE = (
    rf"^\W*{_FREQUENCY}\W*$",
    rf"\b(?:e[ck]g|recorded|acquired)(?:\W+|.*[,;(@] ?|.* at ){_FREQUENCY}(?![\w/])",
    rf"{_NUMBER} ?(?P<kilo>(?:{_KILO}) ?)?(?:{_SPELLED_HERTZ}|sps|samples ?(?:/|per) ?s)",
)

_INTERVAL_AFTER = folded(r"間隔|间隔|周期|週期|간격|주기")
_INTERVAL_NAME = (
    r"sampl\w*[ _-]?(?:interval|period|time)|time ?step|\bdt\b|delta[ _]?[tx]|abtast(?:intervall|zeit)"
    rf"|^\W*interval|(?:{_SAMPLING}) ?(?:{_INTERVAL_AFTER})"
    rf"|(?:period|interval)\w* (?:d[aei] |d['’])(?:{_SAMPLING})"
)
_BRACKETED_UNIT = r"(?:[ _(\[]+(?:in )?(?P<before>[^\W\d_]+)[)\]]?)?[\s\"':=,;]+"
_INTERVALS = (
    rf"(?:{_INTERVAL_NAME}){_BRACKETED_UNIT}{_QUANTITY}",
    rf"(?P<before>){_NUMBER} ?(?P<unit>[^\W\d]+) ?(?:/|per) ?sample",
)
FILTER = re.compile(r"filt|pass|notch|mains|cut.?off|band|\b[lh]pf?\b|\d ?(hz)? ?(-|–|to) ?\d+ ?hz")
_RESAMPLING = re.compile(
    folded(
        r"(?:\bre|down|up|sub)[ -]?sampl|de[cz]imat|dezimier|(?:unter|um|herunter)(?:ab)?getastet"
        r"|(?:ré|sous-)échantillonn|(?:re|sub)muestre|[降重下]采样|(?:ダウン|リ)サンプ|다운샘플"
        r"|(?:output|export\w*|effective|stor\w+|saved|final|new|actual)[ _]?(?:data )?(?:rate|freq|fs)"
        r"|(?:exported|saved|stored|reduced|converted|interpolated) (?:at|to)(?=.*hz)"
    )
)
_DENIED = re.compile(r"\w*\W+(?:no|none|off|false|null|nein)\b")


def stated_rates(lines: Sequence[str]) -> set[float]:
    """Those that the lines give for the ECG. Only a single one can be relied on."""
    found = [(rate, line) for line in lines for rate in named_rates_in(line)]
    found = found or [(rate, line) for line in lines for rate in lone_rates_in(line)]
    of_ecg = {rate for rate, line in found if re.search("e[ck]g", line)}
    not_of_others = {rate for rate, line in found if role_of(line) is not Role.OTHER_SENSOR}
    return of_ecg or not_of_others or {rate for rate, line in found if "{" in line}


def was_resampled(line: str, fs: float) -> bool:
    """Whether a line says that the rows may have another rate than `fs`, or a fraction of it."""
    said = _RESAMPLING.search(line)
    if said is None or role_of(line) is Role.OTHER_SENSOR:
        return False
    result = re.sub(rf"\b(?:from|von) {_NUMBER}", "", line[said.end() :])
    if _DENIED.match(result):
        return False
    figures = {
        _in_hertz(match["number"], bool(match["kilo"]))
        for match in re.finditer(rf"{_NUMBER} ?(?:{_RATE_UNIT})?", result)
    }
    return max(figures, default=0) > 1 and not any(same_rate(figure, fs) for figure in figures)


def named_rates_in(line: str) -> Iterator[float]:
    """Those that are named as a sampling rate, or as the time between samples."""
    for pattern in _INTERVALS:
        for match in re.finditer(pattern, line):
            rate = sampling_rate(_figure(match["number"]), match["unit"] or match["before"] or "s")
            if rate and rate >= _SLOWEST_UNNAMED_HZ:
                yield rate
                return
    for name in (_NAMED_RATE, _KEYED_RATE, _RATE_IF_HERTZ):
        for match in name.finditer(line):
            rate, has_unit = _rate_of(match)
            if name is _KEYED_RATE:
                is_count = re.match(rf" ?(?:{SAMPLE_WORDS})\b", match["rest"]) and not has_unit
                is_rate = rate > _SLOWEST_UNNAMED_HZ and not is_count
            else:
                is_rate = rate > 0 and (has_unit or name is _NAMED_RATE)
            if is_rate:
                yield rate


def _rate_of(match: re.Match[str]) -> tuple[float, bool]:
    """In Hz, or 0 if what follows shows it to be no rate; and whether it has the unit of a rate."""
    number, rest = match["number"], match["rest"].lstrip(" \t,;\"'([")
    if unit := re.match(_RATE_UNIT, rest):
        return _in_hertz(number, bool(unit["kilo"])), True
    if re.match(r"k\b", match["rest"]):
        return _in_hertz(number, True), True
    per = re.match(r"(?:s|sa|samples?)? ?(?:/|per) ?([^\W\d]+)", rest)
    if per and (unit_s := seconds_in(per[1])):
        return round(_in_hertz(number, False) / unit_s, 6), True
    word = re.match(r" ?([^\W\d]+)", match["rest"])
    is_date = re.match(r"[-/:.]\d", match["rest"])
    if is_date or (word and (unit_named(word[1]) or word[1] == "mhz")):
        return 0.0, False
    return _in_hertz(number, bool(match["kilo"])), bool(match["named"])


def lone_rates_in(line: str) -> Iterator[float]:
    """Figures in hertz that have no name, on a line that speaks of no filter."""
    for pattern in _LONE_RATE if not FILTER.search(line) else ():
        rates = [_in_hertz(m["number"], bool(m["kilo"])) for m in re.finditer(pattern, line)]
        yield from (rate for rate in rates if rate >= _SLOWEST_UNNAMED_HZ)


def _in_hertz(number: str, is_kilo: bool) -> float:
    """No ECG is sampled at 1.024 Hz, so there the mark groups thousands."""
    if is_kilo:
        return _HZ_IN_KHZ * _figure(number)
    grouped = re.fullmatch(r"\d[.,]\d{3}", number)
    return _figure(re.sub("[.,]", "", number) if grouped else number)


def _figure(number: str) -> float:
    """Its thousands may be set apart, as in 1 000, 1'000 or 1,000.0."""
    is_grouped = re.fullmatch(_THOUSANDS, number)
    return text.number(number[0] + number[2:] if is_grouped else number) or 0.0
