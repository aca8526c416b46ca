"""Near-duplicates, such as a burst of shots. They would fill each other's neighbour lists."""

from dataclasses import dataclass, replace

import numpy as np

from ..grouping import Grouping
from ..points import unit_rows
from ..spectral.graph import linked_sets, membership
from ..subspaces.bases import subsample
from .exact import Neighbors


@dataclass(frozen=True)
class DuplicateParams:
    """When points count as near-duplicates of each other."""

    gap: float = 1.8  # ratio of the next point's distance to the distance among duplicates
    # share of a random pair's distance; a tight group has no outside neighbour this near
    max_next_distance: float = 0.8
    min_share: float = 0.05  # share of the points that must be duplicates to distort the graph
    dominant_share: float = 0.7  # share of plain duplicates from which `faint_gap` is used
    faint_gap: float = 1.15  # distance ratio that then marks the remaining, noisier duplicates
    min_distinct: int = 12  # points that must remain after merging to form a graph
    certain_gap: int = 10  # distance ratio that chance seldom gives, even along a line
    n_spanning: int = 3  # next neighbours whose span is compared with a duplicate's offset
    steep_growth: float = 1.2  # of the distance with twice the neighbours, in few dimensions


DUPLICATES = DuplicateParams()
ALL_ONE = (
    "{0} sets of near-copies were found, and all were put in one group; if each set is a group of"
    " its own, give {0} as their number"
)


def distances(correlations: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(2 - 2 * correlations, 1e-7))


def _copies_by_gap(correlations: np.ndarray, gap: float) -> np.ndarray:
    """How many of each point's neighbours come before a step of `gap` in their distance."""
    apart = distances(correlations)
    steps = apart[:, 1:] / apart[:, :-1]
    return np.where(steps.max(axis=1) > gap, steps.argmax(axis=1) + 1, 0)


def _close_by_chance(
    points: np.ndarray, neighbors: Neighbors, rows: np.ndarray, n_copies: np.ndarray
) -> bool:
    """Tell whether apparent duplicates are only close members of a small subspace.

    True duplicates differ by their own noise. Members of a subspace differ along the span of
    their next neighbours.
    """
    if points.shape[1] <= 4 * DUPLICATES.n_spanning:  # so few directions hold much of any offset
        return False
    if np.mean(_copies_by_gap(neighbors.correlations[rows], DUPLICATES.certain_gap) > 0) > 0.5:
        return False
    ranks = n_copies[:, None] + np.arange(-1, DUPLICATES.n_spanning)
    others = neighbors.indices[rows[:, None], np.minimum(ranks, neighbors.indices.shape[1] - 1)]
    needed, places = np.unique(np.column_stack([rows, others]).ravel(), return_inverse=True)
    vectors = points[needed].astype(float)[places].reshape(len(rows), -1, points.shape[1])
    own = vectors[:, :1]
    copy = vectors[:, 1:2]
    offset = copy - own * (own * copy).sum(axis=2, keepdims=True)
    span = np.linalg.qr(np.delete(vectors, 1, axis=1).swapaxes(1, 2))[0]
    along, whole = (np.square(each).sum(axis=(1, 2)) for each in (offset @ span, offset))
    return bool(np.mean(along > whole / 2) > 0.5)


def near_duplicates(points: np.ndarray, neighbors: Neighbors, signed: bool) -> np.ndarray | None:
    """Number each point's set of duplicates, or return None if there are hardly any.

    Duplicates are far closer to each other than to any other point, but they do have other
    points nearby. A tight set with nothing nearby is a group of its own.
    """
    if len(points) < 2 * DUPLICATES.min_distinct or neighbors.indices.shape[1] < 3:
        return None
    sample = subsample(np.arange(len(points)))
    apart = distances(neighbors.correlations[sample])
    # In few dimensions, chance alone puts many a point far closer to one neighbour than the next.
    growth = np.median(apart[:, -1] / apart[:, apart.shape[1] // 2])
    few_dimensions = growth > DUPLICATES.steep_growth
    count = _copies_by_gap(neighbors.correlations[sample], DUPLICATES.gap ** (1 + few_dimensions))
    if np.mean(count > 0) < (DUPLICATES.dominant_share if few_dimensions else DUPLICATES.min_share):
        return None
    some = points[subsample(sample, 300)]
    at_random = np.median(distances(some @ some.T if signed else np.abs(some @ some.T)))
    if np.median(apart[count > 0, count[count > 0]]) > DUPLICATES.max_next_distance * at_random:
        return None
    judged = subsample(np.flatnonzero(count), 100)
    if _close_by_chance(points, neighbors, sample[judged], count[judged]):
        return None
    are_common = np.mean(count > 0) >= DUPLICATES.dominant_share
    gap = DUPLICATES.faint_gap if are_common else DUPLICATES.gap
    is_copy = np.arange(apart.shape[1]) < _copies_by_gap(neighbors.correlations, gap)[:, None]
    owner = linked_sets(neighbors, is_copy, mutual=True)
    most = (1 - DUPLICATES.min_share) * len(points)
    return owner if DUPLICATES.min_distinct <= owner.max() + 1 <= most else None


def merged_duplicates(points: np.ndarray, owner: np.ndarray, signed: bool) -> np.ndarray:
    """One unit row for each set: the mean of its members."""
    rows = points[np.arange(len(points))]
    if not signed:
        first = np.unique(owner, return_index=True)[1]
        rows = rows * np.sign(np.einsum("ij,ij->i", rows, rows[first[owner]]))[:, None]
    return unit_rows(membership(owner).T @ rows)


def warned_if_one_group(grouping: Grouping, n_items: int) -> Grouping:
    """Warn if all sets of duplicates fell in one group, as they may be the groups themselves."""
    n_sets = len(grouping.labels)
    if grouping.n_groups > 1 or not grouping.count_scores or n_sets > n_items / 2:
        return grouping
    return replace(grouping, warnings=(*grouping.warnings, ALL_ONE.format(n_sets)))
