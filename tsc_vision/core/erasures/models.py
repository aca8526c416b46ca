"""Two ways to estimate a row from its nearest donors, with no say for its erased entries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..neighbors.exact import strongest_among
from ..points import unit_rows


@dataclass(frozen=True)
class EstimateParams:
    """How many donors estimate a row, and how much each of them counts."""

    n_averaged: int = 30  # nearest donors whose mean estimates a row
    falloff: int = (
        4  # power of the squared distance, so that other groups have no say in a small one
    )
    n_spanning: int = 16  # nearest donors whose span does; it must exceed a subspace's dimension
    # What a gap that a donor shares with the row adds to their squared distance, in squared errors
    # of a fill. Rows with the same gaps would otherwise fill each other, and drift from the rest.
    shared_gap: float = 3
    min_noise: float = 1e-6  # squared error of an entry that float32 products can still show


ESTIMATES = EstimateParams()


@dataclass(frozen=True)
class Frame:
    """The `origin` and the `unit` in which rows are compared. A unit of 0 means no say."""

    origin: np.ndarray
    unit: np.ndarray

    @classmethod
    def of_columns(cls, rows: np.ndarray) -> Self:
        """Each column has its mean and its range. A deviation would inflate rarely used ones."""
        lowest = np.nan_to_num(np.fmin.reduce(rows))
        offsets = np.fmax(rows - lowest, 0)  # a constant column stays exactly 0
        n_seen = np.maximum(np.sum(~np.isnan(rows), axis=0), 1)
        return cls(lowest + offsets.sum(axis=0) / n_seen, offsets.max(axis=0))

    @classmethod
    def of_rows(cls, rows: np.ndarray) -> Self:
        """Each row has the mean size of its own entries, so its length decides nothing."""
        n_seen = np.maximum(np.sum(~np.isnan(rows), axis=1), 1)
        return cls(np.zeros(1), (np.fmax(np.abs(rows), 0).sum(axis=1) / n_seen)[:, None])

    def scaled(self, rows: np.ndarray) -> np.ndarray:
        """The rows in this frame as float32, with 0 for what is erased."""
        scaled = ((rows - self.origin) / np.where(self.unit > 0, self.unit, np.inf)).astype("f4")
        return np.where(np.isnan(scaled), np.float32(0), scaled)

    def restored(self, scaled: np.ndarray) -> np.ndarray:
        return self.origin + self.unit * scaled


@dataclass(frozen=True)
class Donors:
    """Filled `rows` in a model's frame, and which of their entries were `seen`.

    `noise` is the squared error of a filled entry.
    """

    rows: np.ndarray
    seen: np.ndarray
    noise: float

    @cached_property
    def directions(self) -> np.ndarray:
        return unit_rows(self.rows)

    @cached_property
    def with_squares(self) -> np.ndarray:
        """The product with a row, its gaps and 1 ranks these by distance over its entries."""
        squares = np.square(self.rows)
        shared = np.float32(ESTIMATES.shared_gap * self.noise) * ~self.seen
        return np.column_stack([2 * self.rows, squares - shared, -squares.sum(axis=1)])


def _rank_weights(count: int) -> np.ndarray:
    """Weights that sum to 1, of which the first is about five times the last."""
    weights = 1 / (np.arange(count, dtype=np.float32) + count / 4)
    return weights / weights.sum()


@dataclass(frozen=True)
class ByDistance:
    """A row lies near the mean of its nearest rows, as in a table or among embeddings."""

    columns: Frame

    def frame(self, rows: np.ndarray) -> Frame:
        return self.columns

    def estimate(
        self, rows: np.ndarray, seen: np.ndarray, donors: Donors, own: np.ndarray
    ) -> np.ndarray:
        count = min(ESTIMATES.n_averaged, len(donors.rows) - 1)
        queries = np.column_stack([rows, ~seen, np.ones(len(rows), bool)])
        near = strongest_among(queries, donors.with_squares, count, True, own)
        squares = np.maximum(np.square(rows).sum(axis=1, keepdims=True) - near.correlations, 0)
        squares += squares[:, :3].mean(axis=1, keepdims=True) + 1e-12  # no donor outweighs all
        weights = _rank_weights(count) * (squares[:, :1] / squares) ** ESTIMATES.falloff
        weights /= weights.sum(axis=1, keepdims=True)
        return (weights[:, None] @ donors.rows[near.indices])[:, 0]


@dataclass(frozen=True)
class BySubspace:
    """A row lies near the span of the rows that correlate with it most, as in the paper."""

    def frame(self, rows: np.ndarray) -> Frame:
        return Frame.of_rows(rows)

    def estimate(
        self, rows: np.ndarray, seen: np.ndarray, donors: Donors, own: np.ndarray
    ) -> np.ndarray:
        count = min(ESTIMATES.n_spanning, len(donors.rows) - 1)
        near = donors.rows[strongest_among(rows, donors.directions, count, False, own).indices]
        visible = near * seen[:, None]
        ridge = np.diag(max(donors.noise, ESTIMATES.min_noise) / _rank_weights(count))
        grams = visible @ visible.swapaxes(1, 2) + ridge.astype(np.float64)
        weights = np.linalg.solve(grams, visible @ rows[..., None]).astype(np.float32)
        return (weights.swapaxes(1, 2) @ near)[:, 0]


Model = ByDistance | BySubspace
