"""The papers' presets, for one recording."""

from dataclasses import replace

from dash import Dash, Input, State, dcc, html

from qtlag.api import preset_options
from qtlag.cohort.settings import MEASURING, PRESETS
from qtlag.lag.settings import Settings
from qtlag.review import Review
from qtlag.workspace.saved import Saved

from ..serving.services import workspace
from ..widgets.controls import data, popover, sends
from ..widgets.job_status import start_job
from .actions import remeasure
from .ids import Id, Trend

_DEFAULTS = {name: getattr(Settings(), name, None) for name in ("estimator", *MEASURING)} | {
    "lead_method": Review().lead_method
}
"""What a preset leaves open goes back to this, so that nothing is left of the one before."""


def with_preset(review: Review, preset: str, *, with_ecg: bool) -> Review:
    """Markers and corrections stay. A beat table keeps its marks."""
    options = _DEFAULTS | preset_options(preset)
    lead_method = str(options.pop("lead_method"))
    review = review.with_settings(**options)
    return replace(review, lead_method=lead_method) if with_ecg else review


def in_force(saved: Saved) -> list[str]:
    """The presets that match the review. Without an ECG, two presets may be the same."""
    review = saved.review
    return [name for name in PRESETS if with_preset(review, name, with_ecg=saved.has_ecg) == review]


def menu(saved: Saved) -> html.Details:
    buttons = [
        html.Button(preset.title, **data(preset=name), **sends(Trend.PRESET, name=name))
        for name, preset in PRESETS.items()
    ]
    about = "Sets the estimator, the law and the ramp rule as a paper has them. "
    if saved.has_ecg and not saved.review.marks_sha256:
        about += "T end is marked again by its lead method, which can change every figure. "
    return popover(
        "Preset",
        html.P(f"{about}Markers set by hand stay. Undo takes it back.", className="hint"),
        html.Div(buttons, className="presets"),
        dcc.Store(id=Trend.PRESET),
    )


def register(app: Dash) -> None:
    @app.callback(
        Input(Trend.PRESET, "data"), State(Id.RECORDING, "data"), prevent_initial_call=True
    )
    def apply_preset(chosen: dict[str, str], recording_id: str) -> None:
        with_ecg = workspace().get(recording_id).has_ecg

        def change(review: Review) -> Review:
            return with_preset(review, chosen["name"], with_ecg=with_ecg)

        start_job(lambda progress: remeasure(recording_id, change, progress))
