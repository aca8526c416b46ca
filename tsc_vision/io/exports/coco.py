"""COCO's JSON, for objects with run-length masks and for faces with boxes."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import numpy as np


def run_lengths(
    mask: np.ndarray, corner: tuple[int, int], shape: tuple[int, ...]
) -> dict[str, Any]:
    """Compress a `mask` whose top left `corner` (x, y) lies in an image of this `shape`.

    Runs go down the columns and start with zeros. From the fourth on, each is stored as its
    difference from the last run of its kind, five bits to a character.
    """
    strip = np.zeros((mask.shape[1], shape[0]), bool)
    strip[:, corner[1] : corner[1] + len(mask)] = mask.T
    changes = np.flatnonzero(np.diff(strip.ravel(), prepend=False, append=False))
    runs = np.trim_zeros(np.diff([0, *changes + corner[0] * shape[0], shape[0] * shape[1]]), "b")
    runs[3:] = runs[3:] - runs[1:-2]
    text = bytearray()
    for value in runs.tolist():
        more = True
        while more:
            bits = value & 31
            value = value >> 5
            more = value != (-1 if bits & 16 else 0)
            text.append(48 + bits + 32 * more)
    return {"size": list(shape[:2]), "counts": text.decode()}


@dataclass
class CocoFile:
    """Annotations go straight to the file, so that a long video needs little memory."""

    file: TextIO
    categories: dict[int, str]
    images: list[dict[str, Any]] = field(default_factory=list)
    n_annotations: int = 0

    def category(self, name: str) -> int:
        """The id of the category of this name, which is added if it is new."""
        if name not in self.categories.values():
            self.categories[max(self.categories, default=0) + 1] = name
        return next(id_ for id_, own in self.categories.items() if own == name)

    def add_image(self, name: str, size: tuple[int, ...], **more: Any) -> None:
        entry = {"id": len(self.images) + 1, "file_name": name, "width": size[0], "height": size[1]}
        self.images.append(entry | more)

    def annotate(
        self, category: int, box: np.ndarray, area: int, score: float, **more: Any
    ) -> None:
        """Add an annotation to the image that was added last."""
        self.n_annotations += 1
        entry = {"id": self.n_annotations, "image_id": len(self.images), "category_id": category}
        numbers = {"bbox": box.tolist(), "area": int(area), "score": round(float(score), 4)}
        self.file.write(",\n" * (self.n_annotations > 1))
        self.file.write(json.dumps(entry | numbers | {"iscrowd": 0, "segmentation": []} | more))


@contextmanager
def writing_coco(path: Path, categories: dict[int, str]) -> Iterator[CocoFile]:
    with path.open("w", encoding="utf-8") as file:
        file.write('{"info": {"description": "tsc-vision"}, "licenses": [],\n"annotations": [\n')
        yield (coco := CocoFile(file, dict(categories)))
        listed = [
            {"id": id_, "name": name, "supercategory": ""} for id_, name in coco.categories.items()
        ]
        file.write(
            f'],\n"categories": {json.dumps(listed)},\n"images": {json.dumps(coco.images)}}}\n'
        )
