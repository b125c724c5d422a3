"""The one callback through which every change to a review passes, and what it redraws."""

from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, no_update

from qtlag import InputError
from qtlag.workspace.store import Saved, beats_file

from ..figures.series import series_figure
from ..ids import Shell
from ..services import workspace
from ..widgets.notice import notify
from . import controls
from .actions import Action, outcome_of, perform
from .answer import answer
from .ecg_view import Ecg
from .ids import Id
from .results import analysis_of

SAVED = "All changes saved"


def beats_revision(saved: Saved) -> str:
    """It changes only when the ECG's views would, so a moved marker does not redraw them."""
    return str(
        hash((beats_file(saved.review), saved.review.edits, saved.review.settings.excluded_s))
    )


def _asked(action: Action, stretch: list[Any], position: dict[str, float] | None) -> Action:
    trigger = ctx.triggered_id
    if isinstance(trigger, dict):
        return controls.action_for(trigger["setting"], ctx.triggered[0]["value"])
    if trigger == Id.EXCLUDE:
        return {"do": "exclude", "span": stretch}
    if f"{Id.ACTION}.data" in ctx.triggered_prop_ids:
        return {"x": position and position["cursor_s"]} | action
    return {"do": "look"}


def register(app: Dash) -> None:
    outputs = {
        "revision": Output(Id.REVISION, "data"),
        "beats_revision": Output(Id.BEATS_REVISION, "data"),
        "answer": Output(Id.ANSWER, "children"),
        "series": Output(Id.SERIES, "figure"),
        "name": Output(Id.NAME, "children"),
        "corrections": Output(Id.CORRECTIONS, "children"),
        "no_undo": Output(Id.UNDO, "disabled"),
        "no_redo": Output(Id.REDO, "disabled"),
        "values": Output({"setting": ALL, "kind": ALL}, "value"),
        "unavailable": Output({"setting": ALL, "kind": "box"}, "disabled"),
    }

    @app.callback(
        output=outputs,
        inputs={
            "action": Input(Id.ACTION, "data"),
            "dragging": Input(Id.DRAGGING, "data"),
            "_": [
                Input({"setting": ALL, "kind": ALL}, "value"),
                Input(Id.EXCLUDE, "n_clicks"),
                Input(Shell.REFRESH, "data"),
            ],
            "stretch": [State(Id.EXCLUDE_FROM, "value"), State(Id.EXCLUDE_TO, "value")],
            "position": State(Ecg.POSITION, "data", allow_optional=True),
            "drawn": State(Id.BEATS_REVISION, "data"),
            "recording_id": State(Id.RECORDING, "data"),
        },
        running=[(Output(Id.SAVED, "children"), "Saving…", SAVED)],
    )
    def change(
        action: Action,
        dragging: Action,
        _: Any,
        stretch: list[Any],
        position: Any,
        drawn: str,
        recording_id: str,
    ) -> dict[str, Any]:
        names = {
            key: [c["id"]["setting"] for c in ctx.outputs_grouping[key]]
            for key in ("values", "unavailable")
        }
        if list(ctx.triggered_prop_ids.values()) == [Id.DRAGGING]:
            untouched = dict.fromkeys(outputs, no_update) | {
                key: [no_update] * len(n) for key, n in names.items()
            }
            return untouched | {
                "answer": answer(outcome_of(workspace().get(recording_id), dragging)[1])
            }
        asked = _asked(action, stretch, position)
        try:
            saved = perform(recording_id, asked)
            if asked["do"] != "look":
                notify([])  # an earlier refusal no longer holds
        except InputError as error:
            notify([str(error)])
            saved = workspace().get(recording_id)
        analysis = analysis_of(saved.id, saved.review)
        shown, unavailable = controls.values(saved, analysis), controls.unavailable(analysis)
        # An answer must not overwrite what has been typed since it was asked for.
        typing = () if asked["do"] == "look" else ("group", "note")
        return {
            "revision": saved.revision,
            "beats_revision": no_update
            if drawn == beats_revision(saved)
            else beats_revision(saved),
            "answer": answer(analysis),
            "series": series_figure(analysis),
            "name": saved.name,
            "corrections": controls.corrections(saved.review),
            "no_undo": saved.revision == 0,
            "no_redo": not saved.can_redo,
            "values": [no_update if name in typing else shown[name] for name in names["values"]],
            "unavailable": [name in unavailable for name in names["unavailable"]],
        }
