"""The network runs on key frames, and flow carries its masks to the frames between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from os import PathLike, fspath
from typing import Any

import cv2
import numpy as np

from ...networks.sam import DEFAULT_MODEL, MASK_SIDE, SIDE, Sam
from ...pixels import resized
from ..analysis import AnalysedFrame
from ..flow import warped
from ..linking import colour_bins
from .masklets import KeyFrame, Masklet, choose_masklets
from .proposals import answers_for, propose


@dataclass(frozen=True)
class RefinementParams:
    """The spacing of the key frames, and the say of the plain masks."""

    spacing: int = 4  # frames from one key frame to the next; limbs change too much over more
    max_logit: float = 3  # at which a carried mask is capped, so that the two sides can disagree
    plain_vote: float = 2  # logits that the plain mask adds or takes, halfway between key frames
    min_explained: float = 0.12  # share of a plain object in a frame below which it stands
    min_covered: float = 0.3  # share of it in a window from which a masklet is the same object


REFINEMENT = RefinementParams()
GRID = (MASK_SIDE, MASK_SIDE)


def _chained(flows: Sequence[np.ndarray | None]) -> np.ndarray:
    """The flow along several steps, starting with the first."""
    steps = [each for each in flows if each is not None]
    total = steps[0]
    for step in steps[1:]:
        total = total + warped(step, total)
    return total


def _flow(frames: Sequence[AnalysedFrame], start: int, end: int) -> np.ndarray:
    if end > start:
        return _chained([each.flow_on for each in frames[start:end]])
    return _chained([each.flow_back for each in frames[end + 1 : start + 1]][::-1])


def _on_grid(flow: np.ndarray) -> np.ndarray:
    return resized(flow, GRID) * np.divide(GRID, flow.shape[1::-1], dtype=np.float32)


class Refiner:
    """Call it on each window in turn."""

    def __init__(self, model: bool | str | PathLike[str], device: str | None) -> None:
        self.name = DEFAULT_MODEL if isinstance(model, bool) else fspath(model)
        self._sam = Sam(self.name, device)
        self._features: dict[int, Any] = {}  # by frame number, as windows overlap

    @staticmethod
    def prepared(pixels: np.ndarray) -> np.ndarray:
        """A frame at the network's size."""
        method = cv2.INTER_AREA if min(pixels.shape[:2]) > SIDE else cv2.INTER_CUBIC
        return cv2.resize(pixels, (SIDE, SIDE), interpolation=method)

    def __call__(
        self, frames: Sequence[AnalysedFrame], numbers: list[np.ndarray], first: int
    ) -> list[np.ndarray]:
        """Return new object numbers for the `frames`, of which the first has the number `first`."""
        self._features = {
            number: each for number, each in self._features.items() if number >= first
        }
        if not any(each.any() for each in numbers):
            return numbers
        last = len(frames) - 1
        times = sorted({0, *range(-first % REFINEMENT.spacing, last - 1, REFINEMENT.spacing), last})
        keys = [
            self._key_frame(frames, numbers[time], first, time, before, after)
            for before, time, after in zip([None, *times], times, [*times[1:], None], strict=False)
        ]
        masklets, result = list(choose_masklets(keys)), []
        for place, (start, end) in enumerate(pairwise(times)):
            for time in range(start, end + (end == last)):
                sides = {place: start, place + 1: end}
                result.append(_painted(frames, numbers[time], masklets, time, sides))
        return _with_plain_masks(result, numbers, len(masklets))

    def _key_frame(
        self,
        frames: Sequence[AnalysedFrame],
        numbers: np.ndarray,
        first: int,
        time: int,
        before: int | None,
        after: int | None,
    ) -> KeyFrame:
        def features() -> Any:
            if first + time not in self._features:
                picture = frames[time].detail
                assert picture is not None
                self._features[first + time] = self._sam.encode(picture)
            return self._features[first + time]

        small = cv2.resize(numbers, GRID, interpolation=cv2.INTER_NEAREST_EXACT)
        back, on = (
            None if other is None else _on_grid(_flow(frames, time, other))
            for other in (before, after)
        )
        proposals = propose(self._sam, features, small)
        return KeyFrame(
            small > 0,
            colour_bins(resized(frames[time].picture.colour, GRID)),
            proposals,
            back,
            on,
            lambda mask: answers_for(self._sam, features(), [mask]),
        )


def _painted(
    frames: Sequence[AnalysedFrame],
    plain: np.ndarray,
    masklets: list[Masklet],
    time: int,
    sides: dict[int, int],
) -> np.ndarray:
    """Number a frame's pixels by masklet. `sides` maps its two key frames to their times."""
    start, end = sides.values()
    shares = dict(zip(sides, np.array([end - time, time - start]) / (end - start), strict=True))
    flows = {
        place: _flow(frames, time, own)
        for place, own in sides.items()
        if own != time and shares[place]
    }
    vote = np.float32(2 * REFINEMENT.plain_vote * min(shares.values())) * np.where(plain > 0, 1, -1)
    best, numbers = np.zeros(plain.shape, np.float32), np.zeros(plain.shape, np.int32)
    for number, masklet in enumerate(masklets, 1):
        known = [place for place in sides if place in masklet and shares[place]]
        if (weight := sum(shares[place] for place in known)) < 0.5:
            continue
        total = vote.astype(np.float32)
        for place in known:
            logits = cv2.resize(masklet[place], plain.shape[::-1]).clip(
                -REFINEMENT.max_logit, REFINEMENT.max_logit
            )
            total += (warped(logits, flows[place]) if place in flows else logits) * np.float32(
                shares[place] / weight
            )
        numbers[total > best], best = number, np.maximum(best, total)
    return numbers


def _with_plain_masks(
    refined: list[np.ndarray], plain: list[np.ndarray], n_masklets: int
) -> list[np.ndarray]:
    """Where the network found little of a plain object, that stands.

    It then takes the number of the masklet that covers it in the other frames, if one does.
    """
    shape = max(each.max() for each in plain) + 1, n_masklets + 1
    tables = [
        np.bincount((old * shape[1] + new).ravel(), minlength=np.prod(shape)).reshape(shape)
        for old, new in zip(plain, refined, strict=True)
    ]
    total = np.sum(tables, axis=0)
    covered = (total > REFINEMENT.min_covered * total.sum(axis=1, keepdims=True)) & (
        np.arange(shape[1]) > 0
    )
    numbers = np.where(
        covered.any(axis=1), (total * covered).argmax(axis=1), np.arange(shape[0]) + n_masklets
    )
    result = []
    for old, new, table in zip(plain, refined, tables, strict=True):
        stands = table[:, 1:].sum(axis=1) < REFINEMENT.min_explained * table.sum(axis=1)
        elsewhere = np.append(False, table[:, 1:].any(axis=0))[
            np.where(numbers > n_masklets, 0, numbers)
        ]
        own = np.where(elsewhere, np.arange(shape[0]) + n_masklets, numbers)
        result.append(
            np.where((new == 0) & (old > 0) & stands[old], own[old], new).astype(np.int32)
        )
    return result
