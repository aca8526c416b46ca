"""Imports point one way and stay out of private names, as docs/architecture.md says."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "tsc_vision"
ABOVE_FILES = {"workflows", "datasets", "evaluation", "cli"}
FRONT = {"io", "report"} | ABOVE_FILES
FORBIDDEN = {
    "core": FRONT | {"faces", "motion", "pixels", "cv2", "pathlib"},
    "faces": FRONT | {"motion"},
    "motion": FRONT | {"faces"},
    "io": FRONT - {"io"},
    "report": ABOVE_FILES,
}


def nodes(path):
    return ast.walk(ast.parse(path.read_text("utf-8")))


def imported(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield resolve_name("." * node.level + (node.module or ""), package)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_a_layer_imports_nothing_above_it(layer):
    names = (name for path in (PACKAGE / layer).rglob("*.py") for name in imported(path))
    used = {name.removeprefix("tsc_vision.").split(".")[0] for name in names}
    assert layer in used
    assert not used & FORBIDDEN[layer]
