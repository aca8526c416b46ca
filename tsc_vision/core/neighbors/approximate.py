"""Approximate neighbours: an inverted file proposes candidates, the exact kernel scores them."""

from dataclasses import replace
from itertools import count

import numpy as np

from ...progress import tracked
from ..spectral.graph import groups_of, membership
from ..subspaces import thinned
from ..threads import in_parallel
from .exact import Neighbors, blocks, scan_block, strongest_among, strongest_correlations
from .kernels import scan_second_neighbors

WANTED_RECALL = 0.9  # the neighbours then missed are the weakest, which carry the least weight
RECALL_SAMPLE = 500
FIRST_PROBES = 8
WORTH_A_STEP = 0.02  # recall that a step to second neighbours must gain for another to follow
WORTH_PROBING = 0.15  # share of the cells beyond which the exact search is quicker
TRAINING_POINTS = 24  # per cell


def _centres(points: np.ndarray, size: int, signed: bool) -> np.ndarray:
    """k-means on the sphere, where x and -x are one point unless `signed`."""
    rng = np.random.default_rng(0)
    sample = points[rng.permutation(len(points))[: TRAINING_POINTS * size]]
    centres = sample[:size]
    for _ in range(4):
        cells = strongest_among(sample, centres, 1, signed).indices[:, 0]
        facing = np.sign(np.einsum("ij,ij->i", sample, centres[cells]))
        sums = membership(cells).T @ (sample * facing[:, None])
        lengths = np.linalg.norm(sums, axis=1)
        centres = sums[lengths > 0] / lengths[lengths > 0, None]
    return centres


def _descended(
    points: np.ndarray, found: Neighbors, cells: list[np.ndarray], signed: bool
) -> Neighbors:
    """Cell by cell, as the points of one cell share second neighbours, which then stay in cache."""
    order, lists = np.concatenate(cells), (found.correlations.copy(), found.indices.copy())

    def scan(part: slice) -> None:
        scan_second_neighbors(points, order[part], found.indices, lists, signed)

    list(in_parallel(scan, blocks(len(points), 1 << 13)))
    return Neighbors(*lists)


def approximate_correlations(points: np.ndarray, n_neighbors: int, signed: bool) -> Neighbors:
    """Search each point's nearest cells, one more at a time until the sampled recall suffices.

    If a few cells are not enough, neighbours of neighbours are tried, and in the end the exact
    search. So hard data cost time rather than accuracy. Every correlation returned is exact.
    """
    centres = _centres(points, max(1, round(1.5 * len(points) ** 0.5)), signed)
    sample = thinned(np.arange(len(points)), RECALL_SAMPLE)
    floor = strongest_among(points[sample], points, n_neighbors, signed, sample).correlations[:, -1]
    found = Neighbors.empty(len(points), n_neighbors)
    nearest = strongest_among(points, centres, min(FIRST_PROBES, len(centres)), signed).indices
    cells = [members.astype(np.int32) for members in groups_of(nearest[:, 0])]

    def visit(job: tuple[np.ndarray, np.ndarray]) -> None:
        visitors, members = job[0].astype(np.int32), job[1]
        lists = Neighbors(found.correlations[visitors], found.indices[visitors])
        scan_block((points[visitors], visitors, lists), (points[members], members, None), signed)
        found.correlations[visitors], found.indices[visitors] = lists.correlations, lists.indices

    def rated(lists: Neighbors) -> Neighbors:
        recall = float(np.mean(lists.correlations[sample] >= floor[:, None] - 1e-6))
        return replace(lists, recall=recall if lists.indices[:, -1].min() >= 0 else 0)

    for probe in tracked(count(), "Finding neighbours"):
        list(in_parallel(visit, zip(groups_of(nearest[:, probe]), cells, strict=False)))
        best, earlier, last = rated(found), 0.0, probe + 1 == nearest.shape[1]
        while last and earlier + WORTH_A_STEP < best.recall < WANTED_RECALL:
            earlier, best = best.recall, rated(_descended(points, best, cells, signed))
        if best.recall >= WANTED_RECALL:
            return best
        if last and 3 * nearest.shape[1] > WORTH_PROBING * len(centres):
            break
        if last:
            nearest = strongest_among(points, centres, 3 * nearest.shape[1], signed).indices
    return strongest_correlations(points, n_neighbors, signed)
