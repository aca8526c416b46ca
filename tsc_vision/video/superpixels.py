"""SLIC superpixels (Achanta et al., 2012), with their features and their adjacency.

scikit-image's `slic` takes several times as long for two rounds (`test_superpixels` in
benchmarks/bench_video.py), and does not keep the grid's numbering.
"""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from numba import njit

from ..core.neighbors.kernels import vectorized
from .flow import WorkingFrame, length, pixel_grid, warped
from .motion_saliency import FlowStep, MotionSaliency


class SlicParams(NamedTuple):
    """SLIC superpixels. Numba can read a named tuple, but no dataclass."""

    side: int = 8  # pixels across a superpixel, about the width of a limb
    compactness: int = 10  # Lab distance that counts as much as a superpixel's width
    rounds: int = 2  # k-means iterations; more hardly move the boundaries
    # standard deviation of the surrounding colour's blur, in pixels at a quarter of the size
    context_blur: float = 1.5


SLIC = SlicParams()


@dataclass(frozen=True)
class Adjacency:
    """Pairs of superpixels, and the number of pixels along which each pair touches or overlaps."""

    one: np.ndarray
    other: np.ndarray
    pixels: np.ndarray


@dataclass(frozen=True)
class Superpixels:
    """The superpixels of a frame. `index` (h, w) numbers them, and the other arrays have a row
    for each.

    `appearance` holds the surrounding colour and the texture. `adjacent` links those that touch.
    """

    index: np.ndarray
    area: np.ndarray
    colour: np.ndarray
    appearance: np.ndarray
    place: np.ndarray
    velocity: np.ndarray
    mismatch: np.ndarray
    adjacent: Adjacency

    def mean(self, image: np.ndarray) -> np.ndarray:
        return _means(self.index, np.atleast_3d(image).astype(np.float32), len(self.area))[:, 0]


@njit(cache=True, nogil=True)
def _means(index: np.ndarray, planes: np.ndarray, count: int) -> np.ndarray:
    """Return each superpixel's mean of each plane, followed by its area."""
    depth = planes.shape[2]
    sums = np.zeros((count, depth + 1), np.float32)
    for y in range(index.shape[0]):
        for x in range(index.shape[1]):
            own = np.uint64(index[y, x])  # unsigned indices are not checked for wrapping
            for plane in range(depth):
                sums[own, plane] += planes[y, x, plane]
            sums[own, np.uint64(depth)] += 1
    for superpixel in range(count):
        for plane in range(depth):
            sums[superpixel, plane] /= max(sums[superpixel, depth], 1)
    return sums


@vectorized
def _assign(planes: np.ndarray, centres: np.ndarray, index: np.ndarray) -> None:
    """One round of SLIC. `planes` (3, h, w); a centre is a colour, a place and an area."""
    height, width = index.shape
    best = np.full((height, width), 1e30, np.float32)
    stiffness = np.float32((SLIC.compactness / SLIC.side) ** 2)
    for superpixel in range(len(centres)):
        light, red, blue, cx, cy, area = centres[superpixel]
        if area == 0:
            continue
        left, right = max(0, int(cx) - SLIC.side), min(width, int(cx) + SLIC.side)
        for row in range(max(0, int(cy) - SLIC.side), min(height, int(cy) + SLIC.side + 1)):
            y, down = np.uint64(row), np.float32(row - cy) ** 2
            for step in range(right - left):
                x = np.uint64(left + step)
                gap = (planes[0, y, x] - light) ** 2 + (planes[1, y, x] - red) ** 2
                gap += (planes[2, y, x] - blue) ** 2 + stiffness * (
                    (np.float32(left + step) - cx) ** 2 + down
                )
                index[y, x] = np.int16(superpixel) if gap < best[y, x] else index[y, x]
                best[y, x] = min(gap, best[y, x])


def _slic(lab: np.ndarray) -> tuple[np.ndarray, int]:
    height, width = lab.shape[:2]
    rows, columns = round(height / SLIC.side), round(width / SLIC.side)
    index = np.add.outer(
        np.arange(height) * rows // height * columns, np.arange(width) * columns // width
    ).astype(np.int16)
    smooth = cv2.GaussianBlur(lab, (3, 3), 0.6)
    placed = np.dstack([smooth[::2, ::2], pixel_grid(height, width)[::2, ::2]])
    planes = np.stack(cv2.split(smooth))
    for _ in range(SLIC.rounds):
        _assign(planes, _means(index[::2, ::2].copy(), placed, rows * columns), index)
    return index, rows * columns


def _adjacency(one: np.ndarray, other: np.ndarray, fewest: int) -> Adjacency:
    pairs, pixels = np.unique(one.astype(np.int32) << 16 | other, return_counts=True)
    kept = pixels >= fewest
    return Adjacency(pairs[kept] >> 16, pairs[kept] & 0xFFFF, pixels[kept].astype(np.float32))


def describe_superpixels(picture: WorkingFrame, saliency: MotionSaliency) -> Superpixels:
    # Lightness counts half, since shading changes it within one object.
    lab = cv2.transform(
        cv2.cvtColor(picture.colour, cv2.COLOR_RGB2Lab).astype(np.float32), np.diag([0.5, 1, 1])
    )
    index, count = _slic(lab)
    around = cv2.GaussianBlur(cv2.pyrDown(cv2.pyrDown(lab)), (0, 0), SLIC.context_blur)
    edges = [np.abs(cv2.Sobel(picture.gray, cv2.CV_32F, *axis)) / 8 for axis in ((1, 0), (0, 1))]
    planes = [lab, cv2.resize(around, index.shape[::-1]), *edges, pixel_grid(*index.shape)]
    planes += [saliency.velocity, saliency.mismatch]
    sums = [_means(index, plane.reshape(*index.shape, -1), count) for plane in planes]
    means = np.hstack([each[:, :-1] for each in sums[:-1]] + sums[-1:])
    colour, context, texture, place, velocity, rest = np.split(means, [3, 6, 8, 10, 12], axis=1)
    appearance = np.hstack([0.7 * context, 4 * np.log1p(texture)])
    one = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
    other = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    apart = one != other
    one, other = one[apart], other[apart]
    adjacent = _adjacency(np.minimum(one, other), np.maximum(one, other), 1)
    return Superpixels(index, rest[:, 1], colour, appearance, place, velocity, rest[:, 0], adjacent)


def temporal_adjacency(
    superpixels: Superpixels, earlier: Superpixels, step: FlowStep, saliency: MotionSaliency
) -> Adjacency:
    """Link each superpixel to the earlier ones that it flows from, where the flow is consistent."""
    agreed = step.mismatch < 1 + 0.2 * length(saliency.velocity)
    return _adjacency(superpixels.index[agreed], warped(earlier.index, step.flow, False)[agreed], 4)
