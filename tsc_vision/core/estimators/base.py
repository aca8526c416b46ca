"""What the clustering estimators share: their count parameters and fitted attributes."""

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from ..grouping import CountConstraint, Grouping
from ..spectral.graph import Graph


class Clusterer(ClusterMixin, BaseEstimator):
    """Base of `TSC`, `FaceClusterer`, `PhotoClusterer` and `MotionSegmenter`."""

    n_clusters: int | None
    min_clusters: int | None
    max_clusters: int | None

    def _constraint(self) -> CountConstraint:
        return CountConstraint(self.n_clusters, self.min_clusters, self.max_clusters)

    def _keep(self, grouping: Grouping) -> None:
        self._grouping = grouping
        self.labels_ = grouping.labels
        self.confidence_ = grouping.confidence
        self.reasons_ = grouping.reasons
        self.n_clusters_ = grouping.n_groups
        self.count_scores_ = grouping.count_scores
        self.n_neighbors_ = grouping.n_neighbors
        grouping.warn()

    @property
    def affinity_matrix_(self) -> Graph:
        """The sparse graph that was cut, with a row and a column per item."""
        check_is_fitted(self)
        return self._grouping.affinity()


def grouping_of(model: Clusterer) -> Grouping:
    """All that a fit found, for the layers above."""
    return model._grouping
