"""Step 3 of the paper: normalised spectral clustering into a given number of groups."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg

from .graph import Graph, labels_of, membership
from .spectrum import component_spectra, components

MAX_LLOYD_STEPS = 20
Joiner = Callable[[list[np.ndarray], int], list[np.ndarray]]


def assign_labels(vectors: np.ndarray) -> np.ndarray:
    """Run k-means on the rows of a spectral embedding, with one non-empty group per column.

    Pivoted QR picks a seed in each group (Damle, Minden and Ying, 2019), so no restarts are
    needed.
    """
    count = vectors.shape[1]
    if count == 1:
        return np.zeros(len(vectors), int)
    rows = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)
    pivots = linalg.qr(vectors.T, pivoting=True, mode="r", check_finite=False)[1][:count]
    left, _, right = np.linalg.svd(vectors[pivots].T)
    labels = np.abs(rows @ (left @ right)).argmax(axis=1)
    labels[pivots] = np.arange(count)
    for _ in range(MAX_LLOYD_STEPS):
        centres = (membership(labels).T @ rows) / np.bincount(labels)[:, None].astype(rows.dtype)
        moved = (rows @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
        if np.array_equal(moved, labels) or not np.bincount(moved, minlength=count).all():
            break
        labels = moved
    return labels


def spectral_cuts(
    graph: Graph, counts: Sequence[int], join: Joiner, tolerance: float = 0.01
) -> list[np.ndarray]:
    """Labels for each of `counts`, with exactly that many groups, from one spectrum.

    With more components than groups, `join` says which components go together.
    """
    parts = components(graph)
    spare = max(counts) - len(parts)
    spectra = component_spectra(graph, parts, spare + 1, tolerance) if spare > 0 else []

    def cut(count: int) -> np.ndarray:
        if count <= len(parts):
            return labels_of(parts if count == len(parts) else join(parts, count), graph.shape[0])
        owners = np.concatenate([np.full(len(s.values) - 1, i) for i, s in enumerate(spectra)])
        lowest = np.argsort(np.concatenate([s.values[1:] for s in spectra]), kind="stable")
        shares = 1 + np.bincount(owners[lowest[: count - len(parts)]], minlength=len(parts))
        labels = np.empty(graph.shape[0], int)
        used = 0
        for members, spectrum, share in zip(parts, spectra, shares, strict=True):
            labels[members] = used + assign_labels(spectrum.vectors[:, :share])
            used += share
        return labels

    return [cut(count) for count in counts]
