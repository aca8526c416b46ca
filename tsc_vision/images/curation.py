"""What helps to curate grouped pictures: the typical ones, and a map."""

from dataclasses import dataclass

import numpy as np

from ..core.points import unit_rows
from ..core.spectral.graph import groups_of
from ..core.subspaces.bases import subsample


@dataclass(frozen=True)
class CurationParams:
    """What is listed and drawn."""

    n_typical: int = 5  # pictures listed for each group
    max_mapped: int = 2000  # pictures on the map; more would only cover each other


CURATION = CurationParams()


def typical_pictures(embeddings: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
    """For each group, the pictures nearest to its centre, the nearest first."""
    unit = unit_rows(embeddings)
    return [
        members[np.argsort(-unit[members] @ unit[members].mean(axis=0))[: CURATION.n_typical]]
        for members in groups_of(labels)
    ]


def picture_map(embeddings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return some or all pictures, and their places from 0 to 1 by t-SNE."""
    from sklearn.manifold import TSNE

    shown = subsample(np.arange(len(embeddings)), CURATION.max_mapped)
    rows = unit_rows(embeddings[shown])
    layout = TSNE(perplexity=min(20, len(shown) / 3), max_iter=400, init="random", random_state=0)
    places = layout.fit_transform(rows)
    return shown, (places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-9)
