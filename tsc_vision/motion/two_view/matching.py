"""Two photos to matches between their SIFT features."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...pixels import as_rgb, shrunk, to_gray


@dataclass(frozen=True)
class MatchingParams:
    """SIFT matching with Lowe's ratio test (Lowe, 2004)."""

    work_side: int = 1600  # pixels; larger photos are matched at this size
    max_features: int = 6000  # features per photo, which bounds the cost of brute-force matching
    # best over second-best distance; lenient, because wrong matches are rejected later
    ratio_test: float = 0.85
    min_matches: int = 12  # matches below which no motion can be verified


MATCHING = MatchingParams()


def _features(photo: Any) -> tuple[np.ndarray, Any]:
    full = to_gray(as_rgb(photo))
    gray = shrunk(full, MATCHING.work_side)
    found, descriptors = cv2.SIFT_create(
        MATCHING.max_features, contrastThreshold=0.02
    ).detectAndCompute(gray, None)
    places = np.array([each.pt for each in found]).reshape(-1, 2)
    return (places + 0.5) * np.divide(full.shape, gray.shape)[::-1] - 0.5, descriptors


def match_photos(first: Any, second: Any) -> np.ndarray:
    """Tracks (n, 2, 2) in each photo's own pixels, of features that are each other's best."""
    here, ours = _features(first)
    there, theirs = _features(second)
    rows = []
    if min(len(here), len(there)) >= 2:
        matcher = cv2.BFMatcher(cv2.NORM_L2)
        back = {each.queryIdx: each.trainIdx for each in matcher.match(theirs, ours)}
        rows = [
            (here[best.queryIdx], there[best.trainIdx])
            for best, second_best in matcher.knnMatch(ours, theirs, 2)
            if best.distance < MATCHING.ratio_test * second_best.distance
            and back[best.trainIdx] == best.queryIdx
        ]
    matches = np.unique(np.reshape(rows, (-1, 2, 2)), axis=0)
    if len(matches) < MATCHING.min_matches:
        raise ValueError(
            f"too few matches: {len(matches)} between the two photos,"
            f" where {MATCHING.min_matches} are needed;"
            " they must show the same textured things"
        )
    return matches
