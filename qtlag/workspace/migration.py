"""Bring the tables of a workspace of version 1 or 2 up to date, once, as it is opened."""

import json
import sqlite3
from typing import Any

from qtlag.cohort.covariates import known
from qtlag.cohort.manifest import match_ids, unused_id
from qtlag.cohort.results import deciding_method
from qtlag.cohort.settings import OWN_GROUP
from qtlag.lag.estimate import UNUSABLE

_FILTERED_OUT = "Its results file lists it as left out, and does not give the verdict."
_DECIMALS = 6


def to_version_3(connection: sqlite3.Connection) -> None:
    """Before it, a member's id was its recording's name, and the rest was looked up by that name."""
    for column in ("covariates", "source"):
        connection.execute(f"ALTER TABLE members ADD {column} TEXT NOT NULL DEFAULT '{{}}'")
    for cohort_id, text in connection.execute("SELECT id, sheet FROM cohorts").fetchall():
        sheet = json.loads(text)
        if not isinstance(sheet.get("rows"), dict):  # version 1 kept only a group for each id
            rows = {name: {OWN_GROUP: group} for name, group in sheet.items()}
            sheet = {"rows": rows, "unclear": []}
        used = _settle_members(connection, cohort_id, sheet["rows"])
        sheet["rows"] = {name: cells for name, cells in sheet["rows"].items() if name not in used}
        connection.execute(
            "UPDATE cohorts SET sheet = ? WHERE id = ?", [json.dumps(sheet), cohort_id]
        )
    imported = "SELECT key, fixed FROM members WHERE fixed IS NOT NULL"
    for key, text in connection.execute(imported).fetchall():
        if "cells" not in (stored := json.loads(text)):
            connection.execute(
                "UPDATE members SET fixed = ? WHERE key = ?",
                [json.dumps(_profile_of_version_1(stored)), key],
            )


def _settle_members(
    connection: sqlite3.Connection, cohort_id: str, rows: dict[str, dict[str, str]]
) -> set[str]:
    """Store on each member what the page showed of it. Gives the ids of the rows that were used."""
    members = connection.execute(
        "SELECT key, coalesce(recordings.name, members.name), members.group_name, "
        "recordings.group_name FROM members LEFT JOIN recordings ON recordings.id = recording_id "
        "WHERE cohort_id = ? ORDER BY key",
        [cohort_id],
    ).fetchall()
    names = [name for _, name, _, _ in members]
    matched, seen, taken = match_ids(list(rows), names), set[str](), set(names)
    for key, name, typed, of_recording in members:
        cells = dict(rows[matched[name]]) if name in matched else {}
        groups = typed, cells.pop(OWN_GROUP, None), of_recording or None
        group = next((known(group) for group in groups if group is not None), None)
        own_id = unused_id(name, taken) if name in seen else name
        seen.add(name)
        taken.add(own_id)
        connection.execute(
            "UPDATE members SET name = ?, group_name = ?, covariates = ? WHERE key = ?",
            [own_id, group, json.dumps(cells), key],
        )
    return set(matched.values())


def _profile_of_version_1(stored: dict[str, Any]) -> dict[str, object]:
    """Imported results, in the shape that version 2 gave them."""
    rows = {}
    for method, ([tau_e], [tau_r]) in stored["lags"].items():
        delta = None if None in (tau_e, tau_r) else round(tau_r - tau_e, _DECIMALS)
        rows[method] = {"tau_exercise_s": tau_e, "tau_recovery_s": tau_r, "delta_s": delta}
    verdicts, reasons = stored["verdicts"], stored["reason"]
    verdict = verdicts[deciding_method(list(verdicts))] if verdicts else stored["verdict"]
    if verdict == "filtered out":  # like an unusable one, it was never compared
        verdict, reasons = UNUSABLE, f"{_FILTERED_OUT} {reasons}".strip()
    origin = "simulated" if stored["simulated"] else ""
    return {"cells": {"verdict": verdict, "reasons": reasons, "origin": origin}, "rows": rows}
