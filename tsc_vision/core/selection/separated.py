"""Compact groups with wide gaps between them, which need no subspace to be seen.

Directions cannot part blobs that lie in a line with the origin, or far from it. Single linkage can,
and it is trusted only where its answer is plain.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import pdist, squareform

from ..grouping import CountConstraint
from ..points import dense, unit_rows
from ..spectral.graph import membership


@dataclass(frozen=True)
class SeparatedParams:
    """When groups lie plainly apart. A radius is the root mean square distance from the centre."""

    n_sampled: int = 600  # rows on which the linkage is built
    max_entries: int = 20_000_000  # beyond this, the dense copy costs too much
    min_gap: float = 1.5  # times the longest link within a group that parts two groups
    min_spacing: float = 1.5  # times the sum of their radii that lies between two centres
    min_size: int = 4  # rows of a group
    min_mean_size: int = 8  # smaller sets are more likely near-duplicates than groups
    uneven_scales: float = 30  # ratio of two columns' deviations from which they are evened out
    few_features: int = 16  # up to which groups that lie apart are never near-duplicates
    few_groups: int = 12  # so few are not taken for near-duplicates in more dimensions either
    opposite: float = -0.999  # cosine below which two centres lie on one line through the origin


SEPARATED = SeparatedParams()


def _squared_distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    squares = np.square(rows).sum(axis=1)[:, None] + np.square(others).sum(axis=1)
    return np.maximum(squares - 2 * rows @ others.T, 0)


def centres_of(rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return membership(labels).T @ rows / np.bincount(labels)[:, None]


def are_compact(rows: np.ndarray, labels: np.ndarray) -> bool:
    sizes = np.bincount(labels)
    if sizes.min() < SEPARATED.min_size or sizes.mean() < SEPARATED.min_mean_size:
        return False
    centres = centres_of(rows, labels)
    radii = np.sqrt(np.bincount(labels, np.square(rows - centres[labels]).sum(axis=1)) / sizes)
    sums = squareform(radii[:, None] + radii, checks=False)
    return bool((pdist(centres) > SEPARATED.min_spacing * sums).all())


def _levels(sample: np.ndarray) -> Iterator[np.ndarray]:
    """The cuts of the single-linkage tree that lie in a wide gap, the finest first."""
    distances = np.sqrt(_squared_distances(sample, sample))
    distances[distances < 1e-7 * distances.max()] = 0  # what rounding leaves between copies
    tree = linkage(squareform(distances, checks=False), "single")
    heights = tree[:, 2]
    is_wide = heights[1:] > SEPARATED.min_gap * heights[:-1]
    for height in heights[:-1][is_wide]:
        yield fcluster(tree, height, "distance") - 1


def _labels_in(rows: np.ndarray, constraint: CountConstraint) -> np.ndarray | None:
    order = np.argsort(rows @ np.sin(np.arange(1, rows.shape[1] + 1)), kind="stable")
    chosen = order[:: -(-len(rows) // SEPARATED.n_sampled)]
    sample = rows[chosen]
    for own in _levels(sample):
        if constraint.allows(own.max() + 1) and are_compact(sample, own):
            centres = centres_of(sample, own)
            squares = _squared_distances(rows, centres)
            # A row that lies far from all centres is of a rare group that the sample missed.
            if squares.min(axis=1).max() < pdist(centres, "sqeuclidean").min() / 4:
                return squares.argmin(axis=1)
    return None


def separated_groups(data: Any, constraint: CountConstraint) -> np.ndarray | None:
    """Each row's group, if the rows form several that lie plainly apart."""
    is_local = isinstance(data, np.ndarray) and data.size <= SEPARATED.max_entries
    if not is_local or len(data) < 2 * SEPARATED.min_mean_size:
        return None
    rows = dense(data)
    if not (ranges := np.ptp(rows, axis=0)).any():
        return None
    rows = (rows - rows[:1])[:, ranges > 0] / ranges.max()
    rows -= rows.mean(axis=0)
    labels = _labels_in(rows, constraint)
    deviations = rows.std(axis=0)
    if labels is None and deviations.max() > SEPARATED.uneven_scales * deviations.min() > 0:
        labels = _labels_in(rows / deviations, constraint)
    if labels is None:
        return None
    # Groups that all come in opposite pairs are the two halves of lines through the origin.
    directions = unit_rows(centres_of(dense(data), labels))
    are_halves = ((directions @ directions.T).min(axis=1) < SEPARATED.opposite).all()
    has_room = data.shape[1] > max(len(directions), 3)
    return None if are_halves and has_room and constraint.count is None else labels


def separation_wins(separated: np.ndarray, found: np.ndarray, n_features: int) -> bool:
    """Choose between groups that lie plainly apart and those that the score has `found`.

    A separated group may hold several that touch, and many small ones may be sets of
    near-duplicates. The score then knows better, unless it cuts across the gaps.
    """
    kept = found >= 0
    shared = (membership(separated[kept]).T @ membership(found[kept])).toarray() > 0
    splits = shared.sum(axis=1).max() > 1
    joins = shared.sum(axis=0).max() > 1
    are_groups = n_features <= SEPARATED.few_features or len(shared) <= SEPARATED.few_groups
    return bool(joins and (splits or are_groups))
