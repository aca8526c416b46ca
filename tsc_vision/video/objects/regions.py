"""The blobs of one frame's mask, cut where the network sees two movers touch."""

import cv2
import numpy as np
from scipy.ndimage import find_objects

from ...boxes import gaps

MIN_AREA = 12  # pixels of the working size; anything smaller is noise
MIN_SHARE = 0.35  # of a body's area; a smaller part, such as a foot, may go its own way
TOUCHING = 1.1  # the logit of contact at odds of 1 to 2, since the fit weighs contact six times
STRAY = 0.3  # sizes from a body within which such a part belongs to it


def comparable(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether two areas could each be a body, rather than a body and its part."""
    return np.minimum(one, other) > MIN_SHARE * np.maximum(one, other)


def without_specks(mask: np.ndarray, min_area: int = MIN_AREA) -> np.ndarray:
    _, blobs, table, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    return mask & (table[:, cv2.CC_STAT_AREA] >= min_area).take(blobs)


def spread(seeds: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Give each pixel of the `mask` the number of the nearest pixel that has one in `seeds`."""
    is_free = seeds == 0
    if is_free.all() or not (mask & is_free).any():
        return seeds * mask
    nearest = cv2.distanceTransformWithLabels(
        is_free.view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )[1]
    return np.append(np.int32(0), seeds[~is_free]).take(nearest) * mask


def blobs_in(mask: np.ndarray, contact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the blobs from 1, and give a row of x, y, width, height and area for 0 and for each.

    The pixels where `contact` shows two movers touch belong to no blob.
    """
    apart = cv2.resize(contact, mask.shape[::-1]) <= TOUCHING
    _, blobs, table, _ = cv2.connectedComponentsWithStats((mask & apart).view(np.uint8))
    return blobs, table


def bodies_in(mask: np.ndarray, contact: np.ndarray) -> np.ndarray:
    """Number one frame's blobs, with each small one joined to a larger one near it."""
    blobs, table = blobs_in(mask, contact)
    areas = table[:, cv2.CC_STAT_AREA]
    numbers = np.arange(len(table), dtype=np.int32)
    larger: list[int] = []
    for blob in 1 + np.argsort(-areas[1:], kind="stable"):
        distances = gaps(table[larger], table[[blob]]) / np.sqrt(areas[larger])
        distances[comparable(areas[larger], areas[blob])] = np.inf
        if distances.min(initial=np.inf) < STRAY:
            numbers[blob] = larger[distances.argmin()]
        else:
            larger.append(blob)
    return spread(numbers.take(blobs), mask)


def parted_as_before(numbers: np.ndarray, before: np.ndarray) -> np.ndarray:
    """Share each blob among the bodies in it, which `before` has carried from the last frame."""
    numbers = numbers.copy()
    for number, span in enumerate(find_objects(numbers), 1):
        if span is None:
            continue
        inside = numbers[span] == number
        seeds = before[span] * inside
        areas = np.bincount(seeds[seeds > 0], minlength=1)
        bodies = np.flatnonzero(comparable(areas, areas.max()))
        if len(bodies) > 1:
            shares = spread(seeds * np.isin(seeds, bodies), inside)
            numbers[span][inside] = numbers.max() + 1 + np.searchsorted(bodies, shares[inside])
    return numbers
