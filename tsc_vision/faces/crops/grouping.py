"""Grouping the vectors of aligned faces."""

from dataclasses import dataclass

import numpy as np

from ...core.clustering import GraphOptions
from ...core.grouping import CountConstraint, Grouping, reasons_for
from ...core.neighbors.duplicates import warned_if_one_group
from ...core.points import distinct_points, row_chunks, without
from ...core.spectral.graph import membership
from ...core.subspaces.bases import subsample
from ...core.subspaces.outliers import calibrated_outlier_scores
from ...core.subspaces.whitening import whitener
from .bursts import bursts_as_one
from .describe import BLANK
from .features import N_FEATURES, decoys
from .fusion import FUSION, joined, softly_whitened
from .selection import cluster_crops


@dataclass(frozen=True)
class CropGroupingParams:
    """The handling of non-faces."""

    # share of the decoys that pass as faces; real non-faces are easier to reject
    false_accept_rate: float = 0.01


CROP_GROUPING = CropGroupingParams()
NOT_A_FACE = "outlier: it does not look like the faces in this set"


def non_faces(points: np.ndarray) -> np.ndarray:
    """Flag the vectors that lie no nearer to the span of the faces than decoys do.

    Non-faces may resemble each other, so a close neighbour proves nothing. The span is that of
    the vectors which resemble a quarter of the whole set.
    """
    sample = subsample(np.arange(len(points)))
    own = points[sample]
    fakes = decoys(points[sample]).astype(np.float32)
    likeness = np.vstack([own, fakes]) @ own.T
    np.fill_diagonal(likeness, -1)
    bulk = np.sort(likeness, axis=1)[:, -max(1, len(own) // 4) :].mean(axis=1)
    trusted = sample[
        bulk[: len(own)] > np.quantile(bulk[len(own) :], 1 - CROP_GROUPING.false_accept_rate)
    ]
    if len(trusted) < 2:
        return np.zeros(len(points), bool)
    matrix = whitener(points[trusted], 1)

    def leverage(rows: np.ndarray) -> np.ndarray:
        return np.concatenate([((rows[p] @ matrix) ** 2).sum(1) for p in row_chunks(rows.shape)])

    distance = leverage(points)
    distance[trusted] /= 1 - distance[trusted]  # as if left out, so none vouches for itself
    return distance > np.quantile(leverage(fakes), CROP_GROUPING.false_accept_rate)


@dataclass(frozen=True)
class Request:
    """How crops are to be grouped.

    `network` says whether a face network joins in, and None leaves that to the data and the
    machine. With a `fusion`, each vector ends in a network's embedding.
    """

    constraint: CountConstraint
    graph_options: GraphOptions
    outliers: bool
    built_in: bool
    network: bool | None = None
    fusion: str | None = None


def group_vectors(vectors: np.ndarray, request: Request) -> tuple[Grouping, np.ndarray]:
    """Group raw face vectors. Also returns them as they were compared."""
    if len(vectors) < 2:
        raise ValueError("at least 2 images are needed, and there is 1")
    constraint = request.constraint
    own = vectors[:, :N_FEATURES] if request.built_in else vectors
    points = distinct_points(own, signed=True)
    reasons = reasons_for(points.owner < 0, BLANK)
    constraint.check(len(points.unit), "distinct usable images")
    if request.outliers:
        unit = points.unit
        strays = non_faces(unit) if request.built_in else calibrated_outlier_scores(unit).outliers
        points = without(points, strays)
        reasons = reasons_for(points.owner < 0, NOT_A_FACE) | reasons
        constraint.check(len(points.unit), "images that are not outliers")
    request.graph_options.check(len(points.unit))
    n_images = len(points.unit)
    points = bursts_as_one(points, constraint, request.graph_options)
    ridge = FUSION.ridge * (len(points.unit) / n_images) ** 0.5  # a burst's mean has less noise
    compared = softly_whitened(points.unit, ridge)
    if request.fusion:
        embeddings = (membership(points.owner + 1).T @ vectors[:, N_FEATURES:])[1:]
        compared = joined(points.unit, compared, embeddings, request.fusion)
    grouping = warned_if_one_group(
        cluster_crops(compared, constraint, request.graph_options, bool(request.fusion)), n_images
    ).largest_first()
    return grouping.spread(points.owner, reasons).largest_first(), compared[points.owner]
