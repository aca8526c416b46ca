"""Detections in a table: MOTChallenge text, or any columns that a header names."""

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
OWN_COLUMNS = {"label", "moving", "evidence"}  # of our detections.csv, which counts from 0


@dataclass(frozen=True)
class Layout:
    """The columns of a table, and the number of its first pixel and usually of its first frame."""

    frame: int
    box: list[int]
    score: int | None
    kind: int | None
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


def _named_layout(header: list[str]) -> Layout:
    names = bare_names(header)
    others = roles_in(names, OTHERS)
    has_corners = len(roles_in(names, CORNERS)) == 4
    box = list(roles_in(names, CORNERS if has_corners else SIZED).values())
    if len(box) < 4 or "frame" not in others:
        raise ValueError(
            f"its header {', '.join(header[:12])} does not name a frame and a box; call the columns"
            " frame, left, top, width and height, or frame, x_min, y_min, x_max and y_max"
        )
    layout = Layout(others["frame"], box, others.get("score"), others.get("class"), has_corners)
    if set(names) >= OWN_COLUMNS:
        return replace(layout, first_pixel=0, first_frame=0)
    is_mot = names[layout.frame] in MOT_FRAMES and not has_corners
    return replace(layout, first_pixel=int(not has_corners), first_frame=1 if is_mot else None)


def _mot_layout(table: Table) -> Layout:
    width = len(table.rows[0])
    if width < 6:
        raise ValueError(
            f"line {table.lines[0]} has {width} values, and MOTChallenge text starts with"
            f" {MOT_COLUMNS}; for YOLO's files, give their folder"
        )
    # MOT15 has a place in the world where later years have the class.
    has_class = width in (8, 9) or all(row[9:10] == ["-1"] for row in table.rows)
    return Layout(0, [2, 3, 4, 5], 6, 7 if has_class else None)


def _class_in(cell: str) -> str:
    """A word stays as it is, and 2.0 is 2. A negative number means that there is none."""
    whole, _, decimals = cell.replace(",", ".").partition(".")
    if not is_number(cell):
        return cell if is_text(cell) else ""
    return whole if whole.isdecimal() and not decimals.strip("0") else ""


def read_mot(path: Path, video: Video) -> list[Row]:
    """Without a header, frames and pixels count from 1. Ids are not read."""
    if _is_empty(path):
        return []
    with reading(path, "detections"):
        table = read_table(path)
        start = table.first_data_row()
        header = table.header_above(start)
        table = table.below(start)
        is_named = (
            sum(map(bool, header)) >= max(5, len(table.rows[0]) - 1)
            or len(roles_in(bare_names(header), SIZED)) > 1
        )
        layout = _named_layout(header) if is_named else _mot_layout(table)
        table.require_width(
            max(layout.frame, *layout.box) + 1, max(len(table.rows[0]), len(header) * is_named)
        )
        frames, *columns = table.numbers([layout.frame, *layout.box]).T
        scores = (
            np.full(len(frames), np.nan)
            if layout.score is None
            else table.numbers([layout.score])[:, 0]
        )
    boxes = np.column_stack(columns)
    if layout.has_corners:
        boxes[:, 2:] -= boxes[:, :2]
    elif _hold_corners(boxes, video.size):
        cause = f"seems to hold two corners, as all do; the columns are {MOT_COLUMNS}"
        raise InputError(path, f"line {table.lines[0]} {cause}")
    boxes[:, :2] -= layout.first_pixel
    rows = []
    for line, cells, frame, box, score in zip(
        table.lines, table.rows, frames.tolist(), boxes.tolist(), scores.tolist(), strict=True
    ):
        if not (frame.is_integer() and 0 <= frame <= video.limits.max_frame_span):
            raise InputError(
                path, f"line {line} has the frame {cells[layout.frame]}, which no video has"
            )
        kind = (
            "" if layout.kind is None else _class_in("".join(cells[layout.kind : layout.kind + 1]))
        )
        rows.append(Row(path, f"line {line}", int(frame), box, score, kind))
    first = layout.first_frame if video.counted_from is None else video.counted_from
    first = first_number(path, frames.tolist(), video, None) if first is None else first
    return renumbered(rows, first, video.stride or 1)
