"""The price of a segmentation among those with other numbers of motions.

Another motion always lowers the misfit, so it has to lower it by enough, and without cutting the
graph. Groups that touch in the picture and still part in the graph get credit for that: groups
that lie apart are weakly linked even when they move as one. Each further motion also earns what
sets its segmentation's two most alike groups apart.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.neighbors.exact import Neighbors
from ...core.spectral.graph import Graph, between_groups, directed, groups_of, normalized_cut
from .contrast import TERMS, least_contrast
from .peers import RANK, RESOLUTION
from .rigidity import Rigidity

# Of the terms of a price, as a negative log-probability. From benchmarks/fit_motion.py.
WEIGHTS = {
    "motions": -1.46,
    "epipolar misfit": 4.72,
    "homography misfit": 1.05,
    "subspace misfit": 1.06,
    "normalised cut": 23.23,
    "edges cut": 2.6,
    "touching tracks parted": -0.74,
    "seam over its width": -0.64,
    "seam over the speed": -0.66,
    "contact": 1.1,
    "foreign subspace": -0.57,
}
# Lens distortion and drift grow with the motion, so this share of its energy is not held against
# the epipolar, the homography and the subspace model.
SYSTEMATIC = np.array([1e-5, 0, 1e-4])
SHARED = 0.1  # of the whole's misfit added to each group's, so that an exact scrap earns little
SMALL_CUTS = np.array([0.002, 0.03])  # below these a cut is stray edges: of motion, and of place
N_VIEWS = 8
N_TOUCHING = 6


@dataclass(frozen=True)
class CountPrices:
    """`views` hold the tracks in several frames at once, `travel` each one's squared motion."""

    rigidity: Rigidity
    views: list[np.ndarray]
    travel: np.ndarray
    narrow: Graph
    touching: Graph

    @classmethod
    def of(
        cls, tracks: np.ndarray, pairs: list[tuple[int, int]], rigidity: Rigidity, narrow: Graph
    ) -> "CountPrices":
        spans = pairs if np.isnan(tracks).any() else [(0, tracks.shape[1] - 1)]
        frames = (np.unique(np.linspace(a, b, N_VIEWS).round().astype(int)) for a, b in spans)
        views = [tracks[:, chosen].reshape(len(tracks), -1) for chosen in frames]
        places = np.nanmean(tracks, axis=1)
        nearest = cKDTree(places).query(places, range(2, min(N_TOUCHING + 1, len(places)) + 1))[1]
        half = directed(Neighbors(nearest, nearest), np.ones(nearest.shape))
        steps = rigidity.matches[..., 2:] - rigidity.matches[..., :2]
        travel = np.nansum(steps**2, axis=(0, 2)) * rigidity.trust
        return cls(rigidity, views, travel, narrow, half + half.T)

    def terms(self, labels: np.ndarray) -> np.ndarray:
        """In the order of `WEIGHTS`. All but the count and the first cut are logarithms."""
        rigidity, sizes = self.rigidity, np.bincount(labels)[:, None]
        flats = [self._off_subspace(members) for members in groups_of(labels)]
        misfits = np.column_stack([rigidity.misfits(labels), flats])
        misfits += RESOLUTION**2 * len(rigidity.matches) * sizes
        allowed = np.outer(np.bincount(labels, self.travel), SYSTEMATIC)
        levels = np.log((misfits + allowed) / sizes + SHARED * misfits.sum(axis=0) / len(labels))
        crossing = max(1 - between_groups(rigidity.graph, labels).trace(), 0)
        cuts = np.log(SMALL_CUTS + [crossing, normalized_cut(self.touching, labels)])
        misfit_terms, cut = levels[labels].mean(axis=0), normalized_cut(self.narrow, labels)
        contrast = least_contrast(
            labels, rigidity.matches, self.views, rigidity.trust, self.touching
        )
        return np.array([len(sizes), *misfit_terms, cut, *cuts, *contrast])

    def _off_subspace(self, members: np.ndarray) -> float:
        """Squared distance to the affine subspace in which a rigid body's tracks lie."""
        total = 0.0
        for view in self.views:
            seen = members[~np.isnan(view[members]).any(axis=1)]
            if len(seen) > RANK + 1:
                trust = self.rigidity.trust[seen]
                centred = view[seen] - np.average(view[seen], axis=0, weights=trust)
                left = np.linalg.eigvalsh(centred.T * trust @ centred)[:-RANK].sum()
                total += max(left, 0) * len(seen) / max(len(seen) - RANK - 1, 2)
        return total


def accumulated(terms: list[np.ndarray]) -> np.ndarray:
    """From the terms of successive counts: each further motion adds its contrast to the earlier."""
    table = np.array(terms)
    table[:, -len(TERMS) :] = table[:, -len(TERMS) :].cumsum(axis=0)
    return table


def prices_of(terms: list[np.ndarray]) -> np.ndarray:
    return accumulated(terms) @ list(WEIGHTS.values())
