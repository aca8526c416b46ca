"""Boxes, as rows of x, y, width and height."""

import numpy as np

SAME_BOX = 0.25  # overlap from which two boxes show one face; programs frame it quite differently


def overlaps(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    """The intersection over union of each of `boxes` with `box`."""
    boxes = np.reshape(boxes, (-1, 4))
    ends = np.minimum(boxes[:, :2] + boxes[:, 2:], box[:2] + box[2:])
    shared = np.maximum(ends - np.maximum(boxes[:, :2], box[:2]), 0).prod(axis=1)
    return shared / np.maximum(boxes[:, 2:].prod(axis=1) + box[2:].prod() - shared, 1e-9)


def same_box(boxes: np.ndarray, box: np.ndarray) -> int | None:
    """The place among `boxes` of the one that shows the same face as `box`, if any does."""
    overlap = overlaps(boxes, box)
    return int(overlap.argmax()) if overlap.max(initial=0) >= SAME_BOX else None
