"""Scores for a grouping, and diagnostics from the paper. A label of -1 means no group."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix, pair_confusion_matrix

from .core.points import Matrix, dense, unit_rows
from .core.subspaces.bases import fit_seen_entries, subsample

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


def _aligned(truth: ArrayLike, labels: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    truth = np.asarray(truth)
    labels = np.asarray(labels)
    if truth.ndim != 1 or truth.shape != labels.shape or not np.size(truth):
        raise ValueError(f"expected two equally long lists, not {truth.shape} and {labels.shape}")
    return truth, labels


def clustering_error(truth: ArrayLike, labels: ArrayLike) -> float:
    """Compute the share of items in the wrong group: CE in the paper.

    Groups are matched one to one in the best way. Items whose truth is -1 are left out, and any
    other item that is labelled -1 is wrong.

    Parameters
    ----------
    truth, labels : array-like of shape (n_items,)
        The true groups and the found ones.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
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


def count_error(truth: ArrayLike, labels: ArrayLike) -> int:
    """Tell whether the number of groups is wrong: EL in the paper.

    Parameters
    ----------
    truth, labels : array-like of shape (n_items,)
        The true groups and the found ones.

    Returns
    -------
    int
        0 if it is right, and otherwise 1.

    Examples
    --------
    >>> count_error([0, 0, 1], [0, 1, 2])
    1
    """
    found = [len(np.unique(each[each != -1])) for each in _aligned(truth, labels)]
    return int(found[0] != found[1])


def pairwise_f_score(truth: ArrayLike, labels: ArrayLike) -> float:
    """Compute the F-score over the pairs of items that are put together.

    Parameters
    ----------
    truth, labels : array-like of shape (n_items,)
        The true groups and the found ones.

    Returns
    -------
    float
        From 0 to 1. Each -1 counts as a group of one.

    Examples
    --------
    >>> pairwise_f_score([0, 0, 0], [4, 4, -1])
    0.5
    """
    singled = []
    for each in _aligned(truth, labels):
        codes = np.unique(each, return_inverse=True)[1]
        singled.append(np.where(each == -1, -1 - np.arange(len(each)), codes))
    (_, false), (missed, right) = pair_confusion_matrix(*singled)
    return float(2 * right / (2 * right + false + missed)) if right + false + missed else 1.0


