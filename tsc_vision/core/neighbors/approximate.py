"""Approximate neighbours: an inverted file proposes candidates, the exact kernel scores them."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...progress import tracked
from ..subspaces.bases import subsample
from ..threads import in_parallel
from .exact import Neighbors, blocks, strongest_among, strongest_correlations
from .inverted_file import INVERTED_FILE, InvertedLists, nearest_cells, offer_sets
from .kernels import scan_second_neighbors


@dataclass(frozen=True)
class ApproximateParams:
    """How hard the approximate search tries before it turns exact."""

    first_probes: int = 12  # cells visited per point before the search is widened
    # recall that a round of neighbour descent must add for another to follow
    min_descent_gain: float = 0.02
    max_probed_share: float = 0.15  # share of the cells beyond which the exact search is quicker
    first_repairs: int = 16  # points with the weakest lists that are searched again exactly
    # a list was lost if the true distance (1 - correlation) is below this share of the one found
    lost_ratio: float = 0.75


APPROXIMATE = ApproximateParams()


def _descended(
    points: np.ndarray, found: Neighbors, cells: InvertedLists, signed: bool
) -> Neighbors:
    """Offer each point its neighbours' neighbours, as NN-descent does (Dong et al., 2011).

    Points are visited cell by cell, because the second neighbours of one cell then stay in
    cache.
    """
    order = cells.items
    lists = (found.correlations.copy(), found.indices.copy())

    def scan(part: slice) -> None:
        scan_second_neighbors(points, order[part], found.indices, lists, signed)

    list(in_parallel(scan, blocks(len(points), 1 << 13)))
    return Neighbors(*lists)


def _worth_a_step(recall: float, last_gain: float) -> bool:
    """Tell whether another round of neighbour descent is likely to reach the target recall."""
    lacking = INVERTED_FILE.target_recall - recall
    return lacking > 0 and last_gain > min(APPROXIMATE.min_descent_gain, lacking / 2)


def _widened(
    points: np.ndarray, centres: np.ndarray, visited: np.ndarray, signed: bool
) -> np.ndarray:
    """Three times as many cells for each point: those `visited`, then the nearest of all others."""
    nearest = strongest_among(points, centres, 3 * visited.shape[1], signed).indices
    known = np.zeros(nearest.shape, bool)
    for cell in visited.T:
        known |= nearest == cell[:, None]
    fresh = np.argsort(known, axis=1, kind="stable")[:, : 2 * visited.shape[1]]
    return np.hstack([visited, np.take_along_axis(nearest, fresh, axis=1)])


def _with_strays_mended(points: np.ndarray, found: Neighbors, signed: bool) -> Neighbors:
    """Search exactly for the points with the weakest lists, until most of them prove right.

    A point that visited none of its group's cells would link unrelated groups. Its true
    neighbours are much nearer than those it found, which is not so for an outlier.
    """
    waiting = np.argsort(found.correlations[:, -1])
    size = APPROXIMATE.first_repairs
    while len(waiting):
        rows = waiting[:size]
        waiting = waiting[size:]
        size = 2 * size
        exact = strongest_among(points[rows], points, found.indices.shape[1], signed, rows)
        lost = 1 - exact.correlations[:, -1] < APPROXIMATE.lost_ratio * (
            1 - found.correlations[rows, -1]
        )
        found.correlations[rows] = exact.correlations
        found.indices[rows] = exact.indices
        if lost.mean() < 0.5:
            break
    return found


def approximate_correlations(points: np.ndarray, n_neighbors: int, signed: bool) -> Neighbors:
    """Search each point's nearest cells, one more at a time until the sampled recall suffices.

    If a few cells are not enough, neighbours of neighbours are tried, and in the end the exact
    search. So hard data cost time rather than accuracy. Every correlation returned is exact.
    """
    sample = subsample(np.arange(len(points)), INVERTED_FILE.recall_sample)
    floor = strongest_among(points[sample], points, n_neighbors, signed, sample).correlations[:, -1]
    centres, nearest = nearest_cells(points, APPROXIMATE.first_probes, signed)
    cells = InvertedLists.by_label(nearest[:, 0], len(centres))
    found = Neighbors.empty(len(points), n_neighbors)

    def rated(lists: Neighbors) -> Neighbors:
        recall = float(np.mean(lists.correlations[sample] >= floor[:, None] - 1e-6))
        return replace(lists, recall=recall if lists.indices[:, -1].min() >= 0 else 0)

    for probe in tracked(count(), "Finding neighbours"):
        visitors = InvertedLists.by_label(nearest[:, probe], len(centres))
        offer_sets(points, visitors, points, cells, found, signed)
        best = rated(found)
        last = probe + 1 == nearest.shape[1]
        gain = best.recall
        while last and _worth_a_step(best.recall, gain):
            earlier = best
            best = rated(_descended(points, best, cells, signed))
            gain = best.recall - earlier.recall
        if best.recall >= INVERTED_FILE.target_recall:
            return _with_strays_mended(points, best, signed)
        if last and 3 * nearest.shape[1] > APPROXIMATE.max_probed_share * len(centres):
            break
        if last:
            nearest = _widened(points, centres, nearest, signed)
    return strongest_correlations(points, n_neighbors, signed)
