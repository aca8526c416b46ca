"""What the score knows of a candidate partition. All of it comes from the graphs alone."""

from collections.abc import Sequence

import numpy as np
from numba import njit

from ..spectral.graph import Edges, Graph, edges_of, in_label_order
from ..subspaces.bases import subsample
from ..threads import in_parallel
from .candidates import LINKAGE, LOUVAIN, SPECTRAL, SUBSPACES, Candidate

MAX_PIECES = 32  # per group, which bounds the size of its eigenvalue problem
MAX_COMPARED = 1000  # points on which two partitions are compared
FLOOR = 2e-3  # conductances below this all mean "no link", and share one logarithm


@njit(cache=True, nogil=True)
def _conductances(
    edges: Edges, labels: np.ndarray, pieces: np.ndarray, order: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Per group: its volume, the weight that leaves it, its strongest link and its cohesion.

    A link is the normalised cut of two groups. Cohesion is the second eigenvalue of the group's
    own Laplacian, with each of its pieces contracted to a node.
    """
    starts, columns, weights = edges
    count = len(ends) - 1
    found = np.ones((count, 4))
    slots = np.full(pieces.max() + 1, -1)
    # An edge is summed under its far end's piece if it stays in the group, or else under its group.
    bins = labels + np.uint32(MAX_PIECES)
    sums = np.zeros(MAX_PIECES + count)
    outward = sums[MAX_PIECES:]
    volumes = np.full(count, 1e-30)
    for group in range(count):
        members = order[ends[group] : ends[group + 1]]
        size = 0
        for node in members:
            if slots[pieces[node]] < 0:
                slots[pieces[node]] = min(size, MAX_PIECES - 1)
                size = min(size + 1, MAX_PIECES)
            bins[node] = slots[pieces[node]]
        inner = np.zeros((size, size))
        for node in members:
            for edge in range(starts[node], starts[node + 1]):
                sums[bins[columns[edge]]] += weights[edge]
            for slot in range(size):
                inner[bins[node], slot] += sums[slot]
                sums[slot] = 0
        for node in members:
            slots[pieces[node]] = -1
            bins[node] = MAX_PIECES + group
        found[group, 1] = outward.sum()
        found[group, 2] = 0
        volumes[group] += inner.sum() + found[group, 1]
        for other in range(group):
            if outward[other] > 0:
                link = outward[other] * (1 / volumes[other] + 1 / volumes[group])
                found[group, 2] = max(found[group, 2], link)
                found[other, 2] = max(found[other, 2], link)
        outward[:] = 0
        if size > 1:
            scale = 1 / np.sqrt(inner.sum(axis=1) + 1e-30)
            found[group, 3] = min(1 - np.linalg.eigvalsh(inner * np.outer(scale, scale))[-2], 1)
    found[:, 0] = volumes
    return found


@njit(cache=True, nogil=True)
def _shared_pairs(others: np.ndarray, order: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each column of `others`, the pairs of points that it and a partition both put together.

    Each column has labels of its own. The partition is given as by `in_label_order`.
    """
    seen = np.zeros(others.max() + 1, np.int16)
    shared = np.zeros(others.shape[1], np.int32)
    for group in range(len(ends) - 1):
        members = order[ends[group] : ends[group + 1]]
        for node in members:
            for column, label in enumerate(others[node]):
                shared[column] += seen[label]
                seen[label] += 1
        if len(members) * others.shape[1] > len(seen) // 16:
            seen[:] = 0
        else:
            for node in members:
                for label in others[node]:
                    seen[label] = 0
    return shared


def _pairs(labels: np.ndarray) -> float:
    sizes = np.bincount(labels)
    return float(sizes @ (sizes - 1) / 2)


class _Rivals:
    """Partitions of the same points, with which others are compared."""

    def __init__(self, partitions: list[np.ndarray]) -> None:
        offsets = np.cumsum([0, *(each.max() + 1 for each in partitions[:-1])])
        self._labels = (np.column_stack(partitions) + offsets).astype(np.uint32)
        self._pairs = np.array(list(map(_pairs, partitions)))

    def rand_indices(self, labels: np.ndarray) -> np.ndarray:
        """The adjusted Rand index of `labels` with each."""
        shared = _shared_pairs(self._labels, *in_label_order(labels))
        own = _pairs(labels)
        chance = own * self._pairs / (len(labels) * (len(labels) - 1) / 2)
        most = (own + self._pairs) / 2 - chance
        return np.divide(shared - chance, most, out=np.ones_like(most), where=most > 1e-9)


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 0) + FLOOR)


