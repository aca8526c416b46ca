"""Thresholding-based subspace clustering as a scikit-learn estimator."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..clustering import GraphOptions, cluster_as_published
from ..grouping import CountConstraint, Grouping, reasons_for
from ..neighbors.search import prepare_points
from ..points import (
    Matrix,
    Points,
    dense,
    dominant_constants,
    is_centred,
    row_chunks,
    unit_rows,
    unit_rows_with_holes,
    without,
)
from ..rows import Space, cluster_in_best, grouping_by_separation, spaces_of
from ..selection.separated import separated_groups, separation_wins
from ..spectral.graph import groups_of
from ..subspaces.outliers import FALSE_ACCEPT_RATE, calibrated_outlier_scores, subspace_significance
from ..threads import thread_limit
from .base import Clusterer
from .members import Members
from .validation import accept_erasures, checked_matrix

METHODS = ("adaptive", "published")


class TSC(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Clusterer):
    """Group rows by the linear subspace that they lie in (Heckel and Bölcskei).

    `X` has one sample a row and may be dense, sparse, memory-mapped or a Dask array. NaN is an
    erasure. The same rows give the same groups on every run and in any order.

    Parameters
    ----------
    n_clusters : int, optional
        The number of groups; found from the data by default.
    n_neighbors : int, optional
        Correlations kept per row, q in the paper; chosen from the groups' size by default.
    outliers : bool
        First label -1 the rows that `TSCOutlierDetector` rejects.
    min_clusters, max_clusters : int, optional
        Bounds on a count that is found.
    signed : bool
        Opposite rows are not alike, and groups are clumps rather than subspaces: for embeddings.
    search : {"auto", "exact", "approximate"}
        "auto" takes whichever should be quicker, which is exact up to some 13,000 rows.
    method : {"adaptive", "published"}
        See `TSC.published`.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
        From 0, largest group first. -1 is no group, and `reasons_` maps such a row to why.
    confidence_ : ndarray of shape (n_samples,)
        From 0 to 1. It ranks the rows; it is not a probability.
    n_clusters_, n_neighbors_ : int
        The number of groups, and of correlations kept per row.
    count_scores_ : dict
        The count found, then its runners-up, with their scores. Empty if the count was given.
    alternatives_ : dict
        The labels of the coarser and finer runners-up, by count. See `use_alternative`.
    expected_error_ : float or None
        The share of rows that results like this one misplace. It is None for plain subspaces.
    recall_ : float
        Sampled share of the true neighbours that the search found; 1 if it was exact.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> from tsc_vision.datasets import make_subspaces
    >>> X, truth = make_subspaces(3, 4, 30, 80, n_erased=3)
    >>> model = TSC().fit(X)
    >>> model.n_clusters_, model.dimensions_.tolist()
    (3, [4, 4, 4])
    """

    def __init__(
        self,
        n_clusters: int | None = None,
        n_neighbors: int | None = None,
        outliers: bool = False,
        *,
        min_clusters: int | None = None,
        max_clusters: int | None = None,
        signed: bool = False,
        search: str = "auto",
        method: str = "adaptive",
        n_jobs: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.outliers = outliers
        self.min_clusters = min_clusters
        self.max_clusters = max_clusters
        self.signed = signed
        self.search = search
        self.method = method
        self.n_jobs = n_jobs

    @classmethod
    def published(cls, n_neighbors: int, n_clusters: int | None = None) -> Self:
        """Exactly the paper's three steps: plain correlations as weights, count by eigengap."""
        return cls(n_clusters, n_neighbors, search="exact", method="published")

    def fit(self, X: Matrix, y: None = None) -> Self:
        """Group the rows of `X`."""
        if self.method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        if self.method == "published" and self.n_neighbors is None:
            raise ValueError("the published method does not choose n_neighbors; give it")
        constraint = self._constraint()
        data = checked_matrix(self, X, fitting=True)
        self._constants = dominant_constants(data) if self.method == "adaptive" else None
        data = self._without_constants(data)
        with thread_limit(self.n_jobs):
            grouping, owner = self._grouping_of(data, constraint)
        self.recall_ = grouping.recall
        self._members = Members(data, grouping.labels, owner)
        self._keep(grouping)
        return self

    def _without_constants(self, data: Any) -> Any:
        return data if self._constants is None else dense(data) - self._constants

    def _grouping_of(self, data: Any, constraint: CountConstraint) -> tuple[Grouping, np.ndarray]:
        """The grouping of the rows, and an order of them that their content sets."""
        is_adaptive = self.method == "adaptive"
        points = prepare_points(data, self.signed, collapse=is_adaptive)
        has_defaults = self.n_neighbors is None and not self.outliers and not self.signed
        separated = separated_groups(data, constraint) if is_adaptive and has_defaults else None
        if separated is None:
            return self._by_graphs(data, points, constraint)
        if len(points.unit) > 2 * (separated.max() + 1):
            found, owner = self._by_graphs(data, points, constraint)
            if not separation_wins(separated, found.labels, data.shape[1]):
                return found, owner
        found = grouping_by_separation(data, separated).largest_first()
        scores = {} if constraint.count else {found.n_groups: 1.0}
        return replace(found, count_scores=scores), points.owner

    def _by_graphs(
        self, data: Any, points: Points, constraint: CountConstraint
    ) -> tuple[Grouping, np.ndarray]:
        options = GraphOptions(
            n_neighbors=self.n_neighbors,
            signed=self.signed,
            subspaces=not self.signed,
            search=self.search,
            derive=True,
            centred=is_centred(data),
        )
        reasons = reasons_for(points.owner < 0, "all entries are zero or missing")
        directions = f"distinct directions in {data.shape[1]} feature(s)"
        if self.outliers:
            constraint.check(len(points.unit), directions)
            outlier_scores = calibrated_outlier_scores(points.unit, search=self.search)
            points = without(points, outlier_scores.outliers)
            reasons = reasons_for(points.owner < 0, "outlier") | reasons
            constraint.check(len(points.unit) or 1, "items that are not outliers")
        spaces = [Space(points, options)]
        if self.method == "adaptive":
            spaces = spaces_of(data, spaces[0], constraint)
        n_points = min(len(each.points.unit) for each in spaces)
        if not self.outliers:
            constraint.check(n_points, directions)
        options.check(n_points)
        if self.method == "adaptive":
            space, grouping = cluster_in_best(spaces, constraint)
            points = space.points
        else:
            grouping = cluster_as_published(points.unit, constraint, options)
        return grouping.largest_first().spread(points.owner, reasons).largest_first(), points.owner

    @property
    def bases_(self) -> list[np.ndarray]:
        """Each group's orthonormal basis, of shape (n_features, dimension)."""
        check_is_fitted(self)
        return [subspace.basis for subspace in self._members.subspaces()]

    @property
    def dimensions_(self) -> np.ndarray:
        """Each group's dimension."""
        return np.array([basis.shape[1] for basis in self.bases_])

    def predict(self, X: Matrix) -> np.ndarray:
        """The likeliest group of each new row, judged on the entries that are not NaN."""
        return self._by_chunks(X, self._labels_for)

    def transform(self, X: Matrix) -> np.ndarray:
        """The sine of the angle between each row and each group's subspace."""

        def distances(rows: np.ndarray) -> np.ndarray:
            unit = unit_rows_with_holes(rows)
            columns = [subspace.distance(unit) for subspace in self._members.subspaces()]
            return np.reshape(columns, (-1, len(rows))).T

        return self._by_chunks(X, distances)

    def impute(self, X: Matrix) -> np.ndarray:
        """A copy of `X` with NaN filled in from each row's subspace; rows of no group keep it."""

        def filled(rows: np.ndarray) -> np.ndarray:
            result = rows.copy()
            labels = self._labels_for(rows)
            for subspace, members in zip(
                self._members.subspaces(), groups_of(labels), strict=False
            ):
                own = rows[members]
                result[members] = np.where(np.isnan(own), subspace.project(own), own)
            return result

        whole = self._by_chunks(X, filled)
        return whole if self._constants is None else whole + self._constants

    def _by_chunks(self, X: Matrix, work: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        check_is_fitted(self)
        data = self._without_constants(checked_matrix(self, X, fitting=False))
        with thread_limit(self.n_jobs):
            return np.concatenate([work(dense(data[part])) for part in row_chunks(data.shape)])

    def _labels_for(self, rows: np.ndarray) -> np.ndarray:
        if not self.n_clusters_:
            return np.full(len(rows), -1)
        metric = self._grouping.metric
        known = np.nan_to_num(rows).any(axis=1)
        by_subspace = np.isnan(rows).any(axis=1) | (metric is None)
        labels = np.empty(len(rows), int)
        if by_subspace.any():
            labels[by_subspace] = self._members.by_likelihood(rows[by_subspace], self.signed)
        if metric and not by_subspace.all():
            labels[~by_subspace] = self._members.by_vote(rows[~by_subspace], metric)
        if self.outliers:
            significance = subspace_significance(unit_rows(rows), self._members.subspaces())
            known &= significance >= -np.log10(FALSE_ACCEPT_RATE)
        return np.where(known, labels, -1)

    def _keep(self, grouping: Grouping) -> None:
        super()._keep(grouping)
        self._members.relabel(self.labels_)
        self._n_features_out = self.n_clusters_

    def __sklearn_tags__(self) -> Any:
        return accept_erasures(super().__sklearn_tags__())
