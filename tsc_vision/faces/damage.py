"""Finding scratches, dropouts and blocked-out patches without being given a mask.

Damage is a flat colour that ends in a step. A deep shadow or a burnt highlight is flat too, but
the picture climbs out of it in a ramp.
"""

import cv2
import numpy as np

CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
PAIR = np.ones((2, 2), np.uint8)
MIN_SHARE = 0.001  # less damage than this changes nothing and is not looked for
SPIKE = 3  # a painted grey is this many times more frequent than the greys around it
STEP = 0.75  # share of the rise that a step makes in its first pixel; a ramp makes half
VISIBLE = 24  # grey levels of a step that sensor noise does not make
BLEED = 20  # grey levels by which lossy compression scatters a painted white or black


def _rise(gray: np.ndarray, region: np.ndarray, level: int, known: np.ndarray) -> list[float]:
    """Mean distance from `level` one and two pixels outside the region, known damage apart."""
    first = cv2.dilate(region, CROSS)
    rings = first - region, cv2.dilate(first, CROSS) - first
    distance = cv2.absdiff(gray, np.full_like(gray, level))
    return [cv2.mean(distance, cv2.subtract(ring, known))[0] for ring in rings]


def _between(gray: np.ndarray, low: int, high: int) -> np.ndarray:
    return cv2.inRange(gray, np.array(low, float), np.array(high, float))


def _painted_exactly(gray: np.ndarray, level: int, known: np.ndarray) -> np.ndarray | None:
    region = cv2.subtract(_between(gray, level, level), known)
    near, far = _rise(gray, region, level, known)
    if near < max(STEP * far, 2):
        return None
    if near < VISIBLE:  # a faint step counts only around solid shapes, which noise does not make
        solid = cv2.countNonZero(cv2.morphologyEx(region, cv2.MORPH_OPEN, PAIR))
        if solid < 0.8 * cv2.countNonZero(region):
            return None
    return _without_backdrop(region)


def _painted_roughly(gray: np.ndarray, least: float) -> np.ndarray | None:
    """White or else black damage whose values compression or resampling has scattered."""
    if cv2.countNonZero(_between(cv2.absdiff(gray[1:], gray[:-1]), 3 * BLEED, 255)) < 4 * least:
        return None
    for level, low, high in ((255, 255 - BLEED, 255), (0, 0, BLEED)):
        region = _between(gray, low, high)
        near, far = _rise(gray, region, level, np.zeros_like(gray))
        if cv2.countNonZero(region) >= 20 * least and near >= max(3 * BLEED, 0.9 * STEP * far):
            return cv2.dilate(_without_backdrop(region), CROSS)
    return None


def _without_backdrop(region: np.ndarray) -> np.ndarray:
    """A plain backdrop is flat and sharp-edged too; it is what fills both upper corners."""
    corner = max(2, min(region.shape) // 16)
    if region[:corner, :corner].all() and region[:corner, -corner:].all():
        parts = cv2.connectedComponents(region)[1]
        region = region * ((parts != parts[0, 0]) & (parts != parts[0, -1]))
    return region


def _painted_greys(counts: np.ndarray, least: float) -> list[int]:
    beside = np.ones((9, 1), np.uint8)
    beside[4] = 0
    around = cv2.dilate(counts.reshape(-1, 1), beside).ravel()
    return (np.flatnonzero(counts[1:255] > np.maximum(SPIKE * around[1:255], least)) + 1).tolist()


def find_damage(gray: np.ndarray, known: np.ndarray | None = None) -> np.ndarray | None:
    """The erased pixels of a uint8 image, those already `known` included, or None."""
    least = max(MIN_SHARE * gray.size, 4)
    found = np.zeros_like(gray) if known is None else known * np.uint8(255)
    counts = cv2.calcHist([gray], [0], None if known is None else ~found, [256], [0, 256]).ravel()
    for level in [*_painted_greys(counts, least), 255, 0]:
        if least <= counts[level] < gray.size:
            region = _painted_exactly(gray, level, found)
            if region is not None:
                found |= region
    if cv2.countNonZero(found):
        return found > 0
    region = _painted_roughly(gray, least) if len(gray) > 1 else None
    return None if region is None else region > 0
