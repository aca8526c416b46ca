"""Boxes, as rows of x, y, width and height."""

from collections.abc import Iterable

import numpy as np

SAME_BOX = 0.25  # IoU from which two boxes show one face; programs frame it quite differently


def iou(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    """The intersection over union of `boxes` with a `box`, or with several of shape (n, 1, 4)."""
    x, y, width, height = np.reshape(boxes, (-1, 4)).T
    left, top, across, down = (box[..., column] for column in range(4))
    shared = np.maximum(np.minimum(x + width, left + across) - np.maximum(x, left), 0)
    shared = shared * np.maximum(np.minimum(y + height, top + down) - np.maximum(y, top), 0)
    return shared / np.maximum(width * height + across * down - shared, 1e-9)


def same_box(boxes: np.ndarray, box: np.ndarray) -> int | None:
    """The place among `boxes` of the one that shows the same face as `box`, if any does."""
    scores = iou(boxes, box)
    return int(scores.argmax()) if scores.max(initial=0) >= SAME_BOX else None


def gaps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The distances between two series of boxes. They are negative for boxes that overlap."""
    before = one[:, :2] - other[:, :2] - other[:, 2:4]
    after = other[:, :2] - one[:, :2] - one[:, 2:4]
    return np.maximum(before, after).max(axis=1)


def clipped(boxes: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """The boxes in whole pixels, cut to a picture of this `size`. Each keeps at least one pixel."""
    starts = np.rint(boxes[:, :2]).clip(0, np.subtract(size, 1))
    ends = np.rint(boxes[:, :2] + boxes[:, 2:]).clip(starts + 1, size)
    return np.hstack([starts, ends - starts]).astype(int)


def area_of(box: Iterable[int]) -> tuple[slice, slice]:
    """The rows and columns of a box in whole pixels."""
    x, y, width, height = box
    return slice(y, y + height), slice(x, x + width)


def painted(boxes: np.ndarray, values: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """An image with each box's value, and 0 elsewhere. What stands lower is nearer, and on top."""
    image = np.zeros(size[::-1], np.int32)
    whole = clipped(boxes, size)
    for index in np.lexsort((*boxes.T, boxes[:, 1] + boxes[:, 3])):
        image[area_of(whole[index])] = values[index]
    return image
