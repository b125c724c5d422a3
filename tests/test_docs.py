"""The examples in the docs run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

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
    for language, code in EXAMPLE.findall(text(page)):
        if language == "python":
            exec(code, {})
            continue
        for program, *arguments in filter(
            None, (shlex.split(line, comments=True) for line in code.splitlines())
        ):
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
