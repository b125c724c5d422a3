"""The controls of a cohort's settings, and what a change of one means."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dash import html

from qtlag.cohort.profile import THRESHOLDS
from qtlag.cohort.remarks import column_title
from qtlag.cohort.settings import OWN_GROUP, PRESETS, VERDICT_FILTERS, CohortSettings
from qtlag.cohort.study import HEART_RATES, Study
from qtlag.delineation import LEAD_METHODS
from qtlag.lag.bouts import PHASES
from qtlag.lag.measures import MEASURES, METHODS
from qtlag.lag.ramps.laws import LAWS
from qtlag.lag.ramps.limits import RAMP_RULES

from ..widgets.controls import aria, choice, field, folded, sends, slider, ticks
from .ids import Id, setting

_OWN_LEAD_METHOD = "own"
_ROW_ORDER = ["ls", *METHODS]


def control_values(settings: CohortSettings) -> dict[str, object]:
    return settings.to_dict() | {
        "methods": list(settings.methods),
        "measures": list(settings.measures),
        "adjust": list(settings.adjust),
        "lead_method": settings.lead_method or _OWN_LEAD_METHOD,
        "preset": settings.preset,
    }


def changed(settings: CohortSettings, values: Mapping[str, Any]) -> CohortSettings:
    """The settings after some controls have taken new values."""
    changes = dict(values)
    if preset := changes.pop("preset", None):
        return settings.under(preset)
    if "ramp_rule" in changes:  # a threshold means something else under another rule
        changes |= dict.fromkeys(settings.thresholds)
    if "methods" in changes:
        changes["methods"] = sorted(
            changes["methods"], key=[*_ROW_ORDER, *changes["methods"]].index
        )
    if changes.get("lead_method") == _OWN_LEAD_METHOD:
        changes["lead_method"] = None
    return replace(settings, **changes)


def layout(settings: CohortSettings) -> html.Div:
    shown = {
        name: str(value) if value else None for name, value in control_values(settings).items()
    }

    def one_of(
        label: str, name: str, titles: Mapping[str, str], hint: str | None = None
    ) -> html.Div:
        return field(label, choice(setting(name), titles, shown[name]), hint)

    def segments(label: str, name: str, titles: Mapping[str, str]) -> html.Div:
        return field(label, choice(setting(name), titles, shown[name], segmented=True))

    def of_series(control: html.Div) -> html.Div:
        return html.Div(control, className="needs-series")

    limits = THRESHOLDS[0], THRESHOLDS[-1], round(THRESHOLDS[1] - THRESHOLDS[0], 2)
    thresholds = [
        field(
            f"{phase.capitalize()} threshold, ramp method",
            slider(setting(name, "slider"), *limits, value, live=True),
        )
        for phase, (name, value) in zip(PHASES, settings.thresholds.items(), strict=True)
    ]
    presets = {name: preset.title for name, preset in PRESETS.items()}
    first = [
        *thresholds,
        segments("Verdicts to keep", "verdicts", VERDICT_FILTERS),
        of_series(segments("Set everything as", "preset", presets)),
    ]
    groups = folded(
        "Groups and covariates",
        one_of("Group by", "group_by", {}, "A column of many numbers is split at its median."),
        field("Order of the groups", html.Ul(id=Id.ORDER, className="chips")),
        field(
            "Adjust for",
            ticks(setting("adjust"), {}, list(settings.adjust)),
            "Drop a sheet with age, sex or any other column to add it here.",
        ),
    )
    lead_methods = {_OWN_LEAD_METHOD: "Each recording's own"} | {n: n for n in LEAD_METHODS}
    methods = folded(
        "Methods, law and ramp rule",
        field("A row of plots for", ticks(setting("methods"), METHODS, list(settings.methods))),
        of_series(one_of("QT-RR law", "model", {name: name.capitalize() for name in LAWS})),
        of_series(one_of("Ramp rule", "ramp_rule", {n: r.title for n, r in RAMP_RULES.items()})),
        of_series(one_of("Lead method", "lead_method", lead_methods, "Beat tables have no leads.")),
    )
    further = {name: measure.label for name, measure in MEASURES.items() if not measure.lag}
    measures = folded(
        "Further measures",
        field(
            "Plot under the lags",
            ticks(setting("measures"), further, list(settings.measures)),
            "The exported tables hold them whether they are plotted or not.",
        ),
    )
    parts = [
        html.Div(first, className="first"),
        html.P(id=Id.FIXED, className="hint"),
        html.Div([groups, methods, measures], className="folds"),
    ]
    return html.Div(parts, className="card", id=Id.CONTROLS)


def column_options(study: Study) -> tuple[list[dict[str, str]], list[dict[str, str]]]:
    """What to group by, and what to adjust for. A choice that was made stays, to be taken back."""
    rates = [name for name in HEART_RATES if any(s.cell(name) for s in study.subjects)]
    group_by, adjust = (
        [{"label": column_title(name), "value": name} for name in dict.fromkeys(names)]
        for names in (
            [OWN_GROUP, *study.covariates, study.settings.group_by],
            [*study.other_covariates, *rates, *study.settings.adjust],
        )
    )
    return group_by, adjust


def order_chips(groups: list[str]) -> list[html.Li]:
    def mover(place: int, by: int, sign: str, way: str) -> html.Button:
        order = [group for group in groups if group != groups[place]]
        order.insert(place + by, groups[place])
        return html.Button(
            sign,
            className="quiet",
            disabled=not 0 <= place + by < len(groups),
            **sends(Id.CHANGE, order=order),
            **aria(label=f"Move {groups[place]} {way}"),
        )

    return [
        html.Li([mover(place, -1, "‹", "left"), group, mover(place, 1, "›", "right")])
        for place, group in enumerate(groups)
    ]
