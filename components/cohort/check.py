"""The first step of a study: look at each member."""

from dash import Dash
from dash.development.base_component import Component

from qtlag.workspace.cohorts import Cohort

from . import members

VIEW = members.VIEW


def layout(cohort: Cohort) -> list[Component]:
    return members.layout()


def register(app: Dash) -> None:
    members.register(app)
