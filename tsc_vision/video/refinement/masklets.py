"""Choosing the objects: a masklet is one object's masks in the key frames.

The chain of proposals that best explains the moving pixels is found by dynamic programming. The
network tracks its best mask both ways, and the result is taken out. That repeats until no chain
explains enough. The objects of the window before are tracked first.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ...core.threads import in_parallel, n_threads
from ...networks.pytorch import inference
from .propagation import follow
from .proposals import PROPOSALS, propose, stability
from .window import Masklet, Window, intersection_and_union


@dataclass(frozen=True)
class MaskletParams:
    """How motion judges the network's answers. A score is the overlap that the network expects."""

    still_cost: float = 0.5  # of a pixel that does not move, where one that moves gains 1
    quality_power: float = 2  # a gain is weighed by this power of score times stability
    min_link: float = 0.3  # overlap along the flow from which two masks may be one object
    change_cost: float = 0.4  # per pixel by which a mask differs from the one before
    min_tracked_score: float = 0.8  # mean score of an object; shadows and spray stay below
    min_keys: int = 2  # key frames in which an object must be seen to move
    min_moving: float = 0.8  # share of its pixels that must then move
    max_chains: int = 80  # that are tried in a window


MASKLETS = MaskletParams()
MAX_AT_ONCE = 4  # frames; one on each core is quickest, but with many cores it takes much memory


class _KeyFrame:
    """A key frame's proposals. `taken` marks the pixels that a masklet has."""

    def __init__(self, window: Window, time: int) -> None:
        numbers = window.numbers(time)
        answers = propose(window.sam, lambda: window.features(time), numbers)
        self.time = time
        self.logits = answers.logits
        self.quality = answers.scores * stability(answers.logits)
        self.moving = numbers > 0
        self.taken = np.zeros(numbers.shape, bool)
        self.masks = (self.logits > 0).reshape(-1, numbers.size).astype(np.float32)

    def gains(self) -> np.ndarray:
        worth = np.where(self.taken, -1, np.where(self.moving, 1, -MASKLETS.still_cost))
        gains = self.masks @ worth.ravel().astype(np.float32)
        return np.minimum(gains, gains * self.quality**MASKLETS.quality_power)


Chain = list[tuple[_KeyFrame, int]]  # a proposal in each of some key frames in a row


def _link_costs(window: Window, before: _KeyFrame, key: _KeyFrame) -> np.ndarray:
    carried = np.array([window.carried(each, before.time, key.time) for each in before.logits])
    both, either = intersection_and_union(key.masks, carried > 0)
    return np.where(
        both > MASKLETS.min_link * either, MASKLETS.change_cost * (either - both), np.inf
    )


def _best_path(gains: list[np.ndarray], costs: list[np.ndarray]) -> dict[int, int]:
    """The chain of proposals, over any run of key frames, with the highest total gain."""
    totals = [gains[0]]
    sources = [np.full(len(gains[0]), -1)]
    for own, cost in zip(gains[1:], costs, strict=True):
        options = np.column_stack([np.zeros(len(cost)), totals[-1] - cost])
        totals.append(own + options.max(axis=1))
        sources.append(options.argmax(axis=1) - 1)
    best = [each.max(initial=0) for each in totals]
    place = int(np.argmax(best))
    path = {}
    index = totals[place].argmax() if best[place] > PROPOSALS.min_area else -1
    while index >= 0:
        path[place] = int(index)
        index = sources[place][index]
        place = place - 1
    return path


def _anchor(chain: Chain) -> tuple[int, np.ndarray]:
    """The time and the logits of the surest proposal that is not just a part of the object."""
    sizes = np.sqrt([(key.logits[i] > 0).sum() for key, i in chain])
    whole = np.minimum(sizes / np.quantile(sizes, 0.8), 1)
    quality = [key.quality[i] for key, i in chain]
    key, index = chain[np.argmax(quality * whole)]
    return key.time, key.logits[index]


def _tracked(
    window: Window, anchor: int, logits: np.ndarray, keys: dict[int, _KeyFrame]
) -> Masklet | None:
    """Track a mask both ways and take its pixels, unless the network doubts it."""
    masklet = {anchor: logits}
    times = list(keys)
    place = times.index(anchor)
    taken = {time: key.taken for time, key in keys.items()}
    scores = follow(window, masklet, anchor, times[place + 1 :], taken)
    scores += follow(window, masklet, anchor, times[:place][::-1], taken)
    if not scores or np.mean(scores) < MASKLETS.min_tracked_score:
        return None
    for time, own in masklet.items():
        taken[time] |= own > 0
    return masklet


def _moves(masklet: Masklet, keys: dict[int, _KeyFrame]) -> bool:
    """Nearly all of it must move at some time, since SAM also tracks false positives."""
    shares = [keys[time].moving[logits > 0].mean() for time, logits in masklet.items()]
    return sum(each >= MASKLETS.min_moving for each in shares) >= MASKLETS.min_keys


def choose_masklets(window: Window, times: list[int], earlier: list[Masklet]) -> list[Masklet]:
    """The `earlier` masklets are those of the last window, in the frames that the two share."""
    each_of = in_parallel if n_threads() <= MAX_AT_ONCE else map
    with inference():
        ordered = list(each_of(partial(_KeyFrame, window), times))
    keys = {key.time: key for key in ordered}
    tracked = []
    for known in earlier:
        shared = sorted(known.keys() & keys.keys())
        if len(shared) >= MASKLETS.min_keys:
            anchor = shared[len(shared) // 2]
            tracked.append(_tracked(window, anchor, known[anchor], keys))
    costs = [_link_costs(window, before, key) for before, key in pairwise(ordered)]
    for _ in range(MASKLETS.max_chains):
        if not (path := _best_path([key.gains() for key in ordered], costs)):
            break
        chain = [(ordered[place], index) for place, index in path.items()]
        spent = chain
        is_long = len(chain) >= min(MASKLETS.min_keys, len(keys) - 1)
        if is_long and (masklet := _tracked(window, *_anchor(chain), keys)):
            tracked.append(masklet)
            # Where the chain had passed to another object, its proposals stay for that one.
            spent = [(key, i) for key, i in chain if key.taken[key.logits[i] > 0].mean() >= 0.5]
        for key, index in spent:
            key.masks[index] = 0
    return [each for each in tracked if each and _moves(each, keys)]
