"""SAM may leave out an object, and then those of its pixels that surely move stay marked."""

import numpy as np

from ..model import SURE
from .window import Window

MIN_EXPLAINED = 0.12  # share of a plain object in a frame from which SAM has outlined it
MIN_COVERED = 0.3  # share of it in a window from which a masklet is the same object


def with_plain_masks(refined: list[np.ndarray], window: Window, count: int) -> list[np.ndarray]:
    """Add those pixels to the `refined` numbers, which reach up to `count`.

    The object takes the number of the masklet that covers it in other frames, if that is free.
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
        is_left_out = table[:, 1:].sum(axis=1) <= MIN_EXPLAINED * table.sum(axis=1)
        is_free = (owners > 0) & (table.sum(axis=0)[owners] == 0)
        added = is_left_out * np.where(is_free, owners, np.arange(shape[0]) + count)
        is_kept = (old > 0) & (new == 0) & (seen.logits > SURE)
        result.append(np.where(is_kept, added[old], new).astype(np.int32))
    return result
