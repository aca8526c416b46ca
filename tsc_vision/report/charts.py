"""The affinity graph as a picture, for the page and for `plot_affinity`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..core.subspaces.bases import subsample

SIDE = 300
MOST_SQUARES = 200


@dataclass(frozen=True)
class Blocks:
    """A graph sorted by group: `shade` from 0 to 1, and each group's label, start and size."""

    shade: np.ndarray
    n_items: int
    squares: list[tuple[int, int, int]]


def affinity_blocks(affinity: Any, labels: Any) -> Blocks:
    graph = sparse.csr_array(affinity)
    linked = np.flatnonzero(np.diff(graph.indptr))
    labels = np.asarray(labels)[linked]
    order = np.argsort(np.where(labels < 0, np.inf, labels), kind="stable")
    size = max(1, len(linked))
    bins = min(size, SIDE)
    cell = np.zeros(graph.shape[0], int)
    cell[linked[order]] = np.arange(len(linked)) * bins // size
    rows = subsample(linked, 100_000)
    edges = graph[rows].tocoo()
    grid = np.bincount(cell[rows[edges.row]] * bins + cell[edges.col], edges.data, bins * bins)
    shade = np.sqrt(grid).reshape(bins, bins)
    darkest = np.percentile(shade[shade > 0], 90) if shade.any() else 1
    present, sizes = np.unique(labels[labels >= 0], return_counts=True)
    squares = np.column_stack([present, sizes.cumsum() - sizes, sizes])[:MOST_SQUARES]
    return Blocks(np.minimum(shade / darkest, 1), size, list(map(tuple, squares.tolist())))
