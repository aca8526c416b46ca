"""Where the network finds nothing, the plain masks stand, unless they flicker as spray does."""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from ..cues.flow import pixel_grid
from .window import Window


@dataclass(frozen=True)
class PlainMaskParams:
    """When a plain object stands, and under which number."""

    min_steadiness: float = 0.65  # overlap of its masks along the flow, from frame to frame
    min_explained: float = 0.12  # share of it in a frame from which the masklets replace it
    min_covered: float = 0.3  # share of it in a window from which a masklet is the same object


PLAIN_MASKS = PlainMaskParams()


def _steady(window: Window, count: int) -> np.ndarray:
    """Whether the masks of each of `count` plain numbers follow the flow."""
    both, either = np.zeros((2, count))
    places = pixel_grid(*window.plain[0].shape)
    for time, (before, now) in enumerate(pairwise(window.plain), 1):
        sources = places + window.flow(time, time - 1)
        before = cv2.remap(before.astype(np.uint16), sources, None, cv2.INTER_NEAREST)
        both += np.bincount(now[now == before], minlength=count)
        either += np.bincount(np.append(now, before[now != before]), minlength=count)
    return both >= PLAIN_MASKS.min_steadiness * either


def with_plain_masks(refined: list[np.ndarray], window: Window, count: int) -> list[np.ndarray]:
    """Add plain objects to the `refined` numbers, which reach up to `count`.

    One takes the number of the masklet that covers it in other frames, if that is not in sight.
    """
    shape = max(each.max() for each in window.plain) + 1, count + 1
    tables = [
        np.bincount((old * shape[1] + new).ravel(), minlength=np.prod(shape)).reshape(shape)
        for old, new in zip(window.plain, refined, strict=True)
    ]
    total = np.sum(tables, axis=0)
    steady = _steady(window, shape[0])
    result = []
    covering = total * (total > PLAIN_MASKS.min_covered * total.sum(axis=1, keepdims=True))
    covering[:, 0] = 0
    owners = covering.argmax(axis=1)
    for old, new, table in zip(window.plain, refined, tables, strict=True):
        missed = table[:, 1:].sum(axis=1) < PLAIN_MASKS.min_explained * table.sum(axis=1)
        in_sight = table.sum(axis=0)[owners] > 0
        numbers = np.where((owners == 0) | in_sight, np.arange(shape[0]) + count, owners)
        numbers = np.append(0, (numbers * (missed & steady))[1:])
        result.append(np.where(new == 0, numbers[old], new).astype(np.int32))
    return result
