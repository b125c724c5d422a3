"""Heart rate, QT and QTc at rest, at the peak and in recovery."""

from dash import html
from dash.development.base_component import Component

from qtlag.lag.analysis import Analysis
from qtlag.report.stages import (
    HEADINGS,
    any_with_two_ends,
    paced_caveat,
    short_stages_key,
    shown_stages,
    stage_rows,
    stages_key,
)

from ..widgets.controls import empty, sends
from .ids import Ecg


def stages_table(analysis: Analysis, *, with_ecg: bool) -> Component:
    shown = shown_stages(analysis)
    rows = stage_rows(shown)
    if not rows:
        return empty("No rest, peak or recovery was found to give heart rate, QT and QTc for.")

    def name_of(stage: str, title: str) -> Component | str:
        """With an ECG, it leads there."""
        found = analysis.moments.get(stage)
        if not (with_ecg and found):
            return title
        return html.Button(title, className="link", **sends(Ecg.GO, x=found.time_s))

    head = [html.Th(heading, scope="col") for heading in HEADINGS]
    body = [
        html.Tr([html.Th(name_of(stage, title), scope="row"), *map(html.Td, cells)])
        for stage, (title, *cells) in rows.items()
    ]
    key = stages_key(shown)
    keys = [
        html.Span(key, className="full-key"),
        html.Span(short_stages_key(shown), className="short-key", title=key),
    ]
    if caveat := paced_caveat(analysis):
        keys.insert(0, html.Span(f"{caveat} "))
    return html.Table(
        [html.Caption(keys), html.Thead(html.Tr(head, title=key)), html.Tbody(body)],
        className="two-ends" if any_with_two_ends(shown) else None,
    )
