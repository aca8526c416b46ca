"""The cost of a segmentation, and two ways to lower it: merging groups and moving tracks.

The cost is a weighted sum of the logarithms of three totals: the residual to each group's
epipolar geometry, the residual to its homography, and the edge weight that is cut. With totals,
a group that holds two motions costs far more than splitting the background can save.
"""

from dataclasses import dataclass

import numpy as np

from ...core.spectral.graph import Graph
from ..geometry.models import EPIPOLAR, HOMOGRAPHY, MINIMAL, add_moments, compiled, distances, fit
from .kernels import RESOLUTION

MODELS = (EPIPOLAR, HOMOGRAPHY)
# The weight of each term in the cost. training/fit_motion.py fits them.
NAMED_WEIGHTS = {"epipolar residual": 0.6, "homography residual": 0.25, "cut": 1.0, "entropy": 0.12}
WEIGHTS = np.array(list(NAMED_WEIGHTS.values()))


@dataclass(frozen=True)
class RigidityParams:
    """Limits of the cost and of its refinement."""

    # share of the edge weight below which a cut is stray edges and gains little
    cut_floor: float = 0.015
    min_tracks: int = 5  # tracks in a motion; fewer fit any model
    max_sweeps: int = 4  # rounds of moving tracks to their cheapest group


RIGIDITY = RigidityParams()


@compiled
def _group_moments(matches: np.ndarray, weights: np.ndarray, labels: np.ndarray) -> np.ndarray:
    moments = np.zeros((labels.max() + 1, len(matches), 9, 9))
    for pair in range(len(matches)):
        for track, label in enumerate(labels):
            if not np.isnan(matches[pair, track, 0]):
                add_moments(moments[label, pair], matches[pair, track], weights[track])
    return moments


