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
    """Read tracks or matches, whose format is told from the content.

    Parameters
    ----------
    path : str or path
        The file.
    variable : str, optional
        The array to use, if the file has several.
    axes : {"tracks,frames", "frames,tracks"}, optional
        The order of an array's first two axes.
    flags : str or path, optional
        A second file with visibility flags, or with occlusion flags if its name says so.
    columns : list of str, optional
        The names of a table's columns, in order.
    min_likelihood : float
        Less likely points count as unseen.
    encoding : str, optional
        The code page of a text file that is not Unicode.
    decimal : {".", ","}, optional
        The decimal mark of a text file.
    limits : Limits
        Sizes beyond which a file is refused.

    Returns
    -------
    Tracks
        The observations.

    Examples
    --------
    .. code-block:: python

        tracks = read_tracks("points.txt", columns=["frame", "track", "x", "y"])
    """
    path = Path(path)
    extra = {}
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
    """Write tracks as CSV, whole or not at all.

    Parameters
    ----------
    path : str or path
        It gets the columns track, frame, x and y, with a row per observation.
    tracks : Tracks
        What to write.

    Examples
    --------
    .. code-block:: python

        write_tracks("tracks.csv", track_frames(read_frames("clip.mp4")))
    """
    names = [guarded(str(name)) for name in tracks.ids]
    order = tracks.track.argsort(kind="stable")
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
