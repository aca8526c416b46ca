"""Groups that hold several people: telling them, and parting them."""

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.sparse.csgraph import connected_components

from ...core.clustering import CLUMPS, cluster
from ...core.grouping import CountConstraint, check_count
from ...core.neighbors.duplicates import distances, merged_duplicates
from ...core.points import distinct_points
from ...core.spectral.graph import groups_of, largest_first
from ...core.subspaces.bases import subsample

FEW_FACES = 12  # too few for a neighbour graph
MIN_HALF = 3  # faces of each of two people in one group
MOST_COMPARED = 200  # faces of a group


def _by_ward(unit: np.ndarray, count: int) -> np.ndarray:
    return cut_tree(linkage(unit, "ward"), count)[:, 0]


def parts_of(vectors: np.ndarray, count: int | None) -> list[np.ndarray]:
    """The rows of each person among one group's `vectors`, the largest first."""
    check_count("the number of people", count)
    points = distinct_points(vectors, signed=True)
    if not 2 <= (count or 2) <= len(points.unit):
        raise ValueError(
            f"{len(points.unit)} distinct faces cannot be split into {count or 2} people"
        )
    if len(points.unit) < FEW_FACES:
        labels = _by_ward(points.unit, count or 2)
    else:
        constraint = CountConstraint(count) if count else CountConstraint(minimum=2)
        labels = cluster(points.unit, constraint, CLUMPS).labels
    return groups_of(largest_first(labels[points.owner]))


def halves_apart(unit: np.ndarray, same_shot: float) -> float:
    """The median distance between the two halves of a group, or 0 if one half is tiny.

    Faces within the distance `same_shot` count once, or a burst of one odd shot would be a half.
    """
    unit = subsample(distinct_points(unit, signed=True).unit, MOST_COMPARED)
    _, shots = connected_components(distances(unit @ unit.T) < same_shot, directed=False)
    unit = merged_duplicates(unit, shots, signed=True)
    if len(unit) < 2 * MIN_HALF:
        return 0
    second = _by_ward(unit, 2) == 1
    if min(second.sum(), (~second).sum()) < MIN_HALF:
        return 0
    return float(np.median(distances(unit[second] @ unit[~second].T)))
