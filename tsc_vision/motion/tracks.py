"""Point tracks, stored by observation so that a long video costs only what was seen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .columns import POINTS, Columns, bare_names, places_in, recognise, roles_in

MIN_LIKELIHOOD = 0.6
WORDS = {"true": "1", "false": "0", "yes": "1", "no": "0", "none": "nan", "<na>": "nan"}

BLANKS = " \t\u00a0\u2007\u202f\u200b\ufeff"  # unseen around an id, as no-break spaces are


@dataclass(frozen=True)
class Tracks:
    """Point tracks, as one row per observation, sorted by frame.

    Attributes
    ----------
    ids : ndarray of shape (n_tracks,)
        The name that each track had in the input.
    track : ndarray of shape (n_observations,)
        Each observation's track, as a place in `ids`.
    frame : ndarray of shape (n_observations,)
        Its frame number.
    xy : ndarray of shape (n_observations, 2)
        Its place in the picture.
    of_boxes : bool
        Whether the places are the centres of boxes.

    Examples
    --------
    >>> tracks = Tracks.from_table(["a", "a", "b"], [0, 1, 1], [[0, 0], [1, 0], [5, 5]])
    >>> len(tracks), tracks.to_array().shape
    (2, (2, 2, 2))
    """

    ids: np.ndarray
    track: np.ndarray
    frame: np.ndarray
    xy: np.ndarray
    of_boxes: bool = False

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def n_frames(self) -> int:
        """The number of frames in which anything is seen."""
        return int(np.count_nonzero(np.diff(self.frame))) + bool(len(self.frame))

    @classmethod
    def from_array(cls, array: ArrayLike) -> "Tracks":
        """From shape (n_tracks, n_frames, 2), with NaN where a track is unseen."""
        array = array.detach() if hasattr(array, "detach") else array
        values = np.ma.filled(np.ma.asarray(array).astype(float), np.nan)
        if values.ndim != 3 or values.shape[2] != 2:
            raise ValueError(f"tracks must have shape (n_tracks, n_frames, 2), not {values.shape}")
        frame, track = np.indices(values.shape[1::-1]).reshape(2, -1)
        return cls._seen(np.arange(len(values)), track, frame, values[track, frame])

    @classmethod
    def from_table(cls, ids: ArrayLike, frames: ArrayLike, xy: ArrayLike) -> "Tracks":
        """From one row per observation, in any order. Tracks are listed as they first appear."""
        numbers: dict[Any, int] = {}
        names = np.asarray(ids).tolist()
        names = [name.strip(BLANKS) if isinstance(name, str) else name for name in names]
        track = np.array([numbers.setdefault(name, len(numbers)) for name in names], int)
        frames = np.asarray(frames, float)
        if not ((np.abs(frames) < 2**53) & (frames == np.round(frames))).all():
            raise ValueError("frame numbers must be whole numbers")
        order = np.lexsort((track, frames))
        track = track[order]
        frames = frames[order].astype(np.int64)
        repeated = np.flatnonzero((np.diff(track) == 0) & (np.diff(frames) == 0))
        if len(repeated):
            name = list(numbers)[track[repeated[0]]]
            frame = frames[repeated[0]]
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


def from_columns(
    columns: Columns, names: Any, read: Callable[[int], np.ndarray], min_likelihood: float
) -> Tracks:
    """`names` has each row's track, unless the rows are matches; `read` gives a column."""
    places = places_in(columns, read, min_likelihood)
    if "frame" not in columns.roles:
        return Tracks.from_array(places.reshape(-1, 2, 2))
    tracks = Tracks.from_table(names, read(columns.roles["frame"]), places)
    return replace(tracks, of_boxes=columns.dialect in ("MOTChallenge", "corners"))


def _from_frame(table: Any) -> Tracks:
    has_named_index = any(getattr(getattr(table, "index", None), "names", ()))
    if has_named_index and recognise(list(table.columns)) is None:
        table = table.reset_index()
    if (columns := recognise(list(table.columns))) is None:
        missing = POINTS.keys() - roles_in(bare_names(list(table.columns)), POINTS).keys()
        raise ValueError(f"the table has no column for {' or '.join(sorted(missing))}")

    def read(column: int) -> np.ndarray:
        values = table[table.columns[column]]
        if np.asarray(values).dtype.kind in "buif":
            return np.asarray(values, float)
        return np.array([WORDS.get(str(each).lower(), each) for each in values], float)

    track = columns.roles.get("track")
    names = None if track is None else np.asarray(table[table.columns[track]])
    return from_columns(columns, names, read, MIN_LIKELIHOOD)


TracksLike: TypeAlias = Tracks | ArrayLike  # a DataFrame and a pair of point arrays are array-like


def as_tracks(tracks: Any) -> Tracks:
    """Accept `Tracks`, a long DataFrame, or an array (n_tracks, n_frames, 2)."""
    if isinstance(tracks, Tracks):
        return tracks
    if are_two_views(tracks):
        return from_two_views(*tracks)
    if not hasattr(tracks, "columns"):
        return Tracks.from_array(tracks)
    return _from_frame(tracks)


def are_two_views(given: Any) -> bool:
    """Two arrays of points (n, 2) or OpenCV's (n, 1, 2), as a tuple."""
    pair = isinstance(given, tuple) and len(given) == 2
    return pair and all(
        np.ndim(each) in (2, 3) and np.shape(each)[1:] in ((2,), (1, 2)) for each in given
    )


def from_two_views(first: Any, second: Any) -> Tracks:
    if len(first) != len(second):
        raise ValueError(
            f"the two views have {len(first)} and {len(second)} points; they must pair up"
        )
    return Tracks.from_array(
        np.stack([np.reshape(view, (-1, 2)) for view in (first, second)], axis=1)
    )
