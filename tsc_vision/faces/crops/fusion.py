"""Fusion of a crop's gradient features with a network's embedding.

Mutual nearest neighbours nearly always show one person, so they differ by pose, light or
occlusion. Those directions are suppressed by within-class covariance normalisation before all
faces are compared.
"""

from dataclasses import dataclass

import numpy as np

from ...core.clustering import CLUMPS, cluster
from ...core.grouping import CountConstraint
from ...core.neighbors.search import find_neighbors
from ...core.points import unit_rows
from ...core.selection.splitting import find_groups
from ...core.spectral.graph import margin_graph
from ...core.subspaces.whitening import whitened, whitened_within, whitener


@dataclass(frozen=True)
class FusionParams:
    """The whitening of face vectors."""

    ridge: int = 3  # directions with less energy than this many images are left as they are
    # neighbours in the graph of tight clusters; few, so that a cluster is one person
    n_neighbors: int = 5
    min_link: float = 0.1  # normalised cut below which two tight clusters stay apart


FUSION = FusionParams()


@dataclass(frozen=True)
class Fusion:
    """The network's `share` of the weight, and the `ridge` that limits the damping."""

    share: float
    ridge: float


# By the last part of a model's features. The network counts most where it is at its best, and
# for heads that turn to profile, whose gradients say more of the pose than of the person.
FUSIONS = {"aligned": Fusion(0.7, 2), "unaligned": Fusion(0.25, 2), "turning": Fusion(0.8, 0.7)}


def _centred(rows: np.ndarray) -> np.ndarray:
    unit = unit_rows(rows)
    return unit_rows(unit - unit.mean(axis=0))


def softly_whitened(rows: np.ndarray, ridge: float = FUSION.ridge) -> np.ndarray:
    return whitened(rows, whitener(rows, ridge))


def _side_by_side(gradients: np.ndarray, embeddings: np.ndarray, share: float) -> np.ndarray:
    return unit_rows(np.hstack([gradients * (1 - share) ** 0.5, embeddings * share**0.5]))


def _tight_clusters(points: np.ndarray) -> np.ndarray:
    n_nearest = max(1, min(FUSION.n_neighbors, len(points) - 2))
    graph = margin_graph(find_neighbors(points, n_nearest + 1, signed=True), n_nearest, power=2)
    return find_groups(graph, None, FUSION.min_link).labels


def joined(
    gradients: np.ndarray, compared: np.ndarray, embeddings: np.ndarray, name: str
) -> np.ndarray:
    """Fuse unit `gradients`, their whitened form `compared`, and `embeddings` by
    `FUSIONS[name]`.
    """
    fusion = FUSIONS[name]
    embeddings = _centred(embeddings)
    first = _side_by_side(compared, softly_whitened(embeddings), fusion.share)
    if len(first) < 2:
        return first
    clusters = _tight_clusters(first)
    if name != "turning":
        return _side_by_side(
            compared, whitened_within(embeddings, clusters, fusion.ridge), fusion.share
        )

    def without_pose(labels: np.ndarray) -> np.ndarray:
        damped = whitened_within(_centred(gradients), labels, 3 * fusion.ridge)
        return _side_by_side(
            damped, whitened_within(embeddings, labels, fusion.ridge), fusion.share
        )

    # A piece spans a small turn; the groups that it leads to show the whole one.
    return without_pose(cluster(without_pose(clusters), CountConstraint(), CLUMPS).labels)
