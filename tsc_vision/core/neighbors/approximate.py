"""Approximate neighbours: an inverted file proposes candidates, the exact kernel scores them."""

from dataclasses import replace
from itertools import count

import numpy as np

from ...progress import tracked
from ..subspaces import thinned
from ..threads import in_parallel
from .cells import RECALL_SAMPLE, WANTED_RECALL, Sets, nearest_cells, offer_sets
from .exact import Neighbors, blocks, strongest_among, strongest_correlations
from .kernels import scan_second_neighbors

FIRST_PROBES = 12
WORTH_A_STEP = 0.02  # recall that a step to second neighbours must gain for another to follow
WORTH_PROBING = 0.15  # share of the cells beyond which the exact search is quicker
FIRST_STRAYS = 16
MUCH_NEARER = 0.75  # of the distance, as 1 - correlation


def _descended(points: np.ndarray, found: Neighbors, cells: Sets, signed: bool) -> Neighbors:
    """Cell by cell, as the points of one cell share second neighbours, which then stay in cache."""
    order, lists = cells.items, (found.correlations.copy(), found.indices.copy())

    def scan(part: slice) -> None:
        scan_second_neighbors(points, order[part], found.indices, lists, signed)

    list(in_parallel(scan, blocks(len(points), 1 << 13)))
    return Neighbors(*lists)


def _worth_a_step(recall: float, last_gain: float) -> bool:
    """Small gains count too when the wanted recall is within two of them."""
    lacking = WANTED_RECALL - recall
    return lacking > 0 and last_gain > min(WORTH_A_STEP, lacking / 2)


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
    """Search exactly for the points with the weakest lists, while that proves most of them lost.

    A point that visited none of its group's cells would tie unrelated groups together. Its true
    neighbours are much nearer than those it found, which is not so for an outlier.
    """
    waiting, size = np.argsort(found.correlations[:, -1]), FIRST_STRAYS
    while len(waiting):
        rows, waiting, size = waiting[:size], waiting[size:], 2 * size
        exact = strongest_among(points[rows], points, found.indices.shape[1], signed, rows)
        lost = 1 - exact.correlations[:, -1] < MUCH_NEARER * (1 - found.correlations[rows, -1])
        found.correlations[rows], found.indices[rows] = exact.correlations, exact.indices
        if lost.mean() < 0.5:
            break
    return found


def approximate_correlations(points: np.ndarray, n_neighbors: int, signed: bool) -> Neighbors:
    """Search each point's nearest cells, one more at a time until the sampled recall suffices.

    If a few cells are not enough, neighbours of neighbours are tried, and in the end the exact
    search. So hard data cost time rather than accuracy. Every correlation returned is exact.
    """
    sample = thinned(np.arange(len(points)), RECALL_SAMPLE)
    floor = strongest_among(points[sample], points, n_neighbors, signed, sample).correlations[:, -1]
    centres, nearest = nearest_cells(points, FIRST_PROBES, signed)
    cells = Sets.by_label(nearest[:, 0], len(centres))
    found = Neighbors.empty(len(points), n_neighbors)

    def rated(lists: Neighbors) -> Neighbors:
        recall = float(np.mean(lists.correlations[sample] >= floor[:, None] - 1e-6))
        return replace(lists, recall=recall if lists.indices[:, -1].min() >= 0 else 0)

    for probe in tracked(count(), "Finding neighbours"):
        visitors = Sets.by_label(nearest[:, probe], len(centres))
        offer_sets(points, visitors, points, cells, found, signed)
        best, last = rated(found), probe + 1 == nearest.shape[1]
        gain = best.recall
        while last and _worth_a_step(best.recall, gain):
            earlier, best = best, rated(_descended(points, best, cells, signed))
            gain = best.recall - earlier.recall
        if best.recall >= WANTED_RECALL:
            return _with_strays_mended(points, best, signed)
        if last and 3 * nearest.shape[1] > WORTH_PROBING * len(centres):
            break
        if last:
            nearest = _widened(points, centres, nearest, signed)
    return strongest_correlations(points, n_neighbors, signed)
