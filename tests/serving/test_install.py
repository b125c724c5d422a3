"""The package as others get it."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from benchmarks.harness import served
from benchmarks.visitor import Visitor

ROOT = Path(__file__).parents[2]
SOURCES = ("qtlag", "components", "assets")


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        check=True,
        capture_output=True,
        text=True,
        **options,
    ).stdout


def test_the_list_of_packages_matches_the_tree():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"][
        "setuptools"
    ]["packages"]
    found = {
        ".".join(path.parent.relative_to(ROOT).parts)
        for name in SOURCES
        for path in (ROOT / name).rglob("*.py")
    }
    assert {name.removeprefix("qtlag.") for name in listed} == {
        name.removeprefix("qtlag.") for name in found
    } | {"assets"}


def test_the_wheel_works_away_from_the_checkout(tmp_path, monkeypatch):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    python("-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert [path.name for path in site.iterdir() if path.suffix != ".dist-info"] == ["qtlag"]
    assert {path.name for path in (site / "qtlag/assets").iterdir()} == {
        path.name for path in (ROOT / "assets").iterdir() if path.suffix != ".ts"
    }

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(site))
    assert python(
        "-c", "from qtlag.components.serving.assets import ASSETS; print(ASSETS)"
    ).startswith(str(site))
    python("-m", "qtlag", "simulate", "beats", "-o", "beats.csv")
    assert "Exercise lag" in python("-m", "qtlag", "analyze", "beats.csv", encoding="utf-8")
    with served(tmp_path / "data") as server, (visitor := Visitor(server.url)).http:
        modules = re.findall(r'href="/(assets/\w+/([\w-]+\.js))"', visitor.get("").text)
        assert {name: visitor.get(address).content for address, name in modules} == {
            path.name: path.read_bytes() for path in (ROOT / "assets").glob("*.js")
        }


def test_app_server_is_a_wsgi_application(tmp_path):
    probe = (
        "import app; c = app.server.test_client(); "
        "print(c.get('/').status_code, c.get('/', headers={'Host': 'a.example'}).status_code)"
    )
    assert python(
        "-c", probe, cwd=ROOT, env=os.environ | {"QTLAG_DATA_DIR": str(tmp_path)}
    ).split() == ["200", "403"]
