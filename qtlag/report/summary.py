"""What `qtlag analyze` prints: the answer and its verdict first, then what lies behind them."""

import textwrap

from qtlag import phrases
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.codes import Code
from qtlag.lag.estimate import CAUTION, WIDE_INTERVAL_S
from qtlag.lag.measures import FEATURED, MEASURES, MEMORY_FIT, METHODS, OVERALL, estimates
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.report.facts import facts
from qtlag.report.moments import moments_key, moments_text

_WIDTH, _TITLE_WIDTH, _COLUMN_WIDTH = 88, 19, 31
_MOST_BOUTS = 30
_WIDE = (
    f"A lag whose interval is over {WIDE_INTERVAL_S:.0f} s wide is rough. Quote the two together."
)


def summary(analysis: Analysis) -> str:
    origin = analysis.origin
    parts = [
        [phrases.simulated_notice(origin.true_lags_s)] if origin.simulated else [],
        [_wrapped("", analysis.sentence)],
        _verdict(analysis),
        _lags(analysis),
        _bouts(analysis),
        _course(analysis),
        _moments(analysis),
        [_wrapped(_title(title), text) for title, text in facts(analysis).items()],
        [phrases.NOT_A_DEVICE],
    ]
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def _verdict(analysis: Analysis) -> list[str]:
    quality = analysis.quality
    remarks = (*quality.reasons, *quality.notes)
    return [_title("Verdict") + quality.label.lower(), *map(_item, remarks)]


def _lags(analysis: Analysis) -> list[str]:
    given = any(lag.tau_s is not None for lag in analysis.basis.lags.values())
    if analysis.quality.no_lag or not (given or analysis.course.transitions):
        return []
    settings = analysis.settings
    method = f"Ramp method ({ESTIMATORS[settings.estimator].title}, {settings.model})"
    by_method = [estimates(analysis, name) for name in (MEMORY_FIT, settings.estimator)]
    lines = [_row("", METHODS[MEMORY_FIT], method)]
    for measure in FEATURED:
        cells = (
            measure.judged(own[measure.name], analysis) if measure.name in own else ""
            for own in by_method
        )
        lines.append(_row(measure.label, *cells))
    return [*lines, phrases.INTERVALS, *map(_item, _remarks(analysis))]


def _remarks(analysis: Analysis) -> list[str]:
    """The first reason of τe, τr and the slope, and the notes, unless the verdict has said them."""
    lags = [of(phase) for of in (analysis.memory_lag, analysis.ramp_lag) for phase in PHASES]
    others = [m.estimate(analysis, MEMORY_FIT) for m in FEATURED if not m.lag]
    firsts = [lag.reasons[0] for lag in lags if lag.reasons]
    texts = [
        _WIDE if (reason.code, reason.verdict) == (Code.WIDE_INTERVAL, CAUTION) else reason.text
        for reason in firsts
    ]
    texts += [other.reasons[0].text for other in others if other.reasons]
    said = {*analysis.quality.reasons, *analysis.quality.notes}
    return [text for text in dict.fromkeys([*texts, *analysis.notes]) if text not in said]


def _bouts(analysis: Analysis) -> list[str]:
    bouts = analysis.bouts
    if not 1 < len(bouts) <= _MOST_BOUTS:
        return [f"{len(bouts)} bouts. --json lists them, for --test START END."] * (len(bouts) > 1)
    lines = [
        _title(f"Bout {number}")
        + f"{phrases.clock_span(bout.span_s)}, peak {bout.peak_bpm:.0f} bpm"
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


def _moments(analysis: Analysis) -> list[str]:
    lines = moments_text(analysis.moments)
    return [*lines, _wrapped("", moments_key(analysis.moments))] if lines else []


def _row(title: str, first: str, second: str) -> str:
    return f"{_title(title)}{first:<{_COLUMN_WIDTH}}{second}".rstrip()


def _title(title: str) -> str:
    return title.ljust(_TITLE_WIDTH)


def _item(text: str) -> str:
    return _wrapped("  - ", text)


def _wrapped(lead: str, text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))
