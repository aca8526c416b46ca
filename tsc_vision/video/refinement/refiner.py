"""The network runs on key frames, and flow carries its masks to the frames between them."""

from dataclasses import dataclass, replace
from itertools import pairwise
from os import PathLike, fspath
from typing import TypeVar

import cv2
import numpy as np

from ...boxes import area_of, clipped, iou
from ...networks.sam import DEFAULT_MODEL, MASK_SIDE, N_ANSWERS, SIDE, Features, Sam
from ..cues.flow import warped
from ..objects.detections import Detections
from ..objects.tracker import Tracker
from ..observation import Observed
from .masklets import choose_masklets
from .plain import with_plain_masks
from .window import Masklet, Window


@dataclass(frozen=True)
class RefinementParams:
    """The spacing of the key frames, and the say of the plain masks."""

    window: int = 120  # frames; SAM may lose an object from one window to the next
    context: int = 10  # frames at either end of it that are decided in another window
    spacing: int = 4  # frames from one key frame to the next
    max_logit: float = 3  # at which logits are capped, so that two key frames can disagree
    plain_say: float = 0.5  # weight of the foreground model's logits beside SAM's


REFINEMENT = RefinementParams()
Item = TypeVar("Item")


class Refiner:
    """Give `prepared` each frame as it is observed, and call it with those that have labels."""

    def __init__(self, model: bool | str | PathLike[str], device: str | None) -> None:
        self.name = DEFAULT_MODEL if isinstance(model, bool) else fspath(model)
        self._sam = Sam(self.name, device)
        self._tracker: Tracker[Observed] = Tracker()
        self._held: list[Observed] = []
        self._start = 0  # the first of those that is not yet decided
        self._n_decided = 0
        # These three are of the last window.
        self._first = 0
        self._encoded: dict[int, Features] = {}
        self._masklets: list[Masklet] = []

    def prepared(self, seen: Observed) -> Observed:
        """Bring the detail to the network's size, and give the user's boxes their masks."""
        assert seen.detail is not None
        method = cv2.INTER_AREA if min(seen.detail.shape[:2]) > SIDE else cv2.INTER_CUBIC
        detail = cv2.resize(seen.detail, (SIDE, SIDE), interpolation=method)
        found = self._outlined(seen.detections, detail) if seen.is_given else seen.detections
        return replace(seen, detections=found, detail=None if seen.is_given else detail)

    def __call__(self, frames: list[Observed], is_last: bool) -> list[Observed]:
        """Return the frames that are now decided."""
        decided = []
        for seen in frames:
            if seen.is_given:
                return frames
            if not seen.follows:
                decided += self._decide(len(self._held), n_kept=0)
            self._held.append(seen)
            if len(self._held) == REFINEMENT.window:
                decided += self._decide(
                    len(self._held) - REFINEMENT.context, 2 * REFINEMENT.context
                )
        if is_last:
            decided += self._decide(len(self._held), n_kept=0) + self._tracker.finish()
        return [replace(seen, labels=labels) for seen, labels in decided]

    def _decide(self, stop: int, n_kept: int) -> list[tuple[Observed, np.ndarray]]:
        """Refine the frames that are held, and track those before `stop` anew."""
        held = self._held
        first = self._n_decided - self._start
        decided = []
        for seen, numbers in list(zip(held, self._refined(first), strict=True))[self._start : stop]:
            image = seen.image
            # SAM's masks are too coarse for movers that had to be enlarged.
            numbers = numbers * (image >= 0) if numbers.shape == image.shape else image.clip(0)
            found = Detections.of_regions(numbers, source=first)
            seen = replace(seen, detections=found, detail=None)
            decided += self._tracker.push(found, seen.colour, seen.time, seen.camera_shift, seen)
        self._n_decided += stop - self._start
        self._held = held[len(held) - n_kept :]
        self._start = n_kept // 2
        return decided

    def _outlined(self, found: Detections, detail: np.ndarray) -> Detections:
        """Give each box the mask that fills it best. `detail` is the `prepared` frame."""
        if not len(found) or found.outlines is not None:
            return found
        boxes = found.boxes_at((MASK_SIDE, MASK_SIDE))
        corners = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])
        answers = self._sam.answer(self._sam.encode(detail), None, corners)

        def mask_of(row: int, box: np.ndarray) -> np.ndarray:
            own = slice(row * N_ANSWERS, (row + 1) * N_ANSWERS)
            extents = [cv2.boundingRect((each > 0).view(np.uint8)) for each in answers.logits[own]]
            best = np.argmax(answers.scores[own] + iou(np.array(extents), boxes[row]))
            logits = cv2.resize(answers.logits[own][best], found.size)
            mask = np.zeros(logits.shape, bool)
            mask[area_of(box)] = logits[area_of(box)] > 0
            return mask

        masks = (mask_of(*each) for each in enumerate(clipped(found.boxes, found.size)))
        return found.with_masks(masks)

    def _refined(self, first: int) -> list[np.ndarray]:
        """New object numbers for the frames that are held. The `first` one has this number."""
        frames = self._held
        numbers = [
            cv2.resize(each.image.clip(0), each.logits.shape[::-1], interpolation=cv2.INTER_NEAREST)
            for each in frames
        ]
        shift = first - self._first
        self._first = first
        self._encoded = _shifted(self._encoded, shift)
        earlier = [_shifted(each, shift) for each in self._masklets]
        self._masklets = []
        if len(frames) < 2 or not any(each.any() for each in numbers):
            return numbers
        window = Window(self._sam, frames, numbers, self._encoded)
        last = len(frames) - 1
        times = sorted({0, *range(-first % REFINEMENT.spacing, last - 1, REFINEMENT.spacing), last})
        masklets = self._masklets = choose_masklets(window, times, earlier)
        result = [
            _painted(window, masklets, time, start, end)
            for start, end in pairwise(times)
            for time in range(start, end + (end == last))
        ]
        return with_plain_masks(result, window, len(masklets))


def _shifted(by_time: dict[int, Item], shift: int) -> dict[int, Item]:
    """What remains in a window that starts `shift` frames later."""
    return {time - shift: each for time, each in by_time.items() if time >= shift}


def _painted(
    window: Window, masklets: list[Masklet], time: int, start: int, end: int
) -> np.ndarray:
    """Number a frame's pixels by masklet, from the key frames `start` and `end` around it."""
    shares = {start: (end - time) / (end - start), end: (time - start) / (end - start)}
    flows = {key: window.flow(time, key) for key, share in shares.items() if share}
    most = REFINEMENT.max_logit
    # The foreground model sees finer edges than SAM, and it bars what surely does not move.
    vote = np.minimum(REFINEMENT.plain_say * window.frames[time].logits, most)
    best = np.zeros(vote.shape, np.float32)
    numbers = np.zeros(vote.shape, np.int32)
    for number, masklet in enumerate(masklets, 1):
        known = flows.keys() & masklet.keys()
        if (weight := sum(shares[key] for key in known)) < 0.5:
            continue
        total = vote.copy()
        for key in known:
            logits = cv2.resize(masklet[key], vote.shape[::-1]).clip(-most, most)
            total += warped(logits, flows[key]) * np.float32(shares[key] / weight)
        numbers[total > best] = number
        best = np.maximum(best, total)
    return numbers
