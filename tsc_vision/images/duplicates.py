"""Near-duplicates. The embeddings and the thumbnails propose pairs, which the pixels must confirm.

Two pictures are aligned by their frames or by their SIFT features, also mirrored and turned.
They are duplicates if their fine detail then agrees, as a whole and in nearly every place.
A like layout is not enough, as pages of text have it. Nor is one backdrop.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..core.neighbors.exact import strongest_among
from ..core.neighbors.search import find_neighbors
from ..core.points import unit_rows
from ..core.spectral.graph import groups_of
from ..core.threads import in_parallel
from ..pixels import resized, to_gray


@dataclass(frozen=True)
class DuplicateParams:
    """Which pairs are checked, and when they pass."""

    side: int = 128  # pixels of the grey copy that is kept of each picture
    n_candidates: int = 4  # nearest pictures that are checked
    min_correlation: float = 0.65  # of their embeddings, which a grey crop still reaches
    min_matches: int = 6  # features that must agree on an alignment
    min_overlap: float = 0.4  # share of each picture that the other must show
    min_agreement: float = 0.75  # correlation of the aligned detail
    window: int = 17  # pixels across the places whose detail is compared one by one
    max_changed: float = 0.05  # share of the places that may differ, as under a logo
    thumbnail: int = 8  # pixels across the copies by which turned pictures are proposed
    min_thumbnail_correlation: float = 0.9


DUPLICATES = DuplicateParams()
N_VIEWS = 8  # four quarter turns, each also mirrored
Features = tuple[np.ndarray, np.ndarray | None]  # places and descriptors


def small_gray(picture: np.ndarray) -> np.ndarray:
    gray = resized(to_gray(picture), (DUPLICATES.side, DUPLICATES.side))
    return cv2.normalize(gray, None, 0, 255, cv2.NORM_MINMAX)


def _features(gray: np.ndarray) -> Features:
    points, descriptors = cv2.SIFT_create(100, contrastThreshold=0.01).detectAndCompute(gray, None)
    return np.array([each.pt for each in points], np.float32), descriptors


def _alignment(ours: Features, theirs: Features) -> np.ndarray | None:
    """The affine map from our picture to theirs."""
    if min(len(ours[0]), len(theirs[0])) < DUPLICATES.min_matches:
        return None
    pairs = cv2.BFMatcher().knnMatch(ours[1], theirs[1], k=2)
    matches = (best for best, second in pairs if best.distance < 0.8 * second.distance)
    clear = [(each.queryIdx, each.trainIdx) for each in matches]
    if len(clear) < DUPLICATES.min_matches:
        return None
    starts, ends = np.transpose(clear)
    matrix, inliers = cv2.estimateAffine2D(
        ours[0][starts], theirs[0][ends], ransacReprojThreshold=2
    )
    return matrix if matrix is not None and inliers.sum() >= DUPLICATES.min_matches else None


def _detail(gray: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The slopes across and down, of length 1 each. Edges are capped, or a border would rule."""
    slopes = np.array(cv2.spatialGradient(cv2.GaussianBlur(gray, (0, 0), 1)), np.float32) * inside
    capped = np.tanh(slopes / (np.abs(slopes).sum(axis=(1, 2), keepdims=True) / inside.sum() + 1))
    return capped / (np.linalg.norm(capped, axis=(1, 2), keepdims=True) + 1e-9)


def _changed_share(ours: np.ndarray, theirs: np.ndarray, inside: np.ndarray) -> float:
    """The share of the places that have detail, and in which it hardly correlates."""

    def around(values: np.ndarray) -> np.ndarray:
        return cv2.blur(values.sum(axis=0), (DUPLICATES.window, DUPLICATES.window))[inside]

    shared, energy = around(ours * theirs), around(ours**2 + theirs**2) / 2
    return float(np.mean((shared < energy / 3) & (energy > energy.mean() / 2)))


