"""The statistics, and the table of groups."""

from typing import Any

from dash import Dash, Input, Output, State

from qtlag import InputError
from qtlag.cohort.profile import WINDOW_FACTS
from qtlag.cohort.results import MARKERS, METHODS
from qtlag.cohort.study import Study
from qtlag.phrases import NO_VALUE, number, p_value

from ..widgets.controls import card
from ..widgets.grid import grid, text_column
from .ids import Id
from .plots import current_study

_STATISTICS, _GROUPS = "statistics", "group-table"
_FACT_TITLES = (
    "Rate at rest (bpm)", "QT at rest (ms)", "Rate at peak (bpm)", "QT at peak (ms)",
    "Rate at end (bpm)", "QT at end (ms)", "α", "β", "RMS error (ms)",
)  # fmt: skip
_STATISTIC_WIDTHS = {
    "Lag": 1.4,
    "Groups": 2,
    "n": 0.9,
    "p": 0.8,
    "Holm p": 0.8,
    "AUC (95% interval)": 1.7,
    "Kruskal-Wallis p, all groups": 1.4,
}
_FACT_DIGITS = {"alpha": 3, "beta": 3, "rms_ms": 1}


def layout() -> list[Any]:
    """Grids and not HTML tables, whose hundreds of components would slow every later redraw."""
    about = (
        "Holm's adjustment is over the pairs of one lag. "
        "AUC is the chance that a value of the first group exceeds one of the second."
    )
    no_pairs = "A comparison appears once two to twelve groups have results."
    no_facts = "This fills as grouped recordings are analysed. Imported results cannot fill it."
    return [
        card("Statistics", _text_grid(_STATISTICS, _STATISTIC_WIDTHS, no_pairs), about=about),
        card(
            "Heart rate, QT and the law",
            _text_grid(
                _GROUPS, {"Group": 1, "n": 0.5} | dict.fromkeys(_FACT_TITLES, 1.2), no_facts
            ),
            about="Mean ± SD in each group, over the three fitting windows.",
        ),
    ]


def _text_grid(id: str, widths: dict[str, float], when_empty: str) -> Any:
    plain = {"sortable": False, "wrapHeaderText": True, "autoHeaderHeight": True}
    columns = [
        text_column(str(i), title, flex=flex) | plain | {"minWidth": 90 * flex}
        for i, (title, flex) in enumerate(widths.items())
    ]
    return grid(
        id,
        columns,
        [],
        page_size=18,
        pagination=id == _STATISTICS,
        localeText={"noRowsToShow": when_empty},
    )


def _keyed(rows: list[list[Any]]) -> list[dict[str, str]]:
    return [
        {"key": str(n)} | {str(i): str(cell) for i, cell in enumerate(row)}
        for n, row in enumerate(rows)
    ]


def _statistics(study: Study) -> list[dict[str, str]]:
    rows = [
        [
            f"{METHODS[r['method']]}, {MARKERS[r['marker']]}",
            f"{r['group_a']} and {r['group_b']}",
            f"{r['n_a']}, {r['n_b']}",
            p_value(r["p"]),
            p_value(r["p_holm"]),
            number(r["auc"], 2)
            + (
                ""
                if number(r["auc_low"]) == NO_VALUE
                else f" ({r['auc_low']:.2f} to {r['auc_high']:.2f})"
            ),
            p_value(r["p_kruskal"]),
        ]
        for r in study.comparison.to_dict("records")
    ]
    return _keyed(rows)


def _groups(study: Study) -> list[dict[str, str]]:
    def cell(row: dict[Any, Any], name: str) -> str:
        digits = _FACT_DIGITS.get(name, 0)
        return f"{number(row[f'{name}_mean'], digits)} ± {number(row[f'{name}_sd'], digits)}".removesuffix(
            f" ± {NO_VALUE}"
        )

    rows = [
        [row["group"], row["n"], *(cell(row, name) for name in WINDOW_FACTS)]
        for row in study.group_table().to_dict("records")
    ]
    return _keyed(rows)


def register(app: Dash) -> None:
    @app.callback(
        Output(_STATISTICS, "rowData"),
        Output(_GROUPS, "rowData"),
        Input(Id.DRAWN, "data"),
        State(Id.COHORT, "data"),
        prevent_initial_call=True,
    )
    def show(_: float, cohort_id: str) -> tuple[Any, Any]:
        study = current_study(cohort_id)
        try:
            return _statistics(study), _groups(study)
        except InputError:  # too many groups, which the plots say
            return [], []
