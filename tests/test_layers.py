"""Imports point one way, as docs/architecture.md says."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "tsc_vision"
FRONT = {"io", "report", "datasets", "evaluation", "cli"}
FORBIDDEN = {
    "core": FRONT | {"faces", "motion", "pixels", "cv2", "pathlib"},
    "faces": FRONT | {"motion"},
    "motion": FRONT | {"faces"},
    "io": FRONT - {"io"},
    "report": {"evaluation", "cli"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield resolve_name(
                "." * node.level + (node.module or ""), f"tsc_vision.{path.parent.name}"
            )


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_a_layer_imports_nothing_above_it(layer):
    names = (name for path in (PACKAGE / layer).glob("*.py") for name in imported(path))
    used = {name.removeprefix("tsc_vision.").split(".")[0] for name in names}
    assert layer in used
    assert not used & FORBIDDEN[layer]
