"""The view that splits QT variability into the part that RR drives and the rest."""

from enum import StrEnum
from typing import Any

from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from qtlag import phrases
from qtlag.progress import Progress
from qtlag.report.facts import variability_details
from qtlag.variability.segments import Segment, segment_table
from qtlag.workspace.store import Saved

from ..figures.style import message
from ..figures.variability import beat_series_figure, course_figure, spectrum_figure
from ..ids import Shell
from ..jobs import Outcome
from ..services import workspace
from ..widgets.controls import card, choice, data, empty, field, graph, number_box, sends, waiting
from ..widgets.job_status import start_job
from .ids import Id, setting
from .results import beats_of, segments_of, segments_ready

VIEW = "variability"
_QUICK_BEATS = 4000
_BANDS = {
    "lf": "Low frequency, 0.04 to 0.15 Hz",
    "hf": "High frequency, 0.15 to 0.4 Hz",
    "total": "Total, from 0.04 Hz",
}
_BAND_RULES = {"integral": "Integral", "poles": "Whole poles"}


class View(StrEnum):
    MOMENT = "variability-moment"
    RESULT = "variability-result"
    SERIES = "beat-series"
    SPECTRUM = "spectrum"
    COURSE = "variability-course"


def layout(shown: dict[str, Any]) -> list[Any]:
    stretch = [
        field("Start (s)", number_box(setting("stretch_start_s"), shown["stretch_start_s"])),
        field("Length (beats)", number_box(setting("stretch_beats"), shown["stretch_beats"])),
        html.Button("Find stretches", **sends(Id.ACTION, do="stretch", name="start_s", value=None)),
    ]
    rule = field(
        "Band power",
        choice(
            setting("stretch_band_rule"), _BAND_RULES, shown["stretch_band_rule"], segmented=True
        ),
    )
    course = card(
        "Stretches",
        html.Div(
            graph(View.COURSE, "The RR-driven share in each stretch", 240),
            **data(click_store=View.MOMENT),
        ),
        html.Div(
            [html.Div(stretch, className="row"), html.Div(rule, className="tools")],
            className="row apart",
        ),
        about="Steady runs of normal beats. Click one to see it, or type a start to choose your own.",
    )
    plots = [
        card(
            "QT and RR, beat by beat",
            graph(View.SERIES, "QT and RR of each beat", 320),
            about="Each beat's own QT, with no averaging.",
        ),
        card(
            "The spectrum of QT",
            graph(View.SPECTRUM, "The two parts of the QT spectrum", 320),
            about="Its two parts are stacked.",
        ),
    ]
    result = html.Section(empty("Modelling…"), id=View.RESULT, className="result")
    return [
        dcc.Store(id=View.MOMENT),
        waiting(html.Div([result, html.Div(plots, className="grid")], className="stack")),
        course,
    ]


def _result(segment: Segment) -> Any:
    if not segment.figures:
        return empty(segment.reason)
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
                    className="estimate whole",
                ),
            ],
            className="tile",
        )
        for band, title in _BANDS.items()
    ]
    about = f"{phrases.span(segment.span_s)}: {variability_details(segment)}. {segment.note}"
    return [html.Div(tiles, className="tiles"), html.P(about, className="key details")]


def _nearest(segments: list[Segment], moment: dict[str, float] | None) -> Segment:
    if moment is None:
        return next((segment for segment in segments if segment.figures), segments[0])
    return min(segments, key=lambda segment: abs(sum(segment.span_s) / 2 - moment["x"]))


def _model_in_background(saved: Saved) -> None:
    def work(progress: Progress) -> Outcome:
        segments_of(saved, progress)
        return Outcome(resume=True)

    start_job(work, topic=f"variability of {saved.id} at {saved.revision}")


def register(app: Dash) -> None:
    @app.callback(
        Output(View.RESULT, "children"),
        *(Output(plot, "figure") for plot in (View.SERIES, View.SPECTRUM, View.COURSE)),
        Input(Shell.VIEW, "value"),
        Input(View.MOMENT, "data"),
        Input(Shell.REFRESH, "data"),
        Input(Id.REVISION, "data"),
        State(Id.RECORDING, "data"),
    )
    def show(view: str, moment: Any, refresh: Any, _: int, recording_id: str) -> tuple[Any, ...]:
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
            text = (
                "Not finished. Open this view again to go on."
                if stopped
                else "Modelling every stretch…"
            )
            return empty(text), *[message(text)] * 3
        segments, simulated = segments_of(saved), saved.facts["simulated"]
        segment = _nearest(segments, moment)
        return (
            _result(segment),
            beat_series_figure(segment, simulated=simulated),
            spectrum_figure(segment, simulated=simulated),
            course_figure(segment_table(segments), segment.span_s, simulated=simulated),
        )
