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
) -> None:
    from qtlag.components.serving import serve

    serve(host=host, port=port, data_dir=data_dir, open_browser=not no_browser)
