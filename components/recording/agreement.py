"""The marks in force, given or not, beside those of a lead method. The review is never changed."""

from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

from dash import Dash, Input, Output, State, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from qtlag import InputError, phrases
from qtlag.delineation import LEAD_METHODS
from qtlag.lag.agreement import in_words, qt_difference
from qtlag.lag.analysis import Analysis
from qtlag.lag.measures import MEASURES, MEMORY_FIT, METHODS, OVERALL, SLOPE, estimates, measures_of
from qtlag.progress import Progress
from qtlag.review import DELINEATION_VERSION, Review
from qtlag.workspace.files import beats_file
from qtlag.workspace.intake import delineate_again
from qtlag.workspace.saved import Saved

from ..figures.agreement import difference_figure
from ..ids import Shell
from ..serving.jobs import JobResult
from ..serving.services import workspace
from ..widgets.controls import card, choice, field, graph, table, waiting
from ..widgets.job_status import start_job
from .ids import Id
from .results import analysis_of


class Comparison(StrEnum):
    CARD = "beside"
    METHOD = "beside-method"
    ASK = "beside-ask"
    MEASURE = "beside-measure"
    RESULT = "beside-result"
    PLOT = "qt-difference"


class _Shown(NamedTuple):
    """In the order of the outputs of `show`."""

    card_hidden: bool
    methods: list[str]
    method: str | None = None
    button_hidden: bool = True
    result: Component | None = None


def layout() -> Component:
    ask = [
        field(
            "Lead method to compare with",
            choice(Comparison.METHOD, dict[str, str](), None),
        ),
        html.Div(
            html.Button("Measure and compare", id=Comparison.MEASURE),
            id=Comparison.ASK,
            hidden=True,
        ),
    ]
    return html.Div(
        card(
            "Compare with another lead method",
            html.Div([*ask, waiting(html.Div(id=Comparison.RESULT))], className="stack"),
            about="A difference in QT that changes with heart rate can move the lag. "
            "Comparing changes nothing in your review.",
        ),
        id=Comparison.CARD,
        hidden=True,
    )


def _by_method(review: Review, method: str) -> Review:
    """The same leads and settings, without the corrections, which were made to other marks."""
    own = review.without_given_marks().with_newest_delineation()
    return replace(own, lead_method=method, edits=())


def _title(review: Review) -> str:
    maker = "qtlag" if review.delineation_version == DELINEATION_VERSION else "earlier qtlag"
    marks = "given marks" if review.marks_sha256 else f"{maker}, {review.lead_method}"
    return marks + (", corrected" if review.edits else "")


def lag_rows(*analyses: Analysis) -> list[list[str]]:
    """A row for each measure: its name, and then its value by each analysis."""
    estimator = analyses[0].settings.estimator
    listed = {MEMORY_FIT: [MEASURES[OVERALL], MEASURES[SLOPE]], estimator: measures_of(estimator)}
    rows = []
    for method, measures in listed.items():
        found = [(estimates(analysis, method), analysis) for analysis in analyses]
        for measure in measures:
            name = measure.symbol + ("" if method == MEMORY_FIT else f" ({METHODS[method]})")
            rows.append([name, *(measure.judged(own[measure.name], a) for own, a in found)])
    return rows


def _comparison(saved: Saved, other_review: Review) -> Component:
    titles = _title(saved.review), _title(other_review)
    analysis = analysis_of(saved.id, saved.review)
    try:
        other = analysis_of(saved.id, other_review)
    except InputError as error:
        return html.P(f"The marks of {titles[1]} cannot be analysed. {error}")
    difference = qt_difference(analysis.beats, other.beats, analysis.settings.excluded_s)
    drawn = difference_figure(difference, simulated=analysis.origin.simulated)
    heading = f"QT by “{titles[0]}” less QT by “{titles[1]}”"
    plot = [
        html.P([html.Strong(f"{heading}. "), in_words(difference)]),
        graph(Comparison.PLOT, f"{heading}, against heart rate", 280, drawn),
    ]
    headings = ["Measure", *titles]
    lags = [
        table(headings, lag_rows(analysis, other), "The lags by each set of marks"),
        html.P(phrases.INTERVALS, className="hint"),
    ]
    return html.Div([html.Div(part, className="stack") for part in (plot, lags)], className="grid")


def _shown(saved: Saved, method: str | None) -> _Shown:
    if not saved.has_ecg:
        return _Shown(card_hidden=True, methods=[])
    review = saved.review
    methods = [m for m in LEAD_METHODS if beats_file(_by_method(review, m)) != beats_file(review)]
    if method is None or method not in methods:
        method = review.lead_method if review.lead_method in methods else methods[0]
    other = _by_method(review, method)
    if not (workspace().folder(saved.id) / beats_file(other)).exists():
        return _Shown(False, methods, method, button_hidden=False)
    return _Shown(False, methods, method, result=_comparison(saved, other))


def register(app: Dash, in_view: str) -> None:
    @app.callback(
        Output(Comparison.CARD, "hidden"),
        Output(Comparison.METHOD, "options"),
        Output(Comparison.METHOD, "value"),
        Output(Comparison.ASK, "hidden"),
        Output(Comparison.RESULT, "children"),
        Input(Shell.VIEW, "value"),
        Input(Comparison.METHOD, "value"),
        Input(Shell.REFRESH, "data"),
        Input(Id.REVISION, "data"),
        State(Id.RECORDING, "data"),
    )
    def show(view: str, method: str | None, _job: object, _: int, recording_id: str) -> _Shown:
        if view != in_view:
            raise PreventUpdate
        return _shown(workspace().get(recording_id), method)

    @app.callback(
        Input(Comparison.MEASURE, "n_clicks"),
        State(Comparison.METHOD, "value"),
        State(Id.RECORDING, "data"),
        prevent_initial_call=True,
    )
    def measure(_: int, method: str, recording_id: str) -> None:
        other = _by_method(workspace().get(recording_id).review, method)

        def work(progress: Progress) -> JobResult:
            delineate_again(workspace(), recording_id, other, progress)
            progress(0.95, "Measuring the lag")
            analysis_of(recording_id, other)
            return JobResult()

        start_job(work, topic=f"{beats_file(other)} of {recording_id}")
