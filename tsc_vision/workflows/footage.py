"""A video's frames, and what the first pass found in each. That waits on disk."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..core.grouping import Grouping
from ..core.threads import ahead
from ..io.video.containers import Header
from ..io.video.frames import timed_frames
from ..io.video.spool import Spool
from ..motion.tracks import Tracks
from ..progress import tracked
from ..video.frames import Frame, at_rate, enlarged, of_one_size
from ..video.watershed import label_image
from .job import Job, is_path
from .options import MotionOptions

Item = TypeVar("Item")


def _quietly(items: Iterator[Item]) -> Iterator[Item]:
    while True:
        with warnings.catch_warnings(action="ignore"):
            item = next(items, None)
        if item is None:
            return
        yield item


@dataclass
class Footage:
    """The chosen frames of a path or a sequence, which can be gone through again."""

    job: Job[MotionOptions]
    source: Any
    header: Header

    def frames(self, stage: str, skipped: list[tuple[str, str]]) -> Iterator[Frame]:
        options = self.job.options
        if is_path(self.source):
            every = timed_frames(Path(self.source), options.limits, skipped)
        else:
            every = at_rate(self.source)
        chosen = of_one_size(islice(every, options.start, options.end, options.stride))
        return tracked(chosen, stage, len(range(self.header.n_frames or 0)[options.span]) or None)

    def again(self, stage: str) -> Iterator[Frame]:
        """The frames without their warnings, which the main reading gives."""
        return _quietly(self.frames(stage, []))


@dataclass(frozen=True)
class Record:
    """What was found in a frame: its `tracks`, their `points`, and the label `image` if any."""

    number: int
    time: float
    name: str | None
    tracks: np.ndarray
    points: np.ndarray
    image: np.ndarray | None


@dataclass
class FirstPass:
    """Per frame in `spool`: the tracker's ids, their places, and with `dense` its labels plus 1.

    `rows` gives each id its row in the result, or -1 if it was seen only once.
    """

    footage: Footage
    ignore: Any
    dense: bool
    size: tuple[int, int] = (0, 0)
    times: list[float] = field(default_factory=list)
    names: list[str | None] = field(default_factory=list)
    spool: Spool = field(default_factory=Spool)
    rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    def records(self) -> Iterator[Record]:
        options = self.footage.job.options
        numbers = count(options.start, options.stride)
        for number, time, name, (ids, points, *stored) in zip(
            numbers, self.times, self.names, self.spool, strict=False
        ):
            kept, image = self.rows[ids] >= 0, stored[0].astype(np.int32) - 1 if stored else None
            yield Record(number, time, name, self.rows[ids[kept]], points[kept], image)

    def tracks(self, every: int = 1) -> Tracks:
        parts = [
            (each.tracks, np.full(len(each.tracks), each.number, np.int32), each.points)
            for each in islice(self.records(), 0, None, every)
        ]
        ids = np.arange(self.rows.max(initial=-1) + 1)
        return Tracks(ids, *map(np.concatenate, zip(*parts, strict=True)))

    def labelled(
        self, grouping: Grouping, with_frames: bool
    ) -> Iterator[tuple[Record, np.ndarray, Any]]:
        """Yield each record with its label image at full size, and its `Frame` if that is read."""

        def label(pair: tuple[Record, Any]) -> tuple[Record, np.ndarray, Any]:
            record, frame = pair
            image = record.image
            if image is None:
                labels = grouping.labels[record.tracks]
                image = label_image(frame.pixels, record.points, labels, grouping.background)
            return record, enlarged(image, self.size, self.ignore), frame

        frames = self.footage.again("Drawing") if with_frames or not self.dense else count()
        return ahead(label, zip(self.records(), frames, strict=False))
