"""The last step of a study: what goes into the paper."""

from enum import StrEnum

from dash import Dash, Input, Output, State, html
from dash.development.base_component import Component
from dash.exceptions import PreventUpdate

from qtlag import InputError
from qtlag.cohort import remarks
from qtlag.report.manuscript import ManuscriptTable
from qtlag.report.study import REPORT_FILES, StudyReport

from ..ids import Shell
from ..serving.services import cohorts
from ..widgets.controls import aria, card, data, empty, table, waiting
from . import exports
from .ids import Id

VIEW = "report"


class Report(StrEnum):
    BODY = "report"
    RESULT = "report-result"
    CAPTION = "report-caption"
    METHODS = "report-methods"


def layout() -> list[Component]:
    return [waiting(html.Div(empty("Writing the report…"), id=Report.BODY))]


def _copy(what: str, title: str = "Copy", **source: str) -> html.Button:
    return html.Button(title, **data(**source), **aria(label=f"Copy {what}"))


def _copy_tables(what: str, tables: list[ManuscriptTable]) -> html.Button:
    rich, plain = (
        "".join(map(ManuscriptTable.html, tables)),
        "\n".join(map(ManuscriptTable.markdown, tables)),
    )
    return _copy(what, copy_table=rich, plain=plain)


def _shown(text: ManuscriptTable) -> list[Component]:
    return [table(text.headings, text.rows, text.title), html.P(text.note, className="hint")]


def _cards(report: StudyReport, cohort_id: str, shown: str) -> list[Component]:
    def links(*stems: str) -> list[Component]:
        return [
            html.A(
                export.title,
                href=exports.download_address(cohort_id, name, shown),
                className="button",
                **aria(label=f"{export.title}: {name}"),
            )
            for name, export in REPORT_FILES.items()
            if name.partition(".")[0] in stems
        ]

    notice = report.notice and f"{report.notice} Name one under Compare."
    warnings = [html.P(text) for text in (notice, *remarks.hazards(report.study)) if text]
    result = card(
        "Result",
        html.P(report.result, id=Report.RESULT),
        html.Div(warnings, className="warning") if warnings else None,
        tools=[_copy("the result", copy=Report.RESULT), *links("report")],
    )
    figure = card(
        "Figure",
        html.Img(src=report.figure_address("svg"), alt="Box plots of the measure, by group"),
        html.P(report.caption, id=Report.CAPTION),
        tools=[_copy("caption", "Copy caption", copy=Report.CAPTION), *links("primary")],
        about="85 mm wide, for one column.",
    )
    tables = card(
        "Tables",
        *(part for each in report.tables for part in (html.H3(each.title), *_shown(each))),
        tools=[_copy_tables("the tables", report.tables), *links("table")],
    )
    flow = card(
        report.flow.title,
        *_shown(report.flow),
        tools=[_copy_tables("the flow", [report.flow]), *links("flow")],
    )
    methods = card(
        "Methods",
        html.P(report.methods, id=Report.METHODS),
        tools=[_copy("the methods", copy=Report.METHODS), *links("methods")],
        about="Written from the settings in use. Add how people were recruited and tested.",
    )
    return [result, figure, tables, flow, methods]


def register(app: Dash) -> None:
    exports.register(app)

    @app.callback(
        Output(Report.BODY, "children"),
        Input(exports.Exports.SHOWN, "data"),
        Input(Shell.VIEW, "value"),
        State(Id.COHORT, "data", allow_optional=True),
        prevent_initial_call=True,
    )
    def show(shown: exports.Kept, view: str, cohort_id: str) -> object:
        if view != VIEW or not shown:
            raise PreventUpdate
        cohort = exports.as_kept(cohort_id, shown)
        try:
            report = StudyReport(cohorts().study(cohort))
            return _cards(report, cohort_id, shown["settings"])
        except InputError as error:
            return empty(str(error))
