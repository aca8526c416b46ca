"""From a user's matrix to the distinct unit vectors that the search works on."""

from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .neighbors.exact import blocks
from .threads import in_parallel

ROUNDING = 1e-6  # unit float32 rows whose fingerprints differ by less than this are one point
DOMINANT = 100  # times the other columns' energy from which constant ones are left out
CHUNK = 1 << 19  # entries converted at a time, so that a memory-mapped input stays on disk


# Rows of numbers. A memory map, a masked array, a DataFrame and a Dask array are all array-like.
Matrix: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix


@dataclass(frozen=True)
class Points:
    """Distinct unit rows in an order set by their content, so input order decides nothing.

    `owner[i]` is the row of `unit` that stands for input row i, or -1 if that row is empty.
    `unit` is a float32 array, or something that is indexed like one.
    """

    unit: Any
    owner: np.ndarray

    def least(self, values: np.ndarray) -> np.ndarray:
        """For each point, the least of the `values` of the input rows that it stands for."""
        found = np.full(len(self.unit) + 1, values.max())
        np.minimum.at(found, self.owner, values)
        return found[:-1]


def dense(rows: Any) -> np.ndarray:
    rows = rows.compute() if hasattr(rows, "__dask_graph__") else rows
    if np.ma.isMaskedArray(rows):
        return np.ma.filled(rows.astype(np.float64), np.nan)
    return np.asarray(rows.toarray() if sparse.issparse(rows) else rows, dtype=np.float64)


def check_no_infinity(values: np.ndarray) -> None:
    if np.isinf(values).any():
        raise ValueError("the data hold infinity (inf); use NaN for an entry that is missing")


def unit_rows(rows: Any) -> np.ndarray:
    """Rows of length 1 as float32. Erasures (NaN) become 0, and empty rows stay 0."""
    values = dense(rows)
    with np.errstate(over="ignore"):
        squares = np.einsum("ij,ij->i", values, values)
    if not (np.isfinite(squares) & (squares > 1e-200)).all():
        check_no_infinity(values)
        values = np.where(np.isnan(values), 0, values)
        values /= np.maximum(np.abs(values).max(axis=1, keepdims=True), 1e-300)
        squares = np.maximum(np.einsum("ij,ij->i", values, values), 1)
    return (values / np.sqrt(squares)[:, None]).astype(np.float32)


def row_chunks(shape: tuple[int, ...]) -> list[slice]:
    return blocks(shape[0], max(1, CHUNK // shape[1]))


@cache
def _probes(n_features: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((n_features, 4))


def fingerprints(rows: Any) -> np.ndarray:
    """A few fixed projections of each unit row: equal for duplicates, and 0 for an empty row."""
    return unit_rows(rows) @ _probes(rows.shape[1])


def arrange(prints: np.ndarray, signed: bool, collapse: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each input row's point, and for each point one input row, from the rows' fingerprints."""
    prints = prints if signed else prints * np.sign(prints[:, :1])
    order = np.argsort(prints[:, 0], kind="stable")
    order = order[prints[order].any(axis=1)]
    fresh = np.ones(len(order), bool)
    if collapse:
        fresh[1:] = np.abs(np.diff(prints[order], axis=0)).max(axis=1) > ROUNDING
    owner = np.full(len(prints), -1)
    owner[order] = np.cumsum(fresh) - 1
    return owner, order[fresh]


def distinct_points(data: Any, signed: bool = False, collapse: bool = True) -> Points:
    """Normalise, drop empty rows and collapse duplicates (opposite ones too, unless `signed`)."""
    parts = row_chunks(data.shape)
    prints = np.vstack(list(in_parallel(lambda part: fingerprints(data[part]), parts)))
    owner, source = arrange(prints, signed, collapse)
    unit = np.empty((len(source), data.shape[1]), np.float32)
    chosen = np.zeros(len(owner), bool)
    chosen[source] = True

    def fill(part: slice) -> None:
        unit[owner[part][chosen[part]]] = unit_rows(data[part])[chosen[part]]

    list(in_parallel(fill, parts))
    return Points(unit, owner)


def without(points: Points, dropped: np.ndarray) -> Points:
    """The same input, with the rows of the `dropped` points counted as empty."""
    if not dropped.any():
        return points
    renumber = np.append(np.where(dropped, -1, np.cumsum(~dropped) - 1), -1)
    return Points(points.unit.take(np.flatnonzero(~dropped), axis=0), renumber[points.owner])


def is_centred(data: Any) -> bool:
    """Tell whether the columns were given mean 0. By chance, the mean would be far larger."""
    if not isinstance(data, np.ndarray):
        return False
    sample = dense(data[:: max(1, len(data) // 1000)])
    with np.errstate(all="ignore"):
        offset = np.square(data.mean(axis=0, dtype=np.float64)).sum() * len(data)
        return bool(offset < 1e-5 * np.square(sample).sum(axis=1).mean())


def dominant_constants(data: Any) -> np.ndarray | None:
    """The values of the constant columns and 0 for the others, if they drown out the others.

    A date in every row gives all rows one direction. A modest constant, such as the 1 of
    homogeneous coordinates, is a part of the geometry.
    """
    if not isinstance(data, np.ndarray) or np.ma.isMaskedArray(data):
        return None
    sample = dense(data[:: max(1, len(data) // 100)])
    lowest = np.fmin.reduce(sample)
    constants = np.where(lowest == np.fmax.reduce(sample), lowest, 0)
    with np.errstate(all="ignore"):
        rest = np.nansum(np.square(sample - constants)) / len(sample)
        if not constants @ constants > DOMINANT * rest > 0:
            return None
    columns = np.flatnonzero(constants)
    return None if (np.abs(data[:, columns] - constants[columns]) > 0).any() else constants
