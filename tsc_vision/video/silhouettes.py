"""Cutting a silhouette between people who stand or walk side by side.

People who walk in step neither lie apart nor drift apart. But the top of their joint outline has a
notch between their heads, and the part on each side of it is as tall and slim as a person.
"""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from scipy.ndimage import grey_opening


@dataclass(frozen=True)
class SilhouetteParams:
    """When two parts of a blob are people. A part's height is that of its fullest column."""

    head: float = 0.11  # least width of a head, as a share of the height; a raised arm is thinner
    min_notch: float = 0.05  # depth, as a share of the height of the lower head beside it
    aspect: tuple[float, float] = (1.8, 5)  # height over mean width
    min_height: float = 0.7  # of the shorter person, as a share of the taller one's
    max_contact: float = 0.9  # share of the shorter one's height along which the two touch


SILHOUETTE = SilhouetteParams()


def _notches(tops: np.ndarray, counts: np.ndarray, start: int, stop: int) -> list[int]:
    """In each notch of the outline's `tops`, the column that is lowest and has fewest pixels."""
    own = tops[start:stop]
    rim = np.minimum(np.maximum.accumulate(own), np.maximum.accumulate(own[::-1])[::-1])
    deep = rim - own > SILHOUETTE.min_notch * rim
    if not deep.any():
        return []
    cut = start + int(np.where(deep, own - rim + counts[start:stop], np.inf).argmin())
    return [*_notches(tops, counts, start, cut), cut, *_notches(tops, counts, cut, stop)]


def _are_people(left: np.ndarray, right: np.ndarray) -> bool:
    """Judge two parts by the pixels in each of their columns. The first of `right` is the cut."""
    shorter, taller = sorted([left.max(), right.max()])
    stoutest, slimmest = SILHOUETTE.aspect
    return bool(
        all(stoutest < part.max() ** 2 / part.sum() < slimmest for part in (left, right))
        and shorter > SILHOUETTE.min_height * taller
        and right[0] < SILHOUETTE.max_contact * shorter
    )


def cut_between_people(mask: np.ndarray) -> np.ndarray:
    """Return `mask` with one column of pixels taken out between each two people."""
    _, blobs, table, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    mask = mask.copy()
    for number, (x, y, width, height, _) in enumerate(table[1:].tolist(), 1):
        blob = blobs[y : y + height, x : x + width] == number
        counts = blob.sum(axis=0)
        head = 1 + int(SILHOUETTE.head * height)
        tops = grey_opening(height - blob.argmax(axis=0), head, mode="constant")
        cuts = _notches(tops, counts, 0, width)
        for cut, parts in zip(cuts, pairwise(np.split(counts, cuts)), strict=True):
            if _are_people(*parts):
                mask[y : y + height, x + cut] &= ~blob[:, cut]
    return mask
