"""The beats behind the result: the ECG at any moment, and the tools that correct it."""

from dataclasses import replace
from enum import StrEnum
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html

from qtlag import InputError, phrases
from qtlag.delineation import LEAD_METHODS
from qtlag.delineation.excerpt import average_beat, averaged_span, excerpt
from qtlag.recording import lead_titles
from qtlag.report.views import moments_s
from qtlag.review.doubts import beat_after, doubts, nearest_beat, next_doubtful
from qtlag.workspace.store import Saved

from ..figures.ecg import average_beats_figure, ecg_figure, quality_figure
from ..services import workspace
from ..widgets.controls import aria, card, choice, data, empty, field, folded, graph, sends, ticks
from ..widgets.job_status import start_job
from .actions import remeasure
from .ids import Id
from .results import analysis_of, beats_of

_WIDTHS = {"2": "2 s", "4": "4 s", "10": "10 s"}
_LEAD_HEIGHT_PX = 66


class Ecg(StrEnum):
    GO = "ecg-go"
    POSITION = "ecg-position"
    WIDTH = "ecg-width"
    PLOT = "ecg"
    BEAT = "beat"
    LEADS = "leads"
    METHOD = "lead-method"
    MEASURE = "measure-again"
    AVERAGES = "average-beats"
    QUALITY = "lead-quality"


def layout(saved: Saved) -> list[Any]:
    if not saved.has_ecg:
        return [card("ECG", empty("This is a beat table, so there is no ECG to show."))]

    def go(text: str, key: str, **where: Any) -> html.Button:
        return html.Button(
            text, title=f"Key: {key}", **aria(keyshortcuts=key), **sends(Ecg.GO, **where)
        )

    tools = [
        field("Width", choice(Ecg.WIDTH, _WIDTHS, "4", segmented=True)),
        go("Previous beat", "P", steps=-1),
        go("Next beat", "N", steps=1),
        go("Next doubtful", "D", doubtful=True),
    ]
    edit = [
        html.Button("Add beat at cursor", **sends(Id.ACTION, do="add_beat")),
        html.Button("Remove this beat", **sends(Id.ACTION, do="remove_beat")),
    ]
    lead_choice = folded(
        "Leads",
        field(
            "Leads to show and measure",
            ticks(Ecg.LEADS, dict(enumerate(lead_titles(saved.facts["leads"]))), []),
        ),
        field(
            "Lead method for T end", choice(Ecg.METHOD, {name: name for name in LEAD_METHODS}, None)
        ),
        html.Div(html.Button("Measure again", id=Ecg.MEASURE, className="primary")),
    )
    ecg = card(
        "ECG",
        html.Div(
            graph(Ecg.PLOT, "The ECG, with its marks", 460),
            **data(drop_store=Id.ACTION, click_store=Ecg.GO, click="stay"),
        ),
        html.Div(
            [html.P(id=Ecg.BEAT, role="status"), html.Div(edit, className="tools")],
            className="row apart",
        ),
        lead_choice,
        tools=tools,
        about="Click the plot above to choose a moment. "
        "Drag a QRS onset (blue) or a T end (green) to correct it.",
    )
    averages = card(
        "Average beats",
        graph(Ecg.AVERAGES, "Average beats", 280),
        about="In the lead on which T end was measured.",
    )
    quality = card(
        "Signal quality",
        html.Div(
            graph(Ecg.QUALITY, "Quality of each lead over time", 280), **data(click_store=Ecg.GO)
        ),
        about="A lead is dropped where it is flat, clipped or unlike itself.",
    )
    return [
        dcc.Store(id=Ecg.GO),
        dcc.Store(id=Ecg.POSITION),
        ecg,
        html.Div([averages, quality], className="grid"),
    ]


def _moved(
    saved: Saved, position: dict[str, float] | None, go: dict[str, Any] | None
) -> dict[str, float]:
    """The middle of the view, and the cursor in it."""
    beats = beats_of(saved.id, saved.review)
    if position is None:
        rest_s = next(iter(moments_s(analysis_of(saved.id, saved.review)).values()))
        position = dict.fromkeys(("centre_s", "cursor_s"), beat_after(beats, rest_s, 0))
    if go is None:
        return position
    if go.get("click") == "stay":
        return position | {"cursor_s": go["x"]}
    if "x" in go:
        time_s = go["x"]
    elif "steps" in go:
        time_s = beat_after(beats, position["cursor_s"], go["steps"])
    else:
        time_s = next_doubtful(beats, position["cursor_s"], saved.review.settings.excluded_s)
    time_s = min(max(time_s, 0.0), saved.facts["duration_s"])
    return {"centre_s": time_s, "cursor_s": time_s}


