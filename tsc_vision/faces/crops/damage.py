"""Finding scratches, dropouts and blocked-out patches without being given a mask.

Damage is a flat colour that ends in a step. A deep shadow or a burnt highlight is flat too, but
the picture climbs out of it in a ramp.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numba import njit

CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
PAIR = np.ones((2, 2), np.uint8)


class DamageParams(NamedTuple):
    """What counts as painted damage. Numba can read a named tuple, but no dataclass."""

    min_share: float = 0.001  # share of the pixels; less damage changes no label
    # times by which a painted grey is more frequent than the greys beside it
    histogram_spike: int = 3
    # share of an edge's rise made in its first pixel; a shadow's ramp makes half
    step_share: float = 0.75
    visible_step: int = 24  # grey levels of a step that sensor noise does not make
    # grey levels by which lossy compression scatters painted white or black
    compression_spread: int = 20


DAMAGE = DamageParams()


@njit(cache=True, nogil=True)
def _rise(
    gray: np.ndarray, low: int, high: int, level: int, known: np.ndarray
) -> tuple[float, float]:
    """Mean distance from `level` one and two pixels outside the greys `low` to `high`."""
    height, width = gray.shape
    inside = np.zeros((height + 4, width + 4), np.uint8)
    for y in range(height):
        row = gray[y]
        hidden = known[y]
        flags = inside[y + 2, 2:]
        for x in range(width):
            flags[x] = (row[x] >= low) & (row[x] <= high) & (hidden[x] == 0)
    near = far = n_near = n_far = 0
    for y in range(height):
        a = inside[y]
        b = inside[y + 1]
        c = inside[y + 2]
        d = inside[y + 3]
        e = inside[y + 4]
        row = gray[y]
        hidden = known[y]
        for x in range(width):
            free = (c[x + 2] == 0) & (hidden[x] == 0)
            one = (b[x + 2] | d[x + 2] | c[x + 1] | c[x + 3]) > 0
            two = (
                a[x + 2] | e[x + 2] | c[x] | c[x + 4] | b[x + 1] | b[x + 3] | d[x + 1] | d[x + 3]
            ) > 0
            first = free & one
            second = free & two & ~one
            distance = abs(row[x] - level)
            near = near + first * distance
            n_near = n_near + first
            far = far + second * distance
            n_far = n_far + second
    return near / max(n_near, 1), far / max(n_far, 1)


@njit(cache=True, nogil=True)
def _suspects(gray: np.ndarray, known: np.ndarray, least: float) -> tuple[list[int], int]:
    """The greys that may be paint, and the number of steep vertical steps."""
    counts = np.zeros((4, 256), np.int32)  # four tallies, so that runs of one grey do not stall
    steep = 0
    for y in range(len(gray)):
        row = gray[y]
        above = gray[max(y - 1, 0)]
        hidden = known[y]
        for x in range(len(row)):
            counts[x & 3, row[x]] += hidden[x] == 0
        for x in range(len(row)):
            steep += int(
                max(row[x], above[x]) - min(row[x], above[x]) >= 3 * DAMAGE.compression_spread
            )
    for level in range(256):
        counts[0, level] += counts[1, level] + counts[2, level] + counts[3, level]
    levels = []
    for step in range(1, 257):
        level = step % 256
        around = 0
        for other in range(max(level - 4, 0), min(level + 5, 256)):
            if other != level and 0 < level < 255:
                around = max(around, counts[0, other])
        tally = counts[0, level]
        if DAMAGE.histogram_spike * around < tally < gray.size and tally >= least:
            levels.append(level)
    return levels, steep


def _between(gray: np.ndarray, low: int, high: int) -> np.ndarray:
    return cv2.inRange(gray, np.array(low, float), np.array(high, float))


def _painted_exactly(gray: np.ndarray, level: int, known: np.ndarray) -> np.ndarray | None:
    near, far = _rise(gray, level, level, level, known)
    if near < max(DAMAGE.step_share * far, 2):
        return None
    region = cv2.subtract(_between(gray, level, level), known)
    if (
        near < DAMAGE.visible_step
    ):  # a faint step counts only around solid shapes, which noise does not make
        solid = cv2.countNonZero(cv2.morphologyEx(region, cv2.MORPH_OPEN, PAIR))
        if solid < 0.8 * cv2.countNonZero(region):
            return None
    return _without_plain_background(region)


def _painted_roughly(gray: np.ndarray, least: float) -> np.ndarray | None:
    """White or else black damage whose values compression or resampling has scattered."""
    spread = DAMAGE.compression_spread
    for level, low, high in ((255, 255 - spread, 255), (0, 0, spread)):
        region = _between(gray, low, high)
        near, far = _rise(gray, low, high, level, np.zeros_like(gray))
        if cv2.countNonZero(region) >= 20 * least and near >= max(
            3 * DAMAGE.compression_spread, 0.9 * DAMAGE.step_share * far
        ):
            return cv2.dilate(_without_plain_background(region), CROSS)
    return None


def _without_plain_background(region: np.ndarray) -> np.ndarray:
    """A plain background is flat and sharp-edged too; it is what fills both upper corners."""
    corner = max(2, min(region.shape) // 16)
    if region[:corner, :corner].all() and region[:corner, -corner:].all():
        parts = cv2.connectedComponents(region)[1]
        region = region * ((parts != parts[0, 0]) & (parts != parts[0, -1]))
    return region


def find_damage(gray: np.ndarray, known: np.ndarray | None = None) -> np.ndarray | None:
    """The erased pixels of a uint8 image, those already `known` included, or None."""
    least = max(DAMAGE.min_share * gray.size, 4.0)
    found = np.zeros_like(gray) if known is None else known * np.uint8(255)
    levels, steep = _suspects(gray, found, least)
    for level in levels:
        region = _painted_exactly(gray, level, found)
        if region is not None:
            found |= region
    if cv2.countNonZero(found):
        return found > 0
    region = _painted_roughly(gray, least) if steep >= 4 * least else None
    return None if region is None else region > 0
