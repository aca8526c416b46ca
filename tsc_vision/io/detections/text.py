"""Detections in text: a MOTChallenge file, or YOLO's folder with a file for each frame."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...motion.columns import bare_names, roles_in
from ..errors import InputError, reading
from ..images.folders import entries
from ..tables.text import Table, decode, read_table
from .masks import polygon_mask
from .rows import Row, Video, frames_named

MOT_COLUMNS = "frame, id, left, top, width and height"
NAMES = {  # that a header may give to each column, in MOTChallenge's order
    "frame": ("frame", "frameid", "framenumber"),
    "id": (),
    "left": ("bbleft", "left", "x"),
    "top": ("bbtop", "top", "y"),
    "width": ("bbwidth", "width", "w"),
    "height": ("bbheight", "height", "h"),
    "score": ("conf", "confidence", "score"),
    "class": ("class", "classid"),
}
CLASS_LISTS = ("classes.txt", "labels.txt", "obj.names")


def _is_empty(path: Path) -> bool:
    """Whether it has no more than a header."""
    if not path.stat().st_size:
        return True
    with reading(path, "detections"):
        text = decode(path, None).strip().lower()
    return not text or (len(text.splitlines()) == 1 and text.lstrip('"# ').startswith("frame"))


def _hold_corners(boxes: np.ndarray, size: tuple[int, int]) -> bool:
    """Whether boxes fit the picture as two corners, and often reach far beyond it as sizes."""
    starts, ends = np.hsplit(boxes, 2)
    limit = 1.1 * np.array(size)
    overflow = (starts + ends > limit).any(axis=1)
    return bool(
        (starts < ends).all() and (ends < limit).all() and overflow.sum() > 2 + len(boxes) / 5
    )


def _in_usual_order(table: Table, header: list[str]) -> Table:
    """Follow a header that names the box's columns. Any other header says nothing."""
    places = roles_in(header, NAMES)
    if not places.keys() >= {"frame", "left", "top", "width", "height"}:
        if {"x2", "xmax", "right"} & set(header):
            raise ValueError(f"its header names two corners, but the columns are {MOT_COLUMNS}")
        return table
    table.require_width(max(places.values()) + 1, len(header))
    rows = [[row[places[role]] if role in places else "" for role in NAMES] for row in table.rows]
    return replace(table, rows=rows)


def read_mot(path: Path, video: Video) -> list[Row]:
    """Frames and pixels count from 1. A score and a class may follow the box; ids are not read."""
    if _is_empty(path):
        return []
    with reading(path, "detections"):
        table = read_table(path)
        start = table.first_data_row()
        table = _in_usual_order(table.below(start), bare_names(table.header_above(start)))
        width = len(table.rows[0])
        if width < 6:
            raise ValueError(
                f"line {table.lines[0]} has {width} values, and MOTChallenge text starts with"
                f" {MOT_COLUMNS}; for YOLO's files, give their folder"
            )
        table.require_width(6, width)
        values = table.numbers(list(range(min(width, 7))))
    # MOT15 has a place in the world where later years have the class.
    has_class = width in (8, 9) or all(row[9:10] == ["-1"] for row in table.rows)
    rows = []
    for line, cells, (frame, _, left, top, *rest) in zip(
        table.lines, table.rows, values.tolist(), strict=True
    ):
        if not (frame >= 1 and frame.is_integer()):
            cause = f"line {line} has the frame {cells[0]}, but MOTChallenge counts frames from 1"
            raise InputError(path, cause)
        kind = "".join(cells[7:8]) if has_class and "".join(cells[7:8]).isdecimal() else ""
        score = rest[2] if len(rest) > 2 else np.nan
        rows.append(
            Row(path, f"line {line}", int(frame) - 1, (left - 1, top - 1, *rest[:2]), score, kind)
        )
    if _hold_corners(values[:, 2:6], video.size):
        raise rows[0].error(f"seems to hold two corners, as all do; the columns are {MOT_COLUMNS}")
    return rows


def _yolo_row(path: Path, line: int, text: str, frame: int, video: Video, names: list[str]) -> Row:
    try:
        kind, *values = map(float, text.replace(",", " ").split())
    except ValueError:
        raise InputError(path, f"line {line} is not a class's number and a box") from None
    is_polygon = len(values) > 6
    n_coordinates = len(values) // 2 * 2 if is_polygon else 4
    coordinates = np.array(values[:n_coordinates])
    if len(values) < 4 or not kind.is_integer():
        raise InputError(
            path, f"line {line} needs a class's number, centre x, centre y, width and height"
        )
    if np.abs(coordinates).max() > 2:
        raise InputError(
            path, f"line {line} seems to be in pixels, but YOLO's values are fractions"
        )
    points = coordinates.reshape(-1, 2) * video.size
    if is_polygon:
        box = (*points.min(axis=0), *np.ptp(points, axis=0))
    else:
        box = (*(points[0] - points[1] / 2), *points[1])
    score = next(
        (each for each in values[n_coordinates:][:1] if each <= 1), np.nan
    )  # or a track's id
    name = names[int(kind)] if 0 <= kind < len(names) else str(int(kind))
    mask = partial(polygon_mask, [points], video.size) if is_polygon else None
    return Row(path, f"line {line}", frame, box, score, name, mask)


def _lines(path: Path) -> list[str]:
    if not path.stat().st_size:
        return []
    with reading(path, "text"):
        return decode(path, None).splitlines()


def read_yolo(folder: Path, video: Video) -> list[Row]:
    """Each line has a class, a centre and a size or a polygon in fractions, and any score."""
    folder = folder / "labels" if (folder / "labels").is_dir() else folder
    lists = [folder / name for name in CLASS_LISTS if (folder / name).is_file()]
    names = [name.strip() for path in lists[:1] for name in _lines(path)]
    others = [path for path in entries(folder) if path not in lists]
    files = [path for path in others if path.suffix.lower() == ".txt"]
    if others and not files:
        raise InputError(folder, "has no .txt files; a folder of YOLO detections has one a frame")
    frames = frames_named(folder, [path.name for path in files], video) if files else []
    return [
        _yolo_row(path, line, text, frame, video, names)
        for path, frame in zip(files, frames, strict=True)
        for line, text in enumerate(_lines(path), 1)
        if text.strip() and not text.startswith("#")
    ]
