"""Running the network over the views of a block, and putting their results together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np

from ..core.threads import in_parallel
from .blocks import Block, Linked
from .cues.flow import length
from .cues.picture import HALO, Picture
from .cues.steps import Step
from .frames import ERASED
from .measuring import Measured, Measurer
from .model import SURE, Prediction, predict
from .objects.detections import Detections
from .objects.regions import objects_in
from .objects.verdicts import motion_evidence
from .views import Tile, shows_scene, tiles_for
from .votes import Voter, voted

UNSEEN = -10  # the logit of a pixel that was not looked at
LEAP = 40  # grey levels by which a pixel must change to count as moving, whatever its flow


@dataclass(frozen=True)
class Observed:
    """A frame's `detections`, and what else was seen in it. The tracker adds their `labels`.

    The `colour`, the `logits` that its pixels move, and the `erased` overlays have the working
    size. The `speed` against the scenery has half of it, as have the flows to the frame before and
    to the next. `camera_shift` is how far the scenery has slid since the frame before.
    It `follows` that frame if no cut parts them, and is `isolated` if it has no such neighbour.
    `is_given` says that the detections are the user's. `detail` is a larger copy of the frame.
    """

    time: float
    detections: Detections
    colour: np.ndarray
    logits: np.ndarray
    erased: np.ndarray
    speed: np.ndarray
    flow_back: np.ndarray
    flow_on: np.ndarray
    camera_shift: np.ndarray
    still: bool = True
    is_given: bool = False
    follows: bool = False
    isolated: bool = False
    detail: np.ndarray | None = None
    labels: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    @cached_property
    def evidence(self) -> np.ndarray:
        """A row for each detection: from 0 to 1 how surely it moves, and how much of it is seen."""
        return motion_evidence(self.detections, self.logits, self.speed)

    @property
    def image(self) -> np.ndarray:
        """The label image, which is finer than the working size where the movers are small."""
        image = self.detections.image(self.labels, self.erased.shape[::-1])
        image[_at_size(self.erased, image) & (image == 0)] = ERASED
        return image


def _at_size(mask: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cv2.resize(mask.view(np.uint8), like.shape[::-1], interpolation=cv2.INTER_NEAREST) > 0


@dataclass(frozen=True)
class _Part:
    """What one `tile` shows of a frame. `numbers` tell its objects apart."""

    tile: Tile
    measured: Measured
    logits: np.ndarray
    numbers: np.ndarray
    still: bool


class _View:
    """The whole frame or a tile, from block to block."""

    def __init__(self, still: bool) -> None:
        self._measurer = Measurer(still)
        self._past = Voter()

    def __call__(self, tile: Tile, block: Block, other_times: Sequence[Picture]) -> list[_Part]:
        def judged(frame: Measured) -> tuple[Prediction, bool]:
            cues, still = frame.cues()
            return predict(cues), still

        def part(place: int) -> _Part:
            numbers = objects_in(steady[place])
            return _Part(tile, measured[place], steady[place].logits, numbers, stills[place])

        measured = self._measurer(block, other_times)
        predictions, stills = zip(*in_parallel(judged, measured), strict=True)
        backs, ons = zip(*((each.back, each.on) for each in measured), strict=True)
        steady = voted(predictions, backs, ons, self._past)
        return list(in_parallel(part, range(len(measured))))


def _speed(back: Step, on: Step) -> np.ndarray:
    """What leaps further than the flow follows has a speed too: its pixels change both ways."""
    leaps = cv2.min(back.as_scenery, on.as_scenery) > LEAP
    return np.maximum(length(back.residual + on.residual) / 2, leaps)


def _regions(numbers: np.ndarray, logits: np.ndarray) -> Detections:
    found = Detections.of_regions(numbers)
    assert found.outlines is not None
    sure = found.outlines[_at_size(logits > SURE, numbers)]
    return replace(found, is_faint=np.bincount(sure, minlength=len(found) + 1)[1:] == 0)


def _assembled(
    linked: Linked, parts: Sequence[_Part], erased: np.ndarray, hidden: np.ndarray
) -> Observed:
    picture = linked.picture
    zoom = parts[0].tile.zoom if parts else 1
    numbers = np.zeros(np.multiply(erased.shape, zoom), np.int32)
    logits = np.full(erased.shape, UNSEEN, np.float32)
    speed = np.zeros(picture.half_gray.shape, np.float32)
    flow_back, flow_on = np.zeros((2, *speed.shape, 2), np.float32)
    shift = np.zeros(2)
    n_objects = 0
    for part in parts:
        back, on = part.measured.back, part.measured.on
        numbers[part.tile.area(zoom)] = (part.numbers + n_objects) * (part.numbers > 0)
        n_objects += part.numbers.max()
        logits[part.tile.area(1)] = part.logits[::zoom, ::zoom]
        steps = [step for step in (back, on) if step]
        flows = [(speed, _speed(steps[0], steps[-1]))]
        flows += [(whole, step.flow) for whole, step in ((flow_back, back), (flow_on, on)) if step]
        for whole, flow in flows:
            whole[part.tile.area(0.5)] = flow[::zoom, ::zoom] / zoom
        shift = -2 * back.central_shift() if back else shift
    numbers[_at_size(hidden, numbers)] = 0
    logits[hidden] = UNSEEN
    given = linked.frame.detections
    found = _regions(numbers, logits) if given is None else given
    return Observed(
        linked.frame.time,
        found,
        picture.colour,
        logits,
        erased,
        speed,
        flow_back,
        flow_on,
        shift,
        still=all(part.still for part in parts),
        is_given=given is not None,
        follows=bool(linked.follows),
        detail=linked.frame.pixels,
    )


class Observer:
    """Call it with each block. A `live` one cannot know what will change, and sees it all."""

    def __init__(self, live: bool) -> None:
        self._live = live
        self._whole = _View(still=False)

    def _views(self, block: Block, other_times: Sequence[Linked]) -> list[list[_Part]]:
        key = block.frames[block.middle]
        alike = [each for each in other_times if not self._live and shows_scene(each, key)]
        tiles = None if self._live else tiles_for(block, alike)
        if tiles is not None or block.span.start == 0:
            self._whole = _View(still=False)
        if tiles is not None:
            return [_View(still=True)(tile, *tile.cut(block, alike)) for tile in tiles]
        whole = Tile(1, (0, 0, *key.picture.gray.shape[::-1]))
        return [self._whole(whole, block, [each.picture for each in other_times])]

    def __call__(
        self, block: Block, other_times: Sequence[Linked], ignored: np.ndarray | None
    ) -> list[Observed]:
        """`other_times` are from all over the video, and `ignored` has the working size."""
        if len(block.frames) == 1:
            self._whole = _View(still=False)
            nothing = np.zeros(block.frames[0].picture.gray.shape, bool)
            return [
                replace(
                    _assembled(block.frames[0], [], nothing, nothing), isolated=True, still=False
                )
            ]
        views = self._views(block, other_times)
        erased = block.overlays(with_captions=not self._live)
        hidden = erased
        if ignored is not None:
            # Under a moving camera, its grey patch looks like a caption or a subject, with a rim.
            rim = cv2.dilate(ignored.view(np.uint8), HALO, iterations=5) > 0
            hidden = erased | (ignored if all(view[0].still for view in views) else rim)
            erased = erased & ~rim

        def assembled(place: int) -> Observed:
            parts = [view[place] for view in views]
            return _assembled(block.frames[block.span[place]], parts, erased, hidden)

        return list(in_parallel(assembled, range(len(block.span))))
