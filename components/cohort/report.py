"""The last step of a study: what goes into the paper."""

from dash import Dash, html
from dash.development.base_component import Component

from qtlag.report.cohort import COHORT_EXPORTS
from qtlag.workspace.cohorts import Cohort

from ..serving.services import url
from ..widgets.controls import card
from . import exports

VIEW = "report"


def layout(cohort: Cohort) -> list[Component]:
    links = [
        html.A(export.title, href=url(f"download/cohort/{cohort.id}/{name}"), className="button")
        for name, export in COHORT_EXPORTS.items()
    ]
    return [card("Figures and tables", html.Div(links, className="tools"))]


def register(app: Dash) -> None:
    exports.register(app)
