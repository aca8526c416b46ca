"""Detections in a table: MOTChallenge text, or any columns that a header names."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...motion.columns import bare_names, roles_in
from ..errors import InputError, reading
from ..tables.text import Table, decode, is_number, is_text, read_table
from .numbering import first_number, renumbered
from .rows import Row, Video

MOT_COLUMNS = "frame, id, left, top, width and height"
MOT_FRAMES = ("frame", "frameid", "framenumber")  # beside a size, these count from 1
FRAMES = (*MOT_FRAMES, "frameidx", "frameindex", "frameno", "framenum")
SIZED = {  # the names that a header may give to each column of a box
    "left": ("bbleft", "left", "x", "xmin", "x1"),
    "top": ("bbtop", "top", "y", "ymin", "y1"),
    "width": ("bbwidth", "width", "w"),
    "height": ("bbheight", "height", "h"),
}
CORNERS = {
    "left": ("xmin", "x1", "left"),
    "top": ("ymin", "y1", "top"),
    "right": ("xmax", "x2", "right"),
    "bottom": ("ymax", "y2", "bottom"),
}
OTHERS = {
    "frame": FRAMES,
    "score": ("conf", "confidence", "score"),
    "class": ("classname", "class", "classid", "cls", "category"),
}
ABSENT = sys.maxsize  # the column of what a table lacks; its cells are empty
OWN_COLUMNS = {"label", "moving", "evidence"}  # of our detections.csv, which counts from 0


@dataclass(frozen=True)
class ColumnLayout:
    """The columns of a table, and the number of its first pixel and usually of its first frame."""

    frame: int
    box: list[int]
    score: int
    kind: int
    has_corners: bool = False
    first_pixel: int = 1
    first_frame: int | None = 1


def _is_empty(path: Path) -> bool:
    """Whether it has no more than a header."""
    if not path.stat().st_size:
        return True
    with reading(path, "detections"):
        text = decode(path, None).strip().lower()
    return not text or (len(text.splitlines()) == 1 and "frame" in text)


def _hold_corners(boxes: np.ndarray, size: tuple[int, int]) -> bool:
    """Whether boxes fit the picture as two corners, and often reach far beyond it as sizes."""
    starts, ends = np.hsplit(boxes, 2)
    limit = 1.1 * np.array(size)
    overflow = (starts + ends > limit).any(axis=1)
    return bool(
        (starts < ends).all() and (ends < limit).all() and overflow.sum() > 2 + len(boxes) / 5
    )


def _named_layout(header: list[str]) -> ColumnLayout:
    names = bare_names(header)
    others = roles_in(names, OTHERS)
    has_corners = len(roles_in(names, CORNERS)) == 4
    box = list(roles_in(names, CORNERS if has_corners else SIZED).values())
    if len(box) < 4 or "frame" not in others:
        raise ValueError(
            f"its header {', '.join(header[:12])} does not name a frame and a box; call the columns"
            " frame, left, top, width and height, or frame, x_min, y_min, x_max and y_max"
        )
    score, kind = (others.get(role, ABSENT) for role in ("score", "class"))
    layout = ColumnLayout(others["frame"], box, score, kind, has_corners)
    if set(names) >= OWN_COLUMNS:
        return replace(layout, first_pixel=0, first_frame=0)
    is_mot = names[layout.frame] in MOT_FRAMES and not has_corners
    return replace(layout, first_pixel=int(not has_corners), first_frame=1 if is_mot else None)


def _mot_layout(table: Table) -> ColumnLayout:
    width = len(table.rows[0])
    if width < 6:
        raise ValueError(
            f"line {table.lines[0]} has {width} values, and MOTChallenge text starts with"
            f" {MOT_COLUMNS}; for YOLO's files, give their folder"
        )
    # MOT15 has a place in the world where later years have the class.
    has_class = width in (8, 9) or all(row[9:10] == ["-1"] for row in table.rows)
    return ColumnLayout(0, [2, 3, 4, 5], 6, 7 if has_class else ABSENT)


def _class_in(cell: str) -> str:
    """A word stays as it is, and 2.0 is 2. A negative number means that there is none."""
    whole, _, decimals = cell.replace(",", ".").partition(".")
    if not is_number(cell):
        return cell if is_text(cell) else ""
    return whole if whole.isdecimal() and not decimals.strip("0") else ""


def _layout_of(header: list[str], table: Table) -> ColumnLayout:
    """A row above the data is a header if it is as wide, or names a box's sides."""
    width = len(table.rows[0])
    is_wide = sum(map(bool, header)) >= max(5, width - 1)
    is_header = is_wide or len(roles_in(bare_names(header), SIZED)) > 1
    layout = _named_layout(header) if is_header else _mot_layout(table)
    table.require_width(max(layout.frame, *layout.box) + 1, max(width, len(header) * is_header))
    return layout


def _boxes_in(table: Table, layout: ColumnLayout, size: tuple[int, int]) -> np.ndarray:
    boxes = table.numbers(layout.box)
    if layout.has_corners:
        boxes[:, 2:] -= boxes[:, :2]
    elif _hold_corners(boxes, size):
        cause = f"seems to hold two corners, as all do; the columns are {MOT_COLUMNS}"
        raise ValueError(f"line {table.lines[0]} {cause}")
    boxes[:, :2] -= layout.first_pixel
    return boxes


def read_mot(path: Path, video: Video) -> list[Row]:
    """Without a header, frames and pixels count from 1. Ids are not read."""
    if _is_empty(path):
        return []
    with reading(path, "detections"):
        table = read_table(path)
        start = table.first_data_row()
        header, table = table.header_above(start), table.below(start)
        layout = _layout_of(header, table)
        boxes = _boxes_in(table, layout, video.size).tolist()
        frames, scores = table.numbers([layout.frame, layout.score]).T.tolist()
    rows = []
    for place, (line, cells) in enumerate(zip(table.lines, table.rows, strict=True)):
        frame = frames[place]
        if not (frame.is_integer() and 0 <= frame <= video.limits.max_frame_span):
            cause = f"has the frame {cells[layout.frame]}, which no video has"
            raise InputError(path, f"line {line} {cause}")
        kind = _class_in(cells[layout.kind]) if layout.kind < len(cells) else ""
        rows.append(Row(path, f"line {line}", int(frame), boxes[place], scores[place], kind))
    first = layout.first_frame if video.counted_from is None else video.counted_from
    first = first_number(path, frames, video, None) if first is None else first
    return renumbered(rows, first, video.stride or 1)
