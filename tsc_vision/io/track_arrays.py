"""Tracks in arrays: ours, Hopkins 155, the `Data` struct, CoTracker and TAPIR."""

import warnings
from typing import Any

import numpy as np

from ..core.points import dense
from ..core.subspaces import thinned
from ..motion.tracks import Tracks
from .arrays import choose, last_name

USUAL = ("ySparse", "tracks", "pred_tracks", "trajectories", "target_points", "points", "y", "x")
SEEN = {"visibility", "pred_visibility", "visible", "visibles", "vis", "visibs", "valid"}
HIDDEN = {"occluded", "occlusion", "occlusions", "pred_occluded", "occ"}
AXES = ("tracks,frames", "frames,tracks")


def _unbatched(array: np.ndarray, ndim: int) -> np.ndarray:
    while array.ndim > ndim and 1 in (array.shape[0], array.shape[-1]):
        array = array[0] if array.shape[0] == 1 else array[..., 0]
    return array


def _fits(array: Any) -> bool:
    shape = _unbatched(array, 3).shape if isinstance(array, np.ndarray) else ()
    return len(shape) == 3 and (shape[2] in (2, 3) or shape[0] in (2, 3))


def flags_seen(flags: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Booleans, probabilities or logits as "seen", laid out like the tracks' first two axes."""
    values = _unbatched(dense(flags), 2)
    values = values.T if values.shape != shape else values
    if values.shape != shape:
        raise ValueError(f"{name} has shape {flags.shape}, which does not fit tracks of {shape}")
    raised = values > (0.5 if np.nanmin(values) >= 0 and np.nanmax(values) <= 1 else 0)
    return ~raised if "occ" in name.lower() else raised


def _time_axis(places: np.ndarray) -> int | None:
    """Along time a point creeps and stays near; across tracks it leaps, and spans the picture."""
    sample = places[: 2000 if places.shape[1] > 2000 else None, :2000][:2000]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        steps = [np.nanmedian(np.abs(np.diff(sample, axis=axis)).sum(axis=2)) for axis in (0, 1)]
        wide = places[np.ix_(*(thinned(np.arange(size), 500) for size in places.shape[:2]))]
        spans = [np.nanmedian(np.nanstd(wide, axis=axis).sum(axis=1)) for axis in (0, 1)]
    for axis in (0, 1):
        creeps, stays = (values[1 - axis] / (values[axis] + 1e-30) for values in (steps, spans))
        if (creeps > 2 and stays > 0.5) or (stays > 3 and creeps > 0.3):
            return axis
    return None


def tracks_from_arrays(arrays: dict[str, Any], variable: str | None, axes: str | None) -> Tracks:
    fitting = [name for name, array in arrays.items() if _fits(array)]
    what = "array of tracks, shape (n_tracks, n_frames, 2)"
    name = choose(arrays, fitting, USUAL, variable, what)
    places, short = np.array(_unbatched(arrays[name], 3), float), last_name(name)
    matlab = short in ("x", "y", "ySparse", "yAll") and len(places) in (2, 3)
    if matlab or places.shape[2] not in (2, 3):
        places = np.moveaxis(places, 0, 2)
        if places.shape[2] == 3:  # homogeneous coordinates, or zeros where unseen
            places = places[..., :2] / np.where(places[..., 2:] == 0, np.nan, places[..., 2:])
    elif places.shape[2] == 3:
        if not np.isin(np.nan_to_num(places[..., 2]), (0, 1)).all():
            raise ValueError(f"shape {places.shape}: the third coordinate is no 0 or 1 visibility")
        places = np.where(places[..., 2:] == 1, places[..., :2], np.nan)
    own_flags = "visible" + short[1:].lower()
    for other, flags in arrays.items():
        if last_name(other).lower() in {own_flags, *SEEN, *HIDDEN} and flags.ndim >= 2:
            places[~flags_seen(flags, last_name(other), places.shape[:2])] = np.nan

    if axes not in (None, *AXES):
        raise ValueError(f"axes must be {' or '.join(AXES)}, not {axes!r}")
    time = 1 - AXES.index(axes) if axes else 1 if matlab else _time_axis(places)
    if time is None and (list(arrays) != ["array"] or arrays[name].ndim != 3):
        raise ValueError(
            f"cannot tell which axis of shape {places.shape} is time;"
            f" give --axes {AXES[0]} or --axes {AXES[1]}"
        )
    return Tracks.from_array(places.swapaxes(0, 1) if time == 0 else places)
