"""The callback that takes a change of settings, and redraws the box plots."""

import time
from dataclasses import replace
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, no_update

from qtlag import InputError, phrases
from qtlag.cohort.groups import spelling_warnings
from qtlag.cohort.results import METHODS
from qtlag.cohort.study import CohortSettings, Study
from qtlag.lag.ramps.limits import RAMP_RULES
from qtlag.progress import Progress
from qtlag.workspace.cohort_intake import update_profiles
from qtlag.workspace.cohorts import Cohort, study_of

from ..figures.cohort import ROW_HEIGHT_PX, box_plots_figure
from ..figures.style import message
from ..ids import Shell
from ..jobs import Outcome
from ..services import cohorts, services
from ..widgets.job_status import start_job
from ..widgets.notice import notify
from .ids import Id

_QUICK_TO_ANALYSE = 4


def current_study(cohort_id: str) -> Study:
    cohort = cohorts().get(cohort_id)
    return study_of(cohort, cohorts().members(cohort))


def control_values(settings: CohortSettings) -> dict[str, Any]:
    return settings.to_dict() | {"methods": list(settings.methods)}


def _changed(settings: CohortSettings, pair: dict[str, float] | None) -> CohortSettings:
    changes: dict[str, Any] = {}
    for trigger in ctx.triggered:
        source = ctx.triggered_prop_ids.get(trigger["prop_id"])
        if isinstance(source, dict):
            changes[source["cohort_setting"]] = trigger["value"]
        elif source == Id.PAIR and pair:
            changes |= {name: pair[name] for name in ("exercise_threshold", "recovery_threshold")}
    if "ramp_rule" in changes:  # a threshold means something else under another rule
        changes |= {"exercise_threshold": None, "recovery_threshold": None}
    if "methods" in changes:
        changes["methods"] = sorted(changes["methods"], key=["ls", *METHODS].index)
    return replace(settings, **changes)


def _up_to_date(cohort: Cohort, *, may_start: bool) -> tuple[Study, int, bool]:
    """The study, how many recordings it still waits for, and whether a job is on them."""
    members = cohorts().members(cohort)
    waiting = sum(member.waiting for member in members)
    if 0 < waiting <= _QUICK_TO_ANALYSE:
        update_profiles(cohorts(), cohort.id, None)
        return current_study(cohort.id), 0, False

    def work(progress: Progress) -> Outcome:
        update_profiles(
            cohorts(), cohort.id, services().workers, progress, services().simulated_profiles
        )
        return Outcome(resume=True)

    if waiting and may_start:
        start_job(work, topic=cohort.id)
    return study_of(cohort, members), waiting, may_start


def _counts(study: Study) -> str:
    if not study.subjects:
        return "No recordings yet. Drop files here, or add saved ones under Recordings."
    text = (
        f"{len(study.included):,} of {phrases.counted(len(study.subjects), 'recording')} compared."
    )
    if study.left_out:
        text += (
            " Left out: "
            + ", ".join(f"{count:,} ({why})" for why, count in study.left_out.items())
            + "."
        )
    text += "".join(f" {warning}" for warning in spelling_warnings(s.group for s in study.included))
    if no_lag := study.plotted.loc[study.plotted["delta_s"].isna(), "key"].nunique():
        text += f" With a lag missing from some plots: {no_lag:,}."
    return text


def _why_fixed(study: Study) -> tuple[bool, str]:
    """Whether no recording has a series, and what to say about thresholds that move nothing."""
    fixed = sum(subject.fixed for subject in study.subjects)
    if study.all_fixed:
        return (
            True,
            (
                "A results file holds lags but no series, so its thresholds, law and ramp rule are "
                "fixed. To tune them, drop the recordings."
            ),
        )
    if RAMP_RULES[study.settings.ramp_rule].thresholds is None:
        return False, "This ramp rule takes the whole transition, so it has no thresholds."
    return (
        False,
        f"{fixed:,} came from a results file, which holds no series, so their lags stay as they are."
        if fixed
        else "",
    )


def register(app: Dash) -> None:
    @app.callback(
        output={
            "figure": Output(Id.PLOTS, "figure"),
            "height": Output(Id.PLOTS, "style"),
            "counts": Output(Id.COUNTS, "children"),
            "not_simulated": Output(Id.SIMULATED, "hidden"),
            "nothing_to_continue": Output(Id.CONTINUE, "hidden"),
            "why_fixed": Output(Id.FIXED, "children"),
            "kind": Output("cohort-controls", "className"),
            "drawn": Output(Id.DRAWN, "data"),
            "values": Output({"cohort_setting": ALL, "kind": ALL}, "value"),
            "idle": Output({"cohort_setting": ALL, "kind": "slider"}, "disabled"),
        },
        inputs={
            "_": [
                Input({"cohort_setting": ALL, "kind": ALL}, "value"),
                Input(Id.EDITED, "data"),
                Input(Id.CONTINUE, "n_clicks"),
            ],
            "pair": Input(Id.PAIR, "data"),
            "refresh": Input(Shell.REFRESH, "data"),
            "cohort_id": State(Id.COHORT, "data"),
            "drawn": State(Id.DRAWN, "data"),
        },
    )
    def redraw(
        _: Any, pair: Any, refresh: Any, cohort_id: str, drawn: float | None
    ) -> dict[str, Any]:
        cohort = cohorts().get(cohort_id)
        try:
            settings = _changed(cohort.settings, pair) if drawn else cohort.settings
        except InputError as error:
            notify([str(error)])
            settings = cohort.settings
        if settings != cohort.settings:
            cohorts().configure(cohort_id, settings)
        # After a job was cancelled, only the user starts it again.
        after_cancel = drawn and ctx.triggered_id == Shell.REFRESH and not refresh.get("resume")
        study, waiting, working = _up_to_date(
            replace(cohort, settings=settings), may_start=not after_cancel
        )
        all_fixed, why_fixed = _why_fixed(study)
        shown, sliding = (
            control_values(settings),
            isinstance(ctx.triggered_id, dict) and ctx.triggered_id["kind"] == "slider",
        )
        try:
            figure = (
                message(f"Analysing {waiting:,} recordings…")
                if waiting and working
                else box_plots_figure(study)
            )
        except InputError as error:
            figure = message(str(error))
        return {
            "figure": figure,
            "height": {"height": f"{ROW_HEIGHT_PX * len(settings.methods)}px"},
            "counts": _counts(study),
            "not_simulated": not study.simulated,
            "nothing_to_continue": not waiting or working,
            "why_fixed": why_fixed,
            "kind": "card fixed" if all_fixed else "card",
            "drawn": time.time(),
            # A slider that is being dragged is ahead of this answer, and must not be pulled back.
            "values": [
                no_update if sliding else shown[c["id"]["cohort_setting"]]
                for c in ctx.outputs_grouping["values"]
            ],
            "idle": [all_fixed or RAMP_RULES[settings.ramp_rule].thresholds is None]
            * len(ctx.outputs_grouping["idle"]),
        }
