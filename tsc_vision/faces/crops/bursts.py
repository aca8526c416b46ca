"""Bursts among crops. Whitening would amplify their noise, so they are merged before it."""

from dataclasses import dataclass

import numpy as np

from ...core.clustering import CLUSTERING, GraphOptions, has_room
from ...core.grouping import CountConstraint
from ...core.neighbors.duplicates import DUPLICATES, distances, merged_duplicates, near_duplicates
from ...core.neighbors.exact import Neighbors, strongest_among
from ...core.neighbors.search import find_neighbors
from ...core.points import Points
from ...core.spectral.graph import linked_sets


@dataclass(frozen=True)
class BurstParams:
    """When crops are one shot."""

    max_faces: int = 2000  # beyond which a search for bursts costs more than it gains
    radius: float = 0.3  # within which only a burst has twenty crops; the widest distance is 1.5
    usual: float = 0.95  # quantile of the crops' nearest distances, up to which a burst has company


BURSTS = BurstParams()


def _long_bursts(unit: np.ndarray, near: Neighbors) -> np.ndarray | None:
    """Number the bursts that fill their members' lists, so that no gap shows where they end.

    One that is far from every other crop may be a person of its own, and stays as it is.
    """
    is_close = distances(near.correlations) < BURSTS.radius
    in_burst = is_close[:, -1]
    sets = linked_sets(near, is_close & in_burst[:, None])
    is_alone = np.bincount(sets)[sets] == 1
    if not in_burst.any() or is_alone.sum() < DUPLICATES.min_distinct:
        return None
    company = strongest_among(merged_duplicates(unit, sets, True), unit[is_alone], 1, signed=True)
    usual = np.quantile(near.correlations[is_alone, 0], 1 - BURSTS.usual)
    has_company = company.correlations[sets, 0] >= usual
    first = np.unique(sets, return_index=True)[1][sets]
    return np.unique(np.where(has_company, first, np.arange(len(sets))), return_inverse=True)[1]


def _short_bursts(unit: np.ndarray, near: Neighbors) -> np.ndarray | None:
    return near_duplicates(unit, near, signed=True)


def bursts_as_one(points: Points, constraint: CountConstraint, options: GraphOptions) -> Points:
    for find in (_long_bursts, _short_bursts):
        if not CLUSTERING.n_neighbors < len(points.unit) < BURSTS.max_faces:
            break
        near = find_neighbors(points.unit, CLUSTERING.n_neighbors + 1, signed=True)
        owner = find(points.unit, near)
        if owner is not None and has_room(owner, constraint, options):
            merged = merged_duplicates(points.unit, owner, signed=True)
            points = Points(merged, np.append(owner, -1)[points.owner])
    return points
