"""When something moves in long footage.

A cheap pass finds the stretches in which the picture changes. It decides nothing else: the
foreground model and the tracker judge those stretches, as they do any video.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

import cv2
import numpy as np

from .cues.lighting import match_brightness
from .cues.picture import halved
from .frames import Frame
from .pipeline import Segmented, VideoSegmenter
from .visits import with_visitors


@dataclass(frozen=True)
class EventParams:
    """The cheap pass, and how sightings become events."""

    step: float = 0.18  # seconds, at least, between the frames that are looked at
    n_gaussians: int = 12  # A pixel's mixture needs this many to learn the digits of a clock.
    background_ratio: float = 0.98  # Only a pixel's rarest colours, 2% in all, are foreground.
    learning_rate: float = 0.001  # A new colour that stays becomes background after 4 seconds.
    threshold: float = 25  # squared deviations from which a pixel has changed
    min_area: int = 5  # changed pixels that touch, at half the working size
    margin: int = 3  # frames before and after a change that the model also sees
    n_quiet: int = 6  # earlier frames without a change, which show it the empty scene
    pause: float = 1.5  # seconds without movement that end an event
    max_unjudged: int = 10  # frames between cuts that pass without a warning, as flashes do


EVENTS = EventParams()


@dataclass
class Event:
    """From `start` to `end` in seconds. The `picture` shows its clearest moment, with `boxes`."""

    start: float
    end: float
    labels: set[int] = field(default_factory=set)
    evidence: list[float] = field(default_factory=list)
    picture: np.ndarray | None = None
    boxes: np.ndarray | None = None
    clarity: float = 0


class _ChangeDetector:
    """OpenCV's mixture of Gaussians for each pixel, made blind to the overall brightness."""

    def __init__(self, ignored: np.ndarray | None) -> None:
        self._mixture = cv2.createBackgroundSubtractorMOG2(
            varThreshold=EVENTS.threshold, detectShadows=False
        )
        self._mixture.setNMixtures(EVENTS.n_gaussians)
        self._mixture.setBackgroundRatio(EVENTS.background_ratio)
        self._ignored = ignored
        self._usual: np.ndarray | None = None

    def __call__(self, frame: Frame) -> bool:
        small = cv2.blur(halved(frame.pixels), (3, 3))
        if self._usual is None:
            self._usual = small.astype(np.float32)
            self._mixture.apply(small)
            return False
        matched = match_brightness(small, self._usual)
        cv2.accumulateWeighted(small, self._usual, EVENTS.learning_rate)
        changed = self._mixture.apply(matched, learningRate=EVENTS.learning_rate)
        if self._ignored is not None:
            changed[self._ignored[::2, ::2]] = 0
        areas = cv2.connectedComponentsWithStats(changed)[2][1:, cv2.CC_STAT_AREA]
        return bool(areas.max(initial=0) >= EVENTS.min_area)


def _with_margins(marked: Iterable[tuple[Frame, bool]]) -> Iterator[tuple[Frame, bool]]:
    """Also mark the frames around each marked one."""
    waiting: deque[Frame] = deque()
    since_change = np.inf
    for frame, has_changed in marked:
        waiting.append(frame)
        since_change = 0 if has_changed else since_change + 1
        if len(waiting) > EVENTS.margin:
            yield waiting.popleft(), since_change <= 2 * EVENTS.margin
    for distance, frame in enumerate(waiting, 1):
        yield frame, since_change + distance <= 2 * EVENTS.margin


def _note(event: Event, seen: Segmented, moving: np.ndarray) -> None:
    assert seen.labels is not None
    event.end = seen.time + EVENTS.step / 2
    event.labels.update(seen.labels[moving].tolist())
    event.evidence.append(float(seen.evidence[moving, 0].max()))
    boxes = seen.detections.boxes[moving]
    clarity = float(boxes[:, 2:].prod(axis=1) @ seen.evidence[moving, 0])
    if clarity > event.clarity:
        event.picture = seen.colour
        event.boxes = boxes
        event.clarity = clarity


def _events_in(stretch: Iterable[Segmented]) -> Iterator[Event]:
    event = None
    for seen, moving in with_visitors(stretch):
        if event and seen.time > event.end + EVENTS.pause:
            yield event
            event = None
        if moving.any():
            event = event or Event(seen.time - EVENTS.step / 2, seen.time)
            _note(event, seen, moving)
    if event:
        yield event


def events_in(
    frames: Iterable[Frame], ignored: np.ndarray | None, warn: Callable[[str], None]
) -> Iterator[Event]:
    """The `frames` have the working size, as has the mask of `ignored` pixels."""
    n_unjudged = 0
    has_changed = _ChangeDetector(ignored)
    marked = _with_margins((frame, has_changed(frame)) for frame in frames)
    quiet: deque[Frame] = deque(maxlen=EVENTS.n_quiet)
    for is_stretch, pairs in groupby(marked, key=lambda pair: pair[1]):
        own = (frame for frame, _ in pairs)
        if is_stretch:
            segmenter = VideoSegmenter(ignored)
            segmenter.other_times = list(map(segmenter.picture, quiet))
            yield from _events_in(segmenter.segmented(own))
            n_unjudged += segmenter.statistics.n_isolated
        else:
            quiet.extend(own)
    if n_unjudged > EVENTS.max_unjudged:
        warn(
            f"{n_unjudged} of the frames that were looked at are blank or unrelated to their"
            " neighbours, so events in them are missed"
        )
