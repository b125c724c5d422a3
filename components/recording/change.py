"""The page that compares two saved recordings, each under its own review, and the way to it."""

from dash import Dash, dcc, html
from dash.development.base_component import Component
from flask import Response, request

from qtlag.errors import InputError
from qtlag.report.change import HEADINGS, TwoTests
from qtlag.workspace.saved import Saved

from ..figures.change import loops, trends
from ..serving.services import url, workspace
from ..widgets.controls import aria, badge, card, graph, popover, table
from ..widgets.downloads import attachment
from .results import case_of, digest

_PLOT_HEIGHT = 380
_WRAPS = {"whiteSpace": "normal", "overflowWrap": "anywhere"}


def menu(saved: Saved) -> html.Details:
    """Of each pair, the one that was opened first is taken as the earlier test."""
    links = [
        dcc.Link(
            other.name, href=_address(*sorted((saved, other), key=_order_opened)), style=_WRAPS
        )
        for other in workspace().recordings()
        if other.id != saved.id
    ]
    hint = "Choose" if links else "No other recording is saved. Use Open files to add"
    return popover(
        "Compare with…",
        html.P(f"{hint} another test of the same person.", className="hint"),
        *links,
    )


def _order_opened(saved: Saved) -> tuple[str, str]:
    return saved.added, saved.name


def _address(before: Saved, after: Saved) -> str:
    return url(f"change/{before.id}/{after.id}")


def layout(address: str) -> list[Component]:
    before_id, _, after_id = address.partition("/")
    before, after = workspace().get(before_id), workspace().get(after_id)
    tests = TwoTests(case_of(before), case_of(after))
    title = [
        html.H1("Did it change?"),
        *(
            html.P([f"{role}: ", dcc.Link(saved.name, href=url(f"recording/{saved.id}"))])
            for role, saved in zip(tests.cases, (before, after), strict=True)
        ),
        tests.simulated and badge("Simulated"),
    ]
    shown = digest((before.review, after.review))
    report = url(f"download/change/{before.id}/{after.id}/change.pdf?shown={shown}")
    tools = [
        dcc.Link("Swap before and after", href=_address(after, before)),
        html.A("Report (PDF)", href=report, className="button"),
    ]
    answer = [
        html.H2(tests.sentence, id="change-sentence"),
        *(html.P(note, className="hint") for note in tests.notes),
    ]
    plots = [
        card(name, graph(id, f"{name}, in both tests", _PLOT_HEIGHT, draw(tests)))
        for name, id, draw in (
            ("QT and heart rate", "change-trends", trends),
            ("QT against RR", "change-loops", loops),
        )
    ]
    return [
        html.Div(
            [html.Div(title, className="title"), html.Div(tools, className="tools")],
            className="page-head",
        ),
        html.Section(answer, className="card", **aria(label="Result")),
        html.Div(plots, className="grid"),
        card("Each measure", table(HEADINGS, tests.table, "Differences"), about=tests.key),
    ]


def download_change(before_id: str, after_id: str) -> Response:
    before, after = workspace().get(before_id), workspace().get(after_id)
    if request.args.get("shown") not in (None, digest((before.review, after.review))):
        raise InputError(
            "One of these recordings was changed in another tab, so nothing was exported. "
            "Go back, reload the page, and export again."
        )
    from qtlag.report.change_pdf import change_pdf  # Matplotlib takes half a second to import

    tests = TwoTests(case_of(before), case_of(after))
    name = f"{before.name}-{after.name}"
    return attachment(change_pdf(tests), name, "change.pdf", simulated=tests.simulated)


def register(app: Dash) -> None:
    app.server.add_url_rule(
        "/download/change/<before_id>/<after_id>/change.pdf", view_func=download_change
    )
