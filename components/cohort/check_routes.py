"""What assets/contact-sheet.js asks: the contact sheet, a member's picture, and a change to its check.

In blind mode the replies hold no id, group, lag or reason, since a reason may quote a lag.
"""

import math
from dataclasses import replace

from flask import Flask, Response, jsonify, request

from qtlag.errors import InputError, choose
from qtlag.lag.estimate import CAUTION, GOOD, UNUSABLE
from qtlag.lag.measures import MEASURES, MEMORY_FIT, OVERALL
from qtlag.workspace.checks import blind_name, marks_digest
from qtlag.workspace.cohort_intake import recording_of
from qtlag.workspace.cohorts import UNREAD, Cohort, SavedMember
from qtlag.workspace.pictures import picture_of

from ..serving.failures import explain
from ..serving.services import cohorts, url, workspace

Json = dict[str, object]
_WORST_FIRST = (UNUSABLE, CAUTION, GOOD)


def _rank(cohort: Cohort, member: SavedMember) -> tuple[int, float, str]:
    """By verdict, and then by the width of the lag's interval. Those with nothing to see are last.

    A tie is not left in the manifest's order, which may be that of the groups.
    """
    profile, tie = member.profile, blind_name(cohort.id, member.key)
    if profile is None or profile.verdict not in _WORST_FIRST:
        return len(_WORST_FIRST) + (not member.has_beats), 0.0, tie
    low, high = profile.interval(MEMORY_FIT, OVERALL) or (0.0, math.inf)
    return _WORST_FIRST.index(profile.verdict), low - high, tie


def _about(member: SavedMember) -> Json:
    """What blind mode hides."""
    profile, lag = member.profile, ""
    if profile and (tau_s := profile.value(MEMORY_FIT, OVERALL)) is not None:
        lag = MEASURES[OVERALL].text(tau_s, profile.interval(MEMORY_FIT, OVERALL))
    return {
        "name": member.id,
        "facts": " · ".join(filter(None, [member.group, lag])),
        "reasons": profile.text("reasons") if profile else member.error,
    }


def _tile(cohort: Cohort, member: SavedMember) -> Json:
    settings = cohort.settings
    code = blind_name(cohort.id, member.key)
    unknown = "not read" if member.error == UNREAD else "failed" if member.error else "waiting"
    return {
        "key": member.key,
        "code": code,
        "verdict": member.profile.verdict if member.profile else unknown,
        "marks": marks_digest(member.review, settings.lead_method),
        "drawn": member.has_beats,
        "excluded": member.excluded_reason,
        "by": member.checked_by,
        "at": member.checked_at,
        "blind": member.checked_blind,
    } | ({"name": code, "facts": "", "reasons": ""} if settings.blind else _about(member))


def sheet(cohort_id: str) -> Response:
    cohort = cohorts().get(cohort_id)
    members = sorted(cohorts().members(cohort), key=lambda member: _rank(cohort, member))
    return jsonify(blind=cohort.settings.blind, members=[_tile(cohort, m) for m in members])


def picture(cohort_id: str, key: int) -> Response:
    cohort = cohorts().get(cohort_id)
    member = cohorts().member(cohort, key)
    if not member.has_beats:
        raise InputError("This member has no recording to draw.")
    return Response(picture_of(workspace(), cohort.settings, member), mimetype="image/svg+xml")


def _decide(cohort: Cohort, sent: Json) -> Json:
    """Accept, or with a reason, exclude. It was blind only if the page that asks was, too."""
    member = cohorts().member(cohort, int(str(sent["key"])))
    if sent["marks"] != marks_digest(member.review, cohort.settings.lead_method):
        raise InputError("Its marks were changed since this picture was drawn. Look at it again.")
    reason = str(sent["reason"]) if "reason" in sent else None
    blind = cohort.settings.blind and bool(sent.get("blind"))
    cohorts().check(cohort, member, str(sent["by"]), blind=blind, reason=reason)
    return {"member": _tile(cohort, cohorts().member(cohort, member.key))}


def _take_back(cohort: Cohort, sent: Json) -> Json:
    key = int(str(sent["key"]))
    cohorts().take_back(cohorts().member(cohort, key))
    return {"member": _tile(cohort, cohorts().member(cohort, key))}


def _set_blind(cohort: Cohort, sent: Json) -> Json:
    cohorts().configure(cohort.id, replace(cohort.settings, blind=bool(sent["blind"])))
    return {}


def _open(cohort: Cohort, sent: Json) -> Json:
    recording_id = recording_of(cohorts(), cohort.id, int(str(sent["key"])))
    return {"address": url(f"recording/{recording_id}{'/blind' * cohort.settings.blind}")}


_ACTIONS = {"decide": _decide, "take-back": _take_back, "blind": _set_blind, "open": _open}


def act(cohort_id: str, action: str) -> Response:
    try:
        perform = choose(_ACTIONS, action, "action")
        return jsonify(perform(cohorts().get(cohort_id), request.get_json()))
    except InputError as error:
        return jsonify(problem=explain(error))


def register(server: Flask) -> None:
    start = "/ask/check/<cohort_id>"
    server.add_url_rule(start, "check_sheet", sheet)
    server.add_url_rule(f"{start}/<int:key>.svg", "check_picture", picture)
    server.add_url_rule(f"{start}/<action>", "check_action", act, methods=["POST"])
