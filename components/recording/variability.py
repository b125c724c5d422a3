"""The view that splits QT variability into the part that RR drives and the rest."""

from enum import StrEnum

from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from qtlag import phrases
from qtlag.progress import Progress
from qtlag.report.facts import variability_details
from qtlag.variability.segments import Segment, segment_table
from qtlag.workspace.saved import Saved

from ..figures.variability import beat_series_figure, course_figure, spectrum_figure
from ..ids import Shell
from ..serving.jobs import JobResult
from ..serving.services import workspace
from ..widgets.controls import card, choice, data, field, graph, number_box, sends, waiting
from ..widgets.job_status import start_job
from .controls import Values, number_of, text_of, time_box
from .ids import Id, chooser, setting
from .results import beats_of, segments_of, segments_ready

VIEW = "variability"
_QUICK_BEATS = 4000
_BANDS = {
    "lf": "Low frequency, 0.04 to 0.15 Hz",
    "hf": "High frequency, 0.15 to 0.4 Hz",
    "total": "Total, from 0.04 Hz",
}
_WHAT_IT_NEEDS = (
    "This view splits beat-to-beat QT variability into the part that RR drives and the rest. "
    "It needs a few minutes at a steady heart rate, as in a recording at rest."
)
_BAND_RULES = {"integral": "Integral", "poles": "Whole poles"}


class View(StrEnum):
    CLICKED = "variability-clicked"
    RESULT = "variability-result"
    STRETCHES = "variability-stretches"
    SERIES = "beat-series"
    SPECTRUM = "spectrum"
    COURSE = "variability-course"


def layout(shown: Values) -> list[Component]:
    stretch = [
        field("Start", time_box(setting("stretch_start_s"), text_of(shown, "stretch_start_s"))),
        field(
            "Length (beats)",
            number_box(setting("stretch_beats"), number_of(shown, "stretch_beats")),
        ),
        html.Button("Find stretches", **sends(Id.ACTION, do="stretch", name="start_s", value=None)),
    ]
    rule = choice(
        chooser("stretch_band_rule"),
        _BAND_RULES,
        text_of(shown, "stretch_band_rule"),
        segmented=True,
    )
    tools = [
        html.Div(stretch, className="row"),
        html.Div(field("Band power", rule), className="tools"),
    ]
    return [
        dcc.Store(id=View.CLICKED),
        waiting(html.Div(_notice("Modelling…"), id=View.RESULT, className="stack")),
        card(
            "Stretches",
            html.Div(id=View.STRETCHES, **data(click_store=View.CLICKED)),
            html.Div(tools, className="row apart"),
            about="Steady runs of normal beats. Type a start to choose your own.",
        ),
    ]


def _notice(title: str, *lines: str) -> html.Section:
    return html.Section([html.H2(title), *map(html.P, lines)], className="card blank")


def _plots(segment: Segment, simulated: bool) -> html.Div:
    series = beat_series_figure(segment, simulated=simulated)
    spectrum = spectrum_figure(segment, simulated=simulated)
    cards = [
        card(
            "QT and RR, beat by beat",
            graph(View.SERIES, "QT and RR of each beat", 320, series),
            about="Each beat's own QT, with no averaging.",
        ),
        card(
            "The spectrum of QT",
            graph(View.SPECTRUM, "The two parts of the QT spectrum", 320, spectrum),
            about="Its two parts are stacked.",
        ),
    ]
    return html.Div(cards, className="grid")


def _course(segments: list[Segment], shown: Segment, simulated: bool) -> html.Div | None:
    if len(segments) < 2 or not any(segment.figures for segment in segments):
        return None
    drawn = course_figure(segment_table(segments), shown.span_s, simulated=simulated)
    return graph(
        View.COURSE, "The RR-driven share in each stretch. Click one to see it.", 240, drawn
    )


def _result(segment: Segment) -> html.Section:
    tiles = [
        html.Div(
            [
                html.H2(title),
                html.Div(
                    [
                        html.P(
                            f"{segment.figures[f'{band}_percent']:.0f}%",
                            id=f"share-{band}",
                            className="value",
                        ),
                        html.P("of QT variability is driven by RR", className="hint"),
                    ],
                    className="estimate",
                ),
            ],
            className="tile",
        )
        for band, title in _BANDS.items()
    ]
    about = f"{phrases.clock_span(segment.span_s)}: {variability_details(segment)}. {segment.note}"
    parts = [html.Div(tiles, className="tiles"), html.P(about, className="key")]
    return html.Section(parts, className="result")


def _nearest(segments: list[Segment], clicked: dict[str, float] | None) -> Segment:
    if clicked is None:
        return next((segment for segment in segments if segment.figures), segments[0])
    return min(segments, key=lambda segment: abs(sum(segment.span_s) / 2 - clicked["x"]))


def _model_in_background(saved: Saved) -> None:
    def work(progress: Progress) -> JobResult:
        segments_of(saved, progress)
        return JobResult(resume=True)

    start_job(work, topic=f"variability of {saved.id} at {saved.revision}")


def register(app: Dash) -> None:
    @app.callback(
        Output(View.RESULT, "children"),
        Output(View.STRETCHES, "children"),
        Input(Shell.VIEW, "value"),
        Input(View.CLICKED, "data"),
        Input(Shell.REFRESH, "data"),
        Input(Id.REVISION, "data"),
        State(Id.RECORDING, "data"),
    )
    def show(
        view: str,
        clicked: dict[str, float] | None,
        refresh: dict[str, object] | None,
        _: int,
        recording_id: str,
    ) -> tuple[object, object]:
        if view != VIEW:
            raise PreventUpdate
        saved = workspace().get(recording_id)
        quick = (
            saved.review.stretch.start_s is not None
            or len(beats_of(saved.id, saved.review)) <= _QUICK_BEATS
        )
        if not quick and not segments_ready(saved):
            stopped = (
                Shell.REFRESH in ctx.triggered_prop_ids.values()
                and refresh
                and not refresh.get("resume")
            )
            if not stopped:
                _model_in_background(saved)
                return _notice("Modelling every stretch…"), None
            return _notice("Not finished", "Open this view again to go on."), None
        segments, simulated = segments_of(saved), saved.facts.simulated
        segment = _nearest(segments, clicked)
        course = _course(segments, segment, simulated)
        if not segment.figures:
            return _notice("No stretch to model", segment.reason, _WHAT_IT_NEEDS), course
        return [_result(segment), _plots(segment, simulated)], course
