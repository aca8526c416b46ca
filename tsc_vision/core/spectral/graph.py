"""The sparse symmetric affinity graph, and sums over its groups."""

from typing import TypeAlias

import numpy as np
from numba import njit
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..neighbors.exact import Neighbors

Graph: TypeAlias = sparse.csr_array
Edges: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]  # row starts, columns and weights
ONE_SIDED = 0.3  # an edge that only one end chose counts less, which tames hubs and strays


def directed(neighbors: Neighbors, weights: np.ndarray) -> Graph:
    """Row i holds `weights[i]` at the first of point i's neighbours."""
    n_points, width = weights.shape
    starts = np.arange(n_points + 1, dtype=np.int32 if weights.size < 2**30 else np.int64) * width
    columns = neighbors.indices[:, :width].flatten()
    return Graph((weights.astype(np.float32).ravel(), columns, starts), (n_points, n_points))


def linked_sets(neighbors: Neighbors, is_linked: np.ndarray, mutual: bool = False) -> np.ndarray:
    """Number the sets that the flagged neighbours connect. A `mutual` link needs both its ends."""
    graph = directed(neighbors, is_linked)
    graph = graph.minimum(graph.T) if mutual else graph
    graph.eliminate_zeros()
    return connected_components(graph, directed=False)[1]


def published_graph(neighbors: Neighbors, n_neighbors: int) -> Graph:
    """The paper's adjacency matrix: the q strongest correlations, plus its transpose."""
    half = directed(neighbors, np.maximum(neighbors.correlations[:, :n_neighbors], 0))
    return half + half.T


def margin_weights(correlations: np.ndarray, n_neighbors: int, power: int = 1) -> np.ndarray:
    """Weigh neighbours by their lead over the first one left out; rows sum to 1.

    A point whose group has fewer than q members gives the strangers in its list almost
    nothing, so the neighbourhood follows the size of each group.
    """
    kept = np.maximum(correlations[:, :n_neighbors], 0)
    left_out = correlations[:, n_neighbors : n_neighbors + 1]
    lead = kept - np.maximum(left_out, 0) if left_out.size else kept
    weights = np.where(kept > 0, lead + np.float32(1e-6), 0) ** power
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)


def margin_graph(
    neighbors: Neighbors, n_neighbors: int, power: int = 1, one_sided: float = ONE_SIDED
) -> Graph:
    """The default graph: margin weights, counted in full where both ends agree."""
    half = directed(neighbors, margin_weights(neighbors.correlations, n_neighbors, power))
    half.sort_indices()  # sorted rows are merged; others go through a table as long as the graph
    back = half.T.tocsr()
    return (half * back).sqrt() + np.float32(one_sided) * (half + back)


def edges_of(graph: Graph) -> Edges:
    """The graph for compiled loops, which need not check unsigned indices for wrapping."""
    columns = graph.indices.astype(np.int32, copy=False).view(np.uint32)
    return graph.indptr.astype(np.uint64), columns, graph.data


def compact(labels: np.ndarray) -> np.ndarray:
    """Labels from 0 in the smallest type, so that looking up a million of them stays in cache."""
    return labels.astype(np.min_scalar_type(labels.max(initial=0)))


def membership(labels: np.ndarray) -> Graph:
    n_points = len(labels)
    ones = np.ones(n_points, np.float32)
    return Graph((ones, labels, np.arange(n_points + 1)), (n_points, labels.max() + 1))


@njit(cache=True, nogil=True)
def _contract(
    edges: Edges, labels: np.ndarray, order: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    starts, columns, weights = edges
    count = len(ends) - 1
    room = min(len(columns), count * count) + 1
    totals = np.empty(room, weights.dtype)
    others = np.empty(room, np.int32)
    row_starts = np.zeros(count + 1, np.int64)
    sums = np.zeros(count)
    filled = 0
    for group in range(count):
        for node in order[ends[group] : ends[group + 1]]:
            for edge in range(starts[node], starts[node + 1]):
                other = labels[columns[edge]]
                others[filled] = other
                filled += (sums[other] == 0) & (weights[edge] > 0)
                sums[other] += weights[edge]
        for slot in range(row_starts[group], filled):
            totals[slot] = sums[others[slot]]
            sums[others[slot]] = 0
        row_starts[group + 1] = filled
    return totals[:filled].copy(), others[:filled].copy(), row_starts


def between_groups(graph: Graph, labels: np.ndarray) -> Graph:
    """Total edge weight between every two groups. No label may be -1."""
    order, ends = in_label_order(labels)
    totals, others, starts = _contract(edges_of(graph), labels.astype(np.uint32), order, ends)
    return Graph((totals, others, starts.astype(graph.indptr.dtype)), (len(ends) - 1,) * 2)


def normalized_cut(graph: Graph, labels: np.ndarray) -> float:
    """Over all groups, the sum of the share of each one's edge weight that leads to others."""
    own = np.repeat(compact(labels), np.diff(graph.indptr))
    crossing = own != compact(labels)[graph.indices]
    volumes = np.bincount(labels, graph.sum(axis=1))
    leaving = np.bincount(own[crossing], graph.data[crossing], len(volumes))
    return float(np.sum(np.divide(leaving, volumes, out=np.ones_like(volumes), where=volumes > 0)))


def in_label_order(labels: np.ndarray, count: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The items sorted by label, and where each label ends: -1, then `count` or more from 0."""
    order = np.argsort(compact(labels + 1), kind="stable")
    return order, np.cumsum(np.bincount(labels + 1, minlength=count + 1))


def groups_of(labels: np.ndarray) -> list[np.ndarray]:
    """The members of group 0, 1, ...; those labelled -1 are left out."""
    order, ends = in_label_order(labels)
    return np.split(order, ends[:-1])[1:]


def labels_of(groups: list[np.ndarray], n_points: int) -> np.ndarray:
    labels = np.full(n_points, -1)
    for label, members in enumerate(groups):
        labels[members] = label
    return labels


def subgraph(graph: Graph, members: np.ndarray) -> Graph:
    return graph if len(members) == graph.shape[0] else graph[members][:, members]


def largest_first(labels: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """Renumber from 0 by falling size; equal sizes go by first appearance. -1 stays."""
    inside = labels >= 0
    _, first, compact = np.unique(labels[inside], return_index=True, return_inverse=True)
    sizes = np.bincount(compact, None if weights is None else weights[inside])
    renumbered = np.full(len(labels), -1)
    renumbered[inside] = np.argsort(np.lexsort((first, -sizes)))[compact]
    return renumbered
