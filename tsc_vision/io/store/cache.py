"""A photo's detected faces, or a picture's embedding, stored under the hash of its content."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from ...faces.gallery.gallery import same_faces
from ...faces.photos.detection import PhotoFaces
from ...faces.photos.fitting import REDETECTED
from ...progress import tracked
from ..errors import DEFAULT_LIMITS, InputError, reading
from ..images.folders import Source
from ..tables.arrays import read_npz
from ..writing import replacing

FACES, PICTURES = "faces-v1", "pictures-v1"  # the folder of each format and its version


def default_folder() -> Path:
    return user_cache_path("tsc-vision", appauthor=False)


def chosen_folder(cache: str | PathLike[str] | bool) -> Path | None:
    """The folder that the option `cache` means."""
    return (default_folder() if cache else None) if isinstance(cache, bool | None) else Path(cache)


@dataclass(frozen=True)
class Cache:
    """Without a folder, or for a photo that cannot be read, there is no entry."""

    folder: Path | None
    features: str
    kind: str = FACES

    def entry(self, photo: Source) -> Path | None:
        if self.folder is None or photo.array is not None:
            return None
        with suppress(OSError), photo.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
            digest.update(f"\0{photo.page or 0}\0{self.features}".encode())
            name = digest.hexdigest()
            return self.folder / self.kind / name[:2] / f"{name}.npz"
        return None

    def arrays(self, entry: Path | None, needed: Sequence[str]) -> dict[str, np.ndarray]:
        """The entry's arrays, or none if it is absent, damaged or lacks what is `needed`."""
        if entry is not None:
            with suppress(InputError), reading(entry, "a cache entry"):
                arrays = read_npz(entry, DEFAULT_LIMITS)
                return arrays if arrays.keys() >= set(needed) else {}
        return {}

    def store_arrays(self, entry: Path | None, arrays: dict[str, Any]) -> None:
        """A cache that cannot be written only makes the next run slower, so that is no error."""
        if entry is not None:
            with suppress(OSError), replacing(entry) as draft:
                np.savez(draft, **arrays)

    def load(self, entry: Path | None) -> tuple[PhotoFaces, np.ndarray] | None:
        """A photo's faces and their thumbnails, if it has an entry."""
        arrays = self.arrays(entry, ("boxes", "embeddings", "thumbnails"))
        # An entry without this mark was not searched for turned or small faces.
        if not arrays or not (len(arrays["boxes"]) or "thorough" in arrays):
            return None
        quality = arrays.get("quality", np.full(len(arrays["boxes"]), np.nan))
        of_video = arrays.get("frames"), arrays.get("sightings"), arrays.get("step")
        found = PhotoFaces(arrays["boxes"], arrays["embeddings"], quality, *of_video)
        return found, arrays["thumbnails"]

    def store(self, entry: Path | None, found: PhotoFaces, thumbnails: np.ndarray) -> None:
        arrays = {name: value for name, value in vars(found).items() if value is not None}
        self.store_arrays(entry, arrays | {"thumbnails": thumbnails, "thorough": True})


def drop_entries(folder: Path, faces: np.ndarray) -> None:
    """Delete every entry that has one of these `faces`."""
    for entry in tracked(folder.glob(f"{FACES}/*/*.npz"), "Clearing the cache"):
        with suppress(InputError), reading(entry, "a cache entry"):
            rows = read_npz(entry, DEFAULT_LIMITS)["embeddings"]
            is_comparable = rows.shape[1:] == faces.shape[1:]
            if not is_comparable or (same_faces(rows, faces, REDETECTED) < 0).all():
                continue
        entry.unlink()  # as is a damaged one, which may hold anyone
