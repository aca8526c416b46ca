"""The faces that were read from crops or found in photos."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.grouping import Grouping
from ...faces.gallery.gallery import ORIGIN, Gallery
from ...faces.photos.detection import PhotoFaces
from ...io.images.folders import Source


@dataclass(frozen=True)
class Faces:
    """Per row of labels.csv its name, picture, thumbnail and box; and how to group the rows."""

    items: list[str]
    sources: list[Source]
    thumbnails: list[np.ndarray]
    boxes: np.ndarray | None
    fit: Callable[[Gallery | None], tuple[Grouping, Gallery]]
    restore: Callable[[np.ndarray, Path], None] | None = None
    found: PhotoFaces | None = None  # if the faces were detected
    photos: Sequence[Source] = ()  # all that were searched

    def origins(self) -> np.ndarray:
        boxes = np.zeros((len(self.items), 4), int) if self.boxes is None else self.boxes
        rows = [
            (item, str(source.path), str(source.root), box) if source.root else ("", "", "", box)
            for item, source, box in zip(self.items, self.sources, boxes, strict=True)
        ]
        return np.array(rows, ORIGIN)
