"""What helps to curate grouped pictures: the typical ones, near-duplicates, and a map."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core.neighbors.search import find_neighbors
from ..core.points import unit_rows
from ..core.spectral.graph import directed, groups_of
from ..core.subspaces.bases import subsample
from ..pixels import resized, to_gray


@dataclass(frozen=True)
class CurationParams:
    """What is listed and drawn."""

    n_typical: int = 5  # pictures listed for each group
    # Near-duplicates correlate this well both as embeddings and as tiny pictures. The first alone
    # would join any two plain skies, and the second any two things on a white ground.
    duplicate_correlation: float = 0.92
    tiny_side: int = 16  # pixels; so coarse that a slight crop or shift changes little
    n_candidates: int = 8  # nearest pictures that are checked for being duplicates
    max_mapped: int = 2000  # pictures on the map; more would only cover each other


CURATION = CurationParams()


def typical_pictures(embeddings: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    """For each group, the pictures nearest to its centre, the nearest first."""
    unit = unit_rows(embeddings)
    return [
        members[np.argsort(-unit[members] @ unit[members].mean(axis=0))[: CURATION.n_typical]]
        for members in groups_of(labels)
    ]


def tiny(picture: np.ndarray) -> np.ndarray:
    """A picture's grey values at a few pixels a side."""
    return resized(to_gray(picture), (CURATION.tiny_side,) * 2)


def near_duplicate_sets(embeddings: np.ndarray, tinies: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Sets of pictures that are the same but for size, compression, exposure or a slight crop."""
    near = find_neighbors(unit_rows(embeddings), CURATION.n_candidates, signed=True)
    grey = np.reshape(tinies, (len(tinies), -1)).astype(np.float32)
    grey = unit_rows(grey - grey.mean(axis=1, keepdims=True))
    alike = np.column_stack([(grey * grey[column]).sum(axis=1) for column in near.indices.T])
    graph = directed(near, np.minimum(alike, near.correlations) >= CURATION.duplicate_correlation)
    graph.eliminate_zeros()
    sets = groups_of(connected_components(graph, directed=False)[1])
    return [members for members in sets if len(members) > 1]


def picture_map(embeddings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return some or all pictures, and their places from 0 to 1 by t-SNE."""
    from sklearn.manifold import TSNE

    shown = subsample(np.arange(len(embeddings)), CURATION.max_mapped)
    rows = unit_rows(embeddings[shown])
    layout = TSNE(perplexity=min(20, len(shown) / 3), max_iter=400, init="random", random_state=0)
    places = layout.fit_transform(rows)
    return shown, (places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-9)
