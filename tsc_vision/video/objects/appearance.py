"""What each detection looks like, and how much of it can be seen."""

from collections.abc import Iterator

import cv2
import numpy as np

from ...boxes import area_of, clipped
from .detections import Detections

# Lab levels at which a bin ends. Most things are greyish, so the bins are narrow around grey.
LIGHTNESS_BINS = np.digitize(np.arange(256), [25, 50, 80, 115, 155, 200])
TINT_BINS = np.digitize(np.arange(256) - 128, [-14, -4, 5, 15])
BINS = np.dstack([25 * LIGHTNESS_BINS, 5 * TINT_BINS, TINT_BINS]).astype(np.uint8)
N_BINS = 7 * 5 * 5


def colour_bins(colour: np.ndarray) -> np.ndarray:
    """Each RGB pixel's bin."""
    return cv2.transform(cv2.LUT(cv2.cvtColor(colour, cv2.COLOR_RGB2Lab), BINS), np.ones((1, 3)))


def _bell(length: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2


def visible_parts(
    found: Detections, size: tuple[int, int]
) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
    """Yield each detection's area at this `size`, and how surely each pixel is its own.

    Without a mask, the middle of a box counts most, and what a nearer box covers counts little.
    """
    owners = found.image(np.arange(1, len(found) + 1), size)
    owners = cv2.resize(owners, size, interpolation=cv2.INTER_NEAREST_EXACT)
    for number, box in enumerate(clipped(found.boxes_at(size), size), 1):
        area = area_of(box)
        weights = (owners[area] == number) + 0.01
        if found.outlines is None:
            weights *= np.outer(np.sqrt(_bell(box[3])), _bell(box[2]))
        yield area, weights


def histograms_of(found: Detections, colour: np.ndarray) -> np.ndarray:
    """A row for each detection: colour histograms of its upper and lower half, side by side.

    A row sums to how much of the detection is seen, so a hidden one adds little to a mean.
    """
    histograms = np.zeros((len(found), 2 * N_BINS), np.float32)
    for row, (area, weights) in enumerate(visible_parts(found, colour.shape[1::-1])):
        bins = colour_bins(colour[area]).astype(int)
        bins[(len(bins) + 1) // 2 :] += N_BINS
        histograms[row] = np.bincount(bins.ravel(), weights.ravel(), 2 * N_BINS) / weights.size
    return histograms
