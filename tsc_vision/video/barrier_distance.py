"""The minimum barrier distance of the flow from the picture's borders (Zhang et al., 2015).

When the camera travels, near scenery slides against far scenery, but it continues to the
borders. A mover is surrounded by a step in the flow, so its barrier distance is high.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numba import njit

from ..pixels import resized


@dataclass(frozen=True)
class BarrierParams:
    """The minimum barrier distance of the flow."""

    shrink: int = 4  # factor by which the flow is reduced first; the distance varies slowly
    # share of its saliency kept by a region that touches one border, as on entering
    one_border_weight: float = 0.3


BARRIER = BarrierParams()


@njit(cache=True, nogil=True)
def _barrier(flow: np.ndarray, side: int) -> np.ndarray:
    """Return the least range of flow on any path to one border, by raster scans."""
    height, width = flow.shape[:2]
    barrier = np.full((height, width), 1e9, np.float32)
    highest, lowest = flow.copy(), flow.copy()
    for y in range(height):
        for x in range(width):
            if (y, height - 1 - y, x, width - 1 - x)[side] < 2:
                barrier[y, x] = 0
    for down, across in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
        for row in range(height):
            y = row if down > 0 else height - 1 - row
            for column in range(width):
                x = column if across > 0 else width - 1 - column
                for b, a in ((y - down, x), (y, x - across)):
                    if 0 <= b < height and 0 <= a < width and barrier[b, a] < barrier[y, x]:
                        u, v = flow[y, x, 0], flow[y, x, 1]
                        top_u, top_v = max(highest[b, a, 0], u), max(highest[b, a, 1], v)
                        low_u, low_v = min(lowest[b, a, 0], u), min(lowest[b, a, 1], v)
                        span = np.sqrt((top_u - low_u) ** 2 + (top_v - low_v) ** 2)
                        if span < barrier[y, x]:
                            barrier[y, x] = span
                            highest[y, x, 0], highest[y, x, 1] = top_u, top_v
                            lowest[y, x, 0], lowest[y, x, 1] = low_u, low_v
    return barrier


def _two_least(planes: np.ndarray, shrink: int) -> list[np.ndarray]:
    """The barrier distances of two `planes` (h, w, 2) to the two nearest borders."""
    height, width = planes.shape[:2]
    small = resized(planes, (max(1, width // shrink), max(1, height // shrink)))
    top, bottom, left, right = (_barrier(small, side) for side in range(4))
    lows = np.minimum(top, bottom), np.minimum(left, right)
    low_high = np.minimum(np.maximum(top, bottom), np.maximum(left, right))
    barriers = np.minimum(*lows), np.minimum(np.maximum(*lows), low_high)
    return [cv2.resize(each, (width, height)) for each in barriers]


def enclosed_speed(residual: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Limit `speed`, the length of the `residual` flow, to that flow's barrier distance."""
    nearest, second = (np.minimum(each, speed) for each in _two_least(residual, BARRIER.shrink))
    return (1 - BARRIER.one_border_weight) * nearest + BARRIER.one_border_weight * second


def enclosed_contrast(colour: np.ndarray) -> np.ndarray:
    """How far each pixel stands out from all that continues to the borders, in grey levels."""
    planes = cv2.transform(colour.astype(np.float32), np.array([[0.25, 0.5, 0.25], [0.5, 0, -0.5]]))
    nearest, second = _two_least(planes, BARRIER.shrink // 2)
    return (1 - BARRIER.one_border_weight) * nearest + BARRIER.one_border_weight * second


def barrier_distance(values: np.ndarray) -> np.ndarray:
    """Limit `values` to how far they rise above all that continues to a border."""
    planes = np.dstack([values, np.zeros_like(values)])
    return np.minimum(values, _two_least(planes, BARRIER.shrink)[0])
