"""The controls of a cohort's settings, and what a change of one means."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dash import html

from qtlag import InputError
from qtlag.cohort.covariates import as_measurement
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
_NONE = ""
COLUMN_SETTINGS = ("group_by", "subject", "adjust", "against")
"""Those whose options are the study's own columns."""
_OPTIONAL = ("primary", "subject", "against")
_ROW_ORDER = ["ls", *METHODS]


def control_values(settings: CohortSettings) -> dict[str, object]:
    return settings.to_dict() | {
        "methods": list(settings.methods),
        "measures": list(settings.measures),
        "adjust": list(settings.adjust),
        "lead_method": settings.lead_method or _OWN_LEAD_METHOD,
        "preset": settings.preset,
        **{name: getattr(settings, name) or _NONE for name in _OPTIONAL},
    }


def changed(settings: CohortSettings, values: Mapping[str, Any]) -> CohortSettings:
    """The settings after some controls have taken new values."""
    changes = dict(values)
    if preset := changes.pop("preset", None):
        return settings.under(preset)
    if "ramp_rule" in changes:  # a threshold means something else under another rule
        changes |= dict.fromkeys(settings.thresholds)
    if "methods" in changes:
        if not changes["methods"]:
            raise InputError("The last row of plots stays. To take it away, tick another first.")
        changes["methods"] = sorted(
            changes["methods"], key=[*_ROW_ORDER, *changes["methods"]].index
        )
    if changes.get("lead_method") == _OWN_LEAD_METHOD:
        changes["lead_method"] = None
    changes |= {name: None for name in _OPTIONAL if changes.get(name) == _NONE}
    return replace(settings, **changes)


def layout(settings: CohortSettings) -> html.Div:
    shown = {
        name: None if value is None else str(value)
        for name, value in control_values(settings).items()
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
    primary = folded(
        "Primary measure",
        one_of(
            "The measure that the study is about",
            "primary",
            {_NONE: "None"} | {name: measure.label for name, measure in MEASURES.items()},
            "Name it before you look at the results. Its sentence compares the first group and the last.",
        ),
        one_of(
            "Measured by",
            "primary_method",
            METHODS,
            "A measure that this method does not give comes from one that does.",
        ),
        className="broad",
    )
    groups = folded(
        "Groups and covariates",
        one_of("Group by", "group_by", {}, "A column of many numbers is split at its median."),
        one_of(
            "Subject column",
            "subject",
            {},
            "It says whose each recording is, so that a person who came twice counts once.",
        ),
        field("Order of the groups", html.Ul(id=Id.ORDER, className="chips")),
        field(
            "Adjust for",
            ticks(setting("adjust"), {}, list(settings.adjust)),
            "Drop a sheet with age, sex or any other column to add it here.",
        ),
        one_of("Plot against", "against", {}, "A column of numbers, for a scatter plot and slope."),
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
        html.Div([primary, groups, methods, measures], className="folds"),
    ]
    return html.Div(parts, className="card", id=Id.CONTROLS)


def column_options(study: Study) -> dict[str, list[dict[str, str]]]:
    """For each of `COLUMN_SETTINGS`. A choice that was made stays, to be taken back."""
    settings = study.settings
    rates = [name for name in HEART_RATES if any(m.cell(name) for m in study.members)]
    covariates = [name for name in study.other_covariates if name != settings.subject]
    scales = [
        name
        for name in covariates
        if name != OWN_GROUP and as_measurement(study.cells(name)) is not None
    ]
    columns = {
        "group_by": [OWN_GROUP, *study.covariates, settings.group_by],
        "subject": [_NONE, *study.covariates, settings.subject or _NONE],
        "adjust": [*covariates, *rates, *settings.adjust],
        "against": [_NONE, *scales, *rates, settings.against or _NONE],
    }
    return {
        setting_name: [
            {"label": column_title(name) if name else "None", "value": name}
            for name in dict.fromkeys(names)
        ]
        for setting_name, names in columns.items()
    }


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