@compiled
def _group_terms(moments: np.ndarray, cut: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return what each group adds to the four totals. Residuals are corrected for the parameters
    fitted.
    """
    terms = np.zeros((len(moments), 4))
    for group in range(len(moments)):
        for number in range(moments.shape[1]):
            pair = moments[group, number]
            for index, kind in enumerate(MODELS):
                if pair[8, 8] > MINIMAL[kind]:
                    spare = max(pair[8, 8] - MINIMAL[kind], 2.0)
                    terms[group, index] += fit(kind, pair)[1] * pair[8, 8] / spare
        terms[group, 2] = cut[group]
        terms[group, 3] = -shares[group] * np.log(shares[group])
    return terms


@compiled
def _pair_errors(kind: int, moments: np.ndarray, matches: np.ndarray) -> tuple[np.ndarray, ...]:
    """Per track and group: the summed squared distance to its models, and how many were summed."""
    shape = matches.shape[1], len(moments)
    errors = np.zeros(shape)
    judged = np.zeros(shape)
    models = np.zeros((9, len(moments)))
    for pair in range(len(matches)):
        for group in range(len(moments)):
            for entry, value in enumerate(fit(kind, moments[group, pair])[0]):
                models[entry, group] = value
        apart = distances(kind, models, matches[pair])
        for track in range(len(apart)):
            for group in range(len(moments)):
                if moments[group, pair, 8, 8] > MINIMAL[kind] and apart[track, group] < np.inf:
                    errors[track, group] += apart[track, group]
                    judged[track, group] += 1
    return errors, judged


def _track_errors(kind: int, moments: np.ndarray, matches: np.ndarray) -> np.ndarray:
    """Scaled to equally many pairs; a group that cannot judge a track gets its worst error."""
    errors, judged = _pair_errors(kind, moments, matches)
    errors *= judged.max(axis=1, keepdims=True) / np.maximum(judged, 1)
    return np.where(judged > 0, errors, errors.max(axis=1, keepdims=True))


@dataclass(frozen=True)
class RigidityCost:
    """The `matches` (n_pairs, n_tracks, 4), each track's `weight`, and a `graph` of total weight
    1.
    """

    matches: np.ndarray
    weight: np.ndarray
    graph: Graph

    @property
    def _floors(self) -> np.ndarray:
        exact = RESOLUTION**2 * self.matches[..., 0].size
        return np.array([exact, exact, RIGIDITY.cut_floor])

    def _scaled(self, totals: np.ndarray) -> np.ndarray:
        logarithms = np.log(np.maximum(totals[..., :3], 0) + self._floors)
        return np.concatenate([logarithms, totals[..., 3:]], axis=-1)

    def votes(self, labels: np.ndarray) -> np.ndarray:
        return self.graph @ np.eye(labels.max() + 1, dtype=np.float32)[labels]

    def _sums(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        edges = np.eye(labels.max() + 1)[labels].T @ self.votes(labels)
        np.fill_diagonal(edges, 0)
        shares = np.bincount(labels) / len(labels)
        return _group_moments(self.matches, self.weight, labels), edges, shares

    def residuals(self, labels: np.ndarray) -> np.ndarray:
        """Each group's squared distance to its epipolar geometry and to its homography."""
        moments, edges, shares = self._sums(labels)
        return np.maximum(_group_terms(moments, edges.sum(axis=1), shares)[:, :2], 0)

    def terms(self, labels: np.ndarray) -> np.ndarray:
        """The four terms that `WEIGHTS` turns into the cost."""
        moments, edges, shares = self._sums(labels)
        return self._scaled(_group_terms(moments, edges.sum(axis=1), shares).sum(axis=0))

    def cost(self, labels: np.ndarray) -> float:
        return float(self.terms(labels) @ WEIGHTS)

    def merges(self, clusters: np.ndarray) -> list[np.ndarray]:
        """The labels after each cheapest merge of two groups, down to two groups."""
        moments, edges, shares = self._sums(clusters)
        own = _group_terms(moments, edges.sum(axis=1), shares)
        first, second = np.triu_indices(len(shares), 1)
        joint = np.empty((len(first), 4))
        stale = np.ones(len(first), bool)
        labels = clusters.copy()
        stages = []
        while len(first) > 1:
            a = first[stale]
            b = second[stale]
            cut = edges.sum(axis=1)
            cut = cut[a] + cut[b] - 2 * edges[a, b]
            joint[stale] = _group_terms(moments[a] + moments[b], cut, shares[a] + shares[b])
            after = own.sum(axis=0) + joint - own[first] - own[second]
            best = (self._scaled(after) @ WEIGHTS).argmin()
            kept = first[best]
            gone = second[best]
            own[kept] = joint[best]
            own[gone] = 0
            labels[labels == gone] = kept
            for totals in (moments, shares, edges, edges.T):
                totals[kept] += totals[gone]
                totals[gone] = 0
            edges[kept, kept] = 0
            left = (first != gone) & (second != gone)
            first = first[left]
            second = second[left]
            joint = joint[left]
            stale = (first == kept) | (second == kept)
            stages.append(np.unique(labels, return_inverse=True)[1])
        return stages

    def costs(
        self, labels: np.ndarray, matches: np.ndarray, weight: np.ndarray, votes: np.ndarray
    ) -> np.ndarray:
        """What any tracks would add to the cost in each group, in units of one track's share.

        `votes` (n, n_groups) is each track's graph weight to each group.
        """
        slopes = WEIGHTS[:3] / np.exp(self.terms(labels)[:3])
        moments = _group_moments(self.matches, self.weight, labels)
        errors = [_track_errors(kind, moments, matches) for kind in MODELS]
        added = np.tensordot(slopes[:2], errors, 1) * weight[:, None] - 2 * slopes[2] * votes
        return added * len(labels) - WEIGHTS[3] * np.log(np.bincount(labels) / len(labels))

    def own_costs(self, labels: np.ndarray) -> np.ndarray:
        return self.costs(labels, self.matches, self.weight, self.votes(labels))

    def refined(self, labels: np.ndarray) -> np.ndarray:
        """Move tracks to their cheapest groups for as long as the whole gets cheaper."""
        for _ in range(RIGIDITY.max_sweeps):
            moved = self.own_costs(labels).argmin(axis=1)
            starved = np.bincount(moved, minlength=labels.max() + 1).min() < RIGIDITY.min_tracks
            if starved or self.cost(moved) >= self.cost(labels):
                break
            labels = moved
        return labels