def _shape(graph: Graph, candidate: Candidate) -> dict[str, float]:
    """How well the groups are set apart, how well each holds together, and their sizes."""
    labels = candidate.labels.astype(np.uint32)
    pieces = candidate.pieces.astype(np.uint32)
    table = _conductances(edges_of(graph), labels, pieces, *in_label_order(labels))
    volumes, leaving, links, cohesion = table.T
    shares = np.bincount(labels) / len(labels)
    leaks = leaving / np.maximum(volumes, 1e-30)
    entropy = -shares @ np.log(shares)
    balance = _log(cohesion) - _log(links)
    return {
        "leak": shares @ leaks,
        "log leak": shares @ _log(leaks),
        "log link": shares @ _log(links),
        "strongest link": _log(links).max(),
        "log cohesion": shares @ _log(cohesion),
        "weakest cohesion": _log(cohesion).min(),
        "share more linked than cohesive": shares @ (1 / (1 + np.exp(2 * balance))),
        "modularity": 1 - shares @ leaks - shares @ shares,
        "entropy": min(entropy, np.log(64)),
        "unevenness": np.log(len(shares)) - entropy,
        "largest share": shares.max(),
        "log size": min(shares @ np.log(shares * len(labels)), np.log(500)),
        "single group": len(shares) == 1,
        **{method: candidate.method == method for method in (LINKAGE, SPECTRAL, SUBSPACES)},
    }


def describe(
    graphs: Sequence[Graph], candidates: list[Candidate], judged: list[Candidate]
) -> list[dict[str, float]]:
    """The features of the `judged` candidates, which are compared with all `candidates`."""
    rows = subsample(np.arange(graphs[0].shape[0]), MAX_COMPARED)
    levels = [each for each in candidates if each.method == LOUVAIN]
    rivals = _Rivals([each.labels[rows] for each in levels])
    homes = np.array([each.graph for each in levels])
    first_levels = np.unique(homes, return_index=True)[1]
    counts = np.log([each.count for each in levels])

    def features(candidate: Candidate) -> dict[str, float]:
        agreement = rivals.rand_indices(candidate.labels[rows])
        best = np.maximum.reduceat(agreement, first_levels)
        distance = np.abs(counts - np.log(candidate.count))
        similar = np.exp(-4 * (distance - distance.min()))
        return _shape(graphs[candidate.graph], candidate) | {
            "agreement with all": agreement.mean(),
            "agreement within its graph": agreement[homes == candidate.graph].mean(),
            "agreement at its count": agreement @ similar / similar.sum(),
            "mean best agreement": best.mean(),
            "upper best agreement": np.quantile(best, 0.7),
        }

    found = list(in_parallel(features, judged))
    _add_comparisons(found, np.log([each.count for each in judged]))
    return found


def _add_comparisons(found: list[dict[str, float]], log_counts: np.ndarray) -> None:
    """Set each candidate beside its rivals: those with a like count, and the best of all."""
    similar = np.exp(-4 * np.abs(log_counts[:, None] - log_counts))
    for name in ("log leak", "modularity", "agreement with all", "mean best agreement"):
        values = np.array([each[name] for each in found])
        usual = similar @ values / similar.sum(axis=1)
        for each, value, expected in zip(found, values, usual, strict=True):
            each[f"{name}, against its count"] = value - expected
            if name != "log leak":
                each[f"{name}, against the best"] = value - values.max()
