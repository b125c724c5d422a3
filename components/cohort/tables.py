"""The tables under the box plots, and the remarks around them. They follow once the plots settle."""

from enum import StrEnum

from dash import Dash, Input, Output, State, html, no_update
from dash.development.base_component import Component

from qtlag import InputError
from qtlag.cohort import remarks
from qtlag.cohort.study import Study
from qtlag.lag.measures import MEASURES
from qtlag.workspace.cohorts import study_of, unmatched_ids

from ..serving.services import cohorts
from ..widgets.controls import card, choice, field
from ..widgets.grid import grid
from . import controls, table_cells
from .exports import Exports, Kept, as_kept
from .ids import Id, setting


class Tables(StrEnum):
    LAGS = "lag-table"
    STATISTICS = "statistics"
    MARKER = "statistics-marker"
    ABOUT = "statistics-about"
    GROUPS = "group-table"
    LAWS = "law-table"


_NOTHING: table_cells.Filled = [], []


def layout() -> list[html.Section | html.Div]:
    """Grids and not HTML tables, whose hundreds of components would slow every later redraw."""
    no_groups = "This fills once grouped recordings have results."
    measure = field("Measure", choice(Tables.MARKER, {}, next(iter(MEASURES)), segmented=True))
    statistics = card(
        "Differences between groups",
        text_grid(
            Tables.STATISTICS, "A comparison appears once two to twelve groups have this measure."
        ),
        html.Div(id=Tables.ABOUT, className="hint remarks"),
        tools=[measure],
        about="The first group less the second, with 95% intervals.",
    )
    return [
        card(
            "Each measure by group",
            text_grid(Tables.LAGS, no_groups),
            about="Mean ± SD, and under it the median with its quartiles.",
        ),
        statistics,
        card(
            "Who is in each group",
            text_grid(Tables.GROUPS, no_groups),
            about="Mean ± SD, or counts, of those who are compared. "
            "Rest and peak are as in each recording's table; the end is the ramp method's window.",
        ),
        card(
            "The four QT-RR laws",
            text_grid(Tables.LAWS, "This needs recordings, or results that hold the laws' errors."),
            about="RMS error in ms over the three windows, as mean ± SD, and how often each law fits best.",
        ),
    ]


def text_grid(id: str, when_empty: str, filled: table_cells.Filled = _NOTHING) -> Component:
    return grid(
        id,
        *filled,
        pagination=False,
        enableCellTextSelection=True,
        suppressColumnVirtualisation=True,
        localeText={"noRowsToShow": when_empty},
    )


def _paragraphs(texts: list[str]) -> list[html.P]:
    return [html.P(text) for text in texts]


def _about_statistics(study: Study) -> list[str]:
    return [
        f"Difference: Hodges-Lehmann. p: {remarks.named_tests(study)}. "
        "Holm's adjustment is over the pairs of one method and measure. "
        "AUC: the chance that a value of the first group exceeds one of the second."
        + " All groups: Kruskal-Wallis." * (not study.paired)
        + " n counts people." * bool(study.settings.subject)
        + " Adjusted: least squares on the two groups, with robust errors."
        * bool(study.settings.adjust)
        + " ◇: how many were changed by hand." * bool(study.changed.any()),
        remarks.bold_rule(study),
        *remarks.tuning_remarks(study),
    ]


def _key(study: Study) -> list[str]:
    made_with = remarks.settings_in_words(study)
    return [
        f"Solid: median. Dotted: mean. Brackets: p, not adjusted ({remarks.named_tests(study)}). "
        f"{remarks.bold_rule(study)} A diamond was changed by hand, and a hollow point is unusable. "
        + "A point is one person's mean in the group. " * bool(study.settings.subject)
        + "A line joins one person's points. " * bool(study.paired)
        + "Click a point to open its recording.",
        *remarks.further_measures_explained(study),
        *remarks.missing_values(study, study.plotted),
        *remarks.manual_changes(study),
        *[f"Made with {made_with}."] * bool(made_with),
    ]


def _grid_outputs(id: str) -> tuple[Output, Output]:
    return Output(id, "columnDefs"), Output(id, "rowData")


def register(app: Dash) -> None:
    @app.callback(
        output={
            "grids": [
                _grid_outputs(id)
                for id in (Tables.LAGS, Tables.STATISTICS, Tables.GROUPS, Tables.LAWS)
            ],
            "texts": [Output(id, "children") for id in (Id.KEY, Id.TUNED, Tables.ABOUT, Id.ORDER)],
            "measures": (Output(Tables.MARKER, "options"), Output(Tables.MARKER, "value")),
            "hazards": Output(Id.HAZARDS, "children"),
            "unmatched": Output(Id.UNMATCHED, "children"),
            "options": {
                name: Output(setting(name), "options") for name in controls.COLUMN_SETTINGS
            },
        },
        inputs={
            "kept": Input(Exports.SHOWN, "data"),
            "marker": Input(Tables.MARKER, "value"),
            "cohort_id": State(Id.COHORT, "data"),
        },
        prevent_initial_call=True,
    )
    def show(kept: Kept, marker: str, cohort_id: str) -> dict[str, object]:
        cohort = as_kept(cohort_id, kept)
        members = cohorts().members(cohort)
        study, ids = study_of(cohort, members), ", ".join(unmatched_ids(cohort, members))
        symbols = {measure.name: measure.symbol for _, measure in table_cells.shown(study)}
        tested = marker if marker in symbols else next(iter(symbols))
        always = {
            "measures": (
                [{"label": symbol, "value": name} for name, symbol in symbols.items()],
                no_update if tested == marker else tested,
            ),
            "hazards": _paragraphs(remarks.hazards(study)),
            "unmatched": ids and f"Ids in the sheet that match no recording: {ids}.",
            "options": controls.column_options(study),
        }
        blank = always | {"grids": [_NOTHING] * 4, "texts": [[]] * 4}
        if study.waiting:
            return blank
        try:
            texts = _key(study), remarks.tuning_remarks(study), _about_statistics(study)
            return always | {
                "grids": [
                    table_cells.measures(study),
                    table_cells.statistics(study, MEASURES[tested]),
                    table_cells.groups(study),
                    table_cells.laws(study),
                ],
                "texts": [*map(_paragraphs, texts), controls.order_chips(study.groups)],
            }
        except InputError:  # such as too many groups, which the plots say
            return blank
