"""The view that searches the two thresholds."""

from enum import StrEnum

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from qtlag import InputError
from qtlag.cohort.profile import THRESHOLDS, Steps
from qtlag.cohort.settings import CohortSettings
from qtlag.cohort.study import Study
from qtlag.cohort.tuning import RAMP_MARKERS, TUNABLE, Tuning, tune
from qtlag.phrases import p_value

from ..figures.style import Figure, message
from ..figures.tuning import tuning_figure
from ..ids import Shell
from ..serving.services import cohorts
from ..widgets.controls import card, choice, empty, field, graph, sends, table, ticks, waiting
from .exports import Exports, Kept, as_kept
from .ids import Id

VIEW = "tuning"


class Tune(StrEnum):
    METHOD = "tune-method"
    MARKER = "tune-marker"
    GROUPS = "tune-groups"
    IN_FORCE = "tune-groups-in-force"
    MAP = "heat-map"
    RESULT = "tune-result"


def layout() -> list[Component]:
    heat_map = card(
        "Separation of the groups",
        waiting(graph(Tune.MAP, "Separation of the groups at each pair of thresholds", 480)),
        about="Click a square to apply its thresholds.",
    )
    choices = [
        field("Estimator of the ramp method", choice(Tune.METHOD, TUNABLE, "le", segmented=True)),
        field("Lag", choice(Tune.MARKER, RAMP_MARKERS, "delta_s", segmented=True)),
        field("Groups", ticks(Tune.GROUPS, {}, []), "With none ticked, all are compared."),
    ]
    result = card(
        "Is the best pair better than chance?",
        html.Div(choices, className="fields"),
        html.Div(id=Tune.RESULT, className="stack"),
    )
    return [dcc.Store(id=Tune.IN_FORCE, data=[]), html.Div([heat_map, result], className="grid")]


def _estimators(settings: CohortSettings) -> list[str]:
    """Those that are plotted, since a search for another would tune nothing that shows."""
    plotted = {*settings.methods, settings.primary and settings.primary_method}
    return [name for name in TUNABLE if name in plotted] or list(TUNABLE)


def _change(exercise: float, recovery: float, ticked: list[str]) -> dict[str, object]:
    """The groups go with the thresholds, so that every view repeats the same search."""
    return {"exercise_threshold": exercise, "recovery_threshold": recovery, "tuned_groups": ticked}


def _result(tuning: Tuning, ticked: list[str]) -> list[Component]:
    def row(
        name: str, steps: Steps, p: Component | str, groups: list[str]
    ) -> list[Component | str]:
        exercise, recovery = (THRESHOLDS[step] for step in steps)
        change = _change(exercise, recovery, groups)
        apply = html.Button(f"Apply {name}", **sends(Id.CHANGE, **change))
        naive_p = p_value(tuning.naive_p(steps))
        return [f"{exercise:.2f}, {recovery:.2f}", naive_p, p, apply]

    rows = [
        row("default", tuning.published, "not searched", []),
        row("best", tuning.best, html.Strong(p_value(tuning.permutation_p)), ticked),
    ]
    explanation = (
        "Choosing the best of many pairs, and testing it on the same patients, makes the naive p "
        f"too small. The permutation p repeats the whole search on {tuning.permutations:,} shuffles "
        f"of the groups, so it cannot fall below {1 / (tuning.permutations + 1):.2g}. Report that one. "
        "It goes into the plots, the tables and the exports with any thresholds but the default."
    )
    return [
        table(["Thresholds", "Naive p", "Permutation p", "Use"], rows, "Thresholds"),
        html.P(explanation, className="hint"),
    ]


def _search(
    study: Study, method: str, marker: str, ticked: list[str]
) -> tuple[Figure, object, object]:
    """The map, what stands beside it, and the groups that can be ticked."""
    options: object = no_update
    if study.waiting:
        return message("The recordings are being analysed."), None, options
    try:
        options = study.groups
        tuning = tune(study, method, marker, [group for group in ticked if group in study.groups])
    except InputError as error:
        return message("Nothing to tune."), empty(str(error)), options
    figure = tuning_figure(tuning, study.settings.steps, simulated=study.simulated)
    return figure, _result(tuning, ticked), options


def register(app: Dash) -> None:
    @app.callback(
        Output(Tune.MAP, "figure"),
        Output(Tune.RESULT, "children"),
        Output(Tune.GROUPS, "options"),
        Output(Tune.GROUPS, "value"),
        Output(Tune.IN_FORCE, "data"),
        Output(Tune.METHOD, "options"),
        Output(Tune.METHOD, "value"),
        Input(Shell.VIEW, "value"),
        Input(Exports.SHOWN, "data"),
        *(Input(control, "value") for control in (Tune.METHOD, Tune.MARKER, Tune.GROUPS)),
        State(Tune.IN_FORCE, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def show(
        view: str,
        kept: Kept,
        method: str,
        marker: str,
        groups: list[str],
        was_in_force: list[str],
        cohort_id: str,
    ) -> tuple[object, ...]:
        if view != VIEW:
            raise PreventUpdate
        study = cohorts().study(as_kept(cohort_id, kept))
        in_force, estimators = list(study.settings.tuned_groups), _estimators(study.settings)
        # The ticks follow the search that is in force, as after a reload or a preset.
        ticked = groups if in_force == was_in_force else in_force
        searched = method if method in estimators else estimators[0]
        titles = [{"label": TUNABLE[name], "value": name} for name in estimators]
        return (
            *_search(study, searched, marker, ticked),
            no_update if ticked == groups else ticked,  # an echo would undo a later tick
            in_force,
            titles,
            no_update if searched == method else searched,
        )

    @app.callback(
        Output(Id.CHANGE, "data"),
        Input(Tune.MAP, "clickData"),
        State(Tune.GROUPS, "value"),
        prevent_initial_call=True,
    )
    def apply(clicked: dict[str, list[dict[str, float]]], groups: list[str]) -> dict[str, object]:
        point = clicked["points"][0]
        return _change(point["x"], point["y"], groups)
