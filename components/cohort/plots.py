"""The callback that takes a change of settings, and redraws the box plots."""

from contextlib import suppress
from dataclasses import replace

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, ctx, no_update

from qtlag import InputError, phrases
from qtlag.cohort import remarks
from qtlag.cohort.study import Study
from qtlag.cohort.tuning import search_ahead
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.progress import Progress
from qtlag.workspace.cohort_profiles import update_profiles, with_first_profiles
from qtlag.workspace.cohorts import Cohort, study_of

from ..figures.cohort import box_plots_scene, in_place_of_plots
from ..figures.scenes import Scene
from ..ids import Shell
from ..serving.jobs import JobResult
from ..serving.services import cohorts, services, url
from ..widgets.job_status import start_job
from ..widgets.notice import notify
from . import controls
from .ids import Id

_QUICK_TO_ANALYSE = 4
_EVERY_CONTROL = {"cohort_setting": ALL, "kind": ALL}


def _new_values() -> dict[str, object]:
    """By setting, what the controls and buttons that fired have sent."""
    values: dict[str, object] = {}
    for trigger in ctx.triggered:
        source = ctx.triggered_prop_ids.get(trigger["prop_id"])
        if isinstance(source, dict):
            values[source["cohort_setting"]] = trigger["value"]
        elif source == Id.CHANGE and trigger["value"]:
            values |= {name: sent for name, sent in trigger["value"].items() if name != "stamp"}
    return values


def start_analysis(cohort: Cohort, topic: str) -> None:
    """A job that analyses the members who wait."""

    def work(progress: Progress) -> JobResult:
        shared = services()
        update_profiles(cohorts(), cohort, shared.workers, progress, shared.simulated_profiles)
        return JobResult(resume=True)

    start_job(work, topic=topic)


def _up_to_date(cohort: Cohort, *, may_start: bool) -> Study:
    """A few recordings are analysed at once. For more, a job is started."""
    members = with_first_profiles(cohorts(), cohort, services().simulated_profiles)
    waiting = sum(member.waiting for member in members)
    if 0 < waiting <= _QUICK_TO_ANALYSE:
        update_profiles(cohorts(), cohort, simulated=services().simulated_profiles)
        return cohorts().study(cohort)
    if waiting and may_start:
        start_analysis(cohort, topic=cohort.id)
    return study_of(cohort, members)


def _counts(study: Study, *, working: bool) -> str:
    if not study.members:
        return "No recordings yet. Drop files here, or add saved ones under Check."
    total = phrases.counted(len(study.members), "recording")
    if study.waiting and working:  # the plots and the job keep count
        return f"Analysing {total}…"
    if study.waiting:
        return f"{len(study.members) - study.waiting:,} of {len(study.members):,} analysed."
    return (
        f"{len(study.included):,} of {total} compared. {remarks.left_out_in_words(study)}".strip()
    )


def _why_fixed(study: Study) -> str:
    """What to say about thresholds that move nothing."""
    if study.all_fixed:
        made_with = remarks.settings_in_words(study)
        return (
            f"These results were made with {made_with}. "
            if made_with
            else "This results file does not say which settings it was made with. "
        ) + "The file holds lags but no series. To change a setting, drop the recordings."
    if RAMP_RULES[study.settings.ramp_rule].thresholds is None:
        return "This ramp rule takes the whole transition, so it has no thresholds."
    if fixed := sum(member.fixed and not member.error for member in study.members):
        return f"{fixed:,} came from a results file, which holds no series, so their lags stay as they are."
    return ""


def _scene(cohort_id: str, study: Study, *, working: bool) -> Scene:
    """While members are analysed, it says where the page can ask for a fuller one."""
    filling = {"next": url(f"box-plots/{cohort_id}")} if study.waiting and working else {}
    if study.waiting and not study.included:
        left = phrases.counted(study.waiting, "recording")
        text = f"Analysing {left}…" if working else f"{left} to analyse."
        return in_place_of_plots(text) | filling
    try:
        return box_plots_scene(study) | filling
    except InputError as error:
        return in_place_of_plots(str(error))


