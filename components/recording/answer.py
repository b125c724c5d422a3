"""The verdict and the answer, which stay in view."""

from dash import html
from dash.development.base_component import Component

from qtlag import phrases
from qtlag.lag.analysis import Analysis
from qtlag.lag.bouts import PHASES
from qtlag.lag.estimate import Reason, longest_spans
from qtlag.lag.measures import FEATURED, MEMORY_FIT, Measure
from qtlag.report import context
from qtlag.report.reasons import ranked_reasons

from ..widgets.controls import badge, data, popover, sends, table
from .ids import Ecg, Id


def answer(analysis: Analysis, *, with_ecg: bool) -> list[Component]:
    quality = analysis.quality
    verdict = badge(quality.label, "neutral" if quality.no_lag else quality.verdict)
    lags = [] if quality.no_lag else [_figure(analysis, measure) for measure in FEATURED]
    copy = html.Button("Copy", title="Copy this sentence", **data(copy=Id.SENTENCE))
    quote = html.Div(
        [html.P(analysis.sentence, id=Id.SENTENCE), copy, _explanation()], className="quote"
    )
    return [
        html.Div([verdict, *lags], className="figures"),
        quote,
        *_findings(analysis, with_ecg),
    ]


def _figure(analysis: Analysis, measure: Measure) -> html.Div:
    found = measure.estimate(analysis, MEMORY_FIT)
    key, title = measure.lag or measure.name, measure.label
    if key in PHASES and analysis.bout and len(analysis.bouts) > 1:
        title += f", bout {analysis.bouts.index(analysis.bout) + 1}"
    beside = []
    if found.usable:
        beside += [f"({phrases.interval(found.ci_s, measure.digits)})"] if found.ci_s else []
        beside.append(measure.condition(analysis))
    figure = [
        html.Strong(measure.text(found.tau_s if found.usable else None), id=f"fit-{key}"),
        html.Span(" ".join(beside).strip(), className="hint"),
        found.tau_s is not None
        and html.Span(found.verdict, className=f"own-verdict {found.verdict}"),
    ]
    about = " ".join([measure.explanation, *(reason.text for reason in found.reasons)])
    return html.Div([html.H2(title), html.P(figure)], className=f"lag {key}", title=about)


def _findings(analysis: Analysis, with_ecg: bool) -> list[Component]:
    """The most important reason in full. The others, and the notes, are one click away."""
    quality, reasons = analysis.quality, ranked_reasons(analysis)
    if not reasons:
        return []
    first, *others = [_worded(reason, with_ecg) for reason in reasons]
    more = popover(f"{len(others)} more", html.Ul([html.Li(each) for each in others]), quiet=True)
    kind = "neutral" if quality.no_lag else quality.verdict
    parts = [html.P(first), more if others else None]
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


def _explanation() -> html.Details:
    meanings = {measure.label: measure.explanation for measure in FEATURED}
    methods = {name: f"{text}." for name, text in phrases.METHOD_EXPLANATIONS.items()}
    return popover(
        "What it means",
        *(
            html.P([html.Strong(f"{name}: "), text[:1].lower() + text[1:]])
            for name, text in (meanings | methods).items()
        ),
        html.P(f"The large numbers are the memory fit's. {phrases.INTERVALS}"),
        html.H3(context.TITLE),
        table(context.HEADINGS, context.GROUP_FIGURES, context.TITLE),
        html.P(f"{context.CAVEAT} {context.SOURCES}", className="hint"),
        quiet=True,
    )
