"""Partitions of a graph from fine to coarse, by the Louvain method (Blondel et al., 2008).

The objective is modularity with a resolution γ: the edge weight inside groups, less γ times the
weight that chance would put there. Each level starts from the one before it, so the whole ladder
costs little more than one run. Leiden's packages have no such warm start, and are GPL.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ..spectral.graph import Edges, Graph, between_groups, edges_of


@dataclass(frozen=True)
class LouvainParams:
    """The range and spacing of the resolutions."""

    finest_size: int = 14  # points per unit of resolution; groups then start at about half of it
    step: float = 0.65  # factor between resolutions, which changes the count by about a quarter
    coarsest: float = 0.03  # resolution at which only groups with almost no link stay apart
    max_sweeps: int = 8  # passes over the nodes; later ones move very few


LOUVAIN = LouvainParams()


@njit(cache=True, nogil=True)
def _move_nodes(edges: Edges, labels: np.ndarray, resolution: float, max_sweeps: int) -> None:
    """Move each node to the neighbouring group that gains most. `labels` is changed in place."""
    starts, columns, weights = edges
    degrees = np.zeros(len(labels))
    volumes = np.zeros(labels.max() + 1)
    for each in range(len(labels)):
        for edge in range(starts[each], starts[each + 1]):
            degrees[each] += weights[edge]
        volumes[labels[each]] += degrees[each]
    penalty = resolution / max(degrees.sum(), 1e-30)
    pull = np.zeros(len(volumes))
    touched = np.empty(len(volumes) + 1, np.uint32)
    waiting = np.ones(len(labels), np.bool_)
    for _ in range(max_sweeps):
        for node in np.flatnonzero(waiting):
            waiting[node] = False
            own = labels[node]
            n_touched = 0
            for edge in range(starts[node], starts[node + 1]):
                if columns[edge] != node and weights[edge] > 0:
                    touched[n_touched] = group = labels[columns[edge]]
                    n_touched += pull[group] == 0
                    pull[group] += weights[edge]
            volumes[own] -= degrees[node]
            best = own
            best_gain = pull[own] - penalty * degrees[node] * volumes[own] + 1e-9
            for slot in range(n_touched):
                group = touched[slot]
                gain = pull[group] - penalty * degrees[node] * volumes[group]
                if gain > best_gain:
                    best = group
                    best_gain = gain
                pull[group] = 0
            volumes[best] += degrees[node]
            labels[node] = best
            if best != own:
                for edge in range(starts[node], starts[node + 1]):
                    waiting[columns[edge]] = True


def refined(graph: Graph, labels: np.ndarray, resolution: float) -> np.ndarray:
    """Improve `labels` by moving single nodes. The result is numbered from 0 without gaps."""
    moved = labels.astype(np.uint32)
    _move_nodes(edges_of(graph), moved, float(resolution), LOUVAIN.max_sweeps)
    return (np.cumsum(np.bincount(moved) > 0) - 1)[moved]


def _merged(contracted: Graph, resolution: float) -> np.ndarray:
    """Merge the nodes of a contracted graph until no merge gains anything."""
    labels = np.arange(contracted.shape[0])
    while True:
        joined = refined(contracted, np.arange(contracted.shape[0]), resolution)
        if joined.max() + 1 == contracted.shape[0]:
            return labels
        labels = joined[labels]
        contracted = between_groups(contracted, joined)


def partition(graph: Graph, resolution: float) -> np.ndarray:
    """The Louvain partition at one resolution."""
    return refined(graph, _merged(graph, resolution), resolution)


def fine_to_coarse(graph: Graph) -> list[tuple[float, np.ndarray]]:
    """Return the resolution and the labels of each level. The counts fall strictly."""
    resolution = max(graph.shape[0] / LOUVAIN.finest_size, 2.0)
    labels = refined(graph, np.arange(graph.shape[0]), resolution)
    contracted, levels = between_groups(graph, labels), []  # type: ignore[var-annotated]
    while resolution > LOUVAIN.coarsest:
        joined = _merged(contracted, resolution)
        if not levels or joined.max() < labels.max():
            labels = refined(graph, joined[labels], resolution)
            contracted = between_groups(graph, labels)
            levels.append((resolution, labels))
        resolution *= LOUVAIN.step
    return levels
