"""How far a region's flow differs from everything between it and the picture's edges.

Near scenery slides against far scenery when the camera travels, but it runs on to the edges of
the picture. A mover is enclosed by a step in the flow.
"""

import cv2
import numpy as np
from numba import njit

from ...pixels import resized

SHRINK = 4
ONE_SIDE = 0.3  # of its evidence is left to a region that reaches one edge, as on entering


@njit(cache=True, nogil=True)
def _barrier(flow: np.ndarray, side: int) -> np.ndarray:
    """The least range of flow met on any path to one side (the minimum barrier distance)."""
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


def enclosed_speed(residual: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """The part of `speed`, the length of the `residual` flow, that no edge shares."""
    height, width = speed.shape
    small = resized(residual, (max(1, width // SHRINK), max(1, height // SHRINK)))
    top, bottom, left, right = (_barrier(small, side) for side in range(4))
    lows = np.minimum(top, bottom), np.minimum(left, right)
    low_high = np.minimum(np.maximum(top, bottom), np.maximum(left, right))
    barriers = np.minimum(*lows), np.minimum(np.maximum(*lows), low_high)  # the two least
    nearest, second = (np.minimum(cv2.resize(b, (width, height)), speed) for b in barriers)
    return (1 - ONE_SIDE) * nearest + ONE_SIDE * second
