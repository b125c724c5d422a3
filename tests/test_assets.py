"""The rules that hold across the page's scripts and styles. Deno checks the scripts themselves."""

import re
from pathlib import Path

import pytest
from matplotlib import colormaps
from matplotlib.colors import CSS4_COLORS

from qtlag.report import palette

ROOT = Path(__file__).parents[1]
SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for pattern in ("assets/*.*", "components/**/*.py", "qtlag/**/*.py")
    for path in ROOT.glob(pattern)
}
NAMES = "|".join(name for name in CSS4_COLORS if name != "white")
COLOUR = re.compile(
    r"(?<![&\w])#(?:[0-9a-fA-F]{3,4}|[0-9a-fA-F]{6}|[0-9a-fA-F]{8})(?![\w-])"
    r"|\b(?:rgb|hsl|oklch)a?\(\s*[\d.]"
    rf"""|["'](?:{NAMES}|tab:\w+)["']"""
    rf"|\b(?:color|background|fill|stroke|border|outline)[\w-]*:[^;\n]*\b(?:{NAMES})\b"
    rf"""|cmap=["'](?:{"|".join(colormaps)})["']"""
)


def files_with(pattern):
    return {name for name, text in SOURCES.items() if re.search(pattern, text)}


def test_only_the_palette_names_a_colour():
    assert files_with(COLOUR) == {"qtlag/report/palette.py"}


@pytest.mark.parametrize(
    "text", ["#0b6670", "#FFF;", "rgba(0,0,0,1)", '"red"', "border: 1px solid teal;", 'cmap="RdBu"']
)
def test_each_way_to_write_a_colour_is_noticed(text):
    assert COLOUR.search(text)


def test_the_palette_writes_each_colour_once():
    written = re.findall(r"#[0-9a-f]{6}", SOURCES["qtlag/report/palette.py"])
    assert len(written) == len(set(written)) > 0


def test_every_css_variable_in_use_is_defined():
    everything = "".join(SOURCES.values()) + palette.css_variables()
    used = set(re.findall(r"var\((--[\w-]+)", everything))
    set_in_css, set_by_scripts = r"(--[\w-]+):", r'"(--[\w-]+)"'
    assert "--ink" in used
    assert used <= {*re.findall(set_in_css, everything), *re.findall(set_by_scripts, everything)}


def test_one_module_knows_plotlys_private_fields():
    private = r"""[.\["'{] ?_(?!dash-config)[a-z]|\b(?:r2l|l2p|nsewdrag|Plotly\.\w)"""
    assert {name for name in files_with(private) if name.endswith(".js")} == {"assets/plotly.js"}


def test_only_the_entry_module_touches_globals():
    scripts = {name for name in files_with(r"\b(globalThis|window\.\w)") if name.endswith(".js")}
    assert scripts == {"assets/main.js"}


def test_dash_finds_each_function_that_python_names():
    named = re.findall(r'ClientsideFunction\("(\w+)", "(\w+)"\)', "".join(SOURCES.values()))
    assert named
    for namespace, function in named:
        assert re.search(rf"\b{namespace}: {{[^}}]*\b{function}[:, ]", SOURCES["assets/main.js"])


def test_no_rule_makes_chromium_restyle_the_whole_page():
    """With `:has(…) *` anywhere, each change restyles all under any element that a :has() tests."""
    assert not files_with(r":has\((?!…)[^,{\n]*\) \*")
