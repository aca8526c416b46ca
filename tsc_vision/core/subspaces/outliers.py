"""Outliers: points that no other point and no subspace explains better than chance."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..clustering import GraphOptions, cluster
from ..grouping import CountConstraint
from ..neighbors.exact import strongest_among
from ..neighbors.search import find_neighbors
from ..points import row_chunks
from ..spectral.graph import groups_of
from ..threads import in_parallel
from .bases import Subspace, fit_subspace, subsample

FALSE_ACCEPT_RATE = 1e-5  # the second look rescues weak inliers, so the first can be this strict
HOPELESS = 0.9  # a chance correlation this high leaves too little room above it


@dataclass(frozen=True)
class OutlierScores:
    """A score per point, higher for inliers, and the lowest score that an inlier has."""

    scores: np.ndarray
    threshold: float

    @property
    def outliers(self) -> np.ndarray:
        return self.scores < self.threshold


def _significance(energy: np.ndarray, dimension: int, n_features: int, tries: int) -> np.ndarray:
    """-log10 of a bound on the chance that a random direction does this well in `tries` tries.

    Its share of energy in a subspace of dimension d follows Beta(d / 2, (m - d) / 2).
    """
    law = stats.beta(dimension / 2, max(n_features - dimension, 1) / 2)
    chance = 2 * tries * law.sf(np.minimum(energy, 1 - 1e-7))  # half the rate for each look
    return -np.log10(np.clip(chance, 1e-300, 1))


def subspace_significance(rows: np.ndarray, subspaces: list[Subspace]) -> np.ndarray:
    best = np.zeros(len(rows))
    for subspace in subspaces:
        n_features, dimension = subspace.basis.shape
        energy = ((rows @ subspace.basis) ** 2).sum(axis=1)
        better = energy > dimension / n_features
        if dimension < n_features:
            score = _significance(energy[better], dimension, n_features, len(subspaces))
            best[better] = np.maximum(best[better], score)
    return best


def _neighbor_significance(correlations: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return _significance(correlations.astype(np.float64) ** 2, 1, shape[1], shape[0])


def _scrambled_level(points: np.ndarray) -> float:
    """The strongest correlation of a typical row put together from entries of random rows."""
    sample = points[subsample(np.arange(len(points)))]
    decoys = np.random.default_rng(0).permuted(sample, axis=0)[:200]
    decoys /= np.maximum(np.linalg.norm(decoys, axis=1, keepdims=True), 1e-30)
    return float(np.median(strongest_among(decoys, sample, 1).correlations))


def published_outlier_scores(
    points: np.ndarray, constant: float, search: str = "auto"
) -> OutlierScores:
    """The paper's rule: an outlier's strongest correlation is below c sqrt(log N / m)."""
    threshold = constant * float(np.sqrt(np.log(len(points)) / points.shape[1]))
    if threshold >= 1:
        _warn_of_dimensions(points.shape, "the paper's rule rejects every item")
    return OutlierScores(find_neighbors(points, 1, search=search).correlations[:, 0], threshold)


def calibrated_outlier_scores(
    points: np.ndarray, rate: float = FALSE_ACCEPT_RATE, search: str = "auto"
) -> OutlierScores:
    """Scores are -log10 of the chance that a random direction would be explained as well."""
    threshold = float(-np.log10(rate))
    if len(points) < 2:
        return OutlierScores(np.full(len(points), threshold), threshold)
    strongest = find_neighbors(points, 1, search=search).correlations[:, 0]
    scores = _neighbor_significance(strongest, points.shape)
    if _neighbor_significance(np.array(HOPELESS), points.shape) < threshold:
        if np.mean(scores >= threshold) < 0.5:
            _warn_of_dimensions(points.shape, "every item was kept")
            return OutlierScores(np.maximum(scores, threshold), threshold)
        _warn_of_dimensions(points.shape, "inliers may have been rejected")

    scrambled = _scrambled_level(points)
    if _neighbor_significance(np.array(scrambled), points.shape) >= threshold:
        # All rows point much the same way, as pixels do, so beating a random direction is easy.
        return OutlierScores(np.where(strongest < scrambled, 0, scores), threshold)
    sure, doubtful = np.flatnonzero(scores >= threshold), np.flatnonzero(scores < threshold)
    if len(sure) < 2:
        warnings.warn(
            "no group was found: no item is more like another than chance would have it, so all"
            f" are outliers, or {points.shape[1]} dimensions are too few to tell",
            stacklevel=2,
        )
    elif len(doubtful):
        inliers = points.take(sure, axis=0)
        groups = groups_of(cluster(inliers, CountConstraint(), GraphOptions(search=search)).labels)
        # Many small products: BLAS threads would spin, and crawl when cores are shared.
        subspaces = list(in_parallel(lambda own: fit_subspace(inliers[subsample(own)]), groups))
        parts = [doubtful[part] for part in row_chunks((len(doubtful), points.shape[1]))]
        second = in_parallel(lambda rows: subspace_significance(points[rows], subspaces), parts)
        scores[doubtful] = np.maximum(scores[doubtful], np.concatenate(list(second)))
    return OutlierScores(scores, threshold)


def _warn_of_dimensions(shape: tuple[int, ...], outcome: str) -> None:
    warnings.warn(
        f"outliers cannot be told reliably among these {shape[0]} items in {shape[1]} dimensions,"
        f" which is too few for their groups: {outcome}",
        stacklevel=3,
    )
