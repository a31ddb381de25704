"""Imports point one way, and form no circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "meta_adapters"
ADAPTERS = ("pymoo", "nevergrad", "optuna", "scipy")
# A package may import those on earlier lines. The empty name is meta_adapters itself.
LAYERS = [
    ("_extras", "core"),
    ("algorithms", "problems"),
    ("run",),
    ("",),
    ADAPTERS,
    ("bench",),
    ("cli",),
]
# The ways in which a release started the command.
LAUNCHERS = {"bench.cli", "bench.__main__"}


def imports():
    """For each module, those that it imports anywhere, but for type checking."""
    paths = {
        ".".join(
            part for part in path.relative_to(PACKAGE).with_suffix("").parts if part != "__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }
    return {
        module: {
            name if name in paths else name.rpartition(".")[0]
            for name in imported(ast.parse(path.read_text("utf-8")))
        }
        for module, path in paths.items()
    }


def imported(node):
    if isinstance(node, ast.Import | ast.ImportFrom):
        prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
        for alias in node.names:
            package, _, name = (prefix + alias.name).partition(".")
            if package == "meta_adapters":
                yield name
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def test_imports_point_one_way_and_form_no_circle():
    graph = imports()
    assert "bench.racing" in graph["cli.racing"]
    level = {package: n for n, layer in enumerate(LAYERS) for package in layer}
    upward = [
        (module, other)
        for module in graph.keys() - LAUNCHERS
        for other in graph[module]
        if (own := module.partition(".")[0]) != (theirs := other.partition(".")[0])
        and level[theirs] >= level[own]
    ]
    assert upward == []
    TopologicalSorter(graph).prepare()  # raises CycleError
