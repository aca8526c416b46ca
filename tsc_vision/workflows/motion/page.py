"""What the page of motions shows: each object's picture and times, and the tracks by frame."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from ...core.subspaces.bases import subsample
from ...motion.tracks import Tracks
from ...pixels import shrunk, thumbnail
from ...report.pictures import jpeg_url
from ...times import clock
from ...video.objects.measures import FrameObjects, mask_in_box

MOST_FRAMES = 60  # in which the tracks are shown
MOST_TRACKS = 1500  # of each group, in any one frame
STILL_SIDE = 720  # pixels; a picture that is little larger is not worth resampling
MOST_LISTED = 1000  # objects
SIDE = 112  # pixels across an object's picture
VERDICTS = {False: "moving", True: "parked"}
MOST_CHANGES = 4  # between those, that are put into words


@dataclass
class Run:
    """The places among the frames from `start` to before `stop`, which begin at `time`."""

    start: int
    stop: int
    time: float
    is_parked: bool


@dataclass
class Entry:
    """An object's first and last (frame, time), and the frame that shows most of it.

    It is in sight during its `runs`. Only the user's own detections are `judged` moving or parked.
    """

    label: int
    first: tuple[int, float]
    last: tuple[int, float]
    name: str
    shade: int
    judged: bool
    runs: list[Run] = field(default_factory=list)
    best_frame: int = 0
    best_area: float = -1
    picture: str = ""

    @property
    def moves(self) -> bool:
        return not all(run.is_parked for run in self.runs)

    def verdicts(self) -> str:
        """Such as "moving, parked from 0:02.1"."""
        stretches = groupby(self.runs if self.judged else [], key=lambda run: run.is_parked)
        changes = [next(runs) for _, runs in stretches]
        words = [VERDICTS[run.is_parked] for run in changes[:1]]
        words += [f"{VERDICTS[run.is_parked]} from {clock(run.time)}" for run in changes[1:]]
        return ", ".join(words[:MOST_CHANGES] + ["..."] * (len(words) > MOST_CHANGES))

    def extend(self, place: int, time: float, is_parked: bool) -> None:
        if self.runs and (self.runs[-1].stop, self.runs[-1].is_parked) == (place, is_parked):
            self.runs[-1].stop += 1
        else:
            self.runs.append(Run(place, place + 1, time, is_parked))


@dataclass
class ObjectList:
    """Give `add` each frame in turn. `shades` has the labels that take another label's colour."""

    shades: dict[int, int] = field(default_factory=dict)
    entries: dict[int, Entry] = field(default_factory=dict)
    times: list[float] = field(default_factory=list)
    has_more: bool = False

    def movers_first(self) -> list[Entry]:
        by_label = (entry for _, entry in sorted(self.entries.items()))
        return sorted(by_label, key=lambda entry: not entry.moves)

    def edges(self) -> list[float]:
        """The time at which each frame starts, and that at which the last one ends."""
        step = (self.times[-1] - self.times[0]) / max(len(self.times) - 1, 1)
        return [*self.times, self.times[-1] + step]

    def add(self, objects: FrameObjects, pixels: np.ndarray | None) -> None:
        now = objects.frame, objects.time
        for index, label in enumerate(objects.labels.tolist()):
            if label not in self.entries and len(self.entries) == MOST_LISTED:
                self.has_more = True
                continue
            if objects.filled is not None and objects.filled[index]:
                continue
            kind = "" if objects.classes is None else objects.classes[index]
            name = f"Object {label}" + f" ({kind})" * bool(kind)
            new = Entry(
                label, now, now, name, self.shades.get(label, label), objects.moving is not None
            )
            entry = self.entries.setdefault(label, new)
            entry.last = now
            is_parked = objects.moving is not None and not objects.moving[index]
            entry.extend(len(self.times), objects.time, is_parked)
            steady_area = objects.areas[index] * objects.confidence[index] ** 2
            if pixels is not None and steady_area > 1.1 * entry.best_area:
                x, y, width, height = objects.boxes[index]
                crop = pixels[y : y + height, x : x + width]
                inside = mask_in_box(objects, index) | (not objects.has_masks)
                faded = np.where(inside[..., None], crop, crop // 3 + 170)
                entry.best_frame = objects.frame
                entry.best_area = steady_area
                entry.picture = jpeg_url(thumbnail(faded, side=SIDE))
        self.times.append(objects.time)


def still(picture: np.ndarray) -> str:
    is_large = max(picture.shape) > 1.25 * STILL_SIDE
    return jpeg_url(shrunk(picture, STILL_SIDE) if is_large else picture)


def track_player(
    tracks: Tracks,
    labels: np.ndarray,
    stills: dict[int, str] | None = None,
    size: tuple[int, int] | None = None,
) -> dict[str, Any]:
    """Tracks over the `stills` of a video of this `size`, or over nothing, with a frame slider."""
    corner = np.zeros(2) if size else tracks.xy.min(axis=0)
    extent = np.array(size) if size else np.maximum(np.ptp(tracks.xy, axis=0), 1e-30)
    scale = 2000 / extent.max()
    frames = []
    strides = -(-np.bincount(labels + 1) // MOST_TRACKS)
    for number in sorted(stills or subsample(np.unique(tracks.frame), MOST_FRAMES).tolist()):
        rows = tracks.rows(number, number)
        ids = tracks.track[rows]
        places = np.rint((tracks.xy[rows] - corner) * scale).astype(int)
        points = np.column_stack([ids, labels[ids], places])
        if len(ids) > MOST_TRACKS:
            points = points[ids % np.minimum(strides[labels[ids] + 1], len(ids) // 700) == 0]
        image = stills and stills[number]
        frames.append({"number": number, "image": image, "points": points.tolist()})
    return {"frames": frames, "size": np.maximum(np.rint(extent * scale), 40).astype(int).tolist()}
