"""Running the network over a video. Frames pass through, and only some fifty are held."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import cv2
import numpy as np

from ...core.threads import ahead
from ..cues.alignment import Alignment, at_work_size
from ..cues.overlays import bars, static_overlays
from ..cues.picture import Picture
from ..cues.planes import Cues
from ..cues.sequence import BLOCK, SAMPLE_OFFSETS, Linked, block_measurers
from ..cues.steps import step_back, step_on
from ..frames import Corners
from ..objects.detections import Detections
from .network import Logits, predict

CONTEXT = SAMPLE_OFFSETS[-1] - BLOCK // 2 + 1  # frames on either side that a block's cues read
MOSTLY_STILL = 0.75  # share of the frames in which a camera must be still, to be called so
UNSEEN = -10  # the logit of a pixel that cannot be judged


@dataclass(frozen=True)
class Prepared:
    """A frame at the working size. `detail` is a larger copy, if the refinement needs one."""

    picture: Picture
    time: float
    cut: bool = False
    corners: Corners = Corners()
    detail: np.ndarray | None = None
    detections: Detections | None = None


@dataclass(frozen=True)
class Observed:
    """What was seen in a `frame`.

    The `logits` that its pixels move have the working size, as has `erased`, which marks captions
    and bars. The other images have half that size. `contact` holds the logits that two movers
    touch. The flows lead to the frame before and to the next, and a cut leaves None. Each has the
    change of colour along it. `velocity` is the flow less the camera's. `camera_shift` is how far
    the scenery has slid since the frame before.
    """

    frame: Prepared
    logits: np.ndarray
    contact: np.ndarray
    erased: np.ndarray
    velocity: np.ndarray
    camera_shift: np.ndarray
    still: bool = False
    flow_back: np.ndarray | None = None
    flow_on: np.ndarray | None = None
    change_back: np.ndarray | None = None
    change_on: np.ndarray | None = None

    @property
    def isolated(self) -> bool:
        """Cuts part it from both of its neighbours, so nothing is known."""
        return self.flow_back is None and self.flow_on is None


def unobserved(frame: Prepared) -> Observed:
    shape = frame.picture.gray.shape
    half = frame.picture.half_gray.shape
    return Observed(
        frame,
        logits=np.full(shape, UNSEEN, np.float32),
        contact=np.full(half, UNSEEN, np.float32),
        erased=np.zeros(shape, bool),
        velocity=np.zeros((*half, 2), np.float32),
        camera_shift=np.zeros(2),
    )


def observed(frame: Prepared, linked: Linked, logits: Logits, erased: np.ndarray) -> Observed:
    logits.moving[erased] = UNSEEN
    steps = [step for step in (linked.back, linked.on) if step]
    return Observed(
        frame,
        logits.moving,
        logits.contact,
        erased,
        velocity=cv2.addWeighted(steps[0].residual, 0.5, steps[-1].residual, 0.5, 0),
        camera_shift=-2 * linked.back.central_shift() if linked.back else np.zeros(2),
        flow_back=linked.back.flow if linked.back else None,
        flow_on=linked.on.flow if linked.on else None,
        change_back=linked.back.as_mover if linked.back else None,
        change_on=linked.on.as_mover if linked.on else None,
    )


def _linked(frames: Iterable[Prepared]) -> Iterator[tuple[Prepared, Linked]]:
    def link(pair: tuple[Prepared | None, Prepared | None]) -> tuple:
        before, after = pair
        if before is None or after is None or after.cut:
            return after, None, None
        back = step_back(after.picture, before.picture)
        return after, back, back and step_on(before.picture, after.picture)

    links = ahead(link, pairwise(chain([None], frames, [None])))
    for (frame, back, _), (_, _, on) in pairwise(links):
        yield frame, Linked(frame.picture, back, on)


def _erased(frames: Sequence[Linked]) -> np.ndarray:
    grays = [each.picture.gray for each in frames]
    steps = [each.on for each in frames[:-1] if each.on]
    if not any(step.camera_speed for step in steps):
        return bars(grays)
    motions = [at_work_size(step.homography) for step in steps]
    return bars(grays) | static_overlays(grays, motions)


Task = Callable[[], Observed]


def _block_tasks(
    held: Sequence[tuple[Prepared, Linked]], block: range, other_times: Sequence[Picture]
) -> Iterator[Task]:
    if len(held) == 1:
        yield lambda: unobserved(held[0][0])
        return
    links = [linked for _, linked in held]
    erased = _erased(links[max(block.start - BLOCK // 2, 0) : block.stop + BLOCK // 2])

    def task_for(index: int, measure: Callable[[], tuple[Cues, Alignment]]) -> Task:
        def task() -> Observed:
            cues, alignment = measure()
            return replace(observed(*held[index], predict(cues), erased), still=alignment.still)

        return task

    yield from map(task_for, block, block_measurers(links, block, other_times))


def _tasks(frames: Iterable[Prepared], other_times: Sequence[Picture]) -> Iterator[Task]:
    held: list[tuple[Prepared, Linked]] = []
    start = 0
    for frame, linked in _linked(frames):
        held = [*held, (frame, linked)]
        if linked.on is None:
            for first in range(start, len(held), BLOCK):
                block = range(first, min(first + BLOCK, len(held)))
                yield from _block_tasks(held, block, other_times)
            held = []
            start = 0
        elif len(held) == start + BLOCK + CONTEXT:
            yield from _block_tasks(held, range(start, start + BLOCK), other_times)
            held = held[-2 * CONTEXT :]
            start = CONTEXT


def observations(frames: Iterable[Prepared], other_times: Sequence[Picture]) -> Iterator[Observed]:
    """Observe each frame. Pictures from `other_times` show what lies behind resting objects."""
    return ahead(lambda task: task(), _tasks(frames, other_times))
