"""The three requests that a recording's page makes: a change, a preview, and a view of the ECG.

They are plain routes, called by assets/recording.js, because a Dash callback spends 40 ms in the
browser alone. Each reply holds `scenes` for the page's own drawings, and `props` for Dash's parts.
"""

from collections.abc import Callable
from dataclasses import asdict
from typing import NotRequired, TypedDict

from flask import Flask, Response, request
from plotly.io.json import to_json_plotly

from qtlag.errors import InputError, NotInWorkspaceError, choose
from qtlag.workspace.saved import Saved

from ..figures.ecg import Position
from ..figures.ramps import ramp_method
from ..ids import Shell
from ..serving.failures import explain, is_storage_fault
from ..serving.services import workspace
from ..widgets.notice import notice
from . import cursor, parts
from .actions import Action, outcome_of, perform, perform_once
from .ids import Trend
from .parts import PageUpdate


class PageRequest(TypedDict):
    action: NotRequired[Action]
    tried_on: NotRequired[str]
    """Of an action that is sent again: the digest of the review on which it was first tried."""
    go: NotRequired[cursor.Go]
    drawn: NotRequired[parts.Digests]
    position: NotRequired[dict[str, float] | None]


def _position(asked: PageRequest) -> Position | None:
    stored = asked.get("position")
    return Position(**stored) if stored else None


def _change(recording_id: str, asked: PageRequest) -> PageUpdate:
    position, drawn = _position(asked), asked.get("drawn", {})
    at_cursor: Action = {"x": position.cursor_s if position else 0.0}
    action, tried_on = at_cursor | asked["action"], asked.get("tried_on")
    saved = (
        perform_once(recording_id, action, tried_on) if tried_on else perform(recording_id, action)
    )
    reply = parts.update_for(saved, drawn)
    if position and drawn.get(Trend.PLOT) != reply["drawn"][Trend.PLOT]:
        _add_ecg(reply, saved, position)
    return reply


def _preview(recording_id: str, asked: PageRequest) -> PageUpdate:
    """A place that would be refused shows nothing. The drop says why."""
    saved = workspace().get(recording_id)
    try:
        _, analysis = outcome_of(saved, asked["action"])
    except InputError:
        return {"scenes": {}, "props": {}}
    return {"scenes": {Trend.LAGS: ramp_method(analysis)}, "props": {}}


def _ecg(recording_id: str, asked: PageRequest) -> PageUpdate:
    saved = workspace().get(recording_id)
    if not saved.has_ecg:
        raise InputError("This is a beat table, so there is no ECG to show.")
    reply: PageUpdate = {"scenes": {}, "props": {}}
    _add_ecg(reply, saved, cursor.moved(saved, _position(asked), asked.get("go", {})))
    return reply


def _add_ecg(reply: PageUpdate, saved: Saved, position: Position) -> None:
    reply["scenes"] |= cursor.scenes_at(saved, position)
    reply["position"] = asdict(position)


_HANDLERS: dict[str, Callable[[str, PageRequest], PageUpdate]] = {
    "change": _change,
    "preview": _preview,
    "ecg": _ecg,
}


def respond(recording_id: str, kind: str) -> Response:
    asked = request.get_json()
    try:
        reply = choose(_HANDLERS, kind, "request")(recording_id, asked)
    except Exception as error:  # the page stays as it is, under a notice
        reason = explain(error)
        reply = {"scenes": {}, "props": {Shell.NOTICE: {"children": notice([reason])}}}
        if isinstance(error, NotInWorkspaceError):
            reply["gone"] = reason
        elif is_storage_fault(error):
            reply["fault"] = reason
    return Response(to_json_plotly(reply), mimetype="application/json")


def register(server: Flask) -> None:
    server.add_url_rule("/ask/recording/<recording_id>/<kind>", view_func=respond, methods=["POST"])
