"""The files that can be taken away from a cohort's page.

A cohort's saved settings are those of the tab that changed them last. So each tab keeps the ones
that it drew with, for its tables and for the address of a download. A bare address uses the saved ones.
"""

import json
from dataclasses import asdict, replace
from enum import StrEnum
from urllib.parse import urlencode

from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, set_props
from flask import Response, request

from qtlag.cohort.settings import CohortSettings
from qtlag.errors import InputError, choose
from qtlag.progress import Progress
from qtlag.report.cohort import COHORT_EXPORTS
from qtlag.report.study import REPORT_FILES, StudyReport
from qtlag.workspace.cohort_exports import results_csv, study_zip
from qtlag.workspace.cohort_profiles import update_profiles
from qtlag.workspace.cohorts import Cohort

from ..ids import Shell
from ..serving.jobs import JobResult
from ..serving.services import cohorts, services, url
from ..widgets.downloads import attachment, export_menu
from ..widgets.job_status import start_job
from .ids import Id

_RESULTS, _STUDY = "results.csv", "study.zip"
_TITLES = {
    _RESULTS: "Results (CSV)",
    **{name: export.title for name, export in COHORT_EXPORTS.items()},
    _STUDY: "Study to run again: manifest, reviews and report (ZIP)",
}
Kept = dict[str, str] | None
"""What a tab holds in `Exports.SHOWN`."""


class Exports(StrEnum):
    SHOWN = "settings-shown"
    WANTED = "results-wanted"
    READY = "results-ready"


def layout(cohort_id: str) -> list[dcc.Store | html.Details]:
    stores = [dcc.Store(id=store) for store in Exports]
    return [*stores, export_menu(f"download/cohort/{cohort_id}", _TITLES)]


def _as_text(settings: CohortSettings) -> str:
    usual = asdict(CohortSettings())
    return json.dumps(
        {name: value for name, value in asdict(settings).items() if value != usual[name]}
    )


def as_shown(cohort_id: str, shown: str | None) -> Cohort:
    """The cohort under the settings of one tab, which are not saved by this."""
    cohort = cohorts().get(cohort_id)
    try:
        return replace(cohort, settings=CohortSettings(**json.loads(shown))) if shown else cohort
    except (ValueError, TypeError) as error:
        raise InputError(
            "The settings in this address cannot be read. Export again from the cohort's page."
        ) from error


def as_kept(cohort_id: str, kept: Kept) -> Cohort:
    """A tab that has not drawn yet keeps nothing, and is about to show the saved settings."""
    return as_shown(cohort_id, kept["settings"] if kept else None)


def download_address(cohort_id: str, kind: str, shown: str | None) -> str:
    query = f"?{urlencode({'settings': shown})}" if shown else ""
    return url(f"download/cohort/{cohort_id}/{kind}{query}")


def download_cohort(cohort_id: str, kind: str) -> Response:
    choose({**_TITLES, **REPORT_FILES}, kind, "export")
    cohort, shared = as_shown(cohort_id, request.args.get("settings")), services()
    update_profiles(cohorts(), cohort, shared.workers, simulated=shared.simulated_profiles)
    study = cohorts().study(cohort)
    if kind == _RESULTS:
        content = results_csv(cohorts(), cohort, shared.workers)
    elif kind == _STUDY:
        content = study_zip(cohorts(), cohort)
    elif kind in REPORT_FILES:
        content = REPORT_FILES[kind].make(StudyReport(study))
    else:
        content = COHORT_EXPORTS[kind].make(study)
    return attachment(content, cohort.name, kind, simulated=study.simulated)


def register(app: Dash) -> None:
    app.server.add_url_rule("/download/cohort/<cohort_id>/<kind>", view_func=download_cohort)
    app.clientside_callback(
        ClientsideFunction("cohort", "download"),
        Input(Exports.READY, "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("exports", "follow"),
        Input(Id.SCENE, "modified_timestamp"),
        Input(Exports.SHOWN, "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(Exports.SHOWN, "data"),
        Input(Id.SETTLED, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def keep_shown(drawn: object, cohort_id: str) -> dict[str, object]:
        """The tab has just drawn from the saved settings."""
        return {"settings": _as_text(cohorts().get(cohort_id).settings), "drawn": drawn}

    @app.callback(
        Input(Exports.WANTED, "data", allow_optional=True),
        Input(Shell.REFRESH, "data"),
        State(Id.COHORT, "data", allow_optional=True),
        prevent_initial_call=True,
    )
    def prepare_results(
        wanted: dict[str, str] | None, ended: dict[str, bool], cohort_id: str
    ) -> None:
        """The intervals take a pass over the recordings, so the page shows that as a job first."""
        if not wanted:
            return
        if ctx.triggered_id == Shell.REFRESH and not ended.get("resume"):
            set_props(Exports.WANTED, {"data": None})
            return
        cohort = as_shown(cohort_id, wanted.get("settings"))

        def work(progress: Progress) -> JobResult:
            for full in (False, True):
                update_profiles(cohorts(), cohort, services().workers, progress, full=full)
            return JobResult(resume=True)

        if any(m.waiting for full in (False, True) for m in cohorts().members(cohort, full=full)):
            start_job(work, topic=cohort_id)
            return
        address = download_address(cohort_id, _RESULTS, wanted.get("settings"))
        set_props(Exports.READY, {"data": wanted | {"address": address}})
        set_props(Exports.WANTED, {"data": None})
