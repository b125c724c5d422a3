"""`qtlag serve`."""

from pathlib import Path
from typing import Annotated

from typer import Option


def run(
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = 8050,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    data_dir: Annotated[
        Path | None, Option(help="The workspace. By default, in your data folder.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
    public_demo: Annotated[
        bool,
        Option("--public-demo", help="Let anyone in, each to a private workspace for an hour."),
    ] = False,
    url_prefix: Annotated[
        str, Option(metavar="/PATH", help="The path under which a reverse proxy shows it.")
    ] = "",
) -> None:
    """Open the dashboard in a browser.

    It serves this machine only, unless QTLAG_PASSWORD is set or --public-demo is given.
    """
    from qtlag.components.launch import serve
    from qtlag.components.serving.deployment import Deployment

    deployment = Deployment.from_environment(data_dir, public_demo=public_demo, prefix=url_prefix)
    serve(deployment, host=host, port=port, open_browser=not no_browser)
