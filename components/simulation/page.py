"""Set a ramp and its noise, and see what each estimator makes of it."""

from enum import StrEnum

from dash import Dash, Input, Output, State, html
from dash.development.base_component import Component

from qtlag import InputError
from qtlag.lag.ramps.estimators import ESTIMATORS
from qtlag.simulation import demo
from qtlag.simulation.ramps import Ramp, Trials, run_trials

from ..figures.simulation import errors_figure, pair_figure, penalty_figure
from ..figures.style import Figure, message
from ..home.demos import open_simulated
from ..serving.services import cached
from ..widgets.controls import badge, card, choice, field, graph, slider, waiting

_NOISES = {"gaussian": "Gaussian", "laplacian": "Laplacian", "outliers": "With outliers"}
_WINDOW_S, _SEARCH_S, _DRAWS = 320.0, 75.0, 200


class Id(StrEnum):
    LAG = "true-lag"
    RAMP = "ramp-length"
    LEVEL = "noise-level"
    KIND = "noise-kind"
    LESSON = "lesson"
    PAIR = "pair"
    PENALTY = "penalty"
    ERRORS = "errors"
    OPEN = "open-simulated"


_SLIDERS = {  # the title, the least, the most, and the first value
    Id.LAG: ("True lag (s)", 5, 50, 25),
    Id.RAMP: ("Ramp length (s)", 10, 70, 40),
    Id.LEVEL: ("Noise level, SD (ms)", 1, 40, 10),
}


def _number(control: Id, value: object) -> float:
    """A slider's box reports whatever is in it, even nothing."""
    title, least, most, _ = _SLIDERS[control]
    if not (isinstance(value, int | float) and least <= value <= most):
        raise InputError(f"“{title}” needs a number from {least} to {most}.")
    return value


def layout(_: str) -> list[Component]:
    head = [
        html.Div([html.H1("Which estimator, and why"), badge("Simulated")], className="title"),
        html.Button("Open a simulated ECG with this lag", id=Id.OPEN, className="primary"),
    ]
    controls = [
        *(
            field(title, slider(control, least, most, 1, first))
            for control, (title, least, most, first) in _SLIDERS.items()
        ),
        field("Kind of noise", choice(Id.KIND, _NOISES, "outliers", segmented=True)),
    ]
    pair = card(
        "1. Slide QT back until it fits",
        graph(Id.PAIR, "Memoryless QT and QT, with noise", 270),
        about="The lag is the shift that leaves the least mismatch between the two series.",
    )
    penalty = card(
        "2. How much one sample counts",
        graph(Id.PENALTY, "The penalty of each estimator against the size of a mismatch", 350),
        about="The Gaussian estimator squares each mismatch, so a few wild samples steer it.",
    )
    errors = card(
        f"3. The error over {_DRAWS} draws of the noise",
        graph(Id.ERRORS, "The error of each estimator", 350),
        about="Each dot is one estimate. Narrower is better.",
    )
    results = [
        html.P(id=Id.LESSON, className="lesson", role="status"),
        pair,
        html.Div([penalty, errors], className="grid"),
    ]
    return [
        html.Div(head, className="page-head"),
        html.Div(html.Div(controls, className="trial-controls"), className="card"),
        waiting(html.Div(results, className="stack")),
    ]


def _lesson(trials: Trials) -> list[Component | str]:
    rms_s = trials.rms_s
    best, other = sorted(("le", "ls"), key=rms_s.__getitem__)
    why = {
        "gaussian": "Gaussian noise has no wild samples, and then squaring makes the best use of the data.",
        "laplacian": "Laplacian noise has heavier tails, which count for less when they are not squared.",
        "outliers": "One sample in twenty is wild, as when a T end is misplaced, and squaring magnifies it.",
    }
    score = (
        f"The {ESTIMATORS[best].title} estimator is off by {rms_s[best]:.2f} s (RMS), "
        f"and the {ESTIMATORS[other].title} by {rms_s[other]:.2f} s. "
    )
    return [html.Strong(score), why[trials.ramp.noise]]


def register(app: Dash) -> None:
    @app.callback(
        Output(Id.LESSON, "children"),
        *(Output(plot, "figure") for plot in (Id.PAIR, Id.PENALTY, Id.ERRORS)),
        *(Input(control, "value") for control in (Id.LAG, Id.RAMP, Id.LEVEL, Id.KIND)),
    )
    def simulate(
        lag: object, length: object, level: object, noise: str
    ) -> tuple[list[Component | str], Figure, Figure, Figure]:
        try:
            lag_s, ramp_s, noise_ms = map(_number, _SLIDERS, (lag, length, level))
        except InputError as error:
            blank = message("Nothing to simulate")
            return [html.Strong(str(error))], blank, blank, blank
        ramp = Ramp(lag_s, ramp_s, noise_ms, noise, window_s=_WINDOW_S)
        trials = cached(lambda: run_trials(ramp, _DRAWS, _SEARCH_S), "trials", ramp)
        return _lesson(trials), pair_figure(trials), penalty_figure(trials), errors_figure(trials)

    @app.callback(Input(Id.OPEN, "n_clicks"), State(Id.LAG, "value"), prevent_initial_call=True)
    def open_ecg(_: int, lag: object) -> None:
        lag_s = _number(Id.LAG, lag)
        open_simulated(f"Simulated test, lag {lag_s:g} s", lambda: demo.exercise_demo(lag_s, lag_s))
