"""What the clustering estimators share: their count parameters and fitted attributes."""

from typing import Self

from sklearn.base import BaseEstimator, ClusterMixin
from sklearn.utils.validation import check_is_fitted

from ..grouping import CountConstraint, Grouping
from ..spectral.graph import Graph


class Clusterer(ClusterMixin, BaseEstimator):
    """The base of all five clusterers."""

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
        self.alternatives_ = {each.n_groups: each.labels for each in grouping.alternatives}
        self.expected_error_ = grouping.expected_error
        grouping.warn()

    def use_alternative(self, n_clusters: int) -> Self:
        """Take a runner-up as the result, without fitting again.

        Parameters
        ----------
        n_clusters : int
            One of the counts in `alternatives_`.

        Returns
        -------
        self
            With that grouping's attributes. The earlier result becomes an alternative.
        """
        check_is_fitted(self)
        self._keep(self._grouping.with_count(n_clusters))
        return self

    @property
    def affinity_matrix_(self) -> Graph:
        """The sparse graph that was cut, with a row and a column per item."""
        check_is_fitted(self)
        return self._grouping.affinity()


def grouping_of(model: Clusterer) -> Grouping:
    """All that a fit found, for the layers above."""
    return model._grouping
