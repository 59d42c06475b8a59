"""Imports point one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = ["gdbf_model", "gdbf_hw", "gdbf_sim", "gdbf_cli"]


def imports():
    """For each module, the project's modules that it imports, even if only for annotations."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts[1:]).removesuffix(".__init__"): path
        for path in ROOT.glob("*/gdbf_*/**/*.py")
    }
    graph = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module in files:
                for alias in node.names:
                    inner = f"{node.module}.{alias.name}"
                    graph[name].add(inner if inner in files else node.module)
    return graph


def test_no_package_imports_one_above_it():
    def layer(module):
        return LAYERS.index(module.partition(".")[0])

    graph = imports()
    assert len(graph) > 100
    assert [(a, b) for a, used in graph.items() for b in used if layer(b) > layer(a)] == []


def test_no_imports_form_a_circle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)