def _edges(adjacency: Matrix, truth: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge's start, its weight, and whether it stays within a true group."""
    edges = sparse.coo_array(adjacency)
    truth = np.asarray(truth)
    if edges.shape != (np.size(truth), np.size(truth)):
        raise ValueError(f"a graph of shape {edges.shape} does not fit {np.size(truth)} labels")
    real = edges.data != 0
    return edges.row[real], edges.data[real], (truth[edges.row] == truth[edges.col])[real]


def feature_detection_error(adjacency: Matrix, truth: ArrayLike) -> float:
    """Measure how much of each item's edge weight leaves its true group: FDE in the paper.

    Parameters
    ----------
    adjacency : array or sparse array of shape (n_items, n_items)
        The graph, such as an estimator's ``affinity_matrix_``.
    truth : array-like of shape (n_items,)
        The true groups.

    Returns
    -------
    float
        From 0 to 1.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> pairs = np.kron(np.eye(2), [[0, 1], [1, 0]])
    >>> feature_detection_error(pairs, [0, 0, 1, 1])
    0.0
    """
    starts, weights, within = _edges(adjacency, truth)
    own, whole = (np.bincount(starts, weights**2 * kept, np.size(truth)) for kept in (within, 1))
    return float(np.mean(1 - np.sqrt(own / np.where(whole > 0, whole, 1))))


def has_subspace_detection_property(adjacency: Matrix, truth: ArrayLike, n_neighbors: int) -> bool:
    """Tell whether no edge joins two true groups, and every item has enough edges.

    Parameters
    ----------
    adjacency : array or sparse array of shape (n_items, n_items)
        The graph, such as an estimator's ``affinity_matrix_``.
    truth : array-like of shape (n_items,)
        The true groups.
    n_neighbors : int
        The edges that each item must have.

    Returns
    -------
    bool
        Whether the property holds.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> pairs = np.kron(np.eye(2), [[0, 1], [1, 0]])
    >>> has_subspace_detection_property(pairs, [0, 0, 1, 1], 1)
    True
    """
    starts, _, within = _edges(adjacency, truth)
    return bool(within.all() and np.bincount(starts, minlength=np.size(truth)).min() >= n_neighbors)


def principal_angles(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Compute the principal angles between two subspaces.

    Parameters
    ----------
    one, other : ndarray of shape (n_features, dimension)
        Matrices whose columns span the two subspaces.

    Returns
    -------
    ndarray
        In radians, ascending.

    Examples
    --------
    >>> planes = np.eye(3)[:, :2], np.eye(3)[:, 1:]
    >>> np.degrees(principal_angles(*planes)).round().tolist()
    [0.0, 90.0]
    """
    return linalg.subspace_angles(one, other)[::-1]


def affinity(one: np.ndarray, other: np.ndarray) -> float:
    """Measure how close two subspaces are: aff in the paper.

    Parameters
    ----------
    one, other : ndarray of shape (n_features, dimension)
        Matrices whose columns span the two subspaces.

    Returns
    -------
    float
        The root mean square of the principal angles' cosines.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> planes = np.eye(3)[:, :2], np.eye(3)[:, 1:]
    >>> round(affinity(*planes), 3)
    0.707
    """
    return float(np.sqrt(np.mean(np.cos(principal_angles(one, other)) ** 2)))


def max_affinity(one: np.ndarray, other: np.ndarray) -> float:
    """Measure how close two subspaces come: affp in the paper.

    Parameters
    ----------
    one, other : ndarray of shape (n_features, dimension)
        Matrices whose columns span the two subspaces.

    Returns
    -------
    float
        The cosine of the smallest principal angle, which is 1 if they intersect.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> planes = np.eye(3)[:, :2], np.eye(3)[:, 1:]
    >>> round(max_affinity(*planes), 3)
    1.0
    """
    return float(np.cos(principal_angles(one, other)[0]))


@dataclass(frozen=True)
class Conditions:
    """The paper's conditions as pairs (measured, allowed). A theorem needs measured <= allowed.

    They are sufficient and not necessary: TSC often succeeds far outside them. Theorem 3 has
    several open constants and cannot be evaluated.

    Attributes
    ----------
    max_affinity : (float, float)
        For Theorem 1, whose open constant is taken as the most generous one, 1.
    affinity : (float, float)
        For Theorem 2, on subspaces that may intersect.
    dimension_ratio : (float, float)
        For Theorem 4, on outliers.
    oversampling : float
        Points per dimension in the sparsest subspace, rho in the paper.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    .. code-block:: python

        measured, allowed = theorem_conditions(X, labels, 10).affinity
    """

    max_affinity: tuple[float, float]
    """Theorem 1, which also needs `oversampling` >= 10/3."""
    affinity: tuple[float, float]
    """Theorem 2, which also needs `oversampling` >= 6."""
    dimension_ratio: tuple[float, float]
    """Theorem 4, for outlier detection: d / m."""
    oversampling: float
    """The paper's rho: the smallest group's size over q."""


def theorem_conditions(X: Matrix, labels: ArrayLike, n_neighbors: int) -> Conditions:
    """Check the subspaces of some groups against the paper's theorems.

    Parameters
    ----------
    X : array-like of shape (n_items, n_features)
        The points.
    labels : array-like of shape (n_items,)
        Their groups.
    n_neighbors : int
        q in the paper.

    Returns
    -------
    Conditions
        For the worst pair of groups.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    .. code-block:: python

        conditions = theorem_conditions(X, TSC().fit_predict(X), n_neighbors=10)
    """
    labels = np.asarray(labels)
    X = dense(X)
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels[labels != -1])]
    if len(groups) < 2:
        raise ValueError("the theorems compare subspaces, so at least two groups are needed")
    samples = (X[subsample(group)] for group in groups)
    bases = [fit_seen_entries(unit_rows(each), np.isnan(each)).basis for each in samples]
    smallest = min(map(len, groups))
    log_n = float(np.log(len(X)))
    rho = smallest / n_neighbors
    first_bound = float(np.sqrt(max(np.log(rho), 0) / np.log(len(groups) * smallest)))
    return Conditions(
        (max(max_affinity(*pair) for pair in combinations(bases, 2)), first_bound),
        (max(affinity(*pair) for pair in combinations(bases, 2)), 1 / (13 * log_n)),
        (max(basis.shape[1] for basis in bases) / X.shape[1], 1 / (6 * log_n)),
        rho,
    )
