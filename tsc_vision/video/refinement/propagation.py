"""Carrying one trusted mask through a window by the memory of SAM. This gives no identities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...networks.sam import is_cut_off
from .proposals import answers_for
from .window import Masklet, Window, intersection_and_union


@dataclass(frozen=True)
class PropagationParams:
    """When the network's answer is the object. Overlaps are intersection over union."""

    margins: tuple[int, ...] = (2, 6, 32)  # tokens around it, tried until the mask has room
    flow_weight: float = 0.3  # of the overlap with the carried mask, beside the network's score
    min_score: float = 0.5  # overlap that the network must expect of its mask
    max_taken: float = 0.5  # share of a mask that may belong to another object
    max_hidden: int = 5  # key frames for which a lost object is looked for


PROPAGATION = PropagationParams()


def _locate(
    window: Window, masklet: Masklet, known: Sequence[int], time: int, expected: np.ndarray
) -> tuple[np.ndarray, float] | None:
    """The object's logits and score at `time`, from its masks in `known` frames, surest first."""
    if not expected.any():
        return None
    sam = window.sam
    features = window.features(time)
    memories = [(window.features(each), masklet[each]) for each in dict.fromkeys(known)]
    for margin in PROPAGATION.margins:
        if sam.has_memory:
            answers, visible = sam.track(features, expected, memories, margin)
        else:
            answers = answers_for(sam, features, [expected])
            visible = True
        both, either = intersection_and_union(answers.logits > 0, expected)
        best = np.argmax(answers.scores + PROPAGATION.flow_weight * (both / either)[:, 0])
        if not visible or not is_cut_off(answers.logits[best]):
            break
    logits = answers.logits[best]
    score = answers.scores[best]
    is_found = visible and score >= PROPAGATION.min_score and (logits > 0).any()
    return (logits, score) if is_found else None


def _expected(window: Window, masklet: Masklet, seen: list[int], time: int) -> np.ndarray:
    """Where a hidden object should be if it kept its velocity."""
    first = seen[-4:][0]
    last = seen[-1]
    start, end = (np.argwhere(masklet[each] > 0).mean(axis=0) for each in (first, last))
    shift = (end - start) * (time - last) / (last - first or 1)
    return ndimage.shift(masklet[last] > 0, shift, order=0)


def follow(
    window: Window, masklet: Masklet, anchor: int, times: list[int], taken: dict[int, np.ndarray]
) -> list[float]:
    """Extend a masklet through `times`, which lead away from its `anchor`. Return the scores."""
    seen = [anchor]
    n_hidden = 0
    scores = []
    for time in times:
        last = seen[-1]
        expected = window.carried(masklet[last], last, time) > 0
        if n_hidden or 2 * expected.sum() < (masklet[last] > 0).sum():
            expected = _expected(window, masklet, seen, time)
        found = _locate(window, masklet, [anchor, last], time, expected)
        if found and taken[time][found[0] > 0].mean() <= PROPAGATION.max_taken:
            masklet[time] = found[0]
            n_hidden = 0
            seen.append(time)
            scores.append(found[1])
        elif (n_hidden := n_hidden + 1) > PROPAGATION.max_hidden or not window.sam.has_memory:
            break
    return scores
