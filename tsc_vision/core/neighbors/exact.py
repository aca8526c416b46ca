"""Step 1 of the paper: each point's strongest correlations, exactly, tile by tile."""

import threading
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...progress import tracked
from ..threads import in_parallel
from .kernels import merge_lists, scan_tile

TILE = 1024  # large enough for BLAS to reach its peak, small enough to stay in cache
FEW_FEATURES, SMALL_TILE = 16, (128, 512)  # with so few, writing a tile costs more than its sums
STRETCH = 64 * TILE  # points in one job, so that a few queries keep all threads busy too
_scratch = threading.local()


@dataclass(frozen=True)
class Neighbors:
    """Per point, its neighbours and their correlations, strongest first: both (n, q).

    `recall` is the sampled share of the true neighbours that were found.
    """

    correlations: np.ndarray
    indices: np.ndarray
    recall: float = 1.0

    @classmethod
    def empty(cls, n_points: int, n_neighbors: int) -> "Neighbors":
        shape = (n_points, n_neighbors)
        return cls(np.full(shape, -np.inf, np.float32), np.full(shape, -1, np.int32))

    def lists(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        return self.correlations[rows], self.indices[rows]


def blocks(n_points: int, size: int = TILE) -> list[slice]:
    return [slice(start, min(start + size, n_points)) for start in range(0, n_points, size)]


def triangle(n_blocks: int) -> list[tuple[int, int]]:
    """Block pairs by diagonals, so that tiles in flight together seldom share a block."""
    return [(i, i + offset) for offset in range(n_blocks) for i in range(n_blocks - offset)]


def multiply(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """One tile of correlations, in a buffer that this thread reuses."""
    if not hasattr(_scratch, "tile"):
        _scratch.tile = np.empty(TILE * TILE, np.float32)
    tile = _scratch.tile[: len(rows) * len(columns)].reshape(len(rows), len(columns))
    return np.matmul(rows, columns.T, out=tile)


def strongest_correlations(points: np.ndarray, n_neighbors: int, signed: bool = False) -> Neighbors:
    """Search the unit float32 rows of `points`; `n_neighbors` is q in the paper.

    Correlations are absolute unless `signed`. Each pair is multiplied once.
    """
    found = Neighbors.empty(len(points), n_neighbors)
    ids = np.arange(len(points), dtype=np.int32)
    parts = blocks(len(points))
    locks = [threading.RLock() for _ in parts]

    def search(pair: tuple[int, int]) -> None:
        rows = parts[pair[0]]
        columns = parts[pair[1]]
        tile = multiply(points[rows], points[columns])
        lists = found.lists(rows), found.lists(columns)
        with locks[pair[0]], locks[pair[1]]:
            scan_tile(tile, ids[rows], ids[columns], *lists, rows != columns, signed)

    pairs = triangle(len(parts))
    for _ in tracked(in_parallel(search, pairs), "Finding neighbours", len(pairs)):
        pass
    return found


def scan_block(
    rows: tuple[np.ndarray, np.ndarray, Neighbors],
    columns: tuple[np.ndarray, np.ndarray, Neighbors | None],
    signed: bool,
) -> None:
    """Offer two sets of (points, ids, lists) to each other, in this thread.

    Without lists for the columns, only the rows' lists are updated.
    """
    points, ids, found = rows
    others, other_ids, other_found = columns
    height, width = SMALL_TILE if points.shape[1] <= FEW_FEATURES else (TILE, TILE)
    for down in blocks(len(points), height):
        for across in blocks(len(others), width):
            tile = multiply(points[down], others[across])
            lists = found.lists(down), (other_found or found).lists(across)
            scan_tile(tile, ids[down], other_ids[across], *lists, other_found is not None, signed)


def strongest_among(
    queries: np.ndarray,
    points: np.ndarray,
    n_neighbors: int,
    signed: bool = False,
    own_rows: np.ndarray | None = None,
) -> Neighbors:
    """Each query's strongest correlations with `points`, leaving out its entry of `own_rows`."""
    found = Neighbors.empty(len(queries), n_neighbors)
    ids = np.arange(len(points), dtype=np.int32)
    own = (np.full(len(queries), -1) if own_rows is None else own_rows).astype(np.int32)

    def search(job: tuple[slice, slice]) -> Neighbors:
        rows, columns = job
        best = Neighbors.empty(len(own[rows]), n_neighbors)
        scan_block((queries[rows], own[rows], best), (points[columns], ids[columns], None), signed)
        return best

    jobs = list(product(blocks(len(queries)), blocks(len(points), STRETCH)))
    for (rows, columns), best in zip(jobs, in_parallel(search, jobs), strict=True):
        if columns.start:
            merge_lists(*found.lists(rows), best.correlations, best.indices)
        else:
            found.correlations[rows] = best.correlations
            found.indices[rows] = best.indices
    return found
