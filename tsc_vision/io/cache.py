"""A photo's detected faces, stored under the hash of its content."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from ..faces.detection import Detections
from .arrays import read_npz
from .errors import DEFAULT_LIMITS, InputError, reading
from .writing import replacing

VERSION = 1


def default_folder() -> Path:
    return user_cache_path("tsc-vision", appauthor=False)


@dataclass(frozen=True)
class Cache:
    folder: Path
    features: str

    def entry(self, photo: Path, page: int) -> Path:
        with photo.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
        digest.update(f"\0{page}\0{self.features}".encode())
        return (
            self.folder / f"faces-v{VERSION}" / digest.hexdigest()[:2] / f"{digest.hexdigest()}.npz"
        )


def load_entry(entry: Path) -> tuple[Detections, np.ndarray] | None:
    """The faces and their thumbnails; None if the entry is absent or damaged."""
    with suppress(InputError), reading(entry, "a cache entry"):
        arrays = read_npz(entry, DEFAULT_LIMITS)
        boxes, embeddings, thumbnails = arrays["boxes"], arrays["embeddings"], arrays["thumbnails"]
        if not len(boxes) or len(boxes) == len(embeddings) == len(thumbnails):
            return Detections(boxes, embeddings), thumbnails
    return None


def store_entry(entry: Path, found: Detections, thumbnails: np.ndarray) -> None:
    """A cache that cannot be written only makes the next run slower, so that is no error."""
    with suppress(OSError), replacing(entry) as draft:
        np.savez(draft, boxes=found.boxes, embeddings=found.embeddings, thumbnails=thumbnails)
