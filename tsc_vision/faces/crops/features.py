"""A lighting-proof vector for an aligned face.

Light changes how strong an edge is far more than which way it points, so the vector holds
gradient directions. Pooling them forgives small shifts, and adding the mirror image makes a
face lit or turned to the left look like the same face lit or turned to the right.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ...core.neighbors.kernels import vectorized
from ...pixels import resized

FEATURES = "mirrored-gradients-1"  # stored with models; change it whenever the vectors change


class GradientParams(NamedTuple):
    """The gradient descriptor. Stored models depend on these values. Numba can read a named
    tuple, but no dataclass.
    """

    # width and height in pixels, which keep the edges of eyes and lips but not sensor noise
    work_size: tuple[int, int] = (56, 64)
    # cells across and down; finer cells suit changes of light, and coarser ones changes of pose
    cells: tuple[int, int] = (18, 20)
    blur: float = 0.7  # standard deviation in pixels of the smoothing before gradients are taken
    pool_blur: float = 0.4  # standard deviation in cells of the pooling window
    # share of the median gradient below which a gradient is noise and fades out
    noise_share: float = 0.1
    # intact share of its surroundings at which a gradient has full weight
    min_intact_share: float = 0.15


GRADIENTS = GradientParams()
N_FEATURES = GRADIENTS.cells[0] * GRADIENTS.cells[1]  # two directions in each cell of one half
Pools = tuple[np.ndarray, np.ndarray, np.ndarray]


def _pooling(n_pixels: int, n_cells: int) -> np.ndarray:
    centres = (np.arange(n_cells) + 0.5) * n_pixels / n_cells
    width = n_pixels / n_cells * np.hypot(GRADIENTS.pool_blur, 12**-0.5)
    weights = np.exp(-(((np.arange(n_pixels) + 0.5 - centres[:, None]) / width) ** 2) / 2)
    weights[weights < 1e-4] = 0  # denormal numbers would slow the products down
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


DOWN = _pooling(GRADIENTS.work_size[1], GRADIENTS.cells[1])
ACROSS = _pooling(GRADIENTS.work_size[0], GRADIENTS.cells[0])
# Pooling that adds the mirror image, for planes that change sign in a mirror and those that do not.
ODD = (ACROSS - ACROSS[::-1])[: GRADIENTS.cells[0] // 2]
EVEN = (ACROSS + ACROSS[::-1])[: GRADIENTS.cells[0] // 2]
WHOLE = np.ones(GRADIENTS.work_size[::-1], np.float32)


@vectorized
def _pooled(plane: np.ndarray, down: np.ndarray, across: np.ndarray, cells: np.ndarray) -> None:
    for row in range(len(down)):
        line = np.zeros(plane.shape[1], np.float32)
        for y in range(len(plane)):
            weight = down[row, y]
            if weight > 0:
                for x in range(len(line)):
                    line[x] += weight * plane[y, x]
        for column in range(len(across)):
            total = np.float32(0)
            for x in range(len(line)):
                total += line[x] * across[column, x]
            cells[row, column] = total


@vectorized
def _middle(values: np.ndarray) -> float:
    """The upper median of values from 0 up, found bit by bit."""
    patterns = values.view(np.int32)
    found = np.zeros(1, np.int32)
    for bit in range(30, -1, -1):
        trial = np.int32(found[0] | 1 << bit)
        below = np.int32(0)
        for i in range(len(patterns)):
            below += np.int32(patterns[i] < trial)
        if below <= len(values) // 2:
            found[0] = trial
    return found.view(np.float32)[0] if len(values) else 0


@vectorized
def _directions(plane: np.ndarray, trust: np.ndarray, step: int, pools: Pools) -> np.ndarray:
    """Pooled gradient directions, across and down, and then the pooled trust.

    One compiled call an image: threads that make many short calls only wait for each other.
    """
    height, width = plane.shape
    dx = np.zeros_like(plane)
    dy = np.zeros_like(plane)
    strength = np.zeros_like(plane)
    sample = np.zeros(plane.size, np.float32)
    n_sampled = 0
    brightest = plane[0, 0]
    for y in range(height):
        line = plane[y]
        edge = y in (0, height - 1)
        above, below = (line, line) if edge else (plane[y - 1], plane[y + 1])
        for x in range(width - 2):
            dx[y, x + 1] = line[x + 2] - line[x]
        for x in range(width):
            dy[y, x] = below[x] - above[x]
            strength[y, x] = np.sqrt(dx[y, x] * dx[y, x] + dy[y, x] * dy[y, x])
        for x in range(width):
            brightest = max(brightest, line[x])
    for y in range(0, height, step):
        for x in range(0, width, step):
            if trust[y, x] > 0.3:
                sample[n_sampled] = strength[y, x]
                n_sampled = n_sampled + 1
    rounding = np.float32(1e-5 * max(abs(brightest), 1e-20))
    soft = np.float32(GRADIENTS.noise_share * _middle(sample[:n_sampled]) + rounding)
    for y in range(height):
        for x in range(width):
            gain = np.float32(strength[y, x] > rounding) * trust[y, x] / (strength[y, x] + soft)
            dx[y, x] = dx[y, x] * gain
            dy[y, x] = dy[y, x] * gain
    down, odd, even = pools
    cells = np.zeros((3, len(down), len(even)), np.float32)
    _pooled(dx, down, odd, cells[0])
    _pooled(dy, down, even, cells[1])
    _pooled(trust, down, even, cells[2])
    return cells


def _smooth(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(resized(plane, GRADIENTS.work_size), (5, 5), GRADIENTS.blur)


def face_vector(gray: np.ndarray, erased: np.ndarray | None = None) -> np.ndarray:
    """The unnormalised vector of one image. Erased pixels have no influence on it."""
    plane = gray.astype(np.float32)
    pools = (DOWN, ODD, EVEN)
    if erased is None:
        return _directions(_smooth(plane), WHOLE, 2, pools)[:2].flatten()
    # Averaging over the intact pixels alone, since zeros would draw edges of their own.
    intact = (~erased).astype(np.float32)
    trust = _smooth(intact)
    plane = _smooth(plane * intact) / np.maximum(trust, 1e-4)
    trust = np.minimum(cv2.erode(trust, np.ones((3, 3), np.uint8)) / GRADIENTS.min_intact_share, 1)
    cells = _directions(plane, trust, 1, pools)
    return (cells[:2] / (cells[2] + 0.2)).ravel()  # a cell with little left fades out


def decoys(vectors: np.ndarray) -> np.ndarray:
    """The same vectors upside down and shifted: a face's textures without a face's layout."""
    turned = vectors.reshape(len(vectors), 2, GRADIENTS.cells[1], -1)[:, :, ::-1] * [[[1]], [[-1]]]
    rows = (np.arange(GRADIENTS.cells[1]) + 7 * np.arange(len(vectors))[:, None]) % GRADIENTS.cells[
        1
    ]
    return np.take_along_axis(turned, rows[:, None, :, None], axis=2).reshape(vectors.shape)
