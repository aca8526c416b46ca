"""The minimum barrier distance from the picture's borders (Zhang et al., 2015).

When the camera travels, near scenery slides against far scenery, but it continues to the
borders. A mover is surrounded by a step in the flow, so its barrier distance is high.
"""

import cv2
import numpy as np
from numba import njit

from .picture import halved

ONE_BORDER_WEIGHT = 0.3  # share of its distance kept by a region that touches one border


@njit(cache=True, nogil=True)
def _barrier(flow: np.ndarray, side: int) -> np.ndarray:
    """Return the least range of flow on any path to one border, by raster scans."""
    height, width = flow.shape[:2]
    barrier = np.full((height, width), 1e9, np.float32)
    highest = flow.copy()
    lowest = flow.copy()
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
                        u = flow[y, x, 0]
                        v = flow[y, x, 1]
                        top_u = max(highest[b, a, 0], u)
                        top_v = max(highest[b, a, 1], v)
                        low_u = min(lowest[b, a, 0], u)
                        low_v = min(lowest[b, a, 1], v)
                        span = np.sqrt((top_u - low_u) ** 2 + (top_v - low_v) ** 2)
                        if span < barrier[y, x]:
                            barrier[y, x] = span
                            highest[y, x, 0] = top_u
                            highest[y, x, 1] = top_v
                            lowest[y, x, 0] = low_u
                            lowest[y, x, 1] = low_v
    return barrier


def barrier_distance(planes: np.ndarray) -> np.ndarray:
    """How far two `planes` (h, w, 2) stand out from all that continues to the borders."""
    small = halved(planes)
    top, bottom, left, right = (_barrier(small, side) for side in range(4))
    vertical = np.minimum(top, bottom)
    horizontal = np.minimum(left, right)
    farther = np.minimum(np.maximum(top, bottom), np.maximum(left, right))
    nearest = np.minimum(vertical, horizontal)
    second = np.minimum(np.maximum(vertical, horizontal), farther)
    mixed = cv2.addWeighted(nearest, 1 - ONE_BORDER_WEIGHT, second, ONE_BORDER_WEIGHT, 0)
    return cv2.resize(mixed, planes.shape[1::-1])
