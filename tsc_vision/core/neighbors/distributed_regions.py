"""The approximate search on Dask: an inverted file whose regions are tasks.

Each point is at home in the region of its nearest centre, and visits the next few. A task finds
the neighbours of a region's own points among its visitors, so the cost is linear in the points.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..subspaces.bases import subsample
from . import distributed
from .distributed import Block, RemoteRows, delayed_blocks, merged_lists
from .exact import Neighbors, scan_block, strongest_among
from .inverted_file import INVERTED_FILE, kmeans_centres


def _among(queries: Block, targets: Block, n_neighbors: int, signed: bool) -> Neighbors:
    found = Neighbors.empty(len(queries[1]), n_neighbors)
    scan_block((*queries, found), (*targets, None), signed)
    return found


def _exactly(
    points: RemoteRows, rows: np.ndarray, parts: list[Any], n_neighbors: int, signed: bool
) -> Any:
    import dask

    queries = dask.delayed((points[rows], rows.astype(np.int32)), traverse=False)
    return dask.delayed(merged_lists)(
        *(dask.delayed(_among)(queries, part, n_neighbors, signed) for part in parts)
    )


def _nearest_regions(block: Block, centres: np.ndarray, count: int, signed: bool) -> np.ndarray:
    return strongest_among(block[0], centres, count, signed).indices


def _dealt(block: Block, visits: np.ndarray, regions: np.ndarray) -> list[Block]:
    """The block's visitors to each of `regions`."""
    return [
        (block[0][own], block[1][own]) for own in ((visits == each).any(axis=1) for each in regions)
    ]


def _search_regions(
    dealt: list[list[Block]], homes: list[np.ndarray], n_neighbors: int, signed: bool
) -> list[Neighbors]:
    found = []
    for own, pieces in zip(homes, zip(*dealt, strict=True), strict=True):
        rows, ids = map(np.concatenate, zip(*pieces, strict=True))
        order = np.argsort(ids)
        rows = rows[order]
        ids = ids[order]
        at_home = np.searchsorted(ids, own)
        found.append(_among((rows[at_home], ids[at_home]), (rows, ids), n_neighbors, signed))
    return found


def regional_correlations(points: RemoteRows, n_neighbors: int, signed: bool) -> Neighbors | None:
    """Return None if the target recall needs so many visits that the exact search is as quick."""
    import dask

    n_regions = len(points) // distributed.DASK.region_size
    if (most := min(n_regions // 4, 16)) < 2:
        return None
    parts, block_ids = delayed_blocks(points)
    everyone = np.arange(len(points))
    centres = kmeans_centres(points[subsample(everyone, 100 * n_regions)], n_regions, signed)
    sample = subsample(everyone, INVERTED_FILE.recall_sample)
    tasks = [
        dask.delayed(_nearest_regions)(part, centres, min(most, len(centres)), signed)
        for part in parts
    ]
    exact, *listed = dask.compute(_exactly(points, sample, parts, n_neighbors, signed), *tasks)
    nearest = np.vstack(listed)[np.argsort(np.concatenate(block_ids))]
    recalls = np.cumsum(nearest[exact.indices] == nearest[sample, :1, None], axis=2).mean(
        axis=(0, 1)
    )
    if recalls[-1] < INVERTED_FILE.target_recall:
        return None
    visits = nearest[:, : 1 + np.argmax(recalls >= INVERTED_FILE.target_recall)]
    # A task takes several regions, which keeps the number of pieces that are dealt out small.
    batches = np.array_split(np.unique(visits[:, 0]), min(len(parts), 32))
    homes = [[np.flatnonzero(visits[:, 0] == region) for region in batch] for batch in batches]
    own_visits = [dask.delayed(visits[ids], traverse=False) for ids in block_ids]
    searches = []
    for batch, at_home in zip(batches, homes, strict=True):
        dealt = list(map(dask.delayed(_dealt), parts, own_visits, [batch] * len(parts)))
        searches.append(dask.delayed(_search_regions)(dealt, at_home, n_neighbors, signed))
    found = Neighbors.empty(len(points), n_neighbors)
    for batch_homes, batch_lists in zip(homes, dask.compute(*searches), strict=True):
        for rows, lists in zip(batch_homes, batch_lists, strict=True):
            found.correlations[rows] = lists.correlations
            found.indices[rows] = lists.indices
    # The weakest lists may be those of points that are at home far from their group.
    weak = np.argsort(found.correlations[:, -1], kind="stable")
    weak = np.sort(weak[: max(distributed.DASK.region_size // 4, np.sum(found.indices[:, -1] < 0))])
    mended = _exactly(points, weak, parts, n_neighbors, signed).compute()
    found.correlations[weak] = mended.correlations
    found.indices[weak] = mended.indices
    return replace(found, recall=float(recalls[visits.shape[1] - 1]))
