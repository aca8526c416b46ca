"""A lighting-proof vector for an aligned face.

Light changes how strong an edge is far more than which way it points, so the vector holds
gradient directions. Pooling them forgives small shifts, and adding the mirror image makes a
face lit or turned to the left look like the same face lit or turned to the right.
"""

from functools import cache

import cv2
import numpy as np

from ..pixels import resized

FEATURES = "mirrored-gradients-1"  # stored with models; change it whenever the vectors change
WORK_SIZE = (56, 64)  # width, height: keeps the eyes' and lips' edges, drops sensor noise
CELLS = (18, 20)  # width, height: finer cells favour lighting changes, coarser ones pose
BLUR = 0.7
POOL_BLUR = 0.4  # in cells
FLAT = 0.1  # gradients below this share of the typical one are noise, and fade out
ENOUGH = 0.15  # intact share of its surroundings at which a gradient is fully trusted


@cache
def _pooling(n_pixels: int, n_cells: int) -> np.ndarray:
    centres = (np.arange(n_cells) + 0.5) * n_pixels / n_cells
    width = n_pixels / n_cells * np.hypot(POOL_BLUR, 12**-0.5)
    weights = np.exp(-(((np.arange(n_pixels) + 0.5 - centres[:, None]) / width) ** 2) / 2)
    weights[weights < 1e-4] = 0  # denormal numbers would slow the products down
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _pooled(plane: np.ndarray, mirror_sign: int) -> np.ndarray:
    across, down = _pooling(WORK_SIZE[0], CELLS[0]), _pooling(WORK_SIZE[1], CELLS[1])
    cells = down @ plane @ across.T
    return (cells + mirror_sign * cells[:, ::-1])[:, : CELLS[0] // 2]


def _smooth(plane: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(resized(plane, WORK_SIZE), (5, 5), BLUR)


def face_vector(gray: np.ndarray, erased: np.ndarray | None = None) -> np.ndarray:
    """The unnormalised vector of one image. Erased pixels have no influence on it."""
    plane = gray.astype(np.float32)
    if erased is None:
        plane, trust = _smooth(plane), None
    else:
        # Averaging over the intact pixels alone, since zeros would draw edges of their own.
        intact = (~erased).astype(np.float32)
        trust = _smooth(intact)
        plane = _smooth(plane * intact) / np.maximum(trust, 1e-4)
        trust = np.minimum(cv2.erode(trust, np.ones((3, 3), np.uint8)) / ENOUGH, 1)
    dx = cv2.Sobel(plane, cv2.CV_32F, 1, 0, ksize=1)
    dy = cv2.Sobel(plane, cv2.CV_32F, 0, 1, ksize=1)
    strength = cv2.magnitude(dx, dy)
    sample = strength[::2, ::2].ravel() if trust is None else strength[trust > 0.3]
    typical = np.partition(sample, len(sample) // 2)[len(sample) // 2] if len(sample) else 0
    rounding = 1e-5 * max(abs(float(plane.max())), 1e-20)
    gain = (strength > rounding) / (strength + np.float32(FLAT * typical + rounding))
    if trust is not None:
        gain *= trust
    vector = np.stack([_pooled(dx * gain, -1), _pooled(dy * gain, 1)])
    if trust is not None:
        vector /= _pooled(trust, 1) + 0.2  # a cell with little left fades out
    return vector.ravel()


def decoys(vectors: np.ndarray) -> np.ndarray:
    """The same vectors upside down and shifted: a face's textures without a face's layout."""
    turned = vectors.reshape(len(vectors), 2, CELLS[1], -1)[:, :, ::-1] * [[[1]], [[-1]]]
    rows = (np.arange(CELLS[1]) + 7 * np.arange(len(vectors))[:, None]) % CELLS[1]
    return np.take_along_axis(turned, rows[:, None, :, None], axis=2).reshape(vectors.shape)
