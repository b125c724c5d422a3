"""What `qtlag analyze` prints: the answer and its quality first, then what lies behind them."""

import textwrap

from qtlag import phrases
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, WIDE_INTERVAL_S
from qtlag.lag.measures import MEASURES, OVERALL
from qtlag.lag.wording import headline, phase_key, phase_table
from qtlag.report import context
from qtlag.report.facts import facts, peak_bpm
from qtlag.report.stages import paced_caveat, shown_stages, stages_key, stages_text

_WIDTH, _TITLE_WIDTH = 88, 19
_MOST_BOUTS = 30
_WIDE = (
    f"A lag whose interval is over {WIDE_INTERVAL_S:.0f} s wide is rough. Quote the two together."
)


def summary(analysis: Analysis) -> str:
    origin = analysis.origin
    parts = [
        [phrases.simulated_notice(origin.true_lags_s)] if origin.simulated else [],
        [_wrapped("", analysis.sentence), *map(_item, _doubts(analysis))],
        [_wrapped("", f"{context.OVERALL} {context.BETWEEN_DAYS}")] if headline(analysis) else [],
        _lags(analysis),
        _bouts(analysis),
        _course(analysis),
        _stages(analysis),
        [_wrapped(_title(title), text) for title, text in facts(analysis).items()],
        [phrases.NOT_A_DEVICE],
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _doubts(analysis: Analysis) -> list[str]:
    """What bears on the answer: the recording's reasons, the slope's first, and the notes."""
    quality, slope = analysis.quality, analysis.basis.slope
    of_slope = [reason.text for reason in slope.reasons[:1] if headline(analysis)]
    return list(dict.fromkeys([*quality.reasons, *of_slope, *quality.notes]))


def _lags(analysis: Analysis) -> list[str]:
    rows = phase_table(analysis)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    key = [_wrapped("", phase_key(analysis))] if rows else []
    expected = rows or (analysis.course.transitions and not analysis.quality.no_lag)
    return [*table, *key, *map(_item, _remarks(analysis))] if expected else []


def _remarks(analysis: Analysis) -> list[str]:
    """The first reason of τe and τr, and the notes, unless they stand under the answer."""
    lags = [of(phase) for of in (analysis.memory_lag, analysis.ramp_lag) for phase in PHASES]
    firsts = [lag.reasons[0] for lag in lags if lag.reasons]
    texts = [
        _WIDE if (reason.code, reason.verdict) == (Code.WIDE_INTERVAL, CAUTION) else reason.text
        for reason in firsts
    ]
    said = _doubts(analysis)
    return [text for text in dict.fromkeys([*texts, *analysis.notes]) if text not in said]


def _bouts(analysis: Analysis) -> list[str]:
    bouts = analysis.bouts
    if not 1 < len(bouts) <= _MOST_BOUTS:
        return [f"{len(bouts)} bouts. --json lists them, for --test START END."] * (len(bouts) > 1)
    lines = [
        _title(f"Bout {number}")
        + f"{phrases.clock_span(bout.span_s)}, peak {peak_bpm(analysis, bout):.0f} bpm"
        + (" (analysed)" if bout == analysis.bout else "")
        for number, bout in enumerate(bouts, 1)
    ]
    return [*lines, "Choose another with --test START END."]


def _course(analysis: Analysis) -> list[str]:
    lines = [
        f"  {phrases.clock_span(local.span_s):<22}{MEASURES[OVERALL].judged(local.lag, analysis)}"
        for local in analysis.lag_course
    ]
    return ["The overall lag over time", *lines] if lines else []


def _stages(analysis: Analysis) -> list[str]:
    stages = shown_stages(analysis)
    lines, key = stages_text(stages), f"{paced_caveat(analysis)} {stages_key(stages)}"
    return [*lines, _wrapped("", key.strip())] if lines else []


def _title(title: str) -> str:
    return title.ljust(_TITLE_WIDTH)


def _item(text: str) -> str:
    return _wrapped("  - ", text)


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
