"""No module imports itself through others at run time, counting imports inside functions."""

import ast
import graphlib
from pathlib import Path

import pytest

import bayeslife


def run_time_imports(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    for child in ast.iter_child_nodes(node):
        yield from run_time_imports(child)


def import_graph(package):
    """For each module of a package, those that it imports."""
    trees = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
            path.read_text(encoding="utf-8")
        )
        for path in package.rglob("*.py")
    }
    graph = {}
    for module, tree in trees.items():
        named = {name if name in trees else name.rpartition(".")[0] for name in run_time_imports(tree)}
        graph[module] = named & trees.keys() - {module}
    return graph


def test_there_is_no_cycle():
    graph = import_graph(Path(bayeslife.__file__).parent)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph) > 100


def test_a_cycle_through_a_function_is_found(tmp_path):
    (package := tmp_path / "package").mkdir()
    (package / "a.py").write_text("from package import b")
    (package / "b.py").write_text("def later():\n    from package.a import name")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(package)).prepare()
