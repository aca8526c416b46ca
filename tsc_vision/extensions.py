"""Readers and feature extractors that other packages register through entry points."""

from collections.abc import Callable
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeAlias

# A function from an image to a vector, or the name of an installed one.
Features: TypeAlias = Callable[[Any], Any] | str

READERS = "tsc_vision.readers"
FEATURES = "tsc_vision.features"


def reader_for(path: Path) -> Callable[[Path], Any] | None:
    """The installed reader whose entry point is named after this file's suffix."""
    for point in entry_points(group=READERS, name=path.suffix.lower().lstrip(".")):
        return point.load()
    return None


def extractor(features: Features) -> Callable[[Any], Any]:
    """A function from an image to a vector, given as itself or by its entry point's name."""
    if callable(features):
        return features
    installed = entry_points(group=FEATURES)
    if features not in installed.names:
        known = ", ".join(sorted(installed.names)) or "none"
        raise ValueError(f"no feature extractor is named {features!r}; installed: {known}")
    return installed[features].load()


def name_of(features: Features | None, default: str) -> str:
    """What a saved model calls these features, so that it is never used with others."""
    if features is None:
        return default
    return features if isinstance(features, str) else getattr(features, "__name__", "custom")
