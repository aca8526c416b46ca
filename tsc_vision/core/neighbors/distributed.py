"""The exact search on Dask: the rows stay with the workers, the neighbour lists come back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..points import Points, arrange, dense, fingerprints, unit_rows
from .exact import Neighbors, scan_block, strongest_correlations
from .kernels import merge_lists


@dataclass(frozen=True)
class DaskParams:
    """How rows are divided among Dask tasks."""

    block_size: int = 16384  # rows in a task: enough to hide the scheduler's overhead
    # the number of tasks grows with its square, and the scheduler holds them all
    max_blocks: int = 256
    region_size: int = 4096  # points in a task of the approximate search, on average


DASK = DaskParams()
Block = tuple[np.ndarray, np.ndarray]


def is_dask(data: Any) -> bool:
    return hasattr(data, "__dask_graph__")


def fetched(data: Any, rows: np.ndarray) -> np.ndarray:
    """Bring `rows` of a Dask array here. In rising order, they take one task for each block."""
    needed, places = np.unique(rows, return_inverse=True)
    here = data[needed].compute()
    return (dense(here) if np.ma.isMaskedArray(here) else np.asarray(here))[places]


@dataclass(frozen=True)
class RemoteRows:
    """Unit rows of a Dask array, in the order of `source`, fetched only when indexed."""

    data: Any
    source: np.ndarray

    def __len__(self) -> int:
        return len(self.source)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.source), self.data.shape[1]

    def __getitem__(self, rows: Any) -> np.ndarray:
        return unit_rows(fetched(self.data, self.source[rows]))

    def mapped(self, embed: Callable[[np.ndarray], np.ndarray]) -> "RemoteRows":
        """The same rows after `embed`, which the workers apply to their own blocks."""
        chunks = self.data.chunks[0], embed(self[:1]).shape[1:]
        data = self.data.map_blocks(lambda rows: embed(unit_rows(rows)), chunks=chunks, dtype="f4")
        return RemoteRows(data, self.source)

    def take(self, rows: np.ndarray, axis: int) -> "RemoteRows":
        return RemoteRows(self.data, self.source[rows])


def in_blocks(data: Any) -> Any:
    """Any matrix as a Dask array of whole rows, in enough blocks to give every worker tasks.

    Local rows go into the task graph, so that the scheduler can replace a lost worker's share.
    """
    from dask import array

    n_rows = data.shape[0]
    chunks = (max(1, min(DASK.block_size, -(-n_rows // 6)), n_rows // DASK.max_blocks), -1)
    return (
        data.rechunk(chunks) if is_dask(data) else array.from_array(data, chunks, name=False)
    ).persist()


def sent_to_dask(points: np.ndarray) -> RemoteRows:
    return RemoteRows(in_blocks(points), np.arange(len(points)))


def remote_points(data: Any, signed: bool, collapse: bool) -> Points:
    """As `distinct_points`, with only four numbers a row leaving the workers."""
    data = in_blocks(data)
    prints = data.map_blocks(fingerprints, chunks=(data.chunks[0], (4,)), meta=np.empty((0, 4)))
    owner, source = arrange(prints.compute(), signed, collapse)
    return Points(RemoteRows(data, source), owner)


def _prepare(rows: np.ndarray, ids: np.ndarray) -> Block:
    order = np.argsort(ids)[np.sum(ids < 0) :]
    return unit_rows(rows)[order], ids[order]


def delayed_blocks(points: RemoteRows) -> tuple[list[Any], list[np.ndarray]]:
    """For each block, a task that gives its unit rows with their numbers; and those numbers."""
    import dask

    ids = np.full(points.data.shape[0], -1, np.int32)
    ids[points.source] = np.arange(len(points))
    block_ids = np.split(ids, np.cumsum(points.data.chunks[0])[:-1])
    parts = list(map(dask.delayed(_prepare), points.data.to_delayed().ravel(), block_ids))
    return parts, [np.sort(each[each >= 0]) for each in block_ids]


def _within(block: Block, n_neighbors: int, signed: bool) -> Neighbors:
    found = strongest_correlations(block[0], n_neighbors, signed)
    return Neighbors(found.correlations, np.append(block[1], np.int32(-1))[found.indices])


def _between(one: Block, other: Block, starts: list[Neighbors], signed: bool) -> list[Neighbors]:
    # Starting from each block's own lists lets the scan skip most of every tile.
    lists = [Neighbors(start.correlations.copy(), start.indices.copy()) for start in starts]
    scan_block((*one, lists[0]), (*other, lists[1]), signed)
    return lists


def merged_lists(first: Neighbors, *rest: Neighbors) -> Neighbors:
    best = first.correlations.copy()
    who = first.indices.copy()
    for lists in rest:
        merge_lists(best, who, lists.correlations, lists.indices)
    return Neighbors(best, who)


def remote_correlations(points: RemoteRows, n_neighbors: int, signed: bool) -> Neighbors:
    """One pure task per pair of blocks, so that the scheduler can redo those of a lost worker."""
    import dask

    parts, block_ids = delayed_blocks(points)
    own = [dask.delayed(_within)(part, n_neighbors, signed) for part in parts]
    merged = list(own)
    for i, j in zip(*np.triu_indices(len(parts), 1), strict=True):
        pair = dask.delayed(_between, nout=2)(parts[i], parts[j], [own[i], own[j]], signed)
        for block, lists in zip((i, j), pair, strict=True):
            merged[block] = dask.delayed(merged_lists)(merged[block], lists)
    found = Neighbors.empty(len(points), n_neighbors)
    for rows, lists in zip(block_ids, dask.compute(*merged), strict=True):
        found.correlations[rows] = lists.correlations
        found.indices[rows] = lists.indices
    return found
