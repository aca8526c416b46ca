"""Reading tracks in any supported format, and writing ours."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import numpy as np

from ...extensions import reader_for
from ...motion.tracks import Tracks, as_tracks
from ..errors import DEFAULT_LIMITS, Limits, reading
from ..tables.arrays import container, read_arrays
from ..tables.text import guarded, read_table, unguarded
from ..writing import write_csv
from .arrays import tracks_from_arrays
from .poses import read_poses
from .tables import tracks_from_table
from .visibility import flags_from


def read_tracks(
    path: str | PathLike[str],
    *,
    variable: str | None = None,
    axes: str | None = None,
    flags: str | PathLike[str] | None = None,
    columns: list[str] | None = None,
    min_likelihood: float = 0.6,
    encoding: str | None = None,
    decimal: str | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Tracks:
    """Read tracks, recognising the format by content. The options settle what a file leaves open.

    `variable` names the array; `axes` is "tracks,frames" or "frames,tracks"; `flags` is a second
    file with visibility flags, or with occlusion flags if its name says so; `columns` names a
    table's columns in order. Points below `min_likelihood` count as unseen.
    """
    path, extra = Path(path), {}
    if flags is not None:
        with reading(Path(flags), "visibility flags"):
            extra = flags_from(Path(flags), read_arrays(Path(flags), limits))
    with reading(path, "tracks"):
        if reader := reader_for(path):
            tracks = as_tracks(reader(path))
        elif container(path) == "h5" and (poses := read_poses(path, limits, min_likelihood)):
            tracks = poses
        elif container(path):
            tracks = tracks_from_arrays(read_arrays(path, limits) | extra, variable, axes)
        else:
            tracks = tracks_from_table(read_table(path, encoding, decimal), columns, min_likelihood)
            for index, name in enumerate(tracks.ids.tolist()):
                if isinstance(name, str) and guarded(unguarded(name)) == name:
                    tracks.ids[index] = unguarded(name)
        if not len(tracks.frame):
            raise ValueError("no track is seen in any frame")
        limits.check_span(tracks.frame[0], tracks.frame[-1])
    return tracks


def write_tracks(path: str | PathLike[str], tracks: Tracks) -> None:
    """Write `track,frame,x,y`, a row per observation, track by track; whole or not at all."""
    names, order = [guarded(str(name)) for name in tracks.ids], tracks.track.argsort(kind="stable")
    rows = (
        (names[track], frame, f"{x:.7g}", f"{y:.7g}")
        for part in (order[start : start + 65536] for start in range(0, len(order), 65536))
        for track, frame, (x, y) in zip(
            *(values[part].tolist() for values in (tracks.track, tracks.frame, tracks.xy)),
            strict=True,
        )
    )
    write_csv(Path(path), ["track", "frame", "x", "y"], rows)


@contextmanager
def writing_observations(path: Path) -> Iterator[Callable[[np.ndarray, int, np.ndarray], None]]:
    """Yield a function that adds one frame's numbered tracks to a file like `write_tracks`'s."""

    def write_rows(ids: np.ndarray, frame: int, points: np.ndarray) -> None:
        values = np.column_stack([ids, points]).ravel().tolist()
        file.write(f"%d,{frame},%.3f,%.3f\r\n" * len(ids) % tuple(values))

    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("track,frame,x,y\r\n")
        yield write_rows
