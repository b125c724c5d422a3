"""The frame around every page, and which page an address shows."""

from collections.abc import Callable

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from qtlag import InputError, __version__, phrases

from ..cohort import listing as cohort_list
from ..cohort import page as cohort
from ..home import page as home
from ..ids import Shell
from ..recording import change
from ..recording import page as recording
from ..serving import visitors
from ..serving.deployment import Deployment
from ..serving.failures import explain
from ..serving.services import url
from ..simulation import page as simulation
from ..widgets import job_status
from ..widgets.controls import aria, data
from ..widgets.notice import notify
from . import question

PAGES: dict[str, Callable[[str], list[Component]]] = {
    "": home.layout,
    "recording": recording.layout,
    "change": change.layout,
    "cohorts": cohort_list.layout,
    "cohort": cohort.layout,
    "simulation": simulation.layout,
}
_SECTIONS = {"": "Recordings", "cohorts": "Cohorts", "simulation": "Simulation"}


_OFFLINE = "qtlag does not answer, so changes are not being saved. Check that it is running."
_RECONNECTED = (
    "qtlag answers again, and the page shows what is saved. If something that you did meanwhile "
    "is missing, do it again."
)


def layout(deployment: Deployment) -> html.Div:
    prefix, limits = deployment.prefix, deployment.limits
    sign_out = html.Form(
        html.Button("Sign out", className="quiet"), action=f"{prefix}sign-out", method="post"
    )
    header = [
        dcc.Link(
            [html.Img(src=f"{prefix}assets/logo.svg", alt=""), "qtlag"],
            href=prefix,
            className="brand",
        ),
        html.Nav(id=Shell.NAVIGATION, **aria(label="Sections")),
        html.Button("Open files", **data(pick="recordings")),
        sign_out if deployment.password else None,
    ]
    notices = [
        html.Div(id=Shell.UPLOAD_STATUS, **data(most_bytes=str(limits.file_bytes))),
        html.Div(id=Shell.UNSAVED, className="notice problem", role="alert"),
        html.Div(_OFFLINE, className="notice problem lost", role="alert"),
        *job_status.layout(),
        html.Div(id=Shell.NOTICE, role="alert"),
    ]
    return html.Div(
        [
            dcc.Location(id=Shell.LOCATION, refresh="callback-nav"),
            *(
                dcc.Store(id=store)
                for store in (Shell.UPLOADED, Shell.REFRESH, Shell.QUESTION, question.Id.REPLY)
            ),
            dcc.Store(id=question.Id.REPLIED),
            dcc.Store(id=Shell.RECONNECTED),
            html.Header(
                [
                    html.Div(header, className="bar"),
                    html.P(visitors.NOTICE, className="banner") if deployment.public_demo else None,
                ]
            ),
            html.Aside(notices, id=Shell.NOTICES, className="notices", **aria(label="Messages")),
            html.Div(id=question.Id.DIALOG),
            html.Main(html.P("Loading…", className="empty"), id=Shell.PAGE),
            html.Footer(f"{phrases.NOT_A_DEVICE} Version {__version__}."),
        ]
    )


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("qtlag", "hideOtherViews"),
        Output({"view": ALL}, "hidden"),
        Input(Shell.VIEW, "value"),
    )
    app.clientside_callback(
        ClientsideFunction("qtlag", "leaveNotice"),
        Input(Shell.LOCATION, "pathname"),
        State(Shell.NOTICE, "children"),
        prevent_initial_call=True,
    )

    @app.callback(Input(Shell.RECONNECTED, "data"), prevent_initial_call=True)
    def tell_of_lost_changes(_: object) -> None:
        notify([_RECONNECTED])

    @app.callback(
        Output(Shell.PAGE, "children"),
        Output(Shell.NAVIGATION, "children"),
        Input(Shell.LOCATION, "pathname"),
    )
    def show(pathname: str) -> tuple[html.Div, list[dcc.Link]]:
        name, _, item = f"{pathname}/".removeprefix(url()).strip("/").partition("/")
        section = next((path for path in (name, f"{name}s") if path in _SECTIONS), "")
        links = [
            dcc.Link(title, href=url(path), className="current" if path == section else "")
            for path, title in _SECTIONS.items()
        ]
        try:
            if name not in PAGES:
                raise InputError("There is no page at this address.")
            content = PAGES[name](item)
        except InputError as error:
            back = dcc.Link("Go to the recordings", href=url())
            return html.Div(
                [html.H1("Nothing to show"), html.P(explain(error)), back], className="dead-end"
            ), links
        if visitors.take_news_of_expiry():
            notify([visitors.HOUR_OVER], "done", pathname)
        # The key makes the browser build the page anew, with nothing left of the last one.
        return html.Div(content, key=pathname), links
