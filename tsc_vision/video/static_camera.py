"""Telling whether the camera stood still. Flow cannot: on a bare road, cars drag it everywhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..pixels import resized
from .flow import WorkingFrame
from .overlays import content_area


@dataclass(frozen=True)
class StaticCameraParams:
    """The comparison of two frames, cell by cell."""

    cells: tuple[int, int] = (16, 12)  # across and down
    texture: float = 1  # grey levels a pixel, the slope from which a cell shows where it is
    aligned: float = 0.4  # correlation of slopes that noise and compression leave
    enough_cells: float = 0.2  # share that heavy traffic leaves aligned; a moving camera, none


STATIC_CAMERA = StaticCameraParams()


def _aligned_share(one: np.ndarray, other: np.ndarray) -> float:
    """The share of textured cells in which two grey pictures match best without a shift."""
    ours, theirs = (np.dstack(cv2.spatialGradient(gray)) / np.float32(8) for gray in (one, other))

    def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return resized(first * second, STATIC_CAMERA.cells).sum(axis=2)

    own, other_own, unshifted = product(ours, ours), product(theirs, theirs), product(ours, theirs)
    aligned = unshifted > STATIC_CAMERA.aligned * np.sqrt(own * other_own)
    for axis, shift in ((0, 1), (0, -1), (1, 1), (1, -1)):
        aligned &= unshifted > 0.9 * product(ours, np.roll(theirs, shift, axis))
    textured = np.minimum(own, other_own) > STATIC_CAMERA.texture**2
    return float(np.sum(aligned & textured) / max(textured.sum(), 0.1 * textured.size))


def camera_is_static(pictures: Sequence[WorkingFrame], doubt: float = 1) -> bool:
    """`doubt` multiplies the share of the picture that must have stayed in place."""
    inside = content_area(pictures[0].gray)
    grays = [pictures[round(i)].gray[inside] for i in np.linspace(0, len(pictures) - 1, 7)]
    pairs = [(grays[i], grays[j]) for i, j in ((0, 3), (1, 4), (2, 5), (3, 6), (0, 6))]
    shares = sorted(_aligned_share(*pair) for pair in pairs)
    return shares[1] > STATIC_CAMERA.enough_cells * doubt


def share_a_view(one: WorkingFrame, other: WorkingFrame) -> bool:
    return _aligned_share(one.gray, other.gray) > STATIC_CAMERA.enough_cells / 2
