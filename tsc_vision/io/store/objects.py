"""A video's objects in a result folder: objects.csv, and a label image for each frame."""

import csv
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...video.objects.measures import FrameObjects
from ...video.objects.tracked import BOX
from ..errors import reading
from ..tables.text import guarded, unguarded
from ..writing import write_csv

OBJECTS = "objects.csv"
DETECTIONS = "detections.csv"
MASKS = "masks"
OBJECT_ROW = np.dtype(
    [("frame", int), ("time", float), ("label", int)]
    + [(name, int) for name in ("x", "y", "width", "height", "area")]
    + [(name, float) for name in ("centre_x", "centre_y", "confidence")]
)
TRACKED_ROW = np.dtype([*OBJECT_ROW.descr, ("moving", int), ("filled", int), ("class", object)])
UNJUDGED_ROW = np.dtype([each for each in TRACKED_ROW.descr if each[0] != "moving"])
DETECTION_ROW = np.dtype(
    [("frame", int)]
    + [(name, float) for name in ("x", "y", "width", "height", "score")]
    + [("class", object), ("label", int), ("moving", int), ("evidence", float)]
)


def object_rows(objects: FrameObjects) -> list[tuple[Any, ...]]:
    """The frame's rows of objects.csv."""
    columns = objects.labels, objects.boxes, objects.areas, objects.centres.round(2)
    lists = (each.tolist() for each in (*columns, objects.confidence.round(4)))
    rows = [
        (objects.frame, round(objects.time, 4), label, *box, area, *centre, confidence)
        for label, box, area, centre, confidence in zip(*lists, strict=True)
    ]
    if objects.classes is None or objects.filled is None:
        return rows
    flags = [each.astype(int) for each in (objects.moving, objects.filled) if each is not None]
    more = zip(*(each.tolist() for each in (*flags, objects.classes)), strict=True)
    return [row + rest for row, rest in zip(rows, more, strict=True)]


def _as_text(row: Iterable[Any]) -> list[Any]:
    """A class stays text in a spreadsheet, and NaN is an empty cell."""
    return [
        guarded(cell) if isinstance(cell, str) else "" if cell != cell else cell for cell in row
    ]


@contextmanager
def writing_objects(path: Path, columns: np.dtype) -> Iterator[Callable[[FrameObjects], None]]:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns.names or ())
        yield lambda objects: writer.writerows(map(_as_text, object_rows(objects)))


def write_detections(path: Path, rows: np.ndarray) -> None:
    rounded = (
        [round(cell, 4) if isinstance(cell, float) else cell for cell in row]
        for row in rows.tolist()
    )
    write_csv(path, DETECTION_ROW.names or (), map(_as_text, rounded))


def read_tracked_boxes(folder: Path) -> np.ndarray:
    """The rows of `TrackedBoxes` from a result with detections. Frames keep their numbers."""
    path = folder / OBJECTS
    with reading(path, "objects"), path.open(encoding="utf-8-sig", newline="") as file:
        lines = list(csv.DictReader(file))
        rows = np.ones(len(lines), BOX)
        for row, line in zip(rows, lines, strict=True):
            row["index"], row["label"] = int(line["frame"]), int(line["label"])
            row["row"] = -int(line["filled"])
            row["box"] = [float(line[name]) for name in ("x", "y", "width", "height")]
            row["score"], row["evidence"] = float(line["confidence"]), float(line["moving"])
            row["kind"] = unguarded(line["class"])
        return rows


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