def _beat_line(beats: Any, cursor_s: float) -> list[Any]:
    row = nearest_beat(beats, cursor_s)
    beat, doubt = beats.iloc[row], doubts(beats)[row]
    intervals = " · ".join(
        f"{name} {phrases.number(1e3 * beat[f'{name.lower()}_s'], 0)} ms" for name in ("RR", "QT")
    )
    state = "corrected" if beat.get("edited") else f"doubtful: {doubt}" if doubt else beat["label"]
    return [html.Strong(f"Beat {row + 1:,} at {beat['r_s']:.2f} s"), f" · {intervals} · {state}"]


def register(app: Dash) -> None:
    @app.callback(
        Output(Ecg.PLOT, "figure"),
        Output(Ecg.PLOT, "style"),
        Output(Ecg.BEAT, "children"),
        Output(Ecg.POSITION, "data"),
        Input(Ecg.GO, "data"),
        Input(Ecg.WIDTH, "value"),
        Input(Id.BEATS_REVISION, "data"),
        State(Ecg.POSITION, "data"),
        State(Id.RECORDING, "data"),
    )
    def show(go: Any, width: str, _: Any, position: Any, recording_id: str) -> tuple[Any, ...]:
        saved = workspace().get(recording_id)
        # A click may come before the first view has been drawn.
        asked = position is None or f"{Ecg.GO}.data" in ctx.triggered_prop_ids
        position = _moved(saved, position, go if asked else None)
        recording, beats, half_s = (
            workspace().ecg(saved),
            beats_of(saved.id, saved.review),
            int(width) / 2,
        )
        start_s = max(min(position["centre_s"] - half_s, recording.duration_s - 2 * half_s), 0)
        span = start_s, start_s + 2 * half_s
        piece = excerpt(recording, beats, span)
        figure = ecg_figure(
            piece, beats, span, position["cursor_s"], unit=recording.unit,
            excluded_s=saved.review.settings.excluded_s, simulated=recording.origin.simulated,
        )  # fmt: skip
        height = {"height": f"{max(460, 100 + _LEAD_HEIGHT_PX * len(piece.names))}px"}
        return figure, height, _beat_line(beats, position["cursor_s"]), position

    @app.callback(
        Output(Ecg.AVERAGES, "figure"),
        Output(Ecg.QUALITY, "figure"),
        Output(Ecg.LEADS, "value"),
        Output(Ecg.METHOD, "value"),
        Input(Id.BEATS_REVISION, "data"),
        State(Id.RECORDING, "data"),
    )
    def summarise(_: Any, recording_id: str) -> tuple[Any, ...]:
        saved = workspace().get(recording_id)
        recording, analysis = workspace().ecg(saved), analysis_of(saved.id, saved.review)
        beats, simulated = analysis.beats, analysis.origin.simulated
        averages = {
            title: average_beat(excerpt(recording, beats, averaged_span(at_s)), beats, at_s)
            for title, at_s in moments_s(analysis).items()
        }
        return (
            average_beats_figure(averages, unit=recording.unit, simulated=simulated),
            quality_figure(beats, simulated=simulated),
            beats.attrs["t_lead"]["leads"],
            saved.review.lead_method,
        )

    @app.callback(
        Input(Ecg.MEASURE, "n_clicks"),
        State(Ecg.LEADS, "value"),
        State(Ecg.METHOD, "value"),
        State(Id.RECORDING, "data"),
        prevent_initial_call=True,
    )
    def measure_again(_: int, leads: list[int], method: str, recording_id: str) -> None:
        if not leads:
            raise InputError("No lead is chosen. Tick at least one.")
        chosen = tuple(sorted(leads))
        start_job(
            lambda progress: remeasure(
                recording_id, lambda r: replace(r, leads=chosen, lead_method=method), progress
            )
        )
