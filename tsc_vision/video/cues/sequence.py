"""The cues of consecutive frames: a block at a time from a file, or a frame at a time live."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from .alignment import Alignment, KeyFrame
from .background import Background, fit_background
from .camera import IDENTITY
from .flow import length, warped
from .picture import Picture
from .planes import Cues, Surroundings, cues_of
from .steps import RunningSum, Step, added, running_sums

BLOCK = 16  # frames that share a key frame and its background model
SAMPLE_OFFSETS = (4, 8, 13, 18, 23)  # frames from the key frame to the model's samples
N_OTHER_TIMES = 10  # further samples, from all over the video
NEIGHBOUR_OFFSET = 4  # frames to the neighbours whose difference shows a slow mover
LEAD_IN = 8  # steps before and after a block from which its running sums start


@dataclass(frozen=True)
class Linked:
    """A frame with its steps to the frame before and to the next. A cut leaves None."""

    picture: Picture
    back: Step | None = None
    on: Step | None = None


def _chained(frames: Sequence[Linked], start: int, end: int) -> np.ndarray:
    """The homography from one frame to another, as the product of the steps between them."""
    if end > start:
        steps = [frames[index].on for index in range(start, end)]
    else:
        steps = [frames[index].back for index in range(start, end, -1)]
    return reduce(lambda total, step: step.homography @ total, filter(None, steps), IDENTITY)


def _within(frames: Sequence[Linked], index: int, offsets: Iterable[int]) -> list[int]:
    """The other frames at these offsets. One beyond an end is replaced by the frame at that end."""
    places = {min(max(index + offset, 0), len(frames) - 1) for offset in offsets}
    return sorted(places - {index})


def _neighbours(frames: Sequence[Linked], index: int) -> list[tuple[Picture, np.ndarray]]:
    others = _within(frames, index, (-NEIGHBOUR_OFFSET, NEIGHBOUR_OFFSET))
    return [(frames[other].picture, _chained(frames, index, other)) for other in others]


def background_at(
    frames: Sequence[Linked], index: int, other_times: Sequence[Picture]
) -> tuple[KeyFrame, Background]:
    """Make a frame the key frame, and fit its background model."""
    key = KeyFrame(frames[index].picture)
    offsets = [sign * offset for offset in SAMPLE_OFFSETS for sign in (-1, 1)]
    samples = [
        (frames[other].picture, key.align(frames[other].picture, _chained(frames, index, other)))
        for other in _within(frames, index, offsets)
    ]
    distant = [(picture, key.align(picture)) for picture in other_times]
    return key, fit_background(key, samples + [each for each in distant if each[1].same_view])


def _mismatch(frames: Sequence[Linked], index: int) -> np.ndarray:
    """By how far the flow to a neighbour and back misses its start, in the better direction."""
    frame = frames[index]
    trips = [(frame.back, frames[index - 1].on)] if index > 0 else []
    trips += [(frame.on, frames[index + 1].back)] if index + 1 < len(frames) else []
    errors = [length(out.flow + warped(home.flow, out.flow)) for out, home in trips if out and home]
    return np.minimum(errors[0], errors[-1])


def block_measurers(
    frames: Sequence[Linked], block: Sequence[int], other_times: Sequence[Picture]
) -> list[Callable[[], tuple[Cues, Alignment]]]:
    """For each of the rising places `block`, a function that gives its frame's cues and alignment.

    The `frames` are at least two, and no cut parts them. The functions may run side by side.
    """
    middle = (block[0] + block[-1]) // 2
    key, background = background_at(frames, middle, other_times)
    onward = range(max(block[0] - LEAD_IN, 0), block[-1] + 1)
    backward = range(min(block[-1] + LEAD_IN, len(frames) - 1), block[0] - 1, -1)
    past = dict(zip(onward, running_sums(frames[each].back for each in onward), strict=True))
    future = dict(zip(backward, running_sums(frames[each].on for each in backward), strict=True))

    def measure(index: int) -> tuple[Cues, Alignment]:
        frame = frames[index]
        alignment = key.align(frame.picture, _chained(frames, middle, index))
        around = Surroundings(
            steps=[step for step in (frame.back, frame.on) if step],
            sums=[total for total in (past[index], future[index]) if total],
            neighbours=_neighbours(frames, index),
            background=background.seen_from(alignment, frame.picture),
            mismatch=_mismatch(frames, index),
        )
        return cues_of(frame.picture, around), alignment

    return [partial(measure, index) for index in block]


class LiveCues:
    """The cues that need no future. Use a new one after a cut."""

    def __init__(self, first: Picture) -> None:
        self._frames = deque([Linked(first)], maxlen=SAMPLE_OFFSETS[-1] + 1)
        self._other_times: deque[Picture] = deque(maxlen=N_OTHER_TIMES // 2)
        self._sum: RunningSum | None = None
        self._model: tuple[KeyFrame, Background] | None = None
        self._age = 0  # frames since the key frame
        self._n_steps = 0

    def add(self, picture: Picture, back: Step) -> None:
        self._frames.append(Linked(picture, back))
        self._sum = added(self._sum, back)
        self._n_steps += 1
        self._age += 1
        if self._n_steps % (2 * BLOCK) == 0:
            self._other_times.append(self._frames[0].picture)

    def cues(self) -> Cues:
        """The cues of the frame that was added last."""
        frames = list(self._frames)
        now = len(frames) - 1
        frame = frames[now]
        assert frame.back
        assert self._sum
        # At first the model is renewed sooner, because each frame adds much to it.
        if self._model is None or self._age >= min(BLOCK // 2, self._n_steps / 2):
            self._model = background_at(frames, now, self._other_times)
            self._age = 0
        key, background = self._model
        guess = np.linalg.inv(_chained(frames, now, now - self._age))
        seen = background.seen_from(key.align(frame.picture, guess), frame.picture)
        around = Surroundings([frame.back], [self._sum], _neighbours(frames, now), seen)
        return cues_of(frame.picture, around)
