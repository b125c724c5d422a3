"""Each package imports only from those below it, and no module imports itself by way of others."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    "qtlag.errors qtlag.arrays qtlag.names qtlag.header_names qtlag.progress",
    "qtlag.phrases qtlag.recording",
    "qtlag.times",
    "qtlag.beats",
    "qtlag.rhythm",
    "qtlag.formats qtlag.delineation qtlag.lag qtlag.variability",
    "qtlag.review qtlag.simulation",
    "qtlag.pipeline",
    "qtlag.cohort",
    "qtlag.report",
    "qtlag.workspace qtlag.api qtlag.studies",
    "qtlag.reporting qtlag.changes",
    "components.ids components.figures",
    "components.serving",
    "components.widgets",
    "components.home components.recording",
    "components.cohort components.simulation",
    "components.shell",
    "components.server",
    "components.launch",
    "qtlag.cli",
    "qtlag.__main__",
]
"""Lowest first. The packages of one layer know nothing of each other."""
HEIGHTS = {package: height for height, layer in enumerate(LAYERS) for package in layer.split()}
TOP_LEVEL = ("qtlag", "components")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for root in TOP_LEVEL
    for path in (ROOT / root).rglob("*.py")
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in SOURCES.items()}


PLOT = "qtlag.lag.analysis", "qtlag.report.overview"
"""The one exception: `Analysis.plot` imports its figure from above, when it is called."""


def imported_by(module, nodes=None):
    """Without `nodes`, those inside functions and those for type checking count too."""
    folders = SOURCES[module].relative_to(ROOT).parts
    for node in ast.walk(TREES[module]) if nodes is None else nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = folders[: -node.level] if node.level else ()
            base = ".".join(filter(None, [*parents, node.module]))
            base = base.replace("qtlag.components", "components")
            for alias in node.names:
                yield name if (name := f"{base}.{alias.name}") in SOURCES else base


# Of the package itself a module takes only the version and InputError. Its other names load lazily.
IMPORTS = {
    module: {name for name in imported_by(module) if name in SOURCES and name not in TOP_LEVEL}
    for module in SOURCES
    if module not in TOP_LEVEL
}


def annotation_only(module):
    nodes = set(ast.walk(TREES[module]))
    guards = (n for n in nodes if isinstance(n, ast.If) and ast.unparse(n.test) == "TYPE_CHECKING")
    run = nodes - {statement for guard in guards for statement in guard.body}
    return set(imported_by(module)) - set(imported_by(module, run))


def package_of(module):
    return ".".join(module.split(".")[:2])


def test_every_package_has_a_layer():
    assert set(map(package_of, IMPORTS)) == set(HEIGHTS)


def test_a_package_imports_only_from_lower_layers():
    upward = [
        (module, name)
        for module, names in IMPORTS.items()
        for name in names
        if package_of(name) != package_of(module)
        and HEIGHTS[package_of(name)] >= HEIGHTS[package_of(module)]
    ]
    assert upward == [PLOT]


def test_the_exception_is_imported_by_plot_alone():
    module, figure = PLOT
    nodes = list(ast.walk(TREES[module]))
    (plot,) = (node for node in nodes if isinstance(node, ast.FunctionDef) and node.name == "plot")
    assert figure not in imported_by(module, set(nodes) - set(plot.body))


def test_there_is_no_circle_of_imports():
    """Apart from `PLOT`, and from a view of an analysis that names its class in an annotation."""
    imports = {
        module: {name for name in names if (module, name) != PLOT}
        - (annotation_only(module) & {"qtlag.lag.analysis"})
        for module, names in IMPORTS.items()
    }
    assert len(list(TopologicalSorter(imports).static_order())) == len(IMPORTS)


def test_no_module_goes_round_the_layers_through_the_public_names():
    taken = {
        alias.name
        for tree in TREES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module == "qtlag"
        for alias in node.names
        if f"qtlag.{alias.name}" not in SOURCES
    }
    assert taken <= {"__version__", "InputError"}


def test_the_core_imports_nothing_of_the_web():
    web = {"dash", "dash_ag_grid", "flask", "plotly", "waitress", "werkzeug"}
    for module in SOURCES:
        if module.startswith("qtlag"):
            assert not web & {name.partition(".")[0] for name in imported_by(module)}, module


def test_only_the_beat_table_touches_a_frames_attrs():
    touching = {
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr == "attrs"
    }
    # HDF5 groups have `attrs` of their own.
    assert touching - {"qtlag.formats.readers.matlab_file"} == {"qtlag.beats"}
