"""The first step of a study: look at each member, and accept or exclude it."""

from dash import ClientsideFunction, Dash, Input, html
from dash.development.base_component import Component

from qtlag.workspace.cohorts import Cohort

from ..ids import Shell
from ..serving.services import url
from ..widgets.controls import aria, data
from . import check_routes, members
from .ids import Id

VIEW = members.VIEW


def layout(cohort: Cohort) -> list[Component]:
    """assets/contact-sheet.js fills the sheet. Hundreds of Dash components would take seconds to draw."""
    sheet = html.Section(
        id="check",
        className="card",
        **aria(label="Contact sheet"),
        **data(address=url(f"ask/check/{cohort.id}"), view=VIEW),
    )
    return [sheet, html.Div(members.layout(), id="member-list", className="stack")]


def register(app: Dash) -> None:
    members.register(app)
    check_routes.register(app.server)
    app.clientside_callback(
        ClientsideFunction("check", "show"),
        Input(Shell.VIEW, "value"),
        Input(Id.SETTLED, "data", allow_optional=True),
    )
