"""The right of the Review view: the ECG at the cursor, its average beat, and the stages."""

from dash import html

from qtlag.beats import LABELS
from qtlag.lag.analysis import Analysis
from qtlag.report.views import stages_s

from ..widgets.controls import aria, card, data, field, popover, sends
from .controls import time_box
from .cursor import Go
from .ids import Ecg, Id
from .stages import stages_table

_SPEEDS_MM_S = ("12.5", "25", "50", "100")
_GAINS_MM_MV = ("2.5", "5", "10", "20", "40")


def _stages(analysis: Analysis, *, with_ecg: bool) -> html.Div:
    return html.Div(
        stages_table(analysis, with_ecg=with_ecg),
        id=Id.STAGES,
        className="scroll",
        tabIndex=0,
        role="group",
        **aria(label="Heart rate, QT and QTc"),
    )


def without_ecg(analysis: Analysis) -> html.Section:
    about = "This is a beat table, so it has no ECG, average beat or waterfall."
    return card("Heart rate, QT and QTc", _stages(analysis, with_ecg=False), about=about)


def layout(analysis: Analysis) -> html.Section:
    return html.Section(
        [
            _navigation(analysis),
            html.Div(id=Ecg.PAPER, className="paper"),
            _paper_tools(),
            html.P(id=Ecg.BEAT, role="status"),
            _anchor_tools(),
            html.Div(id=Ecg.CANDIDATES, className="toolbar small"),
            html.Div(id=Ecg.AVERAGE, className="average"),
            _stages(analysis, with_ecg=True),
        ],
        className="card pane",
        **aria(label="ECG"),
    )


def places(analysis: Analysis) -> list[html.Button]:
    titles = stages_s(analysis)
    return [html.Button(title, **sends(Ecg.GO, stage=i)) for i, title in enumerate(titles)]


def _navigation(analysis: Analysis) -> html.Div:
    def keyed(text: str, name: str, key: str, go: Go) -> html.Button:
        named = aria(label=name, keyshortcuts=key)
        return html.Button(text, title=f"{name} ({key})", **named, **sends(Ecg.GO, **go))

    steps = [
        keyed("◀", "Previous beat", "P", {"steps": -1}),
        keyed("▶", "Next beat", "N", {"steps": 1}),
    ]
    tools = [
        html.Div(places(analysis), id=Ecg.PLACES, className="joined"),
        html.Div(field("Go to time", time_box(Ecg.TIME, wait=False)), className="unlabelled go-to"),
        html.Span(className="spacer"),
        html.Div(steps, className="joined"),
        keyed("Doubtful", "Next doubtful", "D", {"doubtful": True}),
    ]
    return html.Div(tools, className="toolbar")


def _paper_tools() -> html.Div:
    def select(id: str, name: str, options: dict[str, str], usual: str) -> html.Select:
        items = [html.Option(text, value=value) for value, text in options.items()]
        return html.Select(items, id=id, **aria(label=name), **data(usual=usual))

    gains = {"fit": "Fit gain"} | {gain: f"{gain} mm/mV" for gain in _GAINS_MM_MV}
    edits = [
        *(
            html.Button(f"Label as {label}", **sends(Id.ACTION, do="relabel", label=label))
            for label in LABELS
        ),
        html.Button("Remove this beat", **sends(Id.ACTION, do="remove_beat")),
        html.Button("Add beat at cursor", **sends(Id.ACTION, do="add_beat")),
    ]
    tools = [
        select(Ecg.SPEED, "Paper speed", {speed: f"{speed} mm/s" for speed in _SPEEDS_MM_S}, "25"),
        select(Ecg.GAIN, "Gain", gains, "fit"),
        html.Button(
            "Calipers",
            id=Ecg.CALIPERS,
            title="Or drag across the paper (C)",
            **aria(keyshortcuts="C"),
        ),
        html.Button(
            "Enlarge",
            id=Ecg.ENLARGE,
            title="Give the paper the whole pane (E)",
            **aria(label="Enlarge", keyshortcuts="E", pressed="false"),
        ),
        html.Button("PNG", id=Ecg.SAVE, title="Save this ECG as a picture"),
        html.Span(className="spacer"),
        popover("Edit beat", *edits, kind="commands"),
    ]
    return html.Div(tools, className="toolbar small")


def _anchor_tools() -> html.Div:
    scopes = [
        html.Button("Selection", title="Drag its ends, over the waterfall", **aria(pressed="true")),
        html.Button("All", title="The whole recording", **aria(pressed="false")),
    ]
    scope = html.Div(
        scopes, id=Ecg.SCOPE, className="joined", role="group", **aria(label="What follows T end")
    )
    tools = [
        html.H2("Average beat"),
        html.Span(className="spacer"),
        html.Span("Drag T end to correct", className="hint"),
        scope,
    ]
    return html.Div(tools, className="toolbar small ruled")
