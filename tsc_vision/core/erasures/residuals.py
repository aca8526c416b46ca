"""The subspace in which rows depart from their estimates, so that one entry tells of another."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.utils.extmath import randomized_svd


@dataclass(frozen=True)
class ResidualParams:
    """The size of the subspace, and how far it is trusted."""

    dimension: int = 64  # more directions gain little, even among a thousand features
    shrinkage: float = 0.15  # share of the mean variance that is added to the noise
    n_steps: int = 4  # of conjugate gradients; twice as many gain nothing


RESIDUALS = ResidualParams()
TINY = 1e-20


@dataclass(frozen=True)
class Residuals:
    """Probabilistic PCA: an orthonormal `basis`, and per column the noise over its variance."""

    basis: np.ndarray
    ridge: np.ndarray

    @classmethod
    def fitted(cls, residuals: np.ndarray) -> Self:
        n_rows, n_features = residuals.shape
        dimension = min(RESIDUALS.dimension, n_rows, n_features)
        _, values, axes = randomized_svd(residuals, dimension, n_iter=1, random_state=0)
        total = float(np.square(residuals).sum())
        noise = max(total - float(values @ values), 0) / max(n_features - dimension, 1)
        # Few rows of many features show directions by chance, so those are trusted less.
        noise += (RESIDUALS.shrinkage + n_features / n_rows) * total / n_features + TINY
        return cls(axes.T, noise / np.maximum(values**2, noise / 1000))

    def likeliest(self, residuals: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Each row's likeliest point of the subspace, given its entries that are `seen`.

        Conjugate gradients solve all rows at once, whatever their gaps.
        """

        def dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
            return np.einsum("ij,ij->i", one, other)[:, None] + TINY

        diagonal = seen.mean(axis=1, keepdims=True, dtype=np.float32) + self.ridge
        left = (residuals * seen) @ self.basis
        coordinates = np.zeros_like(left)
        direction = left / diagonal
        size = dot(left, direction)
        for _ in range(RESIDUALS.n_steps):
            change = (direction @ self.basis.T * seen) @ self.basis + self.ridge * direction
            step = size / dot(direction, change)
            coordinates += step * direction
            left -= step * change
            earlier, size = size, dot(left, left / diagonal)
            direction = left / diagonal + size / earlier * direction
        return coordinates @ self.basis.T
