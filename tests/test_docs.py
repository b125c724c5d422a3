"""The examples in the docs run, their links lead somewhere, and the code that they name exists."""

import pkgutil
import re
import shlex
from pathlib import Path

import pytest

from qtlag.cohort import workers

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"```(sh|python)\n(.*?)```", re.DOTALL)
NEVER_END_SOON = ("serve", "validate")


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [
        p
        for p in PAGES
        if re.search(r"^qtlag \w", "".join(c for _, c in EXAMPLE.findall(text(p))), re.M)
    ],
    ids=lambda p: p.name,
)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(workers, "local_workers", lambda _: workers.IN_THIS_PROCESS)  # for speed
    for language, code in EXAMPLE.findall(text(page)):
        if language == "python":
            exec(code, {})
            continue
        lines = code.replace("\\\n", " ").splitlines()
        commands = (shlex.split(line, comments=True) for line in lines)
        for program, *arguments in filter(None, commands):
            if program == "mkdir":
                for folder in arguments[1:]:
                    Path(folder).mkdir(parents=True)
            elif program == "qtlag":
                # With --help, a command still refuses an option that it does not have.
                code, _, err = cli(*arguments, *["--help"] * (arguments[0] in NEVER_END_SOON))
                assert code == 0, err


def test_links_lead_to_files():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]+)", text(page))
    ]
    assert len(links) > 10
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_links_lead_to_headings():
    def anchors(page):
        headings = re.findall(r"^#+ (.+)", text(page).lower(), re.M)
        return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}

    links = [
        (page.parent / (file or page.name), anchor)
        for page in PAGES
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", text(page))
    ]
    assert links
    assert [(page.name, anchor) for page, anchor in links if anchor not in anchors(page)] == []


def test_each_equation_leads_to_a_function():
    table = text(ROOT / "docs/method.md").partition("## From the equations to the code")[2]
    rows = re.findall(r"`([\w/]+)\.py`: (.+) \|", table)
    assert len(rows) == table.count("\n| ") - 1 > 0
    for path, names in rows:
        for name in names.replace("`", "").split(", "):
            assert callable(pkgutil.resolve_name(f"qtlag.{path.replace('/', '.')}:{name}"))


def test_the_architecture_names_every_package():
    layers = text(ROOT / "docs/architecture.md").partition("\n## ")[0]
    named = {part for path in re.findall(r"`([\w/]+)`", layers) for part in path.split("/")}
    packages = [*ROOT.glob("qtlag/**/__init__.py"), *ROOT.glob("components/**/__init__.py")]
    assert {path.parent.name for path in packages} - named == set()
