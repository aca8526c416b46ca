"""SAM may leave out a part or a whole object, so the pixels that surely move stay marked."""

import numpy as np
from scipy import ndimage

from ..model import SURE
from .window import Window

SURE_PART = 6  # logit that a pixel needs where SAM has outlined its object without it
MIN_EXPLAINED = 0.12  # share of a plain object in a frame from which it is part of the masklets
MIN_COVERED = 0.3  # share of it in a window from which a masklet is the same object


def with_plain_masks(refined: list[np.ndarray], window: Window, count: int) -> list[np.ndarray]:
    """Add those pixels to the `refined` numbers, which reach up to `count`.

    A part joins the nearest masklet. A whole object takes the number of the masklet that covers it
    in other frames, if that is not in sight.
    """
    shape = max(each.max() for each in window.plain) + 1, count + 1
    tables = [
        np.bincount((old * shape[1] + new).ravel(), minlength=np.prod(shape)).reshape(shape)
        for old, new in zip(window.plain, refined, strict=True)
    ]
    total = np.sum(tables, axis=0)
    covering = total * (total > MIN_COVERED * total.sum(axis=1, keepdims=True))
    covering[:, 0] = 0
    owners = covering.argmax(axis=1)
    result = []
    for seen, old, new, table in zip(window.frames, window.plain, refined, tables, strict=True):
        is_part = table[:, 1:].sum(axis=1) > MIN_EXPLAINED * table.sum(axis=1)
        in_sight = table.sum(axis=0)[owners] > 0
        wholes = np.where((owners == 0) | in_sight, np.arange(shape[0]) + count, owners)
        nearest = ndimage.distance_transform_edt(
            new == 0, return_distances=False, return_indices=True
        )
        added = np.where(is_part[old], new[tuple(nearest)], wholes[old])
        is_kept = (old > 0) & (seen.logits > np.where(is_part, SURE_PART, SURE)[old])
        result.append(np.where(new > 0, new, added * is_kept).astype(np.int32))
    return result
