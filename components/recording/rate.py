"""A sampling rate that the user typed can be typed anew. The saved upload is then read again."""

from dataclasses import replace

from dash import Dash, Input, State, html

from qtlag import InputError
from qtlag.lag.markers import automatic_markers
from qtlag.review import Review
from qtlag.workspace.saved import Saved

from ..widgets.controls import card, field, number_box
from ..widgets.job_status import start_job
from .actions import remeasure
from .ids import Id

_TYPED, _CHANGE = "typed-rate", "change-rate"
_HINT = "Every time changes with it, so corrections, markers and exclusions are dropped. Undo restores all."


def layout(saved: Saved) -> list[html.Section]:
    """Nothing where the file gave its own rate."""
    if saved.review.reading.fs is None:
        return []
    box = number_box(_TYPED, None, wait=False)
    button = html.Div(html.Button("Change the rate", id=_CHANGE))
    return [card("Sampling rate", field("New rate (Hz)", box, _HINT), button)]


def with_rate(review: Review, fs: float) -> Review:
    """Without all that was placed on the old time axis."""
    if fs == review.reading.fs:
        return review
    return replace(
        review,
        reading=replace(review.reading, fs=fs),
        settings=replace(automatic_markers(review.settings), excluded_s=(), test_s=None),
        edits=(),
        stretch=replace(review.stretch, start_s=None),
    )


def register(app: Dash) -> None:
    @app.callback(
        Input(_CHANGE, "n_clicks"),
        State(_TYPED, "value"),
        State(Id.RECORDING, "data"),
        prevent_initial_call=True,
    )
    def change_rate(_clicks: int, fs: float | None, recording_id: str) -> None:
        if fs is None:
            raise InputError("No rate is typed. Give it in Hz, such as 500.")
        start_job(
            lambda progress: remeasure(recording_id, lambda old: with_rate(old, fs), progress)
        )
