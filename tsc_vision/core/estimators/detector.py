"""The outlier detector as a scikit-learn estimator."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OutlierMixin

from ..erasures.gaps import find_gaps
from ..grouping import kept_rows
from ..neighbors.search import prepare_points
from ..points import Matrix
from ..subspaces.outliers import (
    FALSE_ACCEPT_RATE,
    calibrated_outlier_scores,
    published_outlier_scores,
)
from ..threads import thread_limit
from .preparation import as_given, prepared
from .validation import accept_erasures, checked_matrix


@dataclass(repr=False, eq=False)
class TSCOutlierDetector(OutlierMixin, BaseEstimator):
    """Find the rows that lie in no subspace shared with other rows.

    Parameters
    ----------
    false_accept_rate : float
        Upper bound on the chance that a uniformly random direction passes as an inlier.
    constant : float, optional
        Use the paper's rule instead: a row is an outlier if its strongest correlation is below
        ``constant * sqrt(log N / m)``. The paper's theorem has ``6 ** 0.5``.
    n_jobs : int, optional
        Threads; by default as many as BLAS may use.

    Attributes
    ----------
    scores_ : ndarray of shape (n_samples,)
        Higher for inliers: -log10 of the chance that a random direction does as well, or with
        `constant` the strongest correlation.
    threshold_ : float
        Rows that score less are outliers.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> from tsc_vision.datasets import make_subspaces
    >>> X, truth = make_subspaces(3, 4, 100, 60, n_outliers=20)
    >>> bool(((TSCOutlierDetector().fit_predict(X) == -1) == (truth == -1)).all())
    True
    """

    false_accept_rate: float = FALSE_ACCEPT_RATE
    _: KW_ONLY
    constant: float | None = None
    n_jobs: int | None = None

    def fit(self, X: Matrix, y: None = None) -> Self:
        """Score the rows of `X`; NaN is an erasure."""
        if not 0 < self.false_accept_rate < 1:
            raise ValueError(f"false_accept_rate must be in (0, 1), not {self.false_accept_rate}")
        data = checked_matrix(self, X, fitting=True)
        with thread_limit(self.n_jobs):
            names = getattr(self, "feature_names_in_", None)
            is_calibrated = self.constant is None
            given = prepared(data, find_gaps(data), names) if is_calibrated else as_given(data)
            points = prepare_points(given.rows, collapse=is_calibrated)
            if self.constant is None or len(points.unit) < 2:
                seen = points.least(given.seen)
                outlier_scores = calibrated_outlier_scores(
                    points.unit, seen, self.false_accept_rate
                )
            else:
                outlier_scores = published_outlier_scores(points.unit, self.constant)
        owner = np.append(points.owner, -1)[kept_rows(given.usable)]
        self.scores_ = np.append(outlier_scores.scores, 0)[owner]
        self.threshold_ = outlier_scores.threshold
        return self

    def fit_predict(self, X: Matrix, y: None = None) -> np.ndarray:
        """+1 for each inlier and -1 for each outlier."""
        self.fit(X)
        return np.where(self.scores_ < self.threshold_, -1, 1)

    def __sklearn_tags__(self) -> Any:
        return accept_erasures(super().__sklearn_tags__())
