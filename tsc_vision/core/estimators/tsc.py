"""Thresholding-based subspace clustering as a scikit-learn estimator."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ..clustering import GraphOptions, cluster_as_published
from ..erasures.gaps import TOO_LITTLE, are_too_few, find_gaps
from ..grouping import CountConstraint, Grouping, kept_rows, reasons_for
from ..neighbors.search import prepare_points
from ..points import (
    Matrix,
    Points,
    check_no_infinity,
    dense,
    is_centred,
    row_chunks,
    unit_rows,
    without,
)
from ..rows import Space, cluster_in_best, grouping_by_separation, spaces_of
from ..selection.separated import separated_groups, separation_wins
from ..subspaces.outliers import FALSE_ACCEPT_RATE, calibrated_outlier_scores, subspace_significance
from ..threads import thread_limit
from .base import Clusterer
from .members import Members
from .preparation import Prepared, as_given, prepared
from .validation import accept_erasures, checked_matrix

METHODS = ("adaptive", "published")
EMPTY = "all entries are zero or missing"


@dataclass(repr=False, eq=False)
class TSC(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Clusterer):
    """Group rows by the linear subspace that they lie in (Heckel and Bölcskei).

    `X` has one sample a row and may be dense, sparse, memory-mapped or a Dask array. NaN is an
    erasure, which is filled from the rows that are nearest in the other entries.
    The same rows give the same groups on every run and in any order.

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

    n_clusters: int | None = None
    n_neighbors: int | None = None
    outliers: bool = False
    _: KW_ONLY
    min_clusters: int | None = None
    max_clusters: int | None = None
    signed: bool = False
    search: str = "auto"
    method: str = "adaptive"
    n_jobs: int | None = None

    @classmethod
    def published(cls, n_neighbors: int, n_clusters: int | None = None) -> Self:
        """Exactly the paper's three steps: plain correlations as weights, count by eigengap."""
        return cls(n_clusters, n_neighbors, search="exact", method="published")

    def fit(self, X: Matrix, y: None = None) -> Self:
        """Group the rows of `X`."""
        self._keep(self._fitted(X, None))
        return self

    def _fitted(self, X: Matrix, names: Sequence[str] | None) -> Grouping:
        if self.method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        if self.method == "published" and self.n_neighbors is None:
            raise ValueError("the published method does not choose n_neighbors; give it")
        constraint = self._constraint()
        data = checked_matrix(self, X, fitting=True)
        names = getattr(self, "feature_names_in_", names)
        with thread_limit(self.n_jobs):
            gaps = find_gaps(data)
            given = prepared(data, gaps, names) if self.method == "adaptive" else as_given(data)
            grouping, owner = self._grouping_of(given, constraint)
        places = kept_rows(given.usable)
        reasons = reasons_for(~given.usable, TOO_LITTLE)
        grouping = grouping.spread(
            places, reasons | reasons_for(gaps.by_row == data.shape[1], EMPTY)
        )
        self.recall_ = grouping.recall
        self._missing = gaps.summary(names)
        self._columns = given.columns
        self._members = Members(
            given.columns.of(data), grouping.labels, owner[places], given.filler
        )
        return grouping

    def _grouping_of(
        self, given: Prepared, constraint: CountConstraint
    ) -> tuple[Grouping, np.ndarray]:
        """The grouping of the rows, and an order of them that their content sets."""
        data = given.rows
        is_adaptive = self.method == "adaptive"
        points = prepare_points(data, self.signed, collapse=is_adaptive)
        has_defaults = self.n_neighbors is None and not self.outliers and not self.signed
        separated = separated_groups(data, constraint) if is_adaptive and has_defaults else None
        if separated is None:
            return self._by_graphs(given, points, constraint)
        if len(points.unit) > 2 * (separated.max() + 1):
            found, owner = self._by_graphs(given, points, constraint)
            if not separation_wins(separated, found.labels, data.shape[1]):
                return found, owner
        found = grouping_by_separation(data, separated).largest_first()
        scores = {} if constraint.count else {found.n_groups: 1.0}
        return replace(found, count_scores=scores), points.owner

    def _by_graphs(
        self, given: Prepared, points: Points, constraint: CountConstraint
    ) -> tuple[Grouping, np.ndarray]:
        data = given.rows
        options = GraphOptions(
            n_neighbors=self.n_neighbors,
            signed=self.signed,
            subspaces=not self.signed,
            search=self.search,
            derive=True,
            doubts_count=True,
            centred=is_centred(data),
        )
        reasons = reasons_for(points.owner < 0, EMPTY)
        directions = f"distinct directions in {data.shape[1]} feature(s)"
        if self.outliers:
            constraint.check(len(points.unit), directions)
            seen = points.least(given.seen)
            outlier_scores = calibrated_outlier_scores(points.unit, seen, search=self.search)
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
        kept = self._columns.kept
        return [
            np.where(kept[:, None], subspace.basis[kept_rows(kept)], 0)
            for subspace in self._members.subspaces()
        ]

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
            unit = unit_rows(self._filled(rows))
            columns = [subspace.distance(unit) for subspace in self._members.subspaces()]
            return np.reshape(columns, (-1, len(rows))).T.astype(np.float64)

        return self._by_chunks(X, distances)

    def impute(self, X: Matrix) -> np.ndarray:
        """A copy of `X` with NaN filled in from the nearest fitted rows.

        Rows of no group keep their NaN, and so do columns that were always empty in the fit.
        """

        def completed(rows: np.ndarray) -> np.ndarray:
            filled = self._filled(rows)
            guesses = self._columns.restored(filled)
            guesses[~self._are_members(rows, filled)] = np.nan
            return np.where(np.isnan(rows), guesses, rows)

        return self._by_chunks(X, completed)

    def _by_chunks(self, X: Matrix, work: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        check_is_fitted(self)
        data = checked_matrix(self, X, fitting=False)
        with thread_limit(self.n_jobs):
            return np.concatenate([work(dense(data[part])) for part in row_chunks(data.shape)])

    def _filled(self, rows: np.ndarray) -> np.ndarray:
        """New rows as the fit saw its own. One that cannot be placed is all 0."""
        check_no_infinity(rows)
        rows = self._columns.of(rows)
        lost = are_too_few(np.sum(~np.isnan(rows), axis=1), rows.shape[1]) | (not self.n_clusters_)
        return self._members.filled(np.where(lost[:, None], 0, rows))

    def _are_members(self, rows: np.ndarray, filled: np.ndarray) -> np.ndarray:
        known = np.count_nonzero(filled, axis=1) > 0
        if self.outliers:
            seen = np.mean(~np.isnan(rows[:, self._columns.kept]), axis=1)
            significance = subspace_significance(unit_rows(filled), self._members.subspaces(), seen)
            known &= significance >= -np.log10(FALSE_ACCEPT_RATE)
        return known

    def _labels_for(self, rows: np.ndarray) -> np.ndarray:
        if not self.n_clusters_:
            return np.full(len(rows), -1)
        filled = self._filled(rows)
        if metric := self._grouping.metric:
            labels = self._members.by_vote(filled, metric)
        else:
            labels = self._members.by_likelihood(filled, self.signed)
        return np.where(self._are_members(rows, filled), labels, -1)

    def _keep(self, grouping: Grouping) -> None:
        super()._keep(grouping)
        self._members.relabel(self.labels_)
        self._n_features_out = self.n_clusters_

    def __sklearn_tags__(self) -> Any:
        return accept_erasures(super().__sklearn_tags__())


def fit_with_names(model: TSC, X: Matrix, names: Sequence[str] | None) -> dict[str, Any]:
    """Fit, with the `names` of the columns for warnings. Returns a summary of the gaps."""
    model._keep(model._fitted(X, names))
    return model._missing
