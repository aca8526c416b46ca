"""Checking a matrix without copying it."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from ..neighbors.distributed import in_blocks, is_dask


def checked_matrix(estimator: BaseEstimator, data: Any, fitting: bool) -> Any:
    """A 2-D array, CSR matrix or Dask array. Masked entries become NaN."""
    if is_dask(data) and data.ndim == 2 and fitting:
        data = data.compute_chunk_sizes() if np.isnan(data.shape).any() else data
        validate_data(estimator, data, skip_check_array=True)
        if data.shape[0] < 2:
            raise ValueError(f"at least 2 items are needed, not {data.shape[0]}")
        return in_blocks(data)
    data = data.compute() if is_dask(data) else data
    if hasattr(data, "detach"):
        data = data.detach().numpy()
    if np.ma.isMaskedArray(data):
        data = np.ma.filled(data.astype(float), np.nan)
    return validate_data(
        estimator,
        data,
        reset=fitting,
        accept_sparse="csr",
        ensure_all_finite=False,  # infinities are caught while normalising, in the same pass
        ensure_min_samples=2 if fitting else 1,
    )


def accept_erasures(tags: Any) -> Any:
    tags.input_tags.allow_nan = tags.input_tags.sparse = True
    return tags
