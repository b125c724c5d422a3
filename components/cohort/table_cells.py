"""A study's summaries and statistics, as the columns and rows of a grid."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from qtlag.cohort import remarks, summaries
from qtlag.cohort.comparison import comparison_table
from qtlag.cohort.repeatability import repeatability_table
from qtlag.cohort.sensitivity import sensitivity_table
from qtlag.cohort.study import Outcome, Study
from qtlag.lag.measures import MEASURES, Measure
from qtlag.lag.table import PAPER_LAWS, WINDOW_FACTS
from qtlag.phrases import NO_VALUE, number, p_value

from ..widgets.grid import Column, text_column

Record = Mapping[Hashable, Any]
_Column = tuple[float, Callable[[Record], str]]
"""Its width, and its cell in a record's row."""
Filled = tuple[list[Column], list[dict[str, object]]]
_FACT_TITLES = (
    *(
        f"{what} {at} ({unit})"
        for at in ("at rest", "at the peak", "at the end")
        for what, unit in (("Heart rate", "bpm"), ("QT", "ms"))
    ),
    "α of the law",
    "β of the law",
    "RMS error of the law (ms)",
)
_DIGITS = {"alpha": 3, "beta": 3} | dict.fromkeys(WINDOW_FACTS[:6], 0)


def _filled(widths: list[tuple[str, float]], rows: list[list[str]]) -> Filled:
    wrapped = dict.fromkeys(("wrapHeaderText", "autoHeaderHeight", "wrapText", "autoHeight"), True)
    plain = {"sortable": False, "cellClass": "wrapped"} | wrapped
    columns = [
        text_column(str(i), title, flex=flex) | plain | {"minWidth": 72 * flex}
        for i, (title, flex) in enumerate(widths)
    ]
    cells = ({str(i): cell for i, cell in enumerate(row)} for row in rows)
    return columns, [{"key": str(n), **row_cells} for n, row_cells in enumerate(cells)]


def _by_group(title: str, groups: list[str], rows: list[list[str]]) -> Filled:
    return _filled([(title, 2.6), *((group, 2.1) for group in groups)], rows)


def _spread(mean: float, sd: float, digits: int = 1) -> str:
    return f"{number(mean, digits)} ± {number(sd, digits)}".removesuffix(f" ± {NO_VALUE}")


def _ranged(value: float, low: float, high: float, digits: int) -> str:
    limits = f" ({number(low, digits)} to {number(high, digits)})"
    return number(value, digits) + ("" if pd.isna(low) else limits)


def _size(n: int, changed: int) -> str:
    return f"{n}" + (f" (◇ {changed})" if changed else "")


def _digits(measure: Measure) -> int:
    """A group's figure has one decimal more than a recording's."""
    return measure.digits + 1


def _effect(stem: str, digits: int) -> Callable[[Record], str]:
    return lambda r: _ranged(r[f"{stem}_s"], r[f"{stem}_low_s"], r[f"{stem}_high_s"], digits)


def _by_record(columns: Mapping[str, _Column], records: Sequence[Record]) -> Filled:
    rows = [[cell(r) for _, cell in columns.values()] for r in records]
    return _filled([(title, flex) for title, (flex, _) in columns.items()], rows)


def _permutation_column(records: Sequence[Record]) -> dict[str, _Column]:
    """Only with tuned thresholds. Its title names the groups, since it tests more than a row's two."""
    searched = next((r["p_permutation_over"] for r in records if r["tuned"]), None)
    title = f"Permutation p of {searched} together"
    return {title: (1.7, lambda r: p_value(r["p_permutation"]))} if searched else {}


def shown(study: Study) -> list[Outcome]:
    """The primary measure first, whether or not it is in the papers' rows."""
    others = (outcome for outcome in study.plotted if outcome != study.primary)
    return [*filter(None, [study.primary]), *others]


def measures(study: Study) -> Filled:
    rows: dict[str, list[str]] = {}
    for r in summaries.measure_table(study, shown(study)).to_dict("records"):
        measure = MEASURES[r["marker"]]
        name, digits = remarks.with_unit(measure.symbol, measure), _digits(measure)
        title = f"{name}{', tuned' * r['tuned']}\n{remarks.method_title(r['method'])}"
        rows.setdefault(title, [title]).append(
            f"{_spread(r['mean_s'], r['sd_s'], digits)}, n = {_size(r['n'], r['changed'])}\n"
            + _ranged(r["median_s"], r["q1_s"], r["q3_s"], digits)
        )
    return _by_group("Measure", study.groups, list(rows.values()))


