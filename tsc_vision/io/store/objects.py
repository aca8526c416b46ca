"""A video's objects in a result folder: objects.csv, and a label image for each frame."""

import csv
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...video.objects import FrameObjects
from ..errors import reading

OBJECTS, MASKS = "objects.csv", "masks"
OBJECT_ROW = np.dtype(
    [("frame", int), ("time", float), ("label", int)]
    + [(name, int) for name in ("x", "y", "width", "height", "area")]
    + [(name, float) for name in ("centre_x", "centre_y", "confidence")]
)


def object_rows(objects: FrameObjects) -> list[tuple[Any, ...]]:
    """The frame's rows of objects.csv."""
    columns = objects.labels, objects.boxes, objects.areas, objects.centres.round(2)
    lists = (each.tolist() for each in (*columns, objects.confidence.round(4)))
    return [
        (objects.frame, round(objects.time, 4), label, *box, area, *centre, confidence)
        for label, box, area, centre, confidence in zip(*lists, strict=True)
    ]


@contextmanager
def writing_objects(path: Path) -> Iterator[Callable[[FrameObjects], None]]:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(OBJECT_ROW.names or ())
        yield lambda objects: writer.writerows(object_rows(objects))


def write_label_image(folder: Path, number: int, labels: np.ndarray, n_labels: int) -> None:
    """Write 8 bits a pixel if the labels fit, and otherwise 16. -1 becomes the largest value."""
    (folder / MASKS).mkdir(parents=True, exist_ok=True)
    data = cv2.imencode(".png", labels.astype(np.uint8 if n_labels < 255 else np.uint16))[1]
    (folder / MASKS / f"{number:06d}.png").write_bytes(data.tobytes())


def stored_label_images(folder: Path, summary: dict[str, Any]) -> dict[int, Path]:
    """The file of each frame's label image, by rising number."""
    files = (folder / name for name in summary["files"] if name.startswith(f"{MASKS}/"))
    return dict(sorted((int(path.stem), path) for path in files))


def read_label_image(path: Path) -> np.ndarray:
    with reading(path, "a label image"):
        stored = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
        if stored is None or stored.ndim != 2:
            raise ValueError("it is damaged, or no label image")
        return np.where(stored == np.iinfo(stored.dtype).max, -1, stored.astype(np.int32))
