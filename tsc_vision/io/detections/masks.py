"""Masks from polygons, and from COCO's run lengths."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

SUBPIXELS = 4  # bits of the coordinates with which OpenCV draws


def polygon_mask(polygons: Sequence[np.ndarray], size: tuple[int, int]) -> np.ndarray:
    """The points are measured from the picture's corner, so a pixel's centre lies at a half."""
    mask = np.zeros(size[::-1], np.uint8)
    for points in filter(len, polygons):
        if not (np.abs(points) < 1e6).all():
            raise ValueError("a point lies far outside the picture")
        fixed = np.rint((points - 0.5) * 2**SUBPIXELS).astype(np.int32)
        cv2.fillPoly(mask, [fixed], 1, shift=SUBPIXELS)
    return mask > 0


def _runs(text: str) -> list[int]:
    """Undo `exports.coco.run_lengths`."""
    runs: list[int] = []
    value = n_bits = 0
    for code in (ord(character) - 48 for character in text):
        value |= (code & 31) << n_bits
        n_bits += 5
        if not code & 32:
            value -= (1 << n_bits) if code & 16 else 0
            runs.append(value + (runs[-2] if len(runs) > 2 else 0))
            value = n_bits = 0
    return runs


def coco_mask(segmentation: Any, own_size: Sequence[int], size: tuple[int, int]) -> np.ndarray:
    """The mask at `size`, from polygons or run lengths in a picture of `own_size`."""
    if isinstance(segmentation, list):
        scale = np.divide(size, own_size)
        return polygon_mask([np.reshape(each, (-1, 2)) * scale for each in segmentation], size)
    counts = segmentation["counts"]
    runs = _runs(counts) if isinstance(counts, str) else counts
    width, height = own_size
    if list(segmentation["size"]) != [height, width] or sum(runs) != width * height:
        raise ValueError(f"its runs do not fill {width}x{height} pixels")
    columns = np.repeat(np.arange(len(runs)).astype(np.uint8) % 2, runs).reshape(width, height)
    return cv2.resize(columns.T.copy(), size, interpolation=cv2.INTER_NEAREST_EXACT) > 0
