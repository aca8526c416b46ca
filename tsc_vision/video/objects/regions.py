"""From a frame's moving pixels to its objects.

The network gives each pixel the box of its object. A box stands if the pixels that agree with it
fill it out. So one blob may hold two objects, and the blobs on both sides of a post may be one.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ...boxes import iou
from ..cues.planes import as_cells
from ..model import Prediction


@dataclass(frozen=True)
class RegionParams:
    """Pixels are those that the network sees. Overlaps are IoU."""

    min_area: int = 10  # pixels of a blob; anything smaller is noise
    voters_across: int = 6  # pixels, about, along the side of a box, whose boxes are compared
    same_box: float = 0.4  # overlap from which two pixels agree
    filled: float = 0.4  # overlap of a box and the extent of the pixels that agree with it
    same_object: float = 0.35  # overlap from which a box repeats one that stands
    same_body: float = 0.7  # overlap from which the pixels of two blobs are one object
    fragment: float = 0.2  # share of the larger blob's area below which less is asked
    stray: float = 0.3  # overlap that is then asked
    limb: float = 0.15  # share of a blob's largest piece below which another is part of it


REGIONS = RegionParams()


def blobs_of(mask: np.ndarray, min_area: int) -> np.ndarray:
    """Number the connected parts, and leave out the smaller ones."""
    _, blobs, table, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    return blobs * (table[:, cv2.CC_STAT_AREA] >= min_area).take(blobs)


def _standing(places: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Non-maximum suppression of the `boxes`, which the pixels at these `places` gave."""
    sizes = np.sqrt(boxes[:, 2:].prod(axis=1))
    spacing = 2 ** np.log2(sizes / REGIONS.voters_across).clip(0).astype(int)
    votes = ~(places % spacing[:, None]).any(axis=1)
    places, boxes, spacing = places[votes], boxes[votes], spacing[votes]
    standing = np.empty((0, 4))
    free = np.ones(len(boxes), bool)
    off_centre = np.abs((places + 0.5 - boxes[:, :2]) / boxes[:, 2:] - 0.5).sum(axis=1)
    for first in np.argsort(off_centre - 0.2 * np.log(sizes[votes]), kind="stable"):
        if not free[first]:
            continue
        agree = free & (iou(boxes, boxes[first]) > REGIONS.same_box)
        box = np.median(boxes[agree], axis=0)
        agree |= free & (iou(boxes, box) > REGIONS.same_box)
        free &= ~agree
        start = places[agree].min(axis=0) - (spacing[first] - 1) / 2
        extent = np.append(start, np.ptp(places[agree], axis=0) + spacing[first])
        is_new = iou(standing, box).max(initial=0) < REGIONS.same_object
        if is_new and iou(extent, box)[0] > REGIONS.filled:
            standing = np.vstack([standing, box])
    return standing


def _joined(pieces: np.ndarray, overlaps: np.ndarray) -> np.ndarray:
    """Each pixel's object, from its standing box, its blob, and how well it agrees with that box.

    A piece of another blob belongs to the same object if it agrees well, or is a mere fragment.
    """
    keys, which, areas = np.unique(
        pieces[:, 0] << 16 | pieces[:, 1], return_inverse=True, return_counts=True
    )
    owners = keys >> 16
    agreement = np.bincount(which, overlaps) / areas
    largest = np.zeros(owners.max() + 1, int)
    np.maximum.at(largest, owners, areas)
    least = np.where(areas < REGIONS.fragment * largest[owners], REGIONS.stray, REGIONS.same_body)
    numbers = np.where(agreement > least, owners, len(largest) + np.arange(len(keys)))
    blobs = keys & 0xFFFF
    by_area = np.argsort(areas, kind="stable")
    mains = np.zeros(blobs.max() + 1, int)
    mains[blobs[by_area]] = by_area
    is_limb = areas < REGIONS.limb * areas[mains[blobs]]
    return 1 + np.where(is_limb, numbers[mains[blobs]], numbers)[which]


def objects_in(prediction: Prediction) -> np.ndarray:
    """Number the objects from 1."""
    blobs = blobs_of(prediction.logits > 0, REGIONS.min_area)
    if not blobs.any():
        return blobs
    cells = np.max(as_cells(blobs), axis=0)
    places = np.argwhere(cells)[:, ::-1]
    before, after = np.hsplit(np.exp(prediction.extents[cells > 0]), 2)
    boxes = np.hstack([places + 0.5 - before, before + after])
    standing = _standing(places, boxes)
    if not len(standing):
        return blobs
    overlaps = iou(boxes, standing[:, None])
    pieces = np.column_stack([overlaps.argmax(axis=0), cells[cells > 0]])
    cells[cells > 0] = _joined(pieces, overlaps.max(axis=0))
    return cells.repeat(2, axis=0).repeat(2, axis=1) * (blobs > 0)
