"""A frame as small pieces of even colour, which are the items that get grouped."""

from dataclasses import dataclass

import cv2
import numpy as np
from numba import njit

from ...core.neighbors.kernels import vectorized
from ..tracking.flow import Picture, length, pixel_grid, warped
from .evidence import Evidence, Step

SIDE = 8  # pixels across a piece
COMPACTNESS = 10  # the difference of colour that counts as much as a piece's width
ROUNDS = 2
CONTEXT_BLUR = 1.5  # in pixels of a quarter-size picture


@dataclass(frozen=True)
class Contacts:
    """Pairs of pieces, and how many pixels each pair shares."""

    one: np.ndarray
    other: np.ndarray
    pixels: np.ndarray


@dataclass(frozen=True)
class Pieces:
    """`index` (h, w) numbers each pixel's piece; the other arrays have a row for each piece.

    `looks` holds the colour around a piece and its texture. `beside` links pieces of this frame.
    """

    index: np.ndarray
    area: np.ndarray
    colour: np.ndarray
    looks: np.ndarray
    place: np.ndarray
    velocity: np.ndarray
    mismatch: np.ndarray
    beside: Contacts

    def mean(self, image: np.ndarray) -> np.ndarray:
        return _means(self.index, np.atleast_3d(image).astype(np.float32), len(self.area))[:, 0]


@njit(cache=True, nogil=True)
def _means(index: np.ndarray, planes: np.ndarray, count: int) -> np.ndarray:
    """Each piece's mean of each plane, and last its area."""
    depth = planes.shape[2]
    sums = np.zeros((count, depth + 1), np.float32)
    for y in range(index.shape[0]):
        for x in range(index.shape[1]):
            own = np.uint64(index[y, x])  # unsigned indices are not checked for wrapping
            for plane in range(depth):
                sums[own, plane] += planes[y, x, plane]
            sums[own, np.uint64(depth)] += 1
    for piece in range(count):
        for plane in range(depth):
            sums[piece, plane] /= max(sums[piece, depth], 1)
    return sums


@vectorized
def _assign(planes: np.ndarray, centres: np.ndarray, index: np.ndarray) -> None:
    """One round of SLIC. `planes` (3, h, w); a centre is a colour, a place and an area."""
    height, width = index.shape
    best = np.full((height, width), 1e30, np.float32)
    stiffness = np.float32((COMPACTNESS / SIDE) ** 2)
    for piece in range(len(centres)):
        light, red, blue, cx, cy, area = centres[piece]
        if area == 0:
            continue
        left, right = max(0, int(cx) - SIDE), min(width, int(cx) + SIDE)
        for row in range(max(0, int(cy) - SIDE), min(height, int(cy) + SIDE + 1)):
            y, down = np.uint64(row), np.float32(row - cy) ** 2
            for step in range(right - left):
                x = np.uint64(left + step)
                gap = (planes[0, y, x] - light) ** 2 + (planes[1, y, x] - red) ** 2
                gap += (planes[2, y, x] - blue) ** 2 + stiffness * (
                    (np.float32(left + step) - cx) ** 2 + down
                )
                index[y, x] = np.int16(piece) if gap < best[y, x] else index[y, x]
                best[y, x] = min(gap, best[y, x])


def _superpixels(lab: np.ndarray) -> tuple[np.ndarray, int]:
    height, width = lab.shape[:2]
    rows, columns = round(height / SIDE), round(width / SIDE)
    index = np.add.outer(
        np.arange(height) * rows // height * columns, np.arange(width) * columns // width
    ).astype(np.int16)
    smooth = cv2.GaussianBlur(lab, (3, 3), 0.6)
    placed = np.dstack([smooth[::2, ::2], pixel_grid(height, width)[::2, ::2]])
    planes = np.stack(cv2.split(smooth))
    for _ in range(ROUNDS):
        _assign(planes, _means(index[::2, ::2].copy(), placed, rows * columns), index)
    return index, rows * columns


def _contacts(one: np.ndarray, other: np.ndarray, fewest: int) -> Contacts:
    pairs, pixels = np.unique(one.astype(np.int32) << 16 | other, return_counts=True)
    kept = pixels >= fewest
    return Contacts(pairs[kept] >> 16, pairs[kept] & 0xFFFF, pixels[kept].astype(np.float32))


def cut_into_pieces(picture: Picture, evidence: Evidence) -> Pieces:
    # Lightness counts half, since shading changes it within one object.
    lab = cv2.transform(
        cv2.cvtColor(picture.colour, cv2.COLOR_RGB2Lab).astype(np.float32), np.diag([0.5, 1, 1])
    )
    index, count = _superpixels(lab)
    around = cv2.GaussianBlur(cv2.pyrDown(cv2.pyrDown(lab)), (0, 0), CONTEXT_BLUR)
    edges = [np.abs(cv2.Sobel(picture.gray, cv2.CV_32F, *axis)) / 8 for axis in ((1, 0), (0, 1))]
    planes = [lab, cv2.resize(around, index.shape[::-1]), *edges, pixel_grid(*index.shape)]
    planes += [evidence.velocity, evidence.mismatch]
    sums = [_means(index, plane.reshape(*index.shape, -1), count) for plane in planes]
    means = np.hstack([each[:, :-1] for each in sums[:-1]] + sums[-1:])
    colour, context, texture, place, velocity, rest = np.split(means, [3, 6, 8, 10, 12], axis=1)
    looks = np.hstack([0.7 * context, 4 * np.log1p(texture)])
    one = np.concatenate([index[:, 1:].ravel(), index[1:].ravel()])
    other = np.concatenate([index[:, :-1].ravel(), index[:-1].ravel()])
    apart = one != other
    one, other = one[apart], other[apart]
    beside = _contacts(np.minimum(one, other), np.maximum(one, other), 1)
    return Pieces(index, rest[:, 1], colour, looks, place, velocity, rest[:, 0], beside)


def carried_over(pieces: Pieces, earlier: Pieces, step: Step, evidence: Evidence) -> Contacts:
    """Which earlier piece the pixels of each piece come from, where flow agrees both ways."""
    agreed = step.mismatch < 1 + 0.2 * length(evidence.velocity)
    return _contacts(pieces.index[agreed], warped(earlier.index, step.flow, False)[agreed], 4)
