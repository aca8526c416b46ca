"""Model selection: the cost that compares segmentations with different numbers of motions.

Another motion always lowers the residual, so it must lower it enough and must not cut the graph.
Groups that touch in the picture and are still apart in the motion graph are rewarded, because
distant groups are weakly linked even when they move as one. Each further motion is also rewarded
by the separation of its two most similar groups.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.neighbors.exact import Neighbors
from ...core.spectral.graph import Graph, between_groups, directed, groups_of, normalized_cut
from .cost import RigidityCost
from .kernels import RANK, RESOLUTION
from .separation import TERMS, least_separation

# The weight of each term in the cost, a negative log-probability.
# training/fit_motion.py fits them.
WEIGHTS = {
    "motions": -1.46,
    "epipolar residual": 4.72,
    "homography residual": 1.05,
    "subspace residual": 1.06,
    "normalised cut": 23.23,
    "edges cut": 2.6,
    "touching tracks parted": -0.74,
    "discontinuity over the gap": -0.64,
    "discontinuity over the speed": -0.66,
    "contact": 1.1,
    "residual to the other subspace": -0.57,
}


@dataclass(frozen=True)
class CountCostParams:
    """The terms of the cost that compares different numbers of motions."""

    # share of the motion's energy that distortion and drift may leave in the epipolar, homography
    # and subspace residuals
    systematic_error: tuple[float, float, float] = (1e-5, 0.0, 1e-4)
    # share of the total residual added to each group's, so that a tiny exact group gains little
    shared_residual: float = 0.1
    # cuts of the motion graph and the position graph below which only stray edges are cut
    cut_floors: tuple[float, float] = (0.002, 0.03)
    n_views: int = 8  # frames that are stacked for the subspace residual
    n_touching: int = 6  # neighbours in the graph of positions


COUNT_COST = CountCostParams()


@dataclass(frozen=True)
class CountCost:
    """`views` hold the tracks in several frames at once, `travel` each one's squared motion."""

    rigidity: RigidityCost
    views: list[np.ndarray]
    travel: np.ndarray
    narrow: Graph
    touching: Graph

    @classmethod
    def of(
        cls, tracks: np.ndarray, pairs: list[tuple[int, int]], rigidity: RigidityCost, narrow: Graph
    ) -> "CountCost":
        spans = pairs if np.isnan(tracks).any() else [(0, tracks.shape[1] - 1)]
        frames = (
            np.unique(np.linspace(a, b, COUNT_COST.n_views).round().astype(int)) for a, b in spans
        )
        views = [tracks[:, chosen].reshape(len(tracks), -1) for chosen in frames]
        places = np.nanmean(tracks, axis=1)
        nearest = cKDTree(places).query(
            places, range(2, min(COUNT_COST.n_touching + 1, len(places)) + 1)
        )[1]
        half = directed(Neighbors(nearest, nearest), np.ones(nearest.shape))
        steps = rigidity.matches[..., 2:] - rigidity.matches[..., :2]
        travel = np.nansum(steps**2, axis=(0, 2)) * rigidity.weight
        return cls(rigidity, views, travel, narrow, half + half.T)

    def terms(self, labels: np.ndarray) -> np.ndarray:
        """In the order of `WEIGHTS`. All but the count and the first cut are logarithms."""
        rigidity = self.rigidity
        sizes = np.bincount(labels)[:, None]
        flats = [self._off_subspace(members) for members in groups_of(labels)]
        residuals = np.column_stack([rigidity.residuals(labels), flats])
        residuals += RESOLUTION**2 * len(rigidity.matches) * sizes
        allowed = np.outer(np.bincount(labels, self.travel), COUNT_COST.systematic_error)
        shared = COUNT_COST.shared_residual * residuals.sum(axis=0) / len(labels)
        levels = np.log((residuals + allowed) / sizes + shared)
        crossing = max(1 - between_groups(rigidity.graph, labels).trace(), 0)
        cuts = np.log(
            np.add(COUNT_COST.cut_floors, [crossing, normalized_cut(self.touching, labels)])
        )
        misfit_terms = levels[labels].mean(axis=0)
        cut = normalized_cut(self.narrow, labels)
        contrast = least_separation(
            labels, rigidity.matches, self.views, rigidity.weight, self.touching
        )
        return np.array([len(sizes), *misfit_terms, cut, *cuts, *contrast])

    def _off_subspace(self, members: np.ndarray) -> float:
        """Squared distance to the affine subspace in which a rigid body's tracks lie."""
        total = 0.0
        for view in self.views:
            seen = members[~np.isnan(view[members]).any(axis=1)]
            if len(seen) > RANK + 1:
                weight = self.rigidity.weight[seen]
                centred = view[seen] - np.average(view[seen], axis=0, weights=weight)
                left = np.linalg.eigvalsh(centred.T * weight @ centred)[:-RANK].sum()
                total += max(left, 0) * len(seen) / max(len(seen) - RANK - 1, 2)
        return total


def accumulated(terms: list[np.ndarray]) -> np.ndarray:
    """Stack the terms of successive counts, summing the separation terms over the counts."""
    table = np.array(terms)
    table[:, -len(TERMS) :] = table[:, -len(TERMS) :].cumsum(axis=0)
    return table


def count_costs(terms: list[np.ndarray]) -> np.ndarray:
    return accumulated(terms) @ list(WEIGHTS.values())
