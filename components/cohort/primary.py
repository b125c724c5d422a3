"""The primary measure's sentence and sensitivity, repeatability, and the slope on a covariate.

Each card is built only where it applies, so that a cohort without them redraws as quickly.
"""

from collections.abc import Callable
from dataclasses import replace
from enum import StrEnum

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from qtlag import InputError
from qtlag.cohort.primary import sentence, slope_sentence
from qtlag.cohort.regression import regression
from qtlag.cohort.remarks import column_title, method_title
from qtlag.cohort.repeatability import bland_altman
from qtlag.cohort.settings import PRESETS, Preset
from qtlag.cohort.study import Outcome, Study
from qtlag.lag.measures import OVERALL
from qtlag.workspace.cohorts import Cohort, SavedMember, study_of

from ..figures.scatter import bland_altman_figure, regression_figure
from ..ids import Shell
from ..serving.services import cohorts
from ..widgets.controls import card, empty, graph, sends
from . import table_cells
from .exports import Exports, Kept, as_kept
from .ids import Id
from .plots import start_analysis
from .tables import text_grid

VIEW = "plots"
_PLOT_PX = 360


class Primary(StrEnum):
    SENTENCE = "primary-sentence"
    CARDS = "primary-cards"
    SHOWN = "primary-shown"
    SENSITIVITY = "sensitivity"
    OTHER_MARKS = "other-marks-wanted"
    SCATTER = "scatter"
    SLOPE = "slope"
    REPEATABILITY = "repeatability"
    BLAND_ALTMAN = "bland-altman"


def layout(box_plots: Component) -> list[Component]:
    return [
        dcc.Store(id=Primary.OTHER_MARKS),
        dcc.Store(id=Primary.SHOWN, data=False),
        html.P(id=Primary.SENTENCE, className="card", role="status"),
        box_plots,
        html.Div(id=Primary.CARDS, className="stack"),
    ]


def _published(cohort: Cohort) -> Preset:
    """The latest paper's lead method, or the one before if the cohort already has that."""
    papers = (PRESETS[name] for name in ("perez-2023", "perez-2020"))
    return next(
        preset for preset in papers if preset.settings.lead_method != cohort.settings.lead_method
    )


def _marked_as_published(cohort: Cohort) -> Cohort:
    """Never stored, so the cohort keeps its settings."""
    lead_method = _published(cohort).settings.lead_method
    return replace(cohort, settings=replace(cohort.settings, lead_method=lead_method))


def _has_ecg(member: SavedMember) -> bool:
    """Only an ECG's profile names a lead method. An imported one names it without the ECG."""
    profile, imported = member.profile, member.fixed or member.source.lead_method
    return bool(profile and profile.text("lead_method") and not imported)


def _sensitivity(study: Study, cohort: Cohort, members: list[SavedMember]) -> list[Component]:
    other_marks, offer = None, []
    if any(map(_has_ecg, members)):
        other = _marked_as_published(cohort)
        other_marks = cohorts().study(other)
        if other_marks.partial:
            other_marks, title = None, f"Add the lead method of {_published(cohort).title}"
            offer = [
                html.Button(title, **sends(Primary.OTHER_MARKS)),
                html.Span(
                    "Every ECG is marked again, which takes a while. The cohort keeps its settings.",
                    className="hint",
                ),
            ]
    return [
        text_grid(Primary.SENSITIVITY, "", table_cells.sensitivity(study, other_marks)),
        html.Div(offer, className="tools"),
    ]


def _scatter(study: Study, outcome: Outcome) -> list[Component]:
    figure = regression_figure(study, outcome.measure, regression(study, outcome))
    return [
        html.P(slope_sentence(study.with_primary(outcome)), id=Primary.SLOPE),
        graph(Primary.SCATTER, "The measure against the covariate", _PLOT_PX, figure),
    ]


def _repeatability(study: Study, outcome: Outcome) -> list[Component]:
    pairs = bland_altman(study, outcome)
    if not pairs.people:
        return [empty(f"Nobody has two recordings with {outcome.measure.symbol}.")]
    title = f"Bland-Altman plot: {outcome.measure.label} ({method_title(outcome.method)})"
    figure = bland_altman_figure(study, outcome.measure, pairs)
    plot = [
        html.H3(title),
        graph(Primary.BLAND_ALTMAN, title, _PLOT_PX, figure),
        html.P(
            "Each person's first two recordings, in the order of the cohort. "
            "The limits of agreement are the bias ± 1.96 SD.",
            className="hint",
        ),
    ]
    table = text_grid(Primary.REPEATABILITY, "", table_cells.repeatability(study))
    return [html.Div([html.Div(plot), table], className="beside")]


def _or_refusal(content: Callable[[], list[Component]]) -> list[Component]:
    try:
        return content()
    except InputError as error:
        return [empty(str(error))]


def _cards(study: Study, cohort: Cohort, members: list[SavedMember]) -> list[html.Section]:
    """Without a primary measure, the plots show the overall lag, or else the first that is plotted."""
    overall = (plotted for plotted in study.plotted if plotted.measure.name == OVERALL)
    outcome, cards = study.primary or next(overall, study.plotted[0]), []
    if study.primary and len(study.groups) > 1:
        cards.append(
            card(
                "Does the result survive other choices?",
                *_or_refusal(lambda: _sensitivity(study, cohort, members)),
                about=f"Sensitivity of the primary measure: {study.groups[0]} minus "
                f"{study.groups[-1]}, with 95% intervals. The adjusted row leaves out those "
                "without a resting or a peak heart rate."
                + " p is not adjusted for the other pairs of groups."
                * (len(study.groups) > 2),
            )
        )
    if against := study.settings.against:
        title = f"{outcome.measure.label} against {column_title(against)}"
        cards.append(card(title, *_or_refusal(lambda: _scatter(study, outcome))))
    if len(study.pooled.person_names) < len(study.pooled.included):
        cards.append(
            card(
                "Repeatability",
                *_or_refusal(lambda: _repeatability(study, outcome)),
                about="Of the people with two or more recordings, whatever their group. Two of one "
                "person differ by less than the smallest detectable change 95% of the time.",
            )
        )
    return cards


def register(app: Dash) -> None:
    @app.callback(
        Output(Primary.SENTENCE, "children"),
        Output(Primary.CARDS, "children"),
        Output(Primary.SHOWN, "data"),
        Input(Shell.VIEW, "value"),
        Input(Exports.SHOWN, "data"),
        State(Primary.SHOWN, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def show(view: str, kept: Kept, shown: bool, cohort_id: str) -> tuple[object, ...]:
        cohort = as_kept(cohort_id, kept)
        wanted = bool(cohort.settings.primary or cohort.settings.subject or cohort.settings.against)
        if view != VIEW or not (wanted or shown):
            raise PreventUpdate
        members = cohorts().members(cohort)
        study, now_shown = study_of(cohort, members), no_update if wanted == shown else wanted
        try:
            cards = [] if study.partial else _cards(study, cohort, members)
            return sentence(study), cards, now_shown
        except InputError:  # such as too many groups, which the plots say
            return "", [], now_shown

    @app.callback(
        Input(Primary.OTHER_MARKS, "data"),
        State(Exports.SHOWN, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def mark_again(_: object, kept: Kept, cohort_id: str) -> None:
        other = _marked_as_published(as_kept(cohort_id, kept))
        start_analysis(other, topic=f"{cohort_id} {other.settings.lead_method}")