def statistics(study: Study, measure: Measure) -> Filled:
    outcomes = [each for each in shown(study) if each.measure is measure]
    records, digits = comparison_table(study, outcomes).to_dict("records"), _digits(measure)

    def p_of(name: str) -> Callable[[Record], str]:
        return lambda r: p_value(r[name])

    def sizes(r: Record) -> str:
        return f"{_size(r['n_a'], r['changed_a'])}, {_size(r['n_b'], r['changed_b'])}"

    columns: dict[str, _Column] = {
        "Method": (2.2, lambda r: remarks.method_title(r["method"])),
        "Groups": (2.1, lambda r: f"{r['group_a']} and {r['group_b']}"),
        "n": (1.3 if study.changed.any() else 1, sizes),
        remarks.with_unit("Difference", measure): (2, _effect("difference", digits)),
        "p": (0.95, p_of("p")),
        "Holm p": (0.95, p_of("p_holm")),
    }
    if study.settings.adjust:
        columns |= {
            remarks.with_unit("Adjusted difference", measure): (
                2,
                _effect("adjusted_difference", digits),
            ),
            "Adjusted p (Holm)": (
                1.6,
                lambda r: f"{p_value(r['p_adjusted'])} ({p_value(r['p_adjusted_holm'])})",
            ),
            "Adjusted n": (1.15, lambda r: f"{r['n_adjusted_a']}, {r['n_adjusted_b']}"),
        }
    of_the_pair = len(columns)
    if study.settings.subject:  # which may make some pairs of groups paired
        columns["Test"] = (1.6, lambda r: r["test"])
    columns["AUC"] = (1.8, lambda r: _ranged(r["auc"], r["auc_low"], r["auc_high"], 2))
    if len(study.groups) > 2 and not study.paired:
        columns["All groups, p"] = (1.05, p_of("p_kruskal"))
    defined, cells = _by_record(columns | _permutation_column(records), records)
    for column in defined[3:of_the_pair]:
        column["cellClassRules"] = {"significant": "params.data.significant"}
    return defined, [
        each | {"significant": r["significant"]} for each, r in zip(cells, records, strict=True)
    ]


def sensitivity(study: Study, other_marks: Study | None) -> Filled:
    """Of the first group and the last, as the primary measure's sentence is."""
    records = [
        r
        for r in sensitivity_table(study, other_marks).to_dict("records")
        if (r["group_a"], r["group_b"]) == (study.groups[0], study.groups[-1])
    ]
    measure = MEASURES[records[0]["marker"]]
    columns: dict[str, _Column] = {
        "Analysis": (1.7, lambda r: r["analysis"][0].upper() + r["analysis"][1:]),
        remarks.with_unit("Difference", measure): (1.7, _effect("difference", _digits(measure))),
        "p": (0.95, lambda r: p_value(r["p"])),
        "n": (1, lambda r: f"{r['n_a']}, {r['n_b']}"),
        "Test": (2, lambda r: NO_VALUE if pd.isna(r["p"]) else r["test"]),
    }
    return _by_record(columns | _permutation_column(records), records)


def repeatability(study: Study) -> Filled:
    def title(r: Record) -> str:
        measure = MEASURES[r["marker"]]
        return f"{remarks.with_unit(measure.symbol, measure)}, {remarks.method_title(r['method'])}"

    def figure(name: str) -> Callable[[Record], str]:
        return lambda r: number(r[name], _digits(MEASURES[r["marker"]]))

    columns: dict[str, _Column] = {
        "Measure": (3, title),
        "People (recordings)": (1.5, lambda r: f"{r['subjects']} ({r['recordings']})"),
        "SD within a person": (1.3, figure("within_sd")),
        "ICC (95% interval)": (2.2, lambda r: _ranged(r["icc"], r["icc_low"], r["icc_high"], 2)),
        "Smallest detectable change": (1.4, figure("smallest_detectable_change")),
    }
    return _by_record(columns, repeatability_table(study, shown(study)).to_dict("records"))


def groups(study: Study) -> Filled:
    """A group that is wholly left out still has its column."""
    counted = [r for r in summaries.inclusion_table(study).to_dict("records") if r["group"]]
    described = {r["group"]: r for r in summaries.group_table(study).to_dict("records")}

    def row(title: str, cell: Callable[[Record], str]) -> list[str]:
        return [title, *(cell(described[r["group"]]) if r["n"] else NO_VALUE for r in counted)]

    def measured(title: str, name: str) -> list[str]:
        def cell(r: Record) -> str:
            fewer = f", n = {r[f'{name}_n']}" if r[f"{name}_n"] < r["n"] else ""
            return _spread(r[f"{name}_mean"], r[f"{name}_sd"], _DIGITS.get(name, 1)) + fewer

        return row(title, cell)

    def share(name: str) -> list[str]:
        return row(name, lambda r: f"{r[name]} ({r[name] / r['n']:.0%})")

    facts = zip(_FACT_TITLES, WINDOW_FACTS, strict=True)
    rows = [
        ["Recordings", *(str(r["recordings"]) for r in counted)],
        [
            "Left out",
            *(
                f"{r['why']} ({remarks.share_lost(r['left_out_percent'])})" if r["why"] else "0"
                for r in counted
            ),
        ],
        ["Compared", *(str(r["n"]) for r in counted)],
        ["Changed by hand ◇", *(str(r["changed"]) for r in counted)],
        *(measured(name, name) for name in summaries.measurements(study)),
        *(
            share(f"{name}: {v}")
            for name, values in summaries.categories(study).items()
            for v in values
        ),
        *(
            measured(title, name)
            for title, name in facts
            if any(r[f"{name}_n"] for r in described.values())
        ),
    ]
    return _by_group("Group", [r["group"] for r in counted], rows if counted else [])


def laws(study: Study) -> Filled:
    records = summaries.law_table(study).to_dict("records")
    rows = {law: [law.capitalize()] for law in PAPER_LAWS if records}
    for r in records:
        rows[r["law"]].append(
            f"{_spread(r['rms_mean_ms'], r['rms_sd_ms'])}, best in {r['n_best']} of {r['n']}"
        )
    return _by_group("Law", list(dict.fromkeys(r["group"] for r in records)), list(rows.values()))
