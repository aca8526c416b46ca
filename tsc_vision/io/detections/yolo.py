"""YOLO's folder with a file for each frame, as Ultralytics, CVAT and Roboflow write it.

A line has a class, and then a box, a box with keypoints, or a polygon.
A score and an id may follow.
Nothing in a line says which, so that is told from all lines together.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import InputError, reading
from ..images.folders import Listing, entries, walk
from ..tables.text import decode
from .masks import polygon_mask
from .numbering import frames_by_name, in_frames, numbers_in
from .rows import Row, Video

CLASS_LISTS = ("classes.txt", "labels.txt", "obj.names")
PICTURE_LISTS = ("train.txt", "val.txt", "valid.txt", "validation.txt", "test.txt")
MOST = 0.8  # share of the lines that must have a form for the folder to have it


@dataclass(frozen=True)
class Line:
    """The `values` that follow the class `kind` in the line `number` of a file."""

    path: Path
    number: int
    kind: int
    values: np.ndarray

    def error(self, cause: str) -> InputError:
        return InputError(self.path, f"line {self.number} {cause}")


def _lines(path: Path) -> list[str]:
    if not path.stat().st_size:
        return []
    with reading(path, "text"):
        return decode(path, None).splitlines()


def _parsed(path: Path, number: int, text: str) -> Line:
    try:
        kind, *values = map(float, text.replace(",", " ").split())
    except ValueError:
        raise InputError(path, f"line {number} is not a class's number and a box") from None
    if len(values) < 4 or not kind.is_integer():
        cause = "needs a class's number, centre x, centre y, width and height"
        raise InputError(path, f"line {number} {cause}")
    return Line(path, number, int(kind), np.array(values))


def _is_oriented_box(values: np.ndarray) -> bool:
    if not 8 <= len(values) <= 10:
        return False
    first, second, third, fourth = values[:8].reshape(4, 2)
    return bool(np.abs(first + third - second - fourth).max() < 0.01)


def _is_pose(values: np.ndarray, per_point: int) -> bool:
    """Keypoints lie in their box and span some of it. Those that were not found are at 0."""
    count = (len(values) - 4 - (per_point == 2)) // per_point
    points = values[4 : 4 + count * per_point].reshape(count, per_point)
    points = points[points[:, :2].any(axis=1) & (points[:, 2:] > 0.25).all(axis=1), :2]
    centre, size = values[:2], values[2:4]
    if not len(points) or (np.abs(centre - 0.5) + size / 2).max() > 0.52:
        return False
    is_inside = (np.abs(points - centre) <= 0.6 * size).all(axis=1)
    is_spread = len(points) < 3 or (np.ptp(points, axis=0) > 0.15 * size).any()
    return bool(is_inside.mean() >= MOST and is_spread)


def _values_per_keypoint(lines: list[Line]) -> int | None:
    """0 for boxes, 2 or 3 for poses, and None for polygons, which oriented boxes are too."""
    lengths = [len(line.values) for line in lines]
    if max(lengths, default=0) <= 6:
        return 0
    sample = [line.values for line in lines[:: 1 + len(lines) // 500]]
    if np.ptp(lengths) > 1 or all(map(_is_oriented_box, sample)):  # only an id may be missing
        return None
    shares = {size: np.mean([_is_pose(each, size) for each in sample]) for size in (3, 2)}
    best = max(shares, key=shares.__getitem__)
    return best if shares[best] >= MOST else None


def _is_id(value: float) -> bool:
    return value >= 1 and value % 1 == 0


def _split(line: Line, per_point: int | None, is_tracked: bool) -> tuple[np.ndarray, float]:
    """The coordinates of a line's box or polygon, and its score."""
    values = line.values
    n_spare = (len(values) - 4) % per_point if per_point else len(values) - 4
    if per_point in (2, None):  # a score and an id look like one more point
        has_id = _is_id(values[-1]) and (is_tracked or values[-1] > 2)
        n_spare = len(values) % 2 or 2 * has_id
    spare = values[len(values) - n_spare :]
    is_scored = n_spare and spare[0] <= 1 and not (n_spare == 1 and is_tracked and spare[0] == 1)
    coordinates = values[: len(values) - n_spare] if per_point is None else values[:4]
    return coordinates, spare[0] if is_scored else np.nan


def _row(
    line: Line, frame: int, per_point: int | None, is_tracked: bool, video: Video, names: list[str]
) -> Row:
    coordinates, score = _split(line, per_point, is_tracked)
    if np.abs(coordinates).max() > 2:
        raise line.error("seems to be in pixels, but YOLO's values are fractions")
    points = coordinates.reshape(-1, 2) * video.size
    box = (*(points[0] - points[1] / 2), *points[1])
    mask = None
    if len(points) > 2:
        box = (*points.min(axis=0), *np.ptp(points, axis=0))
        mask = partial(polygon_mask, [points], video.size)
    name = names[line.kind] if 0 <= line.kind < len(names) else str(line.kind)
    return Row(line.path, f"line {line.number}", frame, box, score, name, mask)


def _frame_files(folder: Path) -> tuple[list[Path], list[str], list[str]]:
    """The files of frames, the names of the classes, and those of the pictures in any list."""
    every = [path for _, path in walk(folder, set(), Listing())]
    lists = [path for name in CLASS_LISTS for path in every if path.name == name]
    listed = [path for path in every if path.name in PICTURE_LISTS]
    texts = [path for path in every if path.suffix.lower() == ".txt"]
    texts = [path for path in texts if path.name not in (*CLASS_LISTS, *PICTURE_LISTS)]
    files = [path for path in texts if not path.name.upper().startswith("README")]
    if not files and not listed and set(entries(folder)) - {*lists, folder / "labels"}:
        raise InputError(folder, "has no .txt files; a folder of YOLO detections has one a frame")
    names = [name.strip() for path in lists[:1] for name in _lines(path)]
    return files, names, [name.strip() for path in listed for name in _lines(path) if name.strip()]


def read_yolo(folder: Path, video: Video) -> list[Row]:
    files, names, pictures = _frame_files(folder)
    lines = [
        _parsed(path, number, text)
        for path in files
        for number, text in enumerate(_lines(path), 1)
        if text.strip() and not text.startswith("#")
    ]
    if not files:
        return []
    per_point = _values_per_keypoint(lines)
    is_tracked = 2 * sum(_is_id(line.values[-1]) for line in lines) > len(lines)

    def rows(frames: list[int]) -> list[Row]:
        frame_of = dict(zip(files, frames, strict=False))
        return [
            _row(each, frame_of[each.path], per_point, is_tracked, video, names) for each in lines
        ]

    if (frames := frames_by_name([path.name for path in files], video)) is not None:
        return rows(frames)
    stems = {path.stem for path in files}
    empty = [name for name in dict.fromkeys(pictures) if Path(name).stem not in stems]
    numbers, first = numbers_in(folder, [*(path.name for path in files), *empty], video)
    return in_frames(folder, rows(numbers), numbers, first, video)
