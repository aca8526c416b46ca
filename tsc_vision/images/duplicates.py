"""Near-duplicates. The embeddings propose pairs, and the pixels must confirm each one.

Two pictures are aligned, as they are or mirrored, by their frames or by their SIFT features. They
are duplicates if their fine detail then agrees. A like layout is not enough: pages of text have it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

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


DUPLICATES = DuplicateParams()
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
    clear = [
        (best.queryIdx, best.trainIdx)
        for best, second in pairs
        if best.distance < 0.8 * second.distance
    ]
    if len(clear) < DUPLICATES.min_matches:
        return None
    starts, ends = np.transpose(clear)
    matrix, inliers = cv2.estimateAffine2D(
        ours[0][starts], theirs[0][ends], ransacReprojThreshold=2
    )
    return matrix if matrix is not None and inliers.sum() >= DUPLICATES.min_matches else None


def _detail(gray: np.ndarray, inside: np.ndarray) -> Iterator[np.ndarray]:
    """The slopes across and down, as unit vectors. Edges are capped, or a border would rule."""
    for slopes in cv2.spatialGradient(cv2.GaussianBlur(gray, (0, 0), 1)):
        values = slopes[inside].astype(np.float32)
        capped = np.tanh(values / (np.abs(values).mean() + 1))
        yield capped / (np.linalg.norm(capped) + 1e-9)


def _agreement(one: np.ndarray, other: np.ndarray, matrix: np.ndarray) -> float:
    flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
    shown = cv2.warpAffine(np.ones_like(other), matrix, one.shape, flags=flags)
    their_share = shown.mean() * abs(np.linalg.det(matrix[:, :2]))
    if min(shown.mean(), their_share) < DUPLICATES.min_overlap:
        return 0
    inside = cv2.erode(shown, np.ones((7, 7), np.uint8)) > 0
    aligned = cv2.warpAffine(other, matrix, one.shape, flags=flags)
    pairs = zip(_detail(one, inside), _detail(aligned, inside), strict=True)
    return min(float(ours @ theirs) for ours, theirs in pairs)


def duplicate_pairs(
    embeddings: np.ndarray, grays: Sequence[np.ndarray]
) -> dict[tuple[int, int], float]:
    """Each confirmed pair of pictures, with their agreement from 0 to 1."""
    near = find_neighbors(unit_rows(embeddings), DUPLICATES.n_candidates, signed=True)
    rows, ranks = np.nonzero(near.correlations >= DUPLICATES.min_correlation)
    pairs = np.unique(np.sort(np.column_stack([rows, near.indices[rows, ranks]])), axis=0).tolist()

    def view(picture: int, mirrored: bool) -> np.ndarray:
        return cv2.flip(grays[picture], 1) if mirrored else grays[picture]

    @lru_cache(maxsize=4096)
    def features(picture: int, mirrored: bool) -> Features:
        return _features(view(picture, mirrored))

    def agreement(pair: list[int]) -> float:
        one, other = sorted(pair, key=lambda picture: grays[picture].tobytes())  # not by order
        if np.array_equal(embeddings[one], embeddings[other]):
            return 1
        best = max(_agreement(grays[one], view(other, way), np.eye(2, 3)) for way in (False, True))
        for mirrored in (False, True) if best < DUPLICATES.min_agreement else ():
            matrix = _alignment(features(one, mirrored=False), features(other, mirrored))
            if matrix is not None:
                best = max(best, _agreement(grays[one], view(other, mirrored), matrix))
        return best

    judged = zip(pairs, in_parallel(agreement, pairs), strict=True)
    return {(one, other): own for (one, other), own in judged if own >= DUPLICATES.min_agreement}


def duplicate_sets(pairs: dict[tuple[int, int], float], n_pictures: int) -> list[np.ndarray]:
    rows, columns = np.reshape(list(pairs), (-1, 2)).astype(int).T
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (n_pictures, n_pictures))
    sets = groups_of(connected_components(graph, directed=False)[1])
    return [members for members in sets if len(members) > 1]
