"""Point tracks, stored by observation so that a long video costs only what was seen."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Tracks:
    """Observations sorted by frame: `track[i]` was at `xy[i]` in `frame[i]`.

    `track` holds numbers from 0 into `ids`, the names that the tracks had in the input.
    """

    ids: np.ndarray
    track: np.ndarray
    frame: np.ndarray
    xy: np.ndarray

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def from_array(cls, array: Any) -> "Tracks":
        """From shape (n_tracks, n_frames, 2), with NaN where a track is unseen."""
        array = array.detach() if hasattr(array, "detach") else array
        values = np.ma.filled(np.ma.asarray(array).astype(float), np.nan)
        if values.ndim != 3 or values.shape[2] != 2:
            raise ValueError(f"tracks must have shape (n_tracks, n_frames, 2), not {values.shape}")
        frame, track = np.indices(values.shape[1::-1]).reshape(2, -1)
        return cls._seen(np.arange(len(values)), track, frame, values[track, frame])

    @classmethod
    def from_table(cls, ids: Any, frames: Any, xy: Any) -> "Tracks":
        """From one row per observation, in any order. Tracks are listed as they first appear."""
        numbers: dict[Any, int] = {}
        names = np.asarray(ids).tolist()
        track = np.array([numbers.setdefault(name, len(numbers)) for name in names], int)
        frames = np.asarray(frames, float)
        if not ((np.abs(frames) < 2**53) & (frames == np.round(frames))).all():
            raise ValueError("frame numbers must be whole numbers")
        order = np.lexsort((track, frames))
        track, frames = track[order], frames[order].astype(np.int64)
        repeated = np.flatnonzero((np.diff(track) == 0) & (np.diff(frames) == 0))
        if len(repeated):
            name, frame = list(numbers)[track[repeated[0]]], frames[repeated[0]]
            raise ValueError(f"track {name} appears twice in frame {frame}")
        return cls._seen(np.array(list(numbers)), track, frames, np.asarray(xy, float)[order])

    @classmethod
    def _seen(cls, ids: np.ndarray, track: Any, frame: Any, xy: np.ndarray) -> "Tracks":
        if (np.abs(xy) > 1e100).any():
            raise ValueError("the tracks hold infinity; use NaN where a track is unseen")
        seen = ~np.isnan(xy).any(axis=1)
        return cls(ids, track[seen], frame[seen], xy[seen])

    def rows(self, first: int, last: int) -> slice:
        """The observations of frames `first` to `last`, both included."""
        return slice(*np.searchsorted(self.frame, np.array([first, last + 1], self.frame.dtype)))

    def to_array(self) -> np.ndarray:
        """Shape (n_tracks, n_frames, 2), over the frames in which anything is seen."""
        frames, column = np.unique(self.frame, return_inverse=True)
        array = np.full((len(self), len(frames), 2), np.nan)
        array[self.track, column] = self.xy
        return array

    def between(self, first: int, last: int) -> "Tracks":
        """The tracks seen in these frames; their ids are their numbers here."""
        rows = self.rows(first, last)
        numbers, track = np.unique(self.track[rows], return_inverse=True)
        return Tracks(numbers, track, self.frame[rows], self.xy[rows])


COLUMN_NAMES = {
    "track": ("track", "trackid", "particle", "id", "trackno", "trajectory", "point", "pointid"),
    "frame": ("frame", "frameid", "frameno", "framenumber", "frameindex", "t", "time"),
    "x": ("x", "posx", "positionx", "xpos", "col", "column", "u"),
    "y": ("y", "posy", "positiony", "ypos", "row", "v"),
}


def find_columns(header: list[str]) -> dict[str, int]:
    """Where a table's track, frame, x and y are, as far as its column names tell."""
    bare = [name.lower().split("(")[0].split("[")[0] for name in header]
    bare = ["".join(filter(str.isalnum, name)) for name in bare]
    return {
        role: bare.index(next(name for name in names if name in bare))
        for role, names in COLUMN_NAMES.items()
        if set(names) & set(bare)
    }


def as_tracks(tracks: Any) -> Tracks:
    """Accept `Tracks`, a long DataFrame, or an array (n_tracks, n_frames, 2)."""
    if isinstance(tracks, Tracks):
        return tracks
    if not hasattr(tracks, "columns"):
        return Tracks.from_array(tracks)
    found = find_columns([str(name) for name in tracks.columns])
    if missing := [role for role in COLUMN_NAMES if role not in found]:
        raise ValueError(f"the table has no column for {' or '.join(missing)}")
    ids, frames, x, y = (np.asarray(tracks[tracks.columns[found[role]]]) for role in COLUMN_NAMES)
    return Tracks.from_table(ids, frames, np.column_stack([x, y]))
