"""Which leads are measured, how good they are, and measuring again."""

from dataclasses import replace

from dash import Dash, Input, State, html
from dash.development.base_component import Component

from qtlag import InputError
from qtlag.beats import delineation_of
from qtlag.delineation import LEAD_METHODS
from qtlag.delineation.excerpt import t_lead_of
from qtlag.phrases import first_few
from qtlag.recording import lead_titles
from qtlag.review import Review
from qtlag.workspace.saved import Saved

from ..figures.quality import quality_figure
from ..serving.services import workspace
from ..widgets.controls import card, choice, data, field, graph, ticks
from ..widgets.job_status import start_job
from .actions import remeasure
from .ids import Ecg, Id, Leads

_LEAD_HEIGHT_PX, _AXIS_HEIGHT_PX = 20, 110
_MOST_NAMED = 3
_METHODS_HINT = "“auto” follows the T wave as it changes. The others are those of Pérez 2023."
_GIVEN_HINT = "The given marks stay in force, whichever is chosen."


def layout(saved: Saved) -> html.Section:
    return card(
        "Leads",
        html.Div(choices(saved), id=Leads.BODY, className="stack"),
        html.Button("Measure again", id=Leads.MEASURE, className="primary"),
        about="A lead is dropped where it is flat, clipped or unlike itself.",
    )


def _channels(saved: Saved) -> tuple[list[str], list[int]]:
    """Every channel of the file, and the positions among them of the leads that were read."""
    leads = saved.facts.leads
    if saved.facts.channels and saved.facts.picked:
        return lead_titles(saved.facts.channels), list(saved.facts.picked)
    return lead_titles(leads), list(range(len(leads)))


def file_summary(saved: Saved) -> str:
    """With the channels that were not taken for ECG leads."""
    names, picked = _channels(saved)
    left_out = [name for i, name in enumerate(names) if i not in picked]
    named = f" · left out: {first_few(left_out, _MOST_NAMED)}" if left_out else ""
    given = " · given marks" if saved.review.marks_sha256 else ""
    fs = saved.review.reading.fs
    typed = f" · typed rate: {fs:g} Hz" if fs else ""
    return saved.facts.summary + typed + given + named


def _given_marks(named: str) -> html.Div:
    """Hidden while qtlag's own marks are in force."""
    text = f"The marks in force were given with the ECG ({named})."
    hint = (
        "Diagnostics sets them beside qtlag's own. Going back to those drops your corrections "
        "of beats, and Undo restores both."
    )
    parts = [
        html.P(text, style={"overflowWrap": "anywhere"}),
        html.P(hint, className="hint"),
        html.Div(html.Button("Use qtlag's own marks", id=Leads.USE_OWN)),
    ]
    return html.Div(html.Div(parts, className="stack"), id=Leads.GIVEN, hidden=not named)


def choices(saved: Saved) -> list[Component]:
    beats = workspace().automatic_beats(saved.id, saved.review)
    names, picked = _channels(saved)
    titles = {i: name if i in picked else f"{name} (left out)" for i, name in enumerate(names)}
    measured = [picked[lead] for lead in t_lead_of(beats).leads]
    plot = graph(
        Leads.QUALITY,
        "Quality of each lead over time",
        _AXIS_HEIGHT_PX + _LEAD_HEIGHT_PX * len(measured),
        quality_figure(beats, simulated=saved.facts.simulated),
    )
    hint = "A channel that was left out can be ticked too." if len(picked) < len(names) else None
    methods = {name: name for name in LEAD_METHODS}
    given = delineation_of(beats).marks
    return [
        _given_marks(given),
        html.Div(plot, **data(click_store=Ecg.GO)),
        field("Leads to show and measure", ticks(Leads.CHOSEN, titles, measured), hint),
        field(
            "Lead method for T end",
            choice(Leads.METHOD, methods, saved.review.lead_method),
            _GIVEN_HINT if given else _METHODS_HINT,
        ),
    ]


def _with_ticked(review: Review, ticked: list[int], picked: list[int]) -> Review:
    """The file is read anew only for a channel that was left out."""
    if set(ticked) <= set(picked):
        return replace(review, leads=tuple(sorted(map(picked.index, ticked))))
    return review.with_channels(sorted(ticked))


def offer(saved: Saved) -> html.Div:
    text = (
        "An earlier version of qtlag placed these marks, and this one has a newer method. "
        "Your corrections are kept, and Undo brings the old marks back."
    )
    return html.Div(
        [html.P(text), html.Button("Measure with the newer method", id=Leads.RENEW)],
        id=Leads.OFFER,
        className="offer-bar",
        hidden=not saved.measured_by_older_method,
    )


def register(app: Dash) -> None:
    @app.callback(
        Input(Leads.MEASURE, "n_clicks"),
        State(Leads.CHOSEN, "value"),
        State(Leads.METHOD, "value"),
        State(Id.RECORDING, "data"),
        prevent_initial_call=True,
    )
    def measure_again(_clicks: int, leads: list[int], method: str, recording_id: str) -> None:
        if not leads:
            raise InputError("No lead is chosen. Tick at least one.")

        _, picked = _channels(workspace().get(recording_id))

        def change(review: Review) -> Review:
            return replace(_with_ticked(review, leads, picked), lead_method=method)

        start_job(lambda progress: remeasure(recording_id, change, progress))

    @app.callback(
        Input(Leads.USE_OWN, "n_clicks"), State(Id.RECORDING, "data"), prevent_initial_call=True
    )
    def use_own_marks(clicks: int | None, recording_id: str) -> None:
        def change(review: Review) -> Review:
            given = review.marks_sha256  # another tab may have gone back already
            return replace(review.without_given_marks(), edits=()) if given else review

        if clicks:  # it is also called when the button is drawn anew
            start_job(lambda progress: remeasure(recording_id, change, progress))

    @app.callback(
        Input(Leads.RENEW, "n_clicks"), State(Id.RECORDING, "data"), prevent_initial_call=True
    )
    def measure_anew(_: int, recording_id: str) -> None:
        start_job(
            lambda progress: remeasure(recording_id, Review.with_newest_delineation, progress)
        )
