"""The edges of the neighbour graph as a list, and sums over them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numba import njit

from ..neighbors.exact import Neighbors, blocks
from ..spectral.graph import Graph
from ..threads import in_parallel

PAIRS_AT_ONCE = 1 << 15


@njit(cache=True, nogil=True, fastmath=True)
def _products(rows: np.ndarray, others: np.ndarray, ends: np.ndarray) -> np.ndarray:
    found = np.empty(ends.shape[1], np.float32)
    for pair in range(len(found)):
        one, other = rows[ends[0, pair]], others[ends[1, pair]]
        total = np.float32(0)
        for column in range(len(one)):
            total += one[column] * other[column]
        found[pair] = total
    return found


@dataclass(frozen=True)
class Pairs:
    """Each pair of which one point lists the other. All arrays have a column a pair.

    `ends` has the two points, and first the one whose nearest neighbour is farther away.
    `ranks` has the place of the other end in each one's list, or the list's length.
    """

    ends: np.ndarray
    ranks: np.ndarray
    correlations: np.ndarray
    n_points: int

    @classmethod
    def of(cls, neighbors: Neighbors) -> Self:
        n_points, width = neighbors.indices.shape
        own = np.repeat(np.arange(n_points), width)
        other = neighbors.indices.ravel().astype(np.int64)
        nearest = neighbors.correlations[:, 0]
        looseness = np.argsort(np.argsort(nearest + neighbors.correlations.mean(axis=1)))
        is_second = looseness[own] > looseness[other]
        ends = np.where(is_second, [other, own], [own, other])
        keys = ends[0] * n_points + ends[1]
        _, chosen, pair = np.unique(keys, return_index=True, return_inverse=True)
        ranks = np.full((2, len(chosen)), width)
        ranks[is_second.astype(int), pair] = np.tile(np.arange(width), n_points)
        return cls(ends[:, chosen], ranks, neighbors.correlations.ravel()[chosen], n_points)

    def parts(self) -> list[slice]:
        return blocks(self.ends.shape[1], PAIRS_AT_ONCE)

    def products(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The inner product of the first end's entry of `rows` and the second's of `others`."""
        rows, others = (np.ascontiguousarray(each, np.float32) for each in (rows, others))

        def work(part: slice) -> np.ndarray:
            return _products(rows, others, np.ascontiguousarray(self.ends[:, part]))

        return np.concatenate(list(in_parallel(work, self.parts())))

    def graph(self, weights: np.ndarray) -> Graph:
        kept = weights > 0
        entries = weights[kept].astype(np.float32), tuple(self.ends[:, kept].astype(np.int32))
        half = Graph(entries, (self.n_points, self.n_points))
        return (half + half.T).tocsr()

    def sums(self, values: np.ndarray) -> np.ndarray:
        """For each point, the sum of the `values` of its pairs."""
        return np.bincount(self.ends.ravel(), np.tile(values, 2), self.n_points).astype(np.float32)

    def maxima(self, values: np.ndarray) -> np.ndarray:
        """For each point, the greatest of the `values` of its pairs."""
        found = np.full(self.n_points, -np.inf, values.dtype)
        for end in self.ends:
            np.maximum.at(found, end, values)
        return found

    def shared(self, graph: Graph) -> np.ndarray:
        """The weight of the paths of two steps between the ends of each pair."""

        def work(part: slice) -> np.ndarray:
            first, second = self.ends[:, part]
            return (graph[first] * graph[second]).sum(axis=1)

        return np.concatenate(list(in_parallel(work, self.parts())))
