"""Imports point one way and stay out of private names, as docs/architecture.md says."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "tsc_vision"
ABOVE_FILES = {"workflows", "datasets", "cli"}
FRONT = {"io", "report"} | ABOVE_FILES
ADAPTERS = {"faces", "images", "video"}
FORBIDDEN = {
    "core": FRONT | ADAPTERS | {"motion", "networks", "pixels", "cv2", "pathlib"},
    "networks": FRONT | ADAPTERS | {"motion"},
    "motion": FRONT | ADAPTERS | {"networks"},
    "faces": FRONT | {"images", "video", "motion"},
    "images": FRONT | {"faces", "video", "motion"},
    "video": FRONT | {"images", "faces"},
    "io": FRONT - {"io"},
    "report": ABOVE_FILES,
    "workflows": ABOVE_FILES - {"workflows"},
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


def test_the_benchmarks_import_the_training_and_not_the_other_way():
    names = [name for path in (ROOT / "training").rglob("*.py") for name in imported(path)]
    assert any(name.startswith("tsc_vision") for name in names)
    assert not any(name.startswith("benchmarks") for name in names)


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def private_names(path):
    """Those that a file defines, and those that it takes from another object or module."""
    own = set()
    taken = set()
    for node in nodes(path):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.Attribute):
            (own if getattr(node.value, "id", "") in ("self", "cls") else taken).add(node.attr)
        elif isinstance(node, ast.ImportFrom):
            taken |= {alias.name for alias in node.names}
    return set(filter(is_private, own)), set(filter(is_private, taken))


def test_no_file_touches_the_underscore_names_of_another():
    paths = [*PACKAGE.rglob("*.py"), *(ROOT / "plugins").glob("*/tsc_vision_*/*.py")]
    names = {str(path.relative_to(ROOT)): private_names(path) for path in paths}
    assert len(names) > 100
    assert {path: taken - own for path, (own, taken) in names.items() if taken - own} == {}
