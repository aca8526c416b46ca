"""A video's frames, and what the first pass found in each. That waits on disk."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count, islice, repeat
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from ...core.threads import Item, ahead
from ...io.detections.rows import DetectionFile
from ...io.errors import InputError
from ...io.video.containers import SLACK, Excerpt, Header, frame_times, video_frames
from ...io.video.frames import probe, timed_frames
from ...io.video.spool import Spool
from ...motion.tracks import Tracks
from ...progress import tracked
from ...times import clock, seconds_in
from ...video.frames import BACKGROUND, USUAL_RATE, Frame, at_rate, enlarged, of_one_size
from ...video.objects.measures import FrameObjects, ObjectMeasurer
from ...video.objects.tracked import TrackedBoxes, objects_of
from ..job import Job, is_path
from ..options import MotionOptions


def _quietly(items: Iterator[Item]) -> Iterator[Item]:
    while True:
        with warnings.catch_warnings(action="ignore"):
            item = next(items, None)
        if item is None:
            return
        yield item


@dataclass
class Footage:
    """The frames in `span` of a path or a sequence, which can be gone through again.

    If `since` is above 0, it is the time of the first of them, and the decoder jumps there.
    """

    job: Job[MotionOptions]
    source: Any
    header: Header
    span: slice
    since: float = 0

    def numbers(self) -> Iterator[int]:
        return count(self.span.start, self.span.step)

    def whole(self) -> "Footage":
        return replace(self, span=slice(0, None, 1), since=0)

    def n_in_all(self) -> int | None:
        """The frames of the whole source, if that can be told without decoding them."""
        is_file = any(self.header.size)
        return len(frame_times(Path(self.source))) if is_file else self.header.n_frames

    def frames(self, stage: str, skipped: list[tuple[str, str]]) -> Iterator[Frame]:
        limits = self.job.options.limits
        start = self.span.start
        stop = self.span.stop
        if self.since:
            every = video_frames(Path(self.source), limits, Excerpt(self.since))
            stop = None if stop is None else max(stop - start, 0)
            start = 0
        elif is_path(self.source):
            every = timed_frames(Path(self.source), limits, skipped)
        else:
            every = at_rate(self.source)
        chosen = of_one_size(islice(every, start, stop, self.span.step))
        return tracked(chosen, stage, len(range(self.header.n_frames or 0)[self.span]) or None)

    def again(self, stage: str) -> Iterator[Frame]:
        """The frames without their warnings, which the main reading gives."""
        return _quietly(self.frames(stage, []))


def footage_of(job: Job[MotionOptions], source: Any) -> Footage:
    """A time among the options becomes the number of the first frame from then on."""
    options = job.options
    header = probe(Path(source)) if is_path(source) else Header(n_frames=len(source))
    is_file = any(header.size)
    has_times = isinstance(options.start, str) or isinstance(options.end, str)
    times = frame_times(Path(source)) if is_file and has_times else None

    def number_of(moment: int | str | None) -> int | None:
        if not isinstance(moment, str):
            return moment
        seconds = seconds_in(moment) - SLACK
        return ceil(seconds * USUAL_RATE) if times is None else int(np.searchsorted(times, seconds))

    span = slice(number_of(options.start), number_of(options.end), options.stride)
    if times is None or not isinstance(options.start, str):
        return Footage(job, source, header, span)
    if span.start == len(times):
        raise InputError(source, f"ends at {clock(times.max(initial=0))}, before {options.start}")
    return Footage(job, source, header, span, float(times[span.start]))


@dataclass(frozen=True)
class Record:
    """What was found in a frame: its `tracks`, their `points`, and the label `image` if any.

    `boxes` are its rows of `TrackedBoxes`, if the user gave detections.
    """

    number: int
    time: float
    name: str | None
    tracks: np.ndarray
    points: np.ndarray
    image: np.ndarray | None
    boxes: np.ndarray | None


@dataclass
class FirstPass:
    """Per frame in `spool`: the corners' ids, their places, and any label image plus 1.

    `rows` gives each id its row in the result, or -1 if it was seen only once.
    `boxes` are the user's detections, and `given` their file.
    """

    footage: Footage
    ignore: Any
    size: tuple[int, int] = (0, 0)
    n_labels: int = 0
    times: list[float] = field(default_factory=list)
    names: list[str | None] = field(default_factory=list)
    spool: Spool = field(default_factory=Spool)
    rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    boxes: TrackedBoxes | None = None
    given: DetectionFile | None = None

    def keep_tracks(self, lasting: np.ndarray) -> None:
        self.rows = np.where(lasting, np.cumsum(lasting) - 1, -1)

    def records(self) -> Iterator[Record]:
        boxes: Iterator[np.ndarray | None] = repeat(None)
        if self.boxes:
            labels = self.boxes.labels(self.footage.job.options.moving_only)
            boxes = self.boxes.by_frame(len(self.spool), labels)
        for number, time, name, (ids, points, *stored), own in zip(
            self.footage.numbers(), self.times, self.names, self.spool, boxes, strict=False
        ):
            kept = self.rows[ids] >= 0
            image = stored[0].astype(np.int32) - 1 if stored else None
            yield Record(number, time, name, self.rows[ids[kept]], points[kept], image, own)

    def tracks(self, every: int = 1) -> Tracks:
        parts = [
            (each.tracks, np.full(len(each.tracks), each.number, np.int32), each.points)
            for each in islice(self.records(), 0, None, every)
        ]
        ids = np.arange(self.rows.max(initial=-1) + 1)
        track, frame, xy = map(np.concatenate, zip(*parts, strict=True))
        return Tracks(ids, track, frame, xy)

    def objects(self) -> Iterator[tuple[Record, FrameObjects]]:
        """Yield each record with its objects, whose label image has the frame's size."""

        def at_full_size(record: Record) -> tuple[Record, Any]:
            image = record.image
            return record, None if image is None else enlarged(image, self.size, self.ignore)

        measure = ObjectMeasurer()
        for record, masks in ahead(at_full_size, self.records()):
            if record.boxes is None:
                yield record, measure(record.number, record.time, masks, BACKGROUND)
                continue
            objects = objects_of(record.boxes, record.number, record.time, self.size, masks)
            image = enlarged(objects.label_image, self.size, self.ignore)
            yield record, replace(objects, label_image=image)
