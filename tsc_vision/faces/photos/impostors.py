"""The impostor distribution: how far apart the embeddings of two different people lie."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import ndtri

from ...core.neighbors.duplicates import distances
from ...core.neighbors.exact import Neighbors, strongest_correlations
from ...core.spectral.graph import membership


@dataclass(frozen=True)
class ImpostorParams:
    """How the distribution is estimated from a grouping."""

    # The deviation is that of a Gaussian with the same median and this quantile. Only the near
    # tail decides matches, and the bulk is wider, as sex and skin colour split it.
    tail: float = 0.003
    # Few people understate how strangers vary. So a person's faces are taken to lie at most this
    # many deviations below the median.
    max_separation: float = 5.0
    prior_people: float = 10  # people of a collection who count as much as a stored distribution


IMPOSTORS = ImpostorParams()


@dataclass(frozen=True)
class ImpostorDistribution:
    """Median and deviation of the distance between two different people's unit embeddings."""

    distance: float
    deviation: float

    @property
    def widest(self) -> float:
        """A distance that few pairs of strangers exceed."""
        return self.distance + 2 * self.deviation

    def evidence(self, correlations: np.ndarray) -> np.ndarray:
        """Convert correlations to deviations below the distance of two strangers."""
        return (self.distance - distances(correlations)) / self.deviation

    def toward(self, prior: "ImpostorDistribution | None", n_people: int) -> "ImpostorDistribution":
        """Shrink an estimate from so many people towards the `prior`, if there is one."""
        if prior is None:
            return self
        weights = n_people - 1, IMPOSTORS.prior_people
        return ImpostorDistribution(*np.average([astuple(self), astuple(prior)], 0, weights))


DLIB_IMPOSTORS = ImpostorDistribution(0.555, 0.061)  # over all pairs of strangers in an LFW sample


def impostors_between(points: np.ndarray, labels: np.ndarray) -> ImpostorDistribution:
    """Estimate the distribution from the pairs that `labels` keep apart, or else from all."""
    gaps = distances(points @ points.T)
    upper = ~np.tri(len(points), dtype=bool)
    together = (labels[:, None] == labels) & (labels >= 0) & bool(labels.any())
    low, middle = np.quantile(gaps[upper & ~together], [IMPOSTORS.tail, 0.5])
    closest = np.partition(gaps, 1, axis=1)[(labels >= 0) | (labels.max() < 0), 1]
    least = (middle - np.median(closest)) / IMPOSTORS.max_separation
    return ImpostorDistribution(
        float(middle), float(max((low - middle) / ndtri(IMPOSTORS.tail), least, 1e-3))
    )


def nearest_groups(points: np.ndarray, labels: np.ndarray) -> Neighbors:
    """For each group, the other with whose faces its own have the highest mean correlation."""
    sizes = np.maximum(np.bincount(labels + 1), 1)
    means = (membership(labels + 1).T @ points)[1:] / sizes[1:, None]
    return strongest_correlations(means.astype(np.float32), 1, signed=True)


def joined_if_alike(
    points: np.ndarray, labels: np.ndarray, impostors: ImpostorDistribution, least: float
) -> np.ndarray:
    """Join groups that are each other's nearest and, on average, not strangers."""
    if labels.max() < 1:
        return labels
    nearest = nearest_groups(points, labels)
    partner = nearest.indices[:, 0]
    everyone = np.arange(labels.max() + 1)
    join = (partner[partner] == everyone) & (impostors.evidence(nearest.correlations[:, 0]) > least)
    return np.append(np.where(join, np.minimum(partner, everyone), everyone), -1)[labels]
