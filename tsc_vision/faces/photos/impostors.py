"""The impostor distribution: how far apart the embeddings of two different people lie."""

from dataclasses import astuple, dataclass

import numpy as np
from scipy.special import ndtri

from ...core.neighbors.duplicates import distances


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

    def evidence(self, correlations: np.ndarray) -> np.ndarray:
        """Convert correlations to deviations below the distance of two strangers."""
        return (self.distance - distances(correlations)) / self.deviation

    def rise_from(self, other: "ImpostorDistribution", evidence: float) -> float:
        """How much less a distance is worth here, if it was worth `evidence` by the `other`."""
        distance = other.distance - evidence * other.deviation
        return evidence - (self.distance - distance) / self.deviation

    def toward(self, prior: "ImpostorDistribution | None", n_people: int) -> "ImpostorDistribution":
        """Shrink an estimate from so many people towards the `prior`, if there is one."""
        if prior is None:
            return self
        weights = n_people - 1, IMPOSTORS.prior_people
        return ImpostorDistribution(*np.average([astuple(self), astuple(prior)], 0, weights))


DLIB_IMPOSTORS = ImpostorDistribution(0.555, 0.061)  # over all pairs of strangers in an LFW sample


def are_far_apart(points: np.ndarray, impostors: ImpostorDistribution) -> bool:
    """Tell whether the supposed strangers lie twice as far apart as nearest neighbours do."""
    closest = np.partition(distances(points @ points.T), 1, axis=1)[:, 1]
    return bool(impostors.distance > 2 * np.median(closest))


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
