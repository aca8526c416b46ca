"""Tracks in text: tables with named columns, DeepLabCut, MOTChallenge and Brox's .dat."""

from dataclasses import replace

import numpy as np

from ...motion.columns import POINTS, Columns, bare_names, recognise, roles_in
from ...motion.tracks import WORDS, Tracks, from_columns
from ..tables.text import Table, is_number

HEADER_DEPTH = 50  # rows in which a header is looked for, below titles and notes


def tracks_from_table(table: Table, columns: list[str] | None, min_likelihood: float) -> Tracks:
    if columns is not None:
        if (given := recognise(columns)) is None:
            raise ValueError("`columns` must name track, frame, x and y, or x1, y1, x2 and y2")
        return _named(table.below(table.first_data_row()), given, min_likelihood)
    for index, row in enumerate(table.rows[:HEADER_DEPTH]):
        if row[0].lower() == "coords":
            return _deeplabcut(table, index, min_likelihood)
        if (found := recognise(row)) is not None:
            return _named(table.below(index + 1), found, min_likelihood)
    if all(map(is_number, table.rows[0])) and len(table.rows[0]) <= 2:
        return _brox(table)
    start = table.first_data_row()
    first = [cell for cell in table.rows[start] if cell]
    headed = any(sum(map(bool, row)) >= len(first) for row in table.rows[:start])
    if not headed and all(map(is_number, first)) and 6 <= len(first) <= 10:
        return _mot(table.below(start))
    roles = max((roles_in(bare_names(row), POINTS) for row in table.rows[:HEADER_DEPTH]), key=len)
    missing = ", ".join(role for role in POINTS if role not in roles)
    raise ValueError(
        f"no column is named as {missing}; list the columns in order with `columns`,"
        " as in track,frame,x,y, or x1,y1,x2,y2 for matches"
    )


def _whole_frames(body: Table, frames: np.ndarray) -> np.ndarray:
    wrong = np.flatnonzero(~np.isfinite(frames) | (frames != np.round(frames)))
    if len(wrong):
        raise ValueError(f"line {body.lines[wrong[0]]}: the frame must be a whole number")
    return frames


def _named(body: Table, columns: Columns, min_likelihood: float) -> Tracks:
    track = columns.roles.get("track")
    frame = columns.roles.get("frame")
    body.require_width(max(track or 0, frame or 0) + 1, len(columns.names))
    if columns.dialect == "TrackMate":  # which also lists the spots that it linked to no track
        body = body.where([row[columns.roles["track"]] not in ("", "None") for row in body.rows])
    ids = [] if track is None else [row[track] for row in body.rows]
    if not all(ids):
        raise ValueError(f"line {body.lines[ids.index('')]} has no track id")
    numeric = [column for role, column in columns.roles.items() if role != "track"]
    values = dict(zip(numeric, body.numbers(numeric).T, strict=True))
    if frame is not None:
        _whole_frames(body, values[frame])

    def read(column: int) -> np.ndarray:
        if column in values:
            return values[column]
        rows = [
            [""] * column + [WORDS.get(c.lower(), c) for c in row[column:][:1]] for row in body.rows
        ]
        return replace(body, rows=rows).numbers([column])[:, 0]

    return from_columns(columns, np.array(ids, object), read, min_likelihood)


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
    names = []
    places = []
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
        raise ValueError(
            "it holds MOTChallenge detections, which have no track ids; give the video, and this"
            " file as `detections`"
        )
    if (values[:, 4:6] < 0).any():
        raise ValueError("it has no header and is not MOTChallenge text; name its `columns`")
    centres = values[:, 2:4] + values[:, 4:6] / 2
    if width >= 7 and values[:, 6].any():
        centres[values[:, 6] == 0] = np.nan  # flagged as not to be considered
    ids = [row[1] for row in table.rows]
    return replace(
        Tracks.from_table(ids, _whole_frames(table, values[:, 0]), centres), of_boxes=True
    )


def _brox(table: Table) -> Tracks:
    """The numbers of frames and of tracks; then per track a label, a length, and `x y frame`s."""
    cells = [part for row in table.rows for cell in row for part in cell.split()]
    try:
        values = np.array(cells, float)
        at = 2
        runs = []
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
