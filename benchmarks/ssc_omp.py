"""Sparse subspace clustering by orthogonal matching pursuit, as a baseline.

Each point is written as a combination of a few others, picked greedily. It is vectorised over
blocks of points in float32 and shares the product's spectral step, so that a comparison shows
the methods' own costs.
"""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin

from tsc_vision.core.neighbors.exact import Neighbors, blocks
from tsc_vision.core.points import unit_rows
from tsc_vision.core.selection.merging import join_nearest
from tsc_vision.core.spectral.graph import directed
from tsc_vision.core.spectral.labels import spectral_cuts
from tsc_vision.core.spectral.spectrum import eigengaps


def _pursue(points: np.ndarray, rows: slice, n_nonzero: int) -> tuple[np.ndarray, np.ndarray]:
    targets = residuals = points[rows]
    chosen = np.arange(rows.start, rows.stop)[:, None]
    for step in range(1, n_nonzero + 1):
        strength = np.abs(residuals @ points.T)
        np.put_along_axis(strength, chosen, -1, axis=1)
        chosen = np.column_stack([chosen, strength.argmax(axis=1)])
        atoms = points[chosen[:, 1:]]
        grams = atoms @ atoms.transpose(0, 2, 1) + 1e-6 * np.eye(step, dtype=np.float32)
        weights = np.linalg.solve(grams, atoms @ targets[..., None])
        residuals = targets - (weights * atoms).sum(axis=1)
    return np.abs(weights[..., 0]), chosen[:, 1:]


class SSCOMP(ClusterMixin, BaseEstimator):
    def __init__(self, n_nonzero: int, n_clusters: int | None = None) -> None:
        self.n_nonzero = n_nonzero
        self.n_clusters = n_clusters

    def fit(self, X: np.ndarray, y: None = None) -> Self:
        points = unit_rows(X)
        parts = [_pursue(points, rows, self.n_nonzero) for rows in blocks(len(points))]
        weights, chosen = map(np.vstack, zip(*parts, strict=True))
        half = directed(Neighbors(weights, chosen), weights)
        graph = self.affinity_matrix_ = half + half.T
        count = self.n_clusters or int(eigengaps(graph).argmax()) + 1
        self.labels_ = spectral_cuts(graph, [count], lambda *a: join_nearest(points, *a))[0]
        return self
