"""Grouping the vectors of aligned faces."""

import numpy as np

from ...core.clustering import Recipe, cluster
from ...core.contract import Grouping, Wanted, because
from ...core.outliers import calibrated_verdict
from ...core.points import distinct_points, row_chunks, without
from ...core.subspaces import thinned
from ...core.whitening import whitened, whitener
from .describe import BLANK
from .features import decoys

RIDGE = 3  # directions with less energy than this many images are left as they are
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


def group_faces(
    vectors: np.ndarray, wanted: Wanted, recipe: Recipe, outliers: bool, built_in: bool
) -> Grouping:
    """Group raw face vectors; `built_in` says that they come from `face_vector`."""
    if len(vectors) < 2:
        raise ValueError("at least 2 images are needed, and there is 1")
    points = distinct_points(vectors, signed=True)
    reasons = because(points.owner < 0, BLANK)
    wanted.check(len(points.unit), "distinct usable images")
    if outliers:
        flagged = non_faces(points.unit) if built_in else calibrated_verdict(points.unit).outliers
        points = without(points, flagged)
        reasons = because(points.owner < 0, NOT_A_FACE) | reasons
        wanted.check(len(points.unit), "images that are not outliers")
    recipe.check(len(points.unit))
    grouping = cluster(whitened(points.unit, whitener(points.unit, RIDGE)), wanted, recipe)
    return grouping.largest_first().spread(points.owner, reasons).largest_first()
