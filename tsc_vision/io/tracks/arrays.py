"""Tracks in arrays: ours, Hopkins 155, the `Data` struct, point trackers and matchers."""

import warnings
from typing import Any

import numpy as np

from ...core.subspaces.bases import subsample
from ...motion.tracks import Tracks
from ..tables.arrays import choose, last_name, unbatched
from .visibility import seen_in

USUAL = ("ySparse", "tracks", "pred_tracks", "trajectories", "target_points", "points", "y", "x")
# The two arrays of points that matchers save.
VIEWS = (("pts1", "pts2"), ("points1", "points2"), ("mkpts0", "mkpts1"), ("x1", "x2"))
AXES = ("tracks,frames", "frames,tracks")
MAX_SAMPLED = 2000  # entries along each axis, from which the axis of time is told


def _fits(array: Any) -> bool:
    shape = unbatched(array, 3).shape if isinstance(array, np.ndarray) else ()
    return len(shape) == 3 and (shape[2] in (2, 3) or shape[0] in (2, 3))


def _time_axis(places: np.ndarray) -> int | None:
    """Along time a point creeps and stays near; across tracks it leaps, and spans the picture."""
    sample = places[:MAX_SAMPLED, :MAX_SAMPLED]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        steps = [np.nanmedian(np.abs(np.diff(sample, axis=axis)).sum(axis=2)) for axis in (0, 1)]
        wide = places[np.ix_(*(subsample(np.arange(size), 500) for size in places.shape[:2]))]
        spans = [np.nanmedian(np.nanstd(wide, axis=axis).sum(axis=1)) for axis in (0, 1)]
    for axis in (0, 1):
        creeps, stays = (values[1 - axis] / (values[axis] + 1e-30) for values in (steps, spans))
        if (creeps > 2 and stays > 0.5) or (stays > 3 and creeps > 0.3):
            return axis
    return None


def _matches(arrays: dict[str, Any], variable: str | None) -> np.ndarray | None:
    """Shape (n, 2, 2): from AdelaideRMF's 6 by n `data`, from `matches`, or from two views."""
    flat = {name: a for name, a in arrays.items() if isinstance(a, np.ndarray) and a.ndim == 2}
    for name, array in flat.items():
        if name == (variable or "data") and len(array) == 6 and (array[[2, 5]] == 1).all():
            return array[[0, 1, 3, 4]].T.reshape(-1, 2, 2)
        if name == (variable or "matches") and array.shape[1] == 4:
            return array.reshape(-1, 2, 2)
    for first, second in VIEWS if variable is None else ():
        is_paired = {first, second} <= flat.keys() and flat[first].shape == flat[second].shape
        if is_paired and flat[first].shape[1] == 2:
            return np.stack([flat[first], flat[second]], axis=1)
    return None


def tracks_from_arrays(arrays: dict[str, Any], variable: str | None, axes: str | None) -> Tracks:
    if (matches := _matches(arrays, variable)) is not None:
        return Tracks.from_array(matches)
    fitting = [name for name, array in arrays.items() if _fits(array)]
    what = "array of tracks, shape (n_tracks, n_frames, 2)"
    name = choose(arrays, fitting, USUAL, variable, what)
    places = np.array(unbatched(arrays[name], 3), float)
    short = last_name(name)
    matlab = short in ("x", "y", "ySparse", "yAll") and len(places) in (2, 3)
    if matlab or places.shape[2] not in (2, 3):
        places = np.moveaxis(places, 0, 2)
        if places.shape[2] == 3:  # homogeneous coordinates, or zeros where unseen
            places = places[..., :2] / np.where(places[..., 2:] == 0, np.nan, places[..., 2:])
    elif places.shape[2] == 3:
        if not np.isin(np.nan_to_num(places[..., 2]), (0, 1)).all():
            raise ValueError(f"shape {places.shape}: the third coordinate is no 0 or 1 visibility")
        places = np.where(places[..., 2:] == 1, places[..., :2], np.nan)
    places[~seen_in(arrays, name, places.shape[:2])] = np.nan

    if axes not in (None, *AXES):
        raise ValueError(f"axes must be {' or '.join(AXES)}, not {axes!r}")
    time = 1 - AXES.index(axes) if axes else 1 if matlab else _time_axis(places)
    if time is None and (list(arrays) != ["array"] or arrays[name].ndim != 3):
        raise ValueError(
            f"cannot tell which axis of shape {places.shape} is time;"
            f" give `axes` as {AXES[0]} or {AXES[1]}"
        )
    return Tracks.from_array(places.swapaxes(0, 1) if time == 0 else places)
