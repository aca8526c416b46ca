"""Soft whitening, which keeps what all rows share from drowning what sets them apart."""

import numpy as np
from scipy import linalg

from .points import row_chunks, unit_rows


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
