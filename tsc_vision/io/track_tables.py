"""Tracks in text: long CSV, DeepLabCut, MOTChallenge and Brox's .dat."""

import numpy as np

from ..motion.tracks import COLUMN_NAMES, Tracks, find_columns
from .text import Table, is_number, is_text

SEEN_NAMES = ("visible", "visibility", "likelihood")
HEADER_DEPTH = 50  # rows in which a header is looked for, below titles and notes


def tracks_from_table(table: Table, columns: list[str] | None, min_likelihood: float) -> Tracks:
    if columns is not None:
        start = next((i for i, row in enumerate(table.rows) if sum(map(is_number, row)) >= 3), 0)
        return _long(table.below(start), columns, min_likelihood)
    for index, row in enumerate(table.rows[:HEADER_DEPTH]):
        if row[0].lower() == "coords":
            return _deeplabcut(table, index, min_likelihood)
        if len(find_columns(row)) == len(COLUMN_NAMES):
            return _long(table.below(index + 1), row, min_likelihood)
    start = next((i for i, row in enumerate(table.rows) if not any(map(is_text, row))), 0)
    width = sum(map(bool, table.rows[start]))
    if not start and all(map(is_number, table.rows[0])) and width <= 2:
        return _brox(table)
    headed = any(sum(map(bool, row)) >= width for row in table.rows[:start])
    if not headed and not any(map(is_text, table.rows[start])) and 6 <= width <= 10:
        return _mot(table.below(start))
    found = max(map(find_columns, table.rows[:HEADER_DEPTH]), key=len)
    missing = ", ".join(role for role in COLUMN_NAMES if role not in found)
    raise ValueError(
        f"no column is named as {missing}; list the columns in order with --columns,"
        " as in --columns track,frame,x,y"
    )


def _whole_frames(body: Table, frames: np.ndarray) -> np.ndarray:
    wrong = np.flatnonzero(~np.isfinite(frames) | (frames != np.round(frames)))
    if len(wrong):
        raise ValueError(f"line {body.lines[wrong[0]]}: the frame must be a whole number")
    return frames


def _long(body: Table, header: list[str], min_likelihood: float) -> Tracks:
    found = find_columns(header)
    if len(found) < len(COLUMN_NAMES):
        raise ValueError("--columns must name track, frame, x and y")
    body.require_width(max(found["track"], found["frame"]) + 1, len(header))
    ids = [row[found["track"]] for row in body.rows]
    if not all(ids):
        raise ValueError(f"line {body.lines[ids.index('')]} has no track id")
    values = body.numbers([found[role] for role in ("frame", "x", "y")])
    for column, name in enumerate(cell.lower() for cell in header):
        if name in (*SEEN_NAMES, "occluded"):
            words = {"true": "1", "false": "0", "yes": "1", "no": "0"}
            cells = [
                [words.get(c.lower(), c) for c in row[column : column + 1]] for row in body.rows
            ]
            level = Table(cells, body.lines, body.delimiter, body.decimal).numbers([0])[:, 0]
            values[(1 - level if name == "occluded" else level) < min_likelihood, 1:] = np.nan
    return Tracks.from_table(
        np.array(ids, object), _whole_frames(body, values[:, 0]), values[:, 1:]
    )


def _deeplabcut(table: Table, coords: int, min_likelihood: float) -> Tracks:
    kinds = [cell.lower() for cell in table.rows[coords]]
    levels = [row for row in table.rows[:coords] if row[0].lower() in ("individuals", "bodyparts")]
    starts = [i for i, kind in enumerate(kinds) if kind == "x" and kinds[i + 1 : i + 2] == ["y"]]
    if not levels or not starts:
        raise ValueError("the DeepLabCut header lacks its bodyparts row or its x and y columns")
    body = table.below(coords + 1)
    body.require_width(1, len(kinds))
    numbered = all(is_number(row[0]) for row in body.rows)
    frames = _whole_frames(body, body.numbers([0])[:, 0]) if numbered else np.arange(len(body.rows))
    names, places = [], []
    for start in starts:
        names.append("/".join(level[start] for level in levels))
        rated = kinds[start + 2 : start + 3] == ["likelihood"]
        block = body.numbers(list(range(start, start + 2 + rated)))
        if rated:
            block[block[:, 2] < min_likelihood, :2] = np.nan
        places.append(block[:, :2])
    return Tracks.from_table(
        np.repeat(names, len(frames)), np.tile(frames, len(names)), np.vstack(places)
    )


def _mot(table: Table) -> Tracks:
    """frame, id, left, top, width, height, flag, ...: a box's centre is the track's place."""
    width = len(table.rows[0])
    table.require_width(6, width)
    values = table.numbers(list(range(min(width, 7))))
    if (values[:, 1] == -1).all():
        raise ValueError("it holds MOTChallenge detections, which have no track ids")
    if (values[:, 4:6] < 0).any():
        raise ValueError("it has no header and is not MOTChallenge text; name its --columns")
    centres = values[:, 2:4] + values[:, 4:6] / 2
    if width >= 7 and values[:, 6].any():
        centres[values[:, 6] == 0] = np.nan  # flagged as not to be considered
    ids = [row[1] for row in table.rows]
    return Tracks.from_table(ids, _whole_frames(table, values[:, 0]), centres)


def _brox(table: Table) -> Tracks:
    """The numbers of frames and of tracks; then per track a label, a length, and `x y frame`s."""
    cells = [part for row in table.rows for cell in row for part in cell.split()]
    try:
        values = np.array(cells, float)
        at, runs = 2, []
        while at < len(values):
            length = int(values[at + 1])
            runs.append(values[at + 2 : at + 2 + 3 * length].reshape(max(length, 0), 3))
            at += 2 + 3 * max(length, 0)
        if len(runs) != values[1]:
            raise ValueError
        rows = np.vstack(runs)
    except (ValueError, IndexError, OverflowError):
        raise ValueError("it has too few columns for tracks, or is a damaged Brox .dat") from None
    ids = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
    return Tracks.from_table(ids, rows[:, 2], rows[:, :2])
