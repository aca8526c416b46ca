"""What the score knows of a candidate partition. All of it comes from the graphs alone."""

from collections.abc import Sequence

import numpy as np
from numba import njit

from ..spectral.graph import Graph, in_label_order
from ..subspaces.bases import subsample
from ..threads import in_parallel
from .candidates import LINKAGE, LOUVAIN, SPECTRAL, SUBSPACES, Candidate

MAX_PIECES = 32  # per group, which bounds the size of its eigenvalue problem
MAX_COMPARED = 1000  # points on which two partitions are compared
FLOOR = 2e-3  # conductances below this all mean "no link", and share one logarithm


@njit(cache=True, nogil=True)
def _conductances(
    edges: tuple[np.ndarray, np.ndarray, np.ndarray],
    labels: np.ndarray,
    pieces: np.ndarray,
    order: np.ndarray,
    ends: np.ndarray,
) -> np.ndarray:
    """Per group: its volume, the weight that leaves it, its strongest link and its cohesion.

    A link is the normalised cut of two groups. Cohesion is the second eigenvalue of the group's
    own Laplacian, with each of its pieces contracted to a node.
    """
    starts, columns, weights = edges
    count = len(ends) - 1
    found, slots = np.zeros((count, 4)), np.full(pieces.max() + 1, -1)
    for node in range(len(labels)):
        found[labels[node], 0] += weights[starts[node] : starts[node + 1]].sum()
    volumes, outward = found[:, 0] + 1e-30, np.zeros(count)
    for group in range(count):
        members, size = order[ends[group] : ends[group + 1]], 0
        for node in members:
            if slots[pieces[node]] < 0:
                slots[pieces[node]] = min(size, MAX_PIECES - 1)
                size = min(size + 1, MAX_PIECES)
        inner, outward[:] = np.zeros((size, size)), 0
        for node in members:
            for edge in range(starts[node], starts[node + 1]):
                other = columns[edge]
                if labels[other] == group:
                    inner[slots[pieces[node]], slots[pieces[other]]] += weights[edge]
                else:
                    outward[labels[other]] += weights[edge]
        slots[pieces[members]] = -1
        found[group, 1] = outward.sum()
        found[group, 2] = (outward * (1 / volumes + 1 / volumes[group])).max()
        scale = 1 / np.sqrt(inner.sum(axis=1) + 1e-30)
        values = np.linalg.eigvalsh(inner * np.outer(scale, scale))
        found[group, 3] = min(1 - values[-2], 1) if size > 1 else 1
    return found


@njit(cache=True, nogil=True)
def _rand_indices(labels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The adjusted Rand index of `labels` with each row of `others`."""
    order, sizes = np.argsort(labels), np.bincount(labels)
    all_pairs, own_pairs = len(labels) * (len(labels) - 1) / 2, (sizes * (sizes - 1)).sum() / 2
    seen, found = np.zeros(others.max() + 1, np.int64), np.empty(len(others))
    for index, other in enumerate(others):
        theirs, shared, start = np.bincount(other), 0, 0
        their_pairs = (theirs * (theirs - 1)).sum() / 2
        for size in sizes:
            for node in order[start : start + size]:
                shared += seen[other[node]]
                seen[other[node]] += 1
            for node in order[start : start + size]:
                seen[other[node]] = 0
            start += size
        chance = own_pairs * their_pairs / all_pairs
        most = (own_pairs + their_pairs) / 2 - chance
        found[index] = (shared - chance) / most if most > 1e-9 else 1
    return found


def _log(values: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 0) + FLOOR)


def _shape(graph: Graph, candidate: Candidate) -> dict[str, float]:
    """How well the groups are set apart, how well each holds together, and their sizes."""
    labels, edges = candidate.labels.astype(np.int64), (graph.indptr, graph.indices, graph.data)
    table = _conductances(edges, labels, candidate.pieces, *in_label_order(labels))
    volumes, leaving, links, cohesion = table.T
    shares, leaks = np.bincount(labels) / len(labels), leaving / np.maximum(volumes, 1e-30)
    entropy, balance = -shares @ np.log(shares), _log(cohesion) - _log(links)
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
    others = np.array([each.labels[rows] for each in levels], np.int32)
    homes = np.array([each.graph for each in levels])
    counts = np.log([each.count for each in levels])

    def features(candidate: Candidate) -> dict[str, float]:
        agreement = _rand_indices(candidate.labels[rows].astype(np.int32), others)
        best = np.array([agreement[homes == home].max() for home in np.unique(homes)])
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
