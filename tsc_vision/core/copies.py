"""Near-copies, such as a burst of shots, would fill each other's lists of neighbours."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from .contract import Grouping
from .neighbors.exact import Neighbors
from .points import unit_rows
from .spectral.graph import directed, membership
from .subspaces import thinned

GAP = 1.8  # times the distance among copies at which the nearest other item lies
RELATED = 0.8  # of the distance of two items at random; tight groups have no such neighbours
NOTICEABLE = 0.05  # share of the items that must be copies for them to distort the graph
MOST, FAINT_GAP = 0.7, 1.15  # where this share are plain copies, a faint gap marks the noisy rest
FEWEST_LEFT = 12
PLAIN_GAP = 10  # even along a line, chance makes few gaps so wide
N_RELATIVES = 3  # whose span is searched for a copy's offset
ALL_ONE = (
    "{0} sets of near-copies were found, and all were put in one group; if each set is a group of"
    " its own, give {0} as their number"
)


def distances(correlations: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(2 - 2 * correlations, 1e-7))


def _owners(neighbors: Neighbors, n_copies: np.ndarray) -> np.ndarray:
    """Sets of items that all take each other for copies."""
    chosen = np.arange(neighbors.indices.shape[1]) < n_copies[:, None]
    half = directed(neighbors, chosen)
    mutual = half.minimum(half.T)
    mutual.eliminate_zeros()
    return connected_components(mutual, directed=False)[1]


def _copies_by_gap(correlations: np.ndarray, gap: float) -> np.ndarray:
    """How many of each point's neighbours come before a step of `gap` in their distance."""
    apart = distances(correlations)
    steps = apart[:, 1:] / apart[:, :-1]
    return np.where(steps.max(axis=1) > gap, steps.argmax(axis=1) + 1, 0)


def _close_by_chance(
    points: np.ndarray, neighbors: Neighbors, rows: np.ndarray, n_copies: np.ndarray
) -> bool:
    """Whether `rows` differ from their seeming copies mostly along the span of the next items.

    Those are close members of a small subspace. What sets true copies apart is their own noise.
    """
    if points.shape[1] <= 4 * N_RELATIVES:  # so few directions hold much of any offset
        return False
    if np.mean(_copies_by_gap(neighbors.correlations[rows], PLAIN_GAP) > 0) > 0.5:
        return False
    ranks = n_copies[:, None] + np.arange(-1, N_RELATIVES)
    others = neighbors.indices[rows[:, None], np.minimum(ranks, neighbors.indices.shape[1] - 1)]
    needed, places = np.unique(np.column_stack([rows, others]).ravel(), return_inverse=True)
    vectors = points[needed].astype(float)[places].reshape(len(rows), -1, points.shape[1])
    own, copy = vectors[:, :1], vectors[:, 1:2]
    offset = copy - own * (own * copy).sum(axis=2, keepdims=True)
    span = np.linalg.qr(np.delete(vectors, 1, axis=1).swapaxes(1, 2))[0]
    along, whole = (np.square(each).sum(axis=(1, 2)) for each in (offset @ span, offset))
    return bool(np.mean(along > whole / 2) > 0.5)


def near_copies(points: np.ndarray, neighbors: Neighbors, signed: bool) -> np.ndarray | None:
    """For each point the number of its set of copies, or None if there are hardly any.

    Copies are far closer to each other than to anything else, and yet have relatives: sets
    without any are taken for groups in their own right.
    """
    if len(points) < 2 * FEWEST_LEFT or neighbors.indices.shape[1] < 3:
        return None
    sample = thinned(np.arange(len(points)))
    apart = distances(neighbors.correlations[sample])
    # In few dimensions, chance alone puts many a point far closer to one neighbour than the next.
    few_dimensions = np.median(apart[:, -1] / apart[:, apart.shape[1] // 2]) > 1.2
    count = _copies_by_gap(neighbors.correlations[sample], GAP ** (1 + few_dimensions))
    if np.mean(count > 0) < (MOST if few_dimensions else NOTICEABLE):
        return None
    some = points[thinned(sample, 300)]
    at_random = np.median(distances(some @ some.T if signed else np.abs(some @ some.T)))
    if np.median(apart[count > 0, count[count > 0]]) > RELATED * at_random:
        return None
    judged = thinned(np.flatnonzero(count), 100)
    if _close_by_chance(points, neighbors, sample[judged], count[judged]):
        return None
    gap = FAINT_GAP if np.mean(count > 0) >= MOST else GAP
    owner = _owners(neighbors, _copies_by_gap(neighbors.correlations, gap))
    n_left = owner.max() + 1
    return owner if FEWEST_LEFT <= n_left <= (1 - NOTICEABLE) * len(points) else None


def merged_copies(points: np.ndarray, owner: np.ndarray, signed: bool) -> np.ndarray:
    """One unit row for each set: the mean of its members."""
    rows = points[np.arange(len(points))]
    if not signed:
        first = np.unique(owner, return_index=True)[1]
        rows = rows * np.sign(np.einsum("ij,ij->i", rows, rows[first[owner]]))[:, None]
    return unit_rows(membership(owner).T @ rows)


def doubted_if_lone(grouping: Grouping, n_items: int) -> Grouping:
    """For a grouping of merged copies: tight groups that stand in no order look like bursts."""
    n_sets = len(grouping.labels)
    if grouping.n_groups > 1 or not grouping.count_scores or n_sets > n_items / 2:
        return grouping
    return replace(grouping, doubts=(ALL_ONE.format(n_sets),))
