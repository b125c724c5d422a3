"""`python app.py` serves the dashboard, and `app:server` is its WSGI entry."""

import sys
from importlib.util import find_spec
from pathlib import Path

import qtlag

if find_spec("qtlag.components") is None:  # a checkout that was not installed as editable
    qtlag.__path__.append(str(Path(__file__).parent))

if __name__ == "__main__":
    from qtlag.cli import main

    main(["serve", *sys.argv[1:]])
elif __name__ != "__mp_main__":  # the name under which a worker process imports this file
    from qtlag.components.server import create_server

    server = create_server()
