"""What a matrix lacks, and the same matrix with that filled in, however it is stored."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..neighbors.distributed import fetched, is_dask
from ..points import check_no_infinity, dense, row_chunks
from ..threads import in_parallel
from .filling import Filler, donor_rows, fit_filler, row_hashes

Result = TypeVar("Result")
LEAST_SHARE = 0.2  # a row needs this share of the m columns, or sqrt(m) of them if that is fewer
TOO_LITTLE = "too many of its entries are missing"


@dataclass(frozen=True)
class Gaps:
    """The number of erased entries in each row and in each column."""

    by_row: np.ndarray
    by_column: np.ndarray

    @property
    def empty_columns(self) -> np.ndarray:
        return self.by_column == len(self.by_row)

    @property
    def unusable_rows(self) -> np.ndarray:
        """Flag the rows that have too little left to be placed."""
        return are_too_few(len(self.by_column) - self.by_row, int(np.sum(~self.empty_columns)))

    def summary(self, names: Sequence[str] | None) -> dict[str, Any]:
        return {
            "n_entries": int(self.by_row.sum()),
            "share": float(self.by_row.mean() / len(self.by_column)),
            "n_rows": int(np.count_nonzero(self.by_row)),
            "empty_columns": self.empty_names(names),
        }

    def warn_of_empty_columns(self, names: Sequence[str] | None) -> None:
        if empty := self.empty_names(names):
            listed = ", ".join(map(repr, empty[:10])) + ", ..." * (len(empty) > 10)
            warnings.warn(f"columns that are always empty were left out: {listed}", stacklevel=5)

    def empty_names(self, names: Sequence[str] | None) -> list[str | int]:
        """The columns that are always empty, by name or else by their number from 0."""
        columns = np.flatnonzero(self.empty_columns).tolist()
        return [column if names is None else str(names[column]) for column in columns]


def are_too_few(n_seen: np.ndarray, n_features: int) -> np.ndarray:
    return n_seen < min(LEAST_SHARE * n_features, n_features**0.5)


def _of_chunks(work: Callable[[np.ndarray], Result], data: Any) -> list[Result]:
    """Call `work` on dense float64 chunks of the rows. A Dask array stays with its workers."""
    if not is_dask(data):
        return list(in_parallel(lambda part: work(dense(data[part])), row_chunks(data.shape)))
    import dask

    parts = data.to_delayed().ravel()
    return list(dask.compute(*(dask.delayed(work)(dask.delayed(dense)(each)) for each in parts)))


def _count_erased(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if np.isfinite(rows).all():  # this is far quicker than counting
        return np.zeros(len(rows), int), np.zeros(rows.shape[1], int)
    check_no_infinity(rows)
    erased = np.isnan(rows)
    return erased.sum(axis=1), erased.sum(axis=0)


def find_gaps(data: Any) -> Gaps:
    by_row, by_column = zip(*_of_chunks(_count_erased, data), strict=True)
    return Gaps(np.concatenate(by_row), np.sum(by_column, axis=0))


def filler_of(data: Any) -> Filler:
    chosen = donor_rows(np.concatenate(_of_chunks(row_hashes, data)), data.shape[1])
    return fit_filler(dense(fetched(data, chosen) if is_dask(data) else data[chosen]))


def filled_rows(rows: Any, filler: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The rows as float64. Only those with gaps go to the `filler`."""
    rows = dense(rows)
    holed = np.isnan(rows).any(axis=1)
    if holed.any():
        rows = rows.copy()
        rows[holed] = filler(rows[holed])
    return rows


def filled(data: Any, filler: Filler) -> Any:
    """A copy without gaps, which is sparse or on Dask if the `data` are."""
    fill = partial(filled_rows, filler=filler)
    if is_dask(data):
        return data.map_blocks(fill, meta=np.empty((0, 0))).persist()
    if sparse.issparse(data):
        return sparse.vstack(_of_chunks(lambda rows: sparse.csr_array(fill(rows)), data), "csr")
    whole = np.empty(data.shape, np.result_type(data.dtype, np.float32))

    def write(part: slice) -> None:
        whole[part] = fill(data[part])

    list(in_parallel(write, row_chunks(data.shape)))
    return whole


def completed(rows: np.ndarray) -> np.ndarray:
    """The rows with their gaps filled from each other. One with too little left becomes 0."""
    gaps = find_gaps(rows)
    if not gaps.by_row.any():
        return rows
    return np.where(gaps.unusable_rows[:, None], 0, filled(rows, filler_of(rows)))
