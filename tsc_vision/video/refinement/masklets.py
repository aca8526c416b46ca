"""Choosing among the proposals: a masklet is one object's masks over consecutive key frames.

The masklet that best explains the moving pixels is found by dynamic programming, followed
further by the network, and taken out. That repeats until no masklet explains enough.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...networks.sam import Answers
from ..flow import warped
from ..linking import N_BINS
from .proposals import PROPOSALS


@dataclass(frozen=True)
class MaskletParams:
    """How motion judges the network's answers. Overlaps are intersection over union."""

    still_cost: float = 0.5  # of a pixel that does not move, where one that moves gains 1
    score_power: float = 2  # of the network's expected overlap, by which a gain is weighed
    min_link: float = 0.3  # overlap along the flow from which two masks may be one object
    change_cost: float = 0.4  # per pixel by which a mask differs from the one before
    # A mask loses this much per pixel, for each step that its colours' correlation with those of
    # the masklet's best mask falls below `same_appearance`. So it does not jump to a passer-by.
    appearance_cost: float = 6
    same_appearance: float = 0.92
    min_score: float = 0.75  # its mean expected overlap; shadows and reflections stay below
    min_keys: int = 2  # key frames in which a masklet must be seen to move
    follow_overlap: float = 0.55  # that an answer needs with the carried mask, to continue it
    follow_score: float = 0.6  # that it needs from the network
    min_moving: float = 0.3  # share of a whole masklet's pixels that must move
    max_objects: int = 40  # in a window


MASKLETS = MaskletParams()
Masklet = dict[int, np.ndarray]  # the logits in each key frame, by its place in the window's list


@dataclass
class KeyFrame:
    """What is known of a key frame, at the size of the network's masks.

    `bins` has each pixel's colour bin. `back` and `on` are the flow to the key frames before and
    after. `ask` prompts the network with a mask. `taken` marks the pixels that a masklet has.
    """

    moving: np.ndarray
    bins: np.ndarray
    proposals: Answers
    back: np.ndarray | None
    on: np.ndarray | None
    ask: Callable[[np.ndarray], Answers]
    taken: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.taken = np.zeros(self.moving.shape, bool)

    @cached_property
    def masks(self) -> np.ndarray:
        """A row of zeros and ones for each proposal."""
        return _rows(self.proposals.logits, self.moving.size)

    def appearance(self, masks: np.ndarray) -> np.ndarray:
        """A unit vector for each row of `masks`, from the histogram of its colours."""
        counts = np.reshape(
            [np.bincount(self.bins.ravel(), each, N_BINS) for each in masks], (-1, N_BINS)
        )
        return np.sqrt(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1))

    @cached_property
    def appearances(self) -> np.ndarray:
        return self.appearance(self.masks)

    def gains(self) -> np.ndarray:
        worth = np.where(self.taken, -1, np.where(self.moving, 1, -MASKLETS.still_cost))
        gains = self.masks @ worth.ravel().astype(np.float32)
        return np.minimum(gains, gains * self.proposals.scores**MASKLETS.score_power)


def _rows(logits: np.ndarray, size: int) -> np.ndarray:
    return (np.reshape(logits, (-1, size)) > 0).astype(np.float32)


def _overlaps(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intersection and the union of each of `ours` with each of `theirs`."""
    both = ours @ theirs.T
    return both, np.maximum(ours.sum(axis=1)[:, None] + theirs.sum(axis=1) - both, 1)


def _link_costs(before: KeyFrame, key: KeyFrame) -> np.ndarray:
    assert key.back is not None
    carried = np.array([warped(each, key.back) for each in before.proposals.logits])
    both, either = _overlaps(key.masks, _rows(carried, key.moving.size))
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


def _typical_appearance(keys: list[KeyFrame], path: dict[int, int]) -> np.ndarray:
    """The appearance of the path's mask that most of the others closely resemble."""
    own = np.array([keys[place].appearances[index] for place, index in path.items()])
    return own[np.maximum(own @ own.T, MASKLETS.same_appearance).sum(axis=1).argmax()]


def _strangeness(appearances: np.ndarray, look: np.ndarray) -> np.ndarray:
    return MASKLETS.appearance_cost * np.maximum(MASKLETS.same_appearance - appearances @ look, 0)


def _follow(masklet: Masklet, keys: list[KeyFrame], look: np.ndarray, step: int) -> None:
    """Extend a masklet through the key frames in which its object rests, or was missed."""
    place = (max if step > 0 else min)(masklet) + step
    while 0 <= place < len(keys):
        key = keys[place]
        flow = key.back if step > 0 else key.on
        assert flow is not None
        carried = (warped(masklet[place - step], flow) > 0) & ~key.taken
        if carried.sum() < PROPOSALS.min_area:
            return
        answers = key.ask(carried)
        masks = _rows(answers.logits, carried.size)
        both, either = _overlaps(masks, _rows(carried, carried.size))
        overlap = (both / either)[:, 0] - _strangeness(key.appearance(masks), look) / 2
        overlap *= answers.scores >= MASKLETS.follow_score
        if overlap.max() < MASKLETS.follow_overlap:
            return
        masklet[place] = answers.logits[(overlap * answers.scores).argmax()]
        place += step


def choose_masklets(keys: list[KeyFrame]) -> Iterator[Masklet]:
    costs = [_link_costs(before, key) for before, key in zip(keys, keys[1:], strict=False)]
    for _ in range(MASKLETS.max_objects):
        gains = [key.gains() for key in keys]
        if not (path := _best_path(gains, costs)):
            return
        look = _typical_appearance(keys, path)
        path = (
            _best_path(
                [
                    own - key.masks.sum(axis=1) * _strangeness(key.appearances, look)
                    for own, key in zip(gains, keys, strict=True)
                ],
                costs,
            )
            or path
        )
        masklet = {place: keys[place].proposals.logits[index] for place, index in path.items()}
        score = np.mean([keys[place].proposals.scores[index] for place, index in path.items()])
        if len(path) >= min(MASKLETS.min_keys, len(keys) - 1) and score >= MASKLETS.min_score:
            followed = dict(masklet)
            _follow(followed, keys, look, 1)
            _follow(followed, keys, look, -1)
            moving = np.concatenate(
                [keys[place].moving[each > 0] for place, each in followed.items()]
            )
            masklet = followed if moving.mean() >= MASKLETS.min_moving else masklet
            for place, logits in masklet.items():
                keys[place].taken |= logits > 0
            yield masklet
        for place, index in path.items():
            keys[place].masks[index] = 0
