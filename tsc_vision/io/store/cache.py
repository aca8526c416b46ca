"""A photo's detected faces, stored under the hash of its content."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from ...faces.photos.detection import PhotoFaces
from ...progress import tracked
from ..errors import DEFAULT_LIMITS, InputError, reading
from ..images.folders import Source
from ..tables.arrays import read_npz
from ..writing import replacing

VERSION = 1


def default_folder() -> Path:
    return user_cache_path("tsc-vision", appauthor=False)


@dataclass(frozen=True)
class Cache:
    """Without a folder, or for a photo that cannot be read, there is no entry."""

    folder: Path | None
    features: str

    def entry(self, photo: Source) -> Path | None:
        if self.folder is None or photo.array is not None:
            return None
        with suppress(OSError), photo.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
            digest.update(f"\0{photo.page or 0}\0{self.features}".encode())
            name = digest.hexdigest()
            return self.folder / f"faces-v{VERSION}" / name[:2] / f"{name}.npz"
        return None

    def load(self, entry: Path | None) -> tuple[PhotoFaces, np.ndarray] | None:
        """The faces and their thumbnails; None if the entry is absent or damaged."""
        if entry is not None:
            with suppress(InputError), reading(entry, "a cache entry"):
                arrays = read_npz(entry, DEFAULT_LIMITS)
                found = PhotoFaces(arrays["boxes"], arrays["embeddings"], arrays.get("frames"))
                # An entry without this mark was not searched for turned or small faces.
                if len(found.boxes) or "thorough" in arrays:
                    return found, arrays["thumbnails"]
        return None

    def store(self, entry: Path | None, found: PhotoFaces, thumbnails: np.ndarray) -> None:
        """A cache that cannot be written only makes the next run slower, so that is no error."""
        if entry is not None:
            arrays = {name: value for name, value in vars(found).items() if value is not None}
            with suppress(OSError), replacing(entry) as draft:
                np.savez(draft, **arrays, thumbnails=thumbnails, thorough=True)


def drop_entries(folder: Path, width: int, unwanted: Callable[[np.ndarray], np.ndarray]) -> None:
    """Delete every entry with an embedding of this `width` that `unwanted` flags."""
    for entry in tracked(folder.glob(f"faces-v{VERSION}/*/*.npz"), "Clearing the cache"):
        with suppress(InputError), reading(entry, "a cache entry"):
            rows = read_npz(entry, DEFAULT_LIMITS)["embeddings"]
            if rows.shape[1:] != (width,) or not unwanted(rows).any():
                continue
        entry.unlink()  # as is a damaged one, which may hold anyone
