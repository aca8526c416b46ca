"""Following one object from a trusted mask, with the network's memory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .proposals import answers_for
from .window import Masklet, Window, overlaps


@dataclass(frozen=True)
class TrackingParams:
    """When the network's answer is the object. Overlaps are intersection over union."""

    flow_weight: float = 0.3  # of the overlap with the carried mask, beside the network's score
    min_score: float = 0.5  # overlap that the network must expect of its mask
    max_taken: float = 0.5  # share of a mask that may belong to another object
    max_hidden: int = 5  # key frames for which a lost object is looked for


TRACKING = TrackingParams()


def find(
    window: Window, masklet: Masklet, known: Sequence[int], time: int, expected: np.ndarray
) -> np.ndarray | None:
    """The object's logits at `time`, from its masks in the `known` frames, the most trusted first."""
    if not expected.any():
        return None
    sam, features = window.sam, window.features(time)
    if sam.has_memory:
        anchor, *recent = ((window.features(each), masklet[each]) for each in dict.fromkeys(known))
        answers, visible = sam.track(features, expected, anchor, recent)
    else:
        answers, visible = answers_for(sam, features, [expected]), True
    both, either = overlaps(answers.logits > 0, expected)
    best = np.argmax(answers.scores + TRACKING.flow_weight * (both / either)[:, 0])
    found = visible and answers.scores[best] >= TRACKING.min_score
    return answers.logits[best] if found and (answers.logits[best] > 0).any() else None


def _expected(window: Window, masklet: Masklet, seen: list[int], time: int) -> np.ndarray:
    """Where a hidden object should be if it kept its velocity."""
    first, last = seen[-4:][0], seen[-1]
    start, end = (np.argwhere(masklet[each] > 0).mean(axis=0) for each in (first, last))
    shift = (end - start) * (time - last) / (last - first or 1)
    return ndimage.shift(masklet[last] > 0, shift, order=0)


def follow(
    window: Window,
    masklet: Masklet,
    anchor: int,
    times: Sequence[int],
    taken: dict[int, np.ndarray],
) -> None:
    """Extend a masklet from its `anchor` through `times`, which lead away from it."""
    seen, n_hidden = [anchor], 0
    for time in times:
        last = seen[-1]
        expected = window.carried(masklet[last], last, time) > 0
        if n_hidden or 2 * expected.sum() < (masklet[last] > 0).sum():
            expected = _expected(window, masklet, seen, time)
        logits = find(window, masklet, [anchor, last], time, expected)
        if logits is not None and taken[time][logits > 0].mean() <= TRACKING.max_taken:
            masklet[time], n_hidden = logits, 0
            seen.append(time)
        elif (n_hidden := n_hidden + 1) > TRACKING.max_hidden or not window.sam.has_memory:
            return
