"""Choosing the objects: a masklet is one object's masks in the key frames.

The chain of proposals that best explains the moving pixels is found by dynamic programming. The
network tracks its best mask both ways, and the result is taken out. That repeats until no chain
explains enough.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .proposals import PROPOSALS, propose
from .tracking import follow
from .window import Masklet, Window, overlaps


@dataclass(frozen=True)
class MaskletParams:
    """How motion judges the network's answers. Overlaps are intersection over union."""

    still_cost: float = 0.5  # of a pixel that does not move, where one that moves gains 1
    score_power: float = 2  # of the network's expected overlap, by which a gain is weighed
    min_link: float = 0.3  # overlap along the flow from which two masks may be one object
    change_cost: float = 0.4  # per pixel by which a mask differs from the one before
    min_score: float = 0.75  # its mean expected overlap; shadows and reflections stay below
    min_keys: int = 2  # key frames in which a masklet must be seen to move
    min_moving: float = 0.3  # share of a whole masklet's pixels that must move
    max_objects: int = 40  # in a window


MASKLETS = MaskletParams()


class _KeyFrame:
    """A key frame's proposals. `taken` marks the pixels that a masklet has."""

    def __init__(self, window: Window, time: int) -> None:
        numbers = window.numbers(time)
        answers = propose(window.sam, lambda: window.features(time), numbers)
        self.time, self.logits, self.scores = time, answers.logits, answers.scores
        self.moving, self.taken = numbers > 0, np.zeros(numbers.shape, bool)
        self.masks = (self.logits > 0).reshape(-1, numbers.size).astype(np.float32)

    def gains(self) -> np.ndarray:
        worth = np.where(self.taken, -1, np.where(self.moving, 1, -MASKLETS.still_cost))
        gains = self.masks @ worth.ravel().astype(np.float32)
        return np.minimum(gains, gains * self.scores**MASKLETS.score_power)


def _link_costs(window: Window, before: _KeyFrame, key: _KeyFrame) -> np.ndarray:
    carried = np.array([window.carried(each, before.time, key.time) for each in before.logits])
    both, either = overlaps(key.masks, carried > 0)
    return np.where(
        both > MASKLETS.min_link * either, MASKLETS.change_cost * (either - both), np.inf
    )


def _best_path(gains: list[np.ndarray], costs: list[np.ndarray]) -> dict[int, int]:
    """The chain of proposals, over any run of key frames, with the highest total gain."""
    totals, sources = [gains[0]], [np.full(len(gains[0]), -1)]
    for own, cost in zip(gains[1:], costs, strict=True):
        options = np.column_stack([np.zeros(len(cost)), totals[-1] - cost])
        totals.append(own + options.max(axis=1))
        sources.append(options.argmax(axis=1) - 1)
    place = int(np.argmax([each.max(initial=0) for each in totals]))
    path, index = (
        {},
        totals[place].argmax() if totals[place].max(initial=0) > PROPOSALS.min_area else -1,
    )
    while index >= 0:
        path[place], index, place = int(index), sources[place][index], place - 1
    return path


def _anchor(window: Window, chain: list[tuple[_KeyFrame, int]]) -> tuple[_KeyFrame, int]:
    """The proposal that the network is surest of, among those that look like the others."""
    looks = np.vstack([window.appearances(key.time, key.logits[[i]] > 0) for key, i in chain])
    scores = np.array([key.scores[index] for key, index in chain])
    return chain[np.argmax(scores * np.median(looks @ looks.T, axis=1))]


def choose_masklets(window: Window, times: list[int]) -> Iterator[Masklet]:
    keys = [_KeyFrame(window, time) for time in times]
    costs = [_link_costs(window, before, key) for before, key in pairwise(keys)]
    taken, moving = {key.time: key.taken for key in keys}, {key.time: key.moving for key in keys}
    for _ in range(MASKLETS.max_objects):
        if not (path := _best_path([key.gains() for key in keys], costs)):
            return
        chain = [(keys[place], index) for place, index in path.items()]
        score = np.mean([key.scores[index] for key, index in chain])
        if len(chain) >= min(MASKLETS.min_keys, len(keys) - 1) and score >= MASKLETS.min_score:
            key, index = _anchor(window, chain)
            masklet, place = {key.time: key.logits[index]}, times.index(key.time)
            follow(window, masklet, key.time, times[place + 1 :], taken)
            follow(window, masklet, key.time, times[:place][::-1], taken)
            moves = np.concatenate([moving[time][each > 0] for time, each in masklet.items()])
            if moves.mean() < MASKLETS.min_moving:
                masklet = {key.time: masklet[key.time] for key, _ in chain if key.time in masklet}
            for time, logits in masklet.items():
                taken[time] |= logits > 0
            yield masklet
            if any(key.taken[key.logits[index] > 0].mean() < 0.5 for key, index in chain):
                key.masks[index] = 0
                continue
        for key, index in chain:
            key.masks[index] = 0