def scene_so_far(cohort_id: str) -> Scene:
    """A plain route, so that asking starts no job. Once all are in, it leaves the scene to `redraw`."""
    for cohort in cohorts().all(only=cohort_id):  # the page itself says if there is none
        members = with_first_profiles(cohorts(), cohort, services().simulated_profiles)
        if (study := study_of(cohort, members)).partial:
            return _scene(cohort_id, study, working=True)
    return {}


def _frame(study: Study, *, working: bool) -> dict[str, object]:
    """All around the plots that a threshold does not change."""
    idle = study.all_fixed or RAMP_RULES[study.settings.ramp_rule].thresholds is None
    return {
        "counts": _counts(study, working=working),
        "not_simulated": not study.simulated,
        "nothing_to_continue": not study.waiting or working,
        "why_fixed": _why_fixed(study),
        "kind": "card fixed" if study.all_fixed else "card",
        "idle": [idle] * len(study.settings.thresholds),
    }


_FRAME = {
    "counts": Output(Id.COUNTS, "children"),
    "not_simulated": Output(Id.SIMULATED, "hidden"),
    "nothing_to_continue": Output(Id.CONTINUE, "hidden"),
    "why_fixed": Output(Id.FIXED, "children"),
    "kind": Output(Id.CONTROLS, "className"),
    "idle": Output({"cohort_setting": ALL, "kind": "slider"}, "disabled"),
}


def register(app: Dash) -> None:
    app.server.add_url_rule("/box-plots/<cohort_id>", view_func=scene_so_far)
    app.clientside_callback(
        ClientsideFunction("boxPlots", "askAhead"), Input(Shell.LOCATION, "pathname")
    )
    app.clientside_callback(
        ClientsideFunction("cohort", "show"), Input(Id.SCENE, "data"), prevent_initial_call=True
    )

    @app.callback(Input(Id.KEY, "children"), State(Id.COHORT, "data"), prevent_initial_call=True)
    def get_ready_to_slide(_: object, cohort_id: str) -> None:
        """The key is the last thing to be filled, so this delays nothing."""
        with suppress(InputError):  # such as too many groups, which the plots say
            search_ahead(cohorts().study(cohorts().get(cohort_id)))

    @app.callback(
        output={
            "scene": Output(Id.SCENE, "data"),
            "drawn": Output(Id.DRAWN, "data"),
            "values": Output(_EVERY_CONTROL, "value"),
            **_FRAME,
        },
        inputs={
            "values": Input(_EVERY_CONTROL, "value"),
            "_": [
                Input(Id.CHANGE, "data"),
                Input(Id.EDITED, "data"),
                Input(Id.CONTINUE, "n_clicks"),
            ],
            "refresh": Input(Shell.REFRESH, "data"),
            "cohort_id": State(Id.COHORT, "data"),
            "drawn": State(Id.DRAWN, "data"),
        },
    )
    def redraw(
        values: list[object],
        _: object,
        refresh: dict[str, object],
        cohort_id: str,
        drawn: bool | None,
    ) -> dict[str, object]:
        cohort, sent = cohorts().get(cohort_id), _new_values() if drawn else {}
        sliding = bool(sent) and sent.keys() <= cohort.settings.thresholds.keys()
        try:
            settings = controls.changed(cohort.settings, sent)
            if settings != cohort.settings:
                cohorts().configure(cohort_id, settings)
                if not sliding:
                    notify([])  # an earlier refusal
        except InputError as error:  # the controls go back to the settings that stand
            notify([str(error)])
            settings = cohort.settings
        # After a job was cancelled, only the user starts it again.
        working = not (drawn and ctx.triggered_id == Shell.REFRESH and not refresh.get("resume"))
        study = _up_to_date(replace(cohort, settings=settings), may_start=working)
        names = [control["id"]["cohort_setting"] for control in ctx.outputs_grouping["values"]]
        shown = controls.control_values(settings)
        return {
            "scene": _scene(cohort_id, study, working=working) | {"sliding": sliding},
            "drawn": no_update if drawn else True,
            # A slider that is being dragged is ahead of its value here, and must not be pulled back.
            "values": [
                no_update if shown[name] == value else shown[name]
                for name, value in zip(names, values, strict=True)
            ],
        } | (
            dict.fromkeys(_FRAME, no_update) | {"idle": [no_update] * len(settings.thresholds)}
            if sliding and len(ctx.triggered) == 1 and not study.waiting
            else _frame(study, working=working)
        )
