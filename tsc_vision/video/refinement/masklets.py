"""Choosing the objects: a masklet is one object's masks in the key frames.

The chain of proposals that best explains the moving pixels is found by dynamic programming. The
network tracks its best mask both ways, and the result is taken out. That repeats until no chain
explains enough.
"""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from ...core.threads import in_parallel, n_threads
from ...networks.pytorch import inference
from .propagation import follow
from .proposals import PROPOSALS, propose, stability
from .window import Masklet, Window, overlaps


@dataclass(frozen=True)
class MaskletParams:
    """How motion judges the network's answers. A score is the overlap that the network expects."""

    still_cost: float = 0.5  # of a pixel that does not move, where one that moves gains 1
    quality_power: float = 2  # a gain is weighed by this power of score times stability
    min_link: float = 0.3  # overlap along the flow from which two masks may be one object
    change_cost: float = 0.4  # per pixel by which a mask differs from the one before
    min_score: float = 0.55  # mean score of a chain's proposals, from which it is tracked
    min_tracked_score: float = 0.8  # that of the tracked masks; shadows and spray stay below
    min_keys: int = 2  # key frames in which an object must be seen to move
    min_moving: float = 0.6  # share of its pixels that must then move
    max_chains: int = 80  # that are tried in a window
    sure_score: float = 0.85  # from which a proposal may complete a tracked mask
    min_growth: float = 0.2  # share of that mask which it must add


MASKLETS = MaskletParams()
MAX_AT_ONCE = 4  # frames; one on each core is quickest, but with many cores it takes much memory


class _KeyFrame:
    """A key frame's proposals. `taken` marks the pixels that a masklet has."""

    def __init__(self, window: Window, time: int) -> None:
        numbers = window.numbers(time)
        answers = propose(window.sam, lambda: window.features(time), numbers)
        self.time = time
        self.logits = answers.logits
        self.scores = answers.scores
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
    both, either = overlaps(key.masks, carried > 0)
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


def _anchor(window: Window, chain: Chain) -> tuple[_KeyFrame, int]:
    """The surest proposal that looks like the others, and is not just a part of the object."""
    looks = np.vstack([window.appearances(key.time, key.logits[[i]] > 0) for key, i in chain])
    sizes = np.sqrt([(key.logits[i] > 0).sum() for key, i in chain])
    whole = np.minimum(sizes / np.quantile(sizes, 0.8), 1)
    quality = [key.quality[i] for key, i in chain]
    return chain[np.argmax(quality * whole * np.median(looks @ looks.T, axis=1))]


def _tracked(
    window: Window, anchor: int, logits: np.ndarray, keys: dict[int, _KeyFrame]
) -> Masklet | None:
    """Track a mask both ways and take its pixels, unless the network doubts that it is an object."""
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


def _is_worth_tracking(chain: Chain, n_keys: int) -> bool:
    is_long = len(chain) >= min(MASKLETS.min_keys, n_keys - 1)
    return is_long and bool(np.mean([key.scores[i] for key, i in chain]) >= MASKLETS.min_score)


def _moves(masklet: Masklet, keys: dict[int, _KeyFrame]) -> bool:
    """It must move at some time."""
    moving = [keys[time].moving[logits > 0] for time, logits in masklet.items()]
    return sum(each.mean() >= MASKLETS.min_moving for each in moving) >= MASKLETS.min_keys


def _completed(logits: np.ndarray, key: _KeyFrame) -> np.ndarray:
    """Add a sure proposal that holds the mask, and brings moving pixels which no object has.

    The tracking may have stayed with a part, such as a shirt, while its object came nearer.
    """
    own = logits > 0
    proposed = key.logits > 0
    gains = np.sum(proposed * np.where(key.moving & ~key.taken, 1, -1) * ~own, axis=(1, 2))
    gains *= (key.scores >= MASKLETS.sure_score) & (proposed[:, own].mean(axis=1) >= 0.5)
    if gains.max(initial=0) <= MASKLETS.min_growth * own.sum():
        return logits
    key.taken |= proposed[gains.argmax()]
    return np.maximum(logits, key.logits[gains.argmax()])


def choose_masklets(window: Window, times: list[int], earlier: list[Masklet]) -> list[Masklet]:
    """The `earlier` masklets are those of the last window, in the frames that the two share."""
    each_of = in_parallel if n_threads() <= MAX_AT_ONCE else map
    with inference():
        ordered = list(each_of(partial(_KeyFrame, window), times))
    keys = {key.time: key for key in ordered}
    found = []
    for known in earlier:
        shared = sorted(known.keys() & keys.keys())
        if len(shared) >= MASKLETS.min_keys:
            anchor = shared[len(shared) // 2]
            masklet = _tracked(window, anchor, known[anchor], keys)
            found += [masklet] if masklet and _moves(masklet, keys) else []
    costs = [_link_costs(window, before, key) for before, key in pairwise(ordered)]
    for _ in range(MASKLETS.max_chains):
        if not (path := _best_path([key.gains() for key in ordered], costs)):
            break
        chain = [(ordered[place], index) for place, index in path.items()]
        spent = chain
        start, index = _anchor(window, chain)
        if _is_worth_tracking(chain, len(keys)) and (
            masklet := _tracked(window, start.time, start.logits[index], keys)
        ):
            found += [masklet] if _moves(masklet, keys) else []
            # Where the chain had passed to another object, its proposals stay for that one.
            spent = [(key, i) for key, i in chain if key.taken[key.logits[i] > 0].mean() >= 0.5]
        for key, index in spent:
            key.masks[index] = 0
    return [{time: _completed(own, keys[time]) for time, own in each.items()} for each in found]
