"""Some trackers go on reporting a point's last place after it has left the picture."""

from dataclasses import dataclass

import numpy as np

from ..tracks import Tracks


@dataclass(frozen=True)
class FrozenParams:
    """When a repeated position means that a point has left the picture."""

    min_repeats: int = 2  # frames; a single repeat may be rounding
    # share of the picture, beyond two steps of the track, that counts as its edge
    edge_margin: float = 0.02


FROZEN = FrozenParams()


def _frozen_ends(track: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Flag a coordinate's last repeats if it ran to an edge. Rows go by track and time."""
    rows = np.arange(len(track))
    last = np.append(track[1:] != track[:-1], True)
    changed = np.insert(last[:-1] | (np.diff(values) != 0), 0, True)
    run_start = np.maximum.accumulate(np.where(changed, rows, 0))
    starts = run_start[last]
    ends = rows[last]
    earlier = np.maximum(starts - 2, 0)
    moving = (starts >= 2) & (track[earlier] == track[ends]) & changed[starts - 1]
    step = (values[starts] - values[earlier]) / 2
    room = np.where(step > 0, values.max() - values[ends], values[ends] - values.min())
    left = moving & (step != 0) & (room <= 2 * np.abs(step) + FROZEN.edge_margin * np.ptp(values))
    # A point that creeps by whole pixels repeats itself too, but not for long against its pace.
    repeats = ends - starts
    frozen = starts[
        left & (repeats >= FROZEN.min_repeats) & (repeats * np.abs(step) > 0.01 * np.ptp(values))
    ]
    return np.isin(run_start, frozen)


def without_frozen(tracks: Tracks) -> Tracks:
    """Leave out the places of points that stand at an edge before entering or after leaving."""
    order = np.argsort(tracks.track, kind="stable")
    frozen = np.zeros(len(order), bool)
    for rows in (order, order[::-1]) if len(order) > 2 else ():
        for axis in (0, 1):
            frozen[rows] |= _frozen_ends(tracks.track[rows], tracks.xy[rows, axis])
    if not frozen.any():
        return tracks
    return Tracks(tracks.ids, tracks.track[~frozen], tracks.frame[~frozen], tracks.xy[~frozen])
