"""The page that lists cohorts, and starts new ones."""

from enum import StrEnum

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from ..home.demos import DEMOS, open_demo_cohort
from ..serving.services import cohorts, go_to, url
from ..widgets.controls import card, data, drop_zone, sends
from ..widgets.grid import Column, day_column, drawn_column, grid, remove_column, text_column


class Listing(StrEnum):
    START = "start-cohort"
    GRID = "cohorts"
    DELETE = "delete-cohort"


def layout(_: str) -> list[Component]:
    hint = (
        "Many recordings or a zip of them, with a sheet of ids, groups and covariates. "
        "Or an exported study, or a results.csv from qtlag batch."
    )
    others = [
        html.Button("Choose among saved recordings", **sends(Listing.START, source="workspace")),
        html.Button(
            f"Simulated {DEMOS['cohort'][0].lower()}", **sends(Listing.START, source="demo")
        ),
    ]
    hero = [
        html.H1("Compare the QT lag between groups."),
        drop_zone("Drop a cohort's files here", hint, "cohort"),
        html.Div(others, className="demos"),
    ]
    columns: list[Column] = [
        drawn_column("href", "Page", "Open", 84) | {"sortable": False},
        text_column("name", "Name", flex=3),
        {"field": "size", "headerName": "Recordings"},
        day_column("added", "Added"),
        remove_column(
            Listing.DELETE,
            "Delete",
            "The recordings that were dropped into it go too. This cannot be undone.",
        ),
    ]
    saved = grid(Listing.GRID, columns, _rows(), localeText={"noRowsToShow": "No cohort yet."})
    return [
        dcc.Store(id=Listing.START),
        dcc.Store(id=Listing.DELETE),
        html.Section(hero, className="hero", **data(drop="cohort")),
        card("Saved cohorts", saved),
    ]


def _rows() -> list[dict[str, object]]:
    return [
        {
            "key": c.id,
            "href": url(f"cohort/{c.id}"),
            "name": c.name,
            "size": c.size,
            "added": c.added,
        }
        for c in cohorts().all()
    ]


def new_cohort() -> str:
    return cohorts().create(f"Cohort {len(cohorts().all()) + 1}")


def register(app: Dash) -> None:
    @app.callback(Input(Listing.START, "data"), prevent_initial_call=True)
    def start(chosen: dict[str, str]) -> None:
        if chosen["source"] == "demo":
            open_demo_cohort()
        else:
            go_to(f"cohort/{new_cohort()}/members")

    @app.callback(
        Output(Listing.GRID, "rowData"), Input(Listing.DELETE, "data"), prevent_initial_call=True
    )
    def delete(chosen: dict[str, str]) -> list[dict[str, object]]:
        cohorts().delete(chosen["id"])
        return _rows()
