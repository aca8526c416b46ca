"""Scores for a grouping, and diagnostics from the paper. A label of -1 means no group."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix, pair_confusion_matrix

from .core.points import dense, unit_rows_with_holes
from .core.subspaces.bases import fit_subspace, subsample

__all__ = [
    "Conditions",
    "affinity",
    "clustering_error",
    "count_error",
    "feature_detection_error",
    "has_subspace_detection_property",
    "max_affinity",
    "pairwise_f_score",
    "principal_angles",
    "theorem_conditions",
]


def _aligned(truth: Any, labels: Any) -> tuple[np.ndarray, np.ndarray]:
    truth, labels = np.asarray(truth), np.asarray(labels)
    if truth.ndim != 1 or truth.shape != labels.shape or not len(truth):
        raise ValueError(f"expected two equally long lists, not {truth.shape} and {labels.shape}")
    return truth, labels


def clustering_error(truth: Any, labels: Any) -> float:
    """Share of items in the wrong group under the best one-to-one matching of groups (CE).

    Items whose truth is -1 are left out; any other item labelled -1 is wrong.

    >>> clustering_error([0, 0, 1, 1], [1, 1, 0, -1])
    0.25
    """
    truth, labels = _aligned(truth, labels)
    judged = truth != -1
    placed = judged & (labels != -1)
    if not placed.any():
        return float(judged.any())
    table = contingency_matrix(truth[placed], labels[placed])
    return float(1 - table[linear_sum_assignment(-table)].sum() / judged.sum())


def count_error(truth: Any, labels: Any) -> int:
    """0 if the number of groups is right, else 1 (EL)."""
    found = [len(np.unique(each[each != -1])) for each in _aligned(truth, labels)]
    return int(found[0] != found[1])


def pairwise_f_score(truth: Any, labels: Any) -> float:
    """F-score over the pairs of items put together; each -1 is a group of one."""
    singled = []
    for each in _aligned(truth, labels):
        codes = np.unique(each, return_inverse=True)[1]
        singled.append(np.where(each == -1, -1 - np.arange(len(each)), codes))
    (_, false), (missed, right) = pair_confusion_matrix(*singled)
    return float(2 * right / (2 * right + false + missed)) if right + false + missed else 1.0


def _edges(adjacency: Any, truth: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge's start, its weight, and whether it stays within a true group."""
    edges, truth = sparse.coo_array(adjacency), np.asarray(truth)
    if edges.shape != (len(truth), len(truth)):
        raise ValueError(f"a graph of shape {edges.shape} does not fit {len(truth)} labels")
    real = edges.data != 0
    return edges.row[real], edges.data[real], (truth[edges.row] == truth[edges.col])[real]


def feature_detection_error(adjacency: Any, truth: Any) -> float:
    """How much of each item's edge weight leaves its true group, from 0 to 1 (FDE)."""
    starts, weights, within = _edges(adjacency, truth)
    own, whole = (np.bincount(starts, weights**2 * kept, len(truth)) for kept in (within, 1))
    return float(np.mean(1 - np.sqrt(own / np.where(whole > 0, whole, 1))))


def has_subspace_detection_property(adjacency: Any, truth: Any, n_neighbors: int) -> bool:
    """Whether no edge joins two true groups and every item has `n_neighbors` edges or more."""
    starts, _, within = _edges(adjacency, truth)
    return bool(within.all() and np.bincount(starts, minlength=len(truth)).min() >= n_neighbors)


def principal_angles(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Between the column spans of two matrices, in radians, ascending."""
    return linalg.subspace_angles(one, other)[::-1]


def affinity(one: np.ndarray, other: np.ndarray) -> float:
    """The paper's `aff`: the root mean square of the principal angles' cosines."""
    return float(np.sqrt(np.mean(np.cos(principal_angles(one, other)) ** 2)))


def max_affinity(one: np.ndarray, other: np.ndarray) -> float:
    """The paper's `affp`: the cosine of the smallest principal angle; 1 if they intersect."""
    return float(np.cos(principal_angles(one, other)[0]))


@dataclass(frozen=True)
class Conditions:
    """Pairs of (measured, allowed) for the paper's theorems, which need measured <= allowed.

    The conditions are sufficient, not necessary: TSC often succeeds far outside them. Theorem 1
    leaves its constant open, so its bound is given for the most generous one, 1. Theorem 3 has
    several open constants and cannot be evaluated.
    """

    max_affinity: tuple[float, float]
    """Theorem 1, which also needs `oversampling` >= 10/3."""
    affinity: tuple[float, float]
    """Theorem 2, which also needs `oversampling` >= 6."""
    dimension_ratio: tuple[float, float]
    """Theorem 4, for outlier detection: d / m."""
    oversampling: float
    """The paper's rho: the smallest group's size over q."""


def theorem_conditions(X: Any, labels: Any, n_neighbors: int) -> Conditions:
    """How the subspaces of these groups stand against the theorems, for the worst pair."""
    labels, X = np.asarray(labels), dense(X)
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels[labels != -1])]
    if len(groups) < 2:
        raise ValueError("the theorems compare subspaces, so at least two groups are needed")
    bases = [fit_subspace(unit_rows_with_holes(X[subsample(group)])).basis for group in groups]
    smallest, log_n = min(map(len, groups)), float(np.log(len(X)))
    rho = smallest / n_neighbors
    first_bound = float(np.sqrt(max(np.log(rho), 0) / np.log(len(groups) * smallest)))
    return Conditions(
        (max(max_affinity(*pair) for pair in combinations(bases, 2)), first_bound),
        (max(affinity(*pair) for pair in combinations(bases, 2)), 1 / (13 * log_n)),
        (max(basis.shape[1] for basis in bases) / X.shape[1], 1 / (6 * log_n)),
        rho,
    )