def _agreement(one: np.ndarray, other: np.ndarray, matrix: np.ndarray) -> float:
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    shown = cv2.warpAffine(np.ones_like(other), matrix, one.shape, flags=flags)
    their_share = shown.mean() * abs(np.linalg.det(matrix[:, :2]))
    if min(shown.mean(), their_share) < DUPLICATES.min_overlap:
        return 0
    inside = cv2.erode(shown, np.ones((7, 7), np.uint8)) > 0
    aligned = cv2.warpAffine(other, matrix, one.shape, flags=flags)
    ours, theirs = _detail(one, inside), _detail(aligned, inside)
    whole = float((ours * theirs).sum(axis=(1, 2)).min())
    if whole < DUPLICATES.min_agreement:
        return whole
    return whole if _changed_share(ours, theirs, inside) <= DUPLICATES.max_changed else 0


def _viewed(gray: np.ndarray, view: int) -> np.ndarray:
    """Odd views are mirrored, and each second one is a quarter turn further."""
    return np.ascontiguousarray(np.rot90(gray[:, ::-1] if view % 2 else gray, view // 2))


def _proposed(embeddings: np.ndarray, grays: Sequence[np.ndarray]) -> dict[tuple[int, int], int]:
    """The pairs to check, each with the number of views to try. A network may miss turned ones."""
    near = find_neighbors(unit_rows(embeddings), DUPLICATES.n_candidates, signed=True)
    rows, ranks = np.nonzero(near.correlations >= DUPLICATES.min_correlation)
    found = [(row, other, 2) for row, other in zip(rows, near.indices[rows, ranks], strict=True)]
    small = [resized(gray, (DUPLICATES.thumbnail,) * 2).astype(np.float32) for gray in grays]

    def thumbnails(view: int) -> np.ndarray:
        return unit_rows(np.array([(_viewed(each, view) - each.mean()).ravel() for each in small]))

    upright = thumbnails(0)
    for view in range(2, N_VIEWS):
        best = strongest_among(thumbnails(view), upright, 1, True, np.arange(len(grays)))
        rows = np.flatnonzero(best.correlations[:, 0] >= DUPLICATES.min_thumbnail_correlation)
        found += [(row, best.indices[row, 0], N_VIEWS) for row in rows]
    return {(int(min(one, other)), int(max(one, other))): n for one, other, n in found}


def duplicate_pairs(
    embeddings: np.ndarray, grays: Sequence[np.ndarray]
) -> dict[tuple[int, int], float]:
    """Each confirmed pair of pictures, with their agreement from 0 to 1."""
    proposed = _proposed(embeddings, grays)

    @lru_cache(maxsize=4096)
    def features(picture: int, view: int) -> Features:
        return _features(_viewed(grays[picture], view))

    def agreement(pair: tuple[int, int]) -> float:
        one, other = sorted(pair, key=lambda picture: grays[picture].tobytes())  # not by order
        if np.array_equal(embeddings[one], embeddings[other]):
            return 1
        views = [_viewed(grays[other], view) for view in range(proposed[pair])]
        best = max(_agreement(grays[one], each, np.eye(2, 3)) for each in views)
        for view in (0, 1) if best < DUPLICATES.min_agreement else ():
            matrix = _alignment(features(one, 0), features(other, view))
            if matrix is not None:
                best = max(best, _agreement(grays[one], views[view], matrix))
        return best

    pairs = sorted(proposed)
    judged = zip(pairs, in_parallel(agreement, pairs), strict=True)
    return {pair: own for pair, own in judged if own >= DUPLICATES.min_agreement}


def duplicate_sets(pairs: dict[tuple[int, int], float], n_pictures: int) -> list[np.ndarray]:
    rows, columns = np.reshape(list(pairs), (-1, 2)).astype(int).T
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (n_pictures, n_pictures))
    sets = groups_of(connected_components(graph, directed=False)[1])
    return [members for members in sets if len(members) > 1]
