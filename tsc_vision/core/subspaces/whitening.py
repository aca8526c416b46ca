"""Soft whitening, which keeps what all rows share from drowning what sets them apart."""

import numpy as np
from scipy import linalg

from ..points import row_chunks, unit_rows
from ..spectral.graph import membership


def whitener(rows: np.ndarray, ridge: float) -> np.ndarray:
    """A matrix that scales each principal direction of `rows` by 1 / sqrt(energy + ridge)."""
    scatter = ridge * np.eye(rows.shape[1])
    for part in row_chunks(rows.shape):
        chunk = rows[part].astype(np.float64)
        scatter += chunk.T @ chunk
    lower = np.linalg.cholesky(scatter)
    return linalg.solve_triangular(lower, np.eye(len(lower)), lower=True).T.astype(np.float32)


def whitened(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.vstack([unit_rows(rows[part] @ matrix) for part in row_chunks(rows.shape)])


def whitened_within(rows: np.ndarray, labels: np.ndarray, ridge: float) -> np.ndarray:
    """Damp the directions in which rows of one label differ; `ridge` is of their mean energy."""
    means = (membership(labels).T @ rows) / np.bincount(labels)[:, None].astype(rows.dtype)
    departures = rows - means[labels]
    energy = float((departures**2).sum()) / rows.shape[1]
    return whitened(rows, whitener(departures, ridge * energy + 1e-12))
