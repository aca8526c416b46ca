"""An inverted file index (Sivic and Zisserman, 2003), in which x and -x may share a cell.

A large input gets cells of a fixed size, which are built and looked up region by region. The
cost per point then does not grow with the number of points.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..spectral.graph import groups_of, in_label_order, membership
from ..subspaces.bases import subsample
from ..threads import in_parallel, n_threads
from .exact import Neighbors, blocks, strongest_among
from .kernels import scan_sets


@dataclass(frozen=True)
class InvertedFileParams:
    """The sizes of the inverted file, and the recall that it must reach."""

    target_recall: float = 0.9  # share of the true neighbours; those missed are the weakest edges
    recall_sample: int = 500  # points on which the recall is measured
    cell_size: int = 192  # points on average; smaller cells would keep BLAS from its peak
    region_size: int = 128  # cells in a region, and in a point's shortlist of cells
    # with fewer than eight regions, they cost more than they save
    min_points_for_regions: int = 8 * region_size * cell_size
    training_points: int = 24  # points per centre that k-means is trained on
    training_rounds: int = 4  # Lloyd iterations; rough centres search as well as exact ones


INVERTED_FILE = InvertedFileParams()


@dataclass(frozen=True)
class InvertedLists:
    """Set i holds `items[starts[i] : starts[i + 1]]`."""

    items: np.ndarray
    starts: np.ndarray

    @classmethod
    def by_label(cls, labels: np.ndarray, count: int) -> Self:
        """Items labelled -1 are in no set."""
        order, ends = in_label_order(labels, count)
        return cls(order.astype(np.int32), ends)

    def part(self, sets: slice) -> tuple[np.ndarray, np.ndarray]:
        return self.items, self.starts[sets.start : sets.stop + 1]


def offer_sets(
    points: np.ndarray,
    queries: InvertedLists,
    targets: np.ndarray,
    offered: InvertedLists,
    found: Neighbors,
    signed: bool,
) -> None:
    """Update the neighbour lists of each set of `queries` with the matching set of `targets`."""
    count = len(queries.starts) - 1
    lists = found.lists(slice(None))

    def scan(sets: slice) -> None:
        rows = queries.part(sets)
        columns = offered.part(sets)
        scan_sets(points, rows, targets, columns, lists, targets is points, signed)

    list(in_parallel(scan, blocks(count, -(-count // (8 * n_threads())))))


def kmeans_centres(points: np.ndarray, count: int, signed: bool) -> np.ndarray:
    """Find up to `count` cell centres by spherical k-means."""
    n_training = INVERTED_FILE.training_points * max(count, INVERTED_FILE.region_size)
    sample = points[np.random.default_rng(0).permutation(len(points))[:n_training]]
    centres = sample[:count]
    for _ in range(INVERTED_FILE.training_rounds):
        cells = _nearest(sample, centres, 1, signed)[:, 0]
        facing = np.sign(np.einsum("ij,ij->i", sample, centres[cells]))
        sums = membership(cells).T @ (sample * facing[:, None])
        lengths = np.linalg.norm(sums, axis=1)
        centres = sums[lengths > 0] / lengths[lengths > 0, None]
    return centres


def _nearest(points: np.ndarray, centres: np.ndarray, count: int, signed: bool) -> np.ndarray:
    """Up to `count` centres for each point, the nearest first."""
    return strongest_among(points, centres, min(count, len(centres)), signed).indices


def _cells_by_region(points: np.ndarray, signed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The centres of all cells, and each point's nearest within its own region."""
    capitals = kmeans_centres(
        points, round(len(points) / INVERTED_FILE.cell_size / INVERTED_FILE.region_size), signed
    )
    homes = _nearest(points, capitals, 1, signed)[:, 0]
    regions = [each for each in groups_of(homes) if len(each)]

    def divide(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = points[members]
        own = kmeans_centres(rows, max(1, round(len(rows) / INVERTED_FILE.cell_size)), signed)
        return own, _nearest(rows, own, 1, signed)[:, 0]

    centres = []
    first_cells = np.empty(len(points), np.int32)
    n_cells = 0
    for members, (own, cells) in zip(regions, in_parallel(divide, regions), strict=True):
        first_cells[members] = n_cells + cells
        centres.append(own)
        n_cells += len(own)
    return np.vstack(centres), first_cells


def _worst_fitting(nearest: Neighbors, count: int) -> np.ndarray:
    """Return the points that are unusually far from their centre, which suggests a wrong region."""
    cells = nearest.indices[:, 0]
    distances = 1 - nearest.correlations[:, 0]
    usual = np.bincount(cells, distances)[cells] / np.bincount(cells)[cells]
    count = min(count, len(cells))
    return np.argpartition(-distances / np.maximum(usual, 1e-6), count - 1)[:count]


def _nearest_by_region(
    points: np.ndarray, count: int, signed: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """As `nearest_cells`, looking only around each point's first cell; None if that misses many."""
    centres, first_cells = _cells_by_region(points, signed)
    count = min(count, len(centres))
    around = _nearest(centres, centres, INVERTED_FILE.region_size, signed)
    sample = subsample(np.arange(len(points)), INVERTED_FILE.recall_sample)
    truly_nearest = _nearest(points[sample], centres, count, signed)
    listed = (truly_nearest[:, :, None] == around[first_cells[sample], None]).any(axis=2)
    if listed.mean() < INVERTED_FILE.target_recall:
        return None
    shortlists = InvertedLists(around.ravel(), np.arange(len(centres) + 1) * around.shape[1])
    queries = InvertedLists.by_label(first_cells, len(centres))
    nearest = Neighbors.empty(len(points), count)
    offer_sets(points, queries, centres, shortlists, nearest, signed)
    doubtful = _worst_fitting(nearest, len(points) * INVERTED_FILE.region_size // len(centres))
    nearest.indices[doubtful] = _nearest(points[doubtful], centres, count, signed)
    return centres, nearest.indices


def nearest_cells(points: np.ndarray, count: int, signed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The cells' centres, and about the nearest `count` of them for each point."""
    if len(points) > INVERTED_FILE.min_points_for_regions and (
        found := _nearest_by_region(points, count, signed)
    ):
        return found
    centres = kmeans_centres(points, max(1, round(1.5 * len(points) ** 0.5)), signed)
    return centres, _nearest(points, centres, count, signed)
