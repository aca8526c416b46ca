"""One vector from a crop's gradients and a network's embedding.

Faces that are each other's nearest are one person, so the way in which they differ is pose,
light or a scarf. Those directions are damped before all faces are compared.
"""

from dataclasses import dataclass

import numpy as np

from ...core.clustering import Recipe, cluster
from ...core.contract import Wanted
from ...core.count.splitting import find_groups
from ...core.neighbors.choice import find_neighbors
from ...core.points import unit_rows
from ...core.spectral.graph import margin_graph
from ...core.whitening import whitened, whitened_within, whitener

RIDGE = 3  # directions with less energy than this many images are left as they are
N_NEAREST, PIECE_LINK = 5, 0.1  # so few and so firm that a piece is seldom two people


@dataclass(frozen=True)
class Way:
    """The network's `share` of the weight, and the `ridge` that limits the damping."""

    share: float
    ridge: float


# By the last part of a model's features. The network counts most where it is at its best, and
# for heads that turn to profile, whose gradients say more of the pose than of the person.
WAYS = {"aligned": Way(0.7, 2), "unaligned": Way(0.25, 2), "turning": Way(0.8, 0.7)}


def _centred(rows: np.ndarray) -> np.ndarray:
    unit = unit_rows(rows)
    return unit_rows(unit - unit.mean(axis=0))


def softly_whitened(rows: np.ndarray, ridge: float = RIDGE) -> np.ndarray:
    return whitened(rows, whitener(rows, ridge))


def _side_by_side(gradients: np.ndarray, embeddings: np.ndarray, share: float) -> np.ndarray:
    return unit_rows(np.hstack([gradients * (1 - share) ** 0.5, embeddings * share**0.5]))


def _pieces(points: np.ndarray) -> np.ndarray:
    n_nearest = max(1, min(N_NEAREST, len(points) - 2))
    graph = margin_graph(find_neighbors(points, n_nearest + 1, signed=True), n_nearest, power=2)
    return find_groups(graph, None, PIECE_LINK).labels


def joined(
    gradients: np.ndarray, compared: np.ndarray, embeddings: np.ndarray, name: str
) -> np.ndarray:
    """From unit `gradients`, the same as they are `compared` alone, and one of `WAYS`."""
    way, embeddings = WAYS[name], _centred(embeddings)
    first = _side_by_side(compared, softly_whitened(embeddings), way.share)
    if len(first) < 2:
        return first
    pieces = _pieces(first)
    if name != "turning":
        return _side_by_side(compared, whitened_within(embeddings, pieces, way.ridge), way.share)

    def without_pose(labels: np.ndarray) -> np.ndarray:
        return _side_by_side(
            whitened_within(_centred(gradients), labels, 3 * way.ridge),
            whitened_within(embeddings, labels, way.ridge),
            way.share,
        )

    # A piece spans a small turn; the groups that it leads to show the whole one.
    recipe = Recipe(signed=True, subspaces=False)
    return without_pose(cluster(without_pose(pieces), Wanted(), recipe).labels)
