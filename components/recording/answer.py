"""The answer and the quality of the recording, which stay in view."""

from dash import html
from dash.development.base_component import Component

from qtlag import phrases
from qtlag.lag.analysis import Analysis
from qtlag.lag.estimate import GOOD, Reason, longest_spans
from qtlag.lag.measures import LAG_MEASURES, MEASURES, MEMORY_FIT, OVERALL, SLOPE, Measure
from qtlag.report import context
from qtlag.report.reasons import NEVER_FOLDED, own_reasons

from ..widgets.controls import data, popover, sends, table
from .ids import Ecg, Id

_ANSWERS = (MEASURES[OVERALL], MEASURES[SLOPE])
_QUALITY = "How far the recording and its marks can be trusted. It says nothing about the heart."


def answer(analysis: Analysis, *, with_ecg: bool) -> list[Component]:
    quality = analysis.quality
    if quality.no_lag:
        figures = [html.P(quality.label, id=Id.QUALITY)]
    else:
        verdict: list[Component | str] = [
            "Quality: ",
            html.Strong(quality.verdict, className=quality.verdict),
        ]
        figures = [html.P(verdict, id=Id.QUALITY, title=_QUALITY)]
    measures = [] if quality.no_lag else [_figure(analysis, measure) for measure in _ANSWERS]
    tools = [
        _explanation(),
        html.P(analysis.sentence, id=Id.SENTENCE),
        html.Button("Copy", title=analysis.sentence, **data(copy=Id.SENTENCE)),
    ]
    return [
        html.Div([*measures, *figures], className="figures"),
        html.Div(tools, className="quote"),
        *_findings(analysis, with_ecg),
    ]


def _figure(analysis: Analysis, measure: Measure) -> html.Div:
    """Its own verdict is shown only where it is a doubt, and not the recording's."""
    found, key = measure.estimate(analysis, MEMORY_FIT), measure.lag or measure.name
    interval = f"({phrases.interval(found.ci_s, measure.digits)})" if found.ci_s else ""
    beside = f"{interval} {measure.condition(analysis)}".strip() if found.usable else ""
    differs = found.tau_s is not None and found.verdict not in (GOOD, analysis.quality.verdict)
    figure = [
        html.H2(measure.label),
        html.Strong(measure.text(found.tau_s if found.usable else None), id=f"fit-{key}"),
        html.Span(beside, className="hint"),
        differs and html.Span(found.verdict, className=f"own-verdict {found.verdict}"),
    ]
    about = " ".join([measure.explanation, *(reason.text for reason in found.reasons)])
    return html.Div(figure, className=f"lag {key}", title=about)


def _findings(analysis: Analysis, with_ecg: bool) -> list[Component]:
    """The first reason in full, with any that must not be missed. The rest are one click away."""
    quality, reasons = analysis.quality, own_reasons(analysis)
    if not reasons:
        return []
    shown = [reason for reason in reasons if reason is reasons[0] or reason.code in NEVER_FOLDED]
    others = [html.Li(_worded(reason, with_ecg)) for reason in reasons if reason not in shown]
    parts = [
        html.Div([html.P(_worded(reason, with_ecg)) for reason in shown]),
        popover(f"{len(others)} more", html.Ul(others), quiet=True) if others else None,
    ]
    kind = "neutral" if quality.no_lag else quality.verdict
    return [html.Div(parts, id="verdict", className=f"findings {kind}")]


def _worded(reason: Reason, with_ecg: bool) -> list[Component | str]:
    """Its text, in which each stretch is a button that shows the ECG there."""
    parts: list[Component | str] = []
    unnamed: list[Component | str] = []
    rest = reason.text
    for span in longest_spans(reason.spans_s) if with_ecg else ():
        words = phrases.clock_span(span)
        button = html.Button(words, className="link", **sends(Ecg.GO, x=sum(span) / 2))
        before, named, after = rest.partition(words)
        if named:
            parts, rest = [*parts, before, button], after
        else:
            unnamed += [" ", button]
    return [*parts, rest, *unnamed]


def _defined(meanings: dict[str, str]) -> list[html.P]:
    return [
        html.P([html.Strong(f"{name}: "), text[:1].lower() + text[1:]])
        for name, text in meanings.items()
    ]


def _explanation() -> html.Details:
    of_phases = {m.label: m.explanation for m in LAG_MEASURES.values() if m not in _ANSWERS}
    methods = {name: f"{text}." for name, text in phrases.METHOD_EXPLANATIONS.items()}
    return popover(
        "What it means",
        *_defined({m.label: m.explanation for m in _ANSWERS} | {"Quality": _QUALITY}),
        html.H3(context.OVERALL_TITLE),
        html.P(context.OVERALL),
        html.P(context.BETWEEN_DAYS),
        html.H3("The table over the trend"),
        *_defined(of_phases | methods),
        html.P(f"The overall lag and the slope are the memory fit's. {phrases.INTERVALS}"),
        html.H3(context.TITLE),
        table(context.HEADINGS, context.GROUP_FIGURES, context.TITLE),
        html.P(f"{context.CAVEAT} {context.SOURCES}", className="hint"),
        quiet=True,
    )
