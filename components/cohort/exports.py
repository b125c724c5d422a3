"""The files that can be taken away from a cohort's page."""

from enum import StrEnum

from dash import ClientsideFunction, Dash, Input, State, ctx, dcc, html, set_props
from flask import Response

from qtlag.errors import choose
from qtlag.progress import Progress
from qtlag.report.cohort import COHORT_EXPORTS
from qtlag.workspace.cohort_exports import results_csv, study_zip
from qtlag.workspace.cohort_profiles import update_profiles
from qtlag.workspace.cohorts import study_of

from ..ids import Shell
from ..serving.jobs import Outcome
from ..serving.services import cohorts, services, url
from ..widgets.downloads import attachment, export_menu
from ..widgets.job_status import start_job
from .ids import Id

_RESULTS, _STUDY = "results.csv", "study.zip"
_TITLES = {
    _RESULTS: "Results (CSV)",
    **{name: export.title for name, export in COHORT_EXPORTS.items()},
    _STUDY: "Study to run again: manifest and reviews (ZIP)",
}


class Exports(StrEnum):
    WANTED = "results-wanted"
    READY = "results-ready"


def layout(cohort_id: str) -> list[dcc.Store | html.Details]:
    stores = [dcc.Store(id=store) for store in Exports]
    return [*stores, export_menu(f"download/cohort/{cohort_id}", _TITLES)]


def download_cohort(cohort_id: str, kind: str) -> Response:
    choose(_TITLES, kind, "export")
    cohort, shared = cohorts().get(cohort_id), services()
    update_profiles(cohorts(), cohort, shared.workers, simulated=shared.simulated_profiles)
    study = study_of(cohort, cohorts().members(cohort))
    if kind == _RESULTS:
        content = results_csv(cohorts(), cohort, shared.workers)
    elif kind == _STUDY:
        content = study_zip(cohorts(), cohort)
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

    @app.callback(
        Input(Exports.WANTED, "data", allow_optional=True),
        Input(Shell.REFRESH, "data"),
        State(Id.COHORT, "data", allow_optional=True),
        prevent_initial_call=True,
    )
    def prepare_results(
        wanted: dict[str, float] | None, ended: dict[str, bool], cohort_id: str
    ) -> None:
        """The intervals take a pass over the recordings, so the page shows that as a job first."""
        if not wanted:
            return
        if ctx.triggered_id == Shell.REFRESH and not ended.get("resume"):
            set_props(Exports.WANTED, {"data": None})
            return
        cohort = cohorts().get(cohort_id)

        def work(progress: Progress) -> Outcome:
            for full in (False, True):
                update_profiles(cohorts(), cohort, services().workers, progress, full=full)
            return Outcome(resume=True)

        if any(m.waiting for full in (False, True) for m in cohorts().members(cohort, full=full)):
            start_job(work, topic=cohort_id)
            return
        address = url(f"download/cohort/{cohort_id}/{_RESULTS}")
        set_props(Exports.READY, {"data": wanted | {"address": address}})
        set_props(Exports.WANTED, {"data": None})
