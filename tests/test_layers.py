"""Imports run one way, as docs/architecture.md lists them."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = """solvers errors times detections candidate reject observer read group orbits pipeline
batch match alerts predict write simulate stream dashboard service demo api cli"""


def layer(module):
    first, second, *_ = [*module.split("."), ""]
    name = first if first == "solvers" else second if first == "streamproc" else None
    return LAYERS.split().index(name) if name else -1


def test_nothing_imports_from_a_later_layer():
    files = [
        *ROOT.glob("solvers/*.py"),
        *ROOT.glob("streamproc/[a-z]*.py"),
        *ROOT.glob("streamproc/*/**/*.py"),
    ]
    upward = [
        f"{file} imports {node.module}"
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom)
        for name in node.names
        if layer(f"{node.module}.{name.name}")
        > layer(".".join(file.relative_to(ROOT).with_suffix("").parts))
    ]
    assert len(files) > 100 and not upward
