"""Text in one plain spelling, so that a pattern need not know every way to write a unit."""

import re
import unicodedata

from qtlag.names import plain_name


def folded(text: str) -> str:
    """In lower case and without accents, with u for the micro sign however it was encoded."""
    lower = unicodedata.normalize("NFKD", plain_name(text)).casefold()
    bare = "".join(c for c in lower if not unicodedata.combining(c))
    # What is not ASCII in front of a V can only have been the micro sign. Â comes from UTF-8.
    return re.sub(r"(\b[ai])?[^\x00-\x7f]+e?(?=v\b)", "u", bare).replace("μ", "u")


SAMPLES = "samples"
SAMPLE_WORDS = folded(
    r"samples|samps?|smpl?s?|abtast(?:werte?|punkte?)n?|muestras|amostras|campioni|échantillons"
    r"|points|pts|punkten?|puntos|pontos|punti|próbki|próbek|отсч[её]т\w*|сэмпл\w*"
    r"|[采採取][样樣]点数?|[采採取][样樣]點數?|样本数?|点数?|サンプル数?|ポイント|샘플"
)
"""Samples as the unit of a position or an interval, once folded."""

_VOLT = "(?:伏特?|[ボホ]ルト|볼트|вольт(?:ы|ах)?)"  # folding takes the mark off ボ
_MICRO, _MILLI = "(?:微|マイクロ|마이크로|микро)", "(?:毫|ミリ|밀리|милли)"
_IN_OTHER_SCRIPTS = {"uV": _MICRO + _VOLT, "mV": _MILLI + _VOLT, "(V)": rf"\b{_VOLT}\b"}
_GLUED_VOLTAGE = re.compile(
    r"(?i:(?<=e[ck]g)(?=[uµμm]v\b)|(?<=[a-z])(?=(?:mi[ck]ro|milli)volts?\b))"
    r"|(?:(?<=[A-Z])|(?<=[A-Za-z]\d))(?=(?:[uµμm]V|MicroV|MilliV)\b)|(?<=[a-z])(?=M(?:icro|illi)V\b)"
)
"""Where a unit is joined to a name. After a bare number, as in 10uV, it is not the unit."""
_LAST_WORD_IS_SAMPLES = re.compile(
    rf"(?!(?:time|.*end)[ _]points$)(.+?)[ _(\[/]+(?:(?:in|en) )?(?:{SAMPLE_WORDS})[)\]]?"
)


def respelled(text: str) -> str:
    """With its unit as a word of its own in Latin letters: `ECGuV` and `ECG(微伏)` have `uV`."""
    text = unicodedata.normalize("NFC", text)
    if counted := _LAST_WORD_IS_SAMPLES.fullmatch(folded(text)):
        return f"{counted[1]} {SAMPLES}"
    for unit, words in _IN_OTHER_SCRIPTS.items():
        text = re.sub(words, f" {unit} ", text, flags=re.IGNORECASE)
    return _GLUED_VOLTAGE.sub(" ", text)


def is_sample_unit(text: str) -> bool:
    return bool(re.fullmatch(SAMPLE_WORDS, folded(text).strip(" ()[]'\".")))
