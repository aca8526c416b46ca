"""Grouping the vectors of aligned faces."""

from dataclasses import dataclass

import numpy as np

from ...core.clustering import COUNT_NEIGHBORS, Recipe, cluster, has_room
from ...core.contract import Grouping, Wanted, because
from ...core.copies import doubted_if_lone, merged_copies, near_copies
from ...core.neighbors.choice import find_neighbors
from ...core.outliers import calibrated_verdict
from ...core.points import Points, distinct_points, row_chunks, without
from ...core.spectral.graph import membership
from ...core.subspaces import thinned
from ...core.whitening import whitener
from .describe import BLANK
from .features import N_FEATURES, decoys
from .joining import RIDGE, joined, softly_whitened

MANY_FACES = 2000  # beyond this a second search costs more than it mends
FALSE_ACCEPT_RATE = 0.01  # of decoys, which are harder to tell from faces than real non-faces
NOT_A_FACE = "outlier: it does not look like the faces in this set"


def non_faces(points: np.ndarray) -> np.ndarray:
    """Flag the vectors that the bulk of the faces explains no better than it explains decoys.

    Non-faces may resemble each other, so a close neighbour is no proof; the measure is the
    distance from the span of those vectors that resemble a quarter of the whole set.
    """
    sample = thinned(np.arange(len(points)))
    own, fakes = points[sample], decoys(points[sample]).astype(np.float32)
    likeness = np.vstack([own, fakes]) @ own.T
    np.fill_diagonal(likeness, -1)
    bulk = np.sort(likeness, axis=1)[:, -max(1, len(own) // 4) :].mean(axis=1)
    trusted = sample[bulk[: len(own)] > np.quantile(bulk[len(own) :], 1 - FALSE_ACCEPT_RATE)]
    if len(trusted) < 2:
        return np.zeros(len(points), bool)
    matrix = whitener(points[trusted], 1)

    def leverage(rows: np.ndarray) -> np.ndarray:
        return np.concatenate([((rows[p] @ matrix) ** 2).sum(1) for p in row_chunks(rows.shape)])

    distance = leverage(points)
    distance[trusted] /= 1 - distance[trusted]  # as if left out, so none vouches for itself
    return distance > np.quantile(leverage(fakes), FALSE_ACCEPT_RATE)


def _bursts_as_one(points: Points, wanted: Wanted, recipe: Recipe) -> Points:
    """Before the whitening, which would blow up the noise that sets a burst's shots apart."""
    if not COUNT_NEIGHBORS < len(points.unit) < MANY_FACES:
        return points
    owner = near_copies(points.unit, find_neighbors(points.unit, COUNT_NEIGHBORS + 1, True), True)
    if owner is None or not has_room(owner, wanted, recipe):
        return points
    return Points(merged_copies(points.unit, owner, True), np.append(owner, -1)[points.owner])


@dataclass(frozen=True)
class Request:
    """With a `way` of joining them, an embedding follows each vector's gradients."""

    wanted: Wanted
    recipe: Recipe
    outliers: bool
    built_in: bool
    way: str | None = None


def group_vectors(vectors: np.ndarray, request: Request) -> tuple[Grouping, np.ndarray]:
    """Group raw face vectors. Also returns them as they were compared."""
    if len(vectors) < 2:
        raise ValueError("at least 2 images are needed, and there is 1")
    wanted, own = request.wanted, vectors[:, :N_FEATURES] if request.built_in else vectors
    points = distinct_points(own, signed=True)
    reasons = because(points.owner < 0, BLANK)
    wanted.check(len(points.unit), "distinct usable images")
    if request.outliers:
        unit = points.unit
        points = without(
            points, non_faces(unit) if request.built_in else calibrated_verdict(unit).outliers
        )
        reasons = because(points.owner < 0, NOT_A_FACE) | reasons
        wanted.check(len(points.unit), "images that are not outliers")
    request.recipe.check(len(points.unit))
    n_images, points = len(points.unit), _bursts_as_one(points, wanted, request.recipe)
    ridge = RIDGE * (len(points.unit) / n_images) ** 0.5  # a burst's mean has less noise
    compared = softly_whitened(points.unit, ridge)
    if request.way:
        embeddings = (membership(points.owner + 1).T @ vectors[:, N_FEATURES:])[1:]
        compared = joined(points.unit, compared, embeddings, request.way)
    grouping = doubted_if_lone(cluster(compared, wanted, request.recipe), n_images).largest_first()
    return grouping.spread(points.owner, reasons).largest_first(), compared[points.owner]
