"""Outliers: points that no other point and no subspace explains better than chance."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..clustering import GraphOptions, cluster
from ..grouping import CountConstraint
from ..links.model import Kind, find_links, link_candidates
from ..neighbors.exact import strongest_among
from ..neighbors.search import find_neighbors
from ..points import row_chunks, unit_rows
from ..selection.flats import are_flat
from ..selection.metrics import has_arbitrary_signs
from ..spectral.graph import groups_of, membership
from ..threads import in_parallel
from .bases import Subspace, fit_subspace, subsample

FALSE_ACCEPT_RATE = 1e-5  # the second look rescues weak inliers, so the first can be this strict


@dataclass(frozen=True)
class OutlierParams:
    """When the uniform model of an outlier does not fit the data."""

    hopeless: float = 0.9  # a chance correlation this high leaves too little room above it
    anisotropic: float = 0.7  # share of the dimensions below which the rows' own spread is used
    stray_rate: float = 0.02  # share of the strays that may pass for members under that spread
    linked: float = 0.25  # probability of a row's best link below which it has no group
    min_sure: float = 0.25  # share of the rows that must be sure members, to form the groups


OUTLIERS = OutlierParams()


@dataclass(frozen=True)
class OutlierScores:
    """A score per point, higher for inliers, and the lowest score that an inlier has."""

    scores: np.ndarray
    threshold: float

    @property
    def outliers(self) -> np.ndarray:
        return self.scores < self.threshold


def _significance(
    energy: np.ndarray, dimension: int, n_features: int, tries: int, seen: np.ndarray | float
) -> np.ndarray:
    """-log10 of a bound on the chance that a random direction does this well in `tries` tries.

    Its share of energy in a subspace of dimension d follows Beta(d / 2, (m - d) / 2).
    Only the share `seen` of the entries counts, since filled ones fit their neighbours by design.
    """
    energy = seen * energy / (1 - (1 - seen) * energy)
    law = stats.beta(dimension / 2, np.maximum(seen * n_features - dimension, 1) / 2)
    chance = 2 * tries * law.sf(np.minimum(energy, 1 - 1e-7))  # half the rate for each look
    return -np.log10(np.clip(chance, 1e-300, 1))


def subspace_significance(
    rows: np.ndarray, subspaces: list[Subspace], seen: np.ndarray
) -> np.ndarray:
    """How far beyond chance some subspace explains each row, of which the share `seen` is real."""
    best = np.zeros(len(rows))
    for subspace in subspaces:
        n_features, dimension = subspace.basis.shape
        energy = ((rows @ subspace.basis) ** 2).sum(axis=1)
        better = energy > dimension / n_features
        if dimension < n_features:
            tries = len(subspaces)
            score = _significance(energy[better], dimension, n_features, tries, seen[better])
            best[better] = np.maximum(best[better], score)
    return best


def _neighbor_significance(
    correlations: np.ndarray, shape: tuple[int, ...], seen: np.ndarray | float = 1.0
) -> np.ndarray:
    return _significance(correlations.astype(np.float64) ** 2, 1, shape[1], shape[0], seen)


def _scrambled_level(points: np.ndarray) -> float:
    """The strongest correlation of a typical row put together from entries of random rows."""
    sample = points[subsample(np.arange(len(points)))]
    decoys = np.random.default_rng(0).permuted(sample, axis=0)[:200]
    decoys /= np.maximum(np.linalg.norm(decoys, axis=1, keepdims=True), 1e-30)
    return float(np.median(strongest_among(decoys, sample, 1).correlations))


def _effective_dimension(points: np.ndarray) -> float:
    """The dimension in which random directions correlate as unrelated rows of `points` do.

    Such correlations are normal with variance 1 / m. The lower quartile ignores related pairs.
    """
    sample = points[subsample(np.arange(len(points)), 500)]
    quartile = np.quantile(np.abs(sample @ sample.T), 0.25)
    return float(stats.halfnorm.ppf(0.25) / max(quartile, 1e-9)) ** 2


def _strays(points: np.ndarray, strongest: np.ndarray, threshold: float, search: str) -> np.ndarray:
    """Find the rows that beat a uniformly random direction only because the spectrum falls.

    Groups are formed of the rows whose neighbour is significant in the effective dimension. Any
    other row must correlate with a group's centre more than the other groups' members do.
    """
    dimension = max(2, round(_effective_dimension(points)))
    nobody = np.empty(0, int)
    sure = _neighbor_significance(strongest, (len(points), dimension)) >= threshold
    is_isotropic = dimension > OUTLIERS.anisotropic * points.shape[1]
    if is_isotropic or not OUTLIERS.min_sure < sure.mean() < 1:
        return nobody
    members = points[subsample(np.flatnonzero(sure), 5000)]
    labels = cluster(members, CountConstraint(), GraphOptions(search=search)).labels
    if not labels.any() or are_flat(members, groups_of(labels)):
        return nobody
    centres = unit_rows(membership(labels).T @ members).T
    others = np.where(labels[:, None] == np.arange(labels.max() + 1), np.nan, members @ centres)
    usual = np.nanmedian(others, axis=0)
    spread = max(np.nanmedian(np.abs(others - usual)) / stats.halfnorm.median(), dimension**-0.5)
    limits = usual + spread * stats.norm.isf(OUTLIERS.stray_rate / len(usual))
    doubtful = np.flatnonzero(~sure)
    return doubtful[(np.abs(points[doubtful] @ centres) < limits).all(axis=1)]


def _unlinked(points: np.ndarray, search: str) -> np.ndarray:
    """Flag the embeddings that the link model joins to no other, however close all of them lie."""
    rows = points[np.arange(len(points))]
    links = find_links(rows, link_candidates(rows, search), Kind.ANY)
    return links.pairs.maxima(links.probabilities) < OUTLIERS.linked


def published_outlier_scores(
    points: np.ndarray, constant: float, search: str = "auto"
) -> OutlierScores:
    """The paper's rule: an outlier's strongest correlation is below c sqrt(log N / m)."""
    threshold = constant * float(np.sqrt(np.log(len(points)) / points.shape[1]))
    if threshold >= 1:
        _warn_of_dimensions(points.shape, "the paper's rule rejects every item")
    return OutlierScores(find_neighbors(points, 1, search=search).correlations[:, 0], threshold)


def calibrated_outlier_scores(
    points: np.ndarray,
    seen: np.ndarray | float = 1.0,
    rate: float = FALSE_ACCEPT_RATE,
    search: str = "auto",
) -> OutlierScores:
    """Scores are -log10 of the chance that a random direction would be explained as well.

    `seen` is the share of each point's entries that were not erased.
    """
    threshold = float(-np.log10(rate))
    if len(points) < 2:
        return OutlierScores(np.full(len(points), threshold), threshold)
    seen = np.broadcast_to(seen, len(points))
    nearest = find_neighbors(points, 1, search=search)
    strongest = nearest.correlations[:, 0]
    scores = _neighbor_significance(strongest, points.shape, seen)
    if _neighbor_significance(np.array(OUTLIERS.hopeless), points.shape) < threshold:
        if np.mean(scores >= threshold) < 0.5:
            _warn_of_dimensions(points.shape, "every item was kept")
            return OutlierScores(np.maximum(scores, threshold), threshold)
        _warn_of_dimensions(points.shape, "inliers may have been rejected")

    is_subspace_data = has_arbitrary_signs(points, nearest)
    unlinked = np.zeros(len(points), bool) if is_subspace_data else _unlinked(points, search)
    scrambled = _scrambled_level(points)
    if _neighbor_significance(np.array(scrambled), points.shape) >= threshold:
        # All rows point much the same way, as pixels do, so beating a random direction is easy.
        return OutlierScores(np.where(unlinked | (strongest < scrambled), 0, scores), threshold)
    sure = np.flatnonzero(scores >= threshold)
    doubtful = np.flatnonzero(scores < threshold)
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
        second = in_parallel(
            lambda rows: subspace_significance(points[rows], subspaces, seen[rows]), parts
        )
        scores[doubtful] = np.maximum(scores[doubtful], np.concatenate(list(second)))
    scores[_strays(points, strongest, threshold, search)] = scores[unlinked] = 0
    return OutlierScores(scores, threshold)


def _warn_of_dimensions(shape: tuple[int, ...], outcome: str) -> None:
    warnings.warn(
        f"outliers cannot be told reliably among these {shape[0]} items in {shape[1]} dimensions,"
        f" which is too few for their groups: {outcome}",
        stacklevel=3,
    )
