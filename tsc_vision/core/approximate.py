"""Approximate neighbours: an inverted file proposes candidates, the exact kernel scores them."""

import numpy as np

from ..progress import tracked
from .graph import groups_of, membership
from .neighbors import Neighbors, scan_block, strongest_among
from .subspaces import thinned
from .threads import in_parallel

WANTED_RECALL = 0.9  # the neighbours then missed are the weakest, which carry the least weight
RECALL_SAMPLE = 500
FIRST_PROBES = 8
TRAINING_POINTS = 24  # per cell


def _centres(points: np.ndarray, count: int, signed: bool) -> np.ndarray:
    """k-means on the sphere, where x and -x are one point unless `signed`."""
    rng = np.random.default_rng(0)
    sample = points[rng.permutation(len(points))[: TRAINING_POINTS * count]]
    centres = sample[:count]
    for _ in range(4):
        cells = strongest_among(sample, centres, 1, signed).indices[:, 0]
        facing = np.sign(np.einsum("ij,ij->i", sample, centres[cells]))
        sums = membership(cells).T @ (sample * facing[:, None])
        lengths = np.linalg.norm(sums, axis=1)
        centres = sums[lengths > 0] / lengths[lengths > 0, None]
    return centres


def approximate_correlations(points: np.ndarray, n_neighbors: int, signed: bool) -> Neighbors:
    """Search each point's nearest cells, one more at a time until the sampled recall suffices.

    So hard data cost more time rather than accuracy. Every correlation returned is exact.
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

    for probe in tracked(range(len(centres)), "Finding neighbours"):
        if probe == nearest.shape[1]:
            nearest = strongest_among(points, centres, min(3 * probe, len(centres)), signed).indices
        list(in_parallel(visit, zip(groups_of(nearest[:, probe]), cells, strict=False)))
        recall = float(np.mean(found.correlations[sample] >= floor[:, None] - 1e-6))
        if recall >= WANTED_RECALL and found.indices[:, -1].min() >= 0:
            break
    return Neighbors(found.correlations, found.indices, recall)
