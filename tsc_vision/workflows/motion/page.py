"""What the page of motions shows: each object's picture and times, and the tracks by frame."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.subspaces.bases import subsample
from ...motion.tracks import Tracks
from ...pixels import shrunk, thumbnail
from ...report.pictures import jpeg_url
from ...video.objects.measures import FrameObjects, mask_in_box

MOST_FRAMES = 60  # in which the tracks are shown
MOST_TRACKS = 1500  # of each group, in any one frame
STILL_SIDE = 720  # pixels; a picture that is little larger is not worth resampling
MOST_LISTED = 1000  # objects
SIDE = 112  # pixels across an object's picture


@dataclass
class Entry:
    """An object's first and last (frame, time), and the frame that shows most of it.

    `runs` are the places among the frames at which each stretch in sight starts and stops.
    """

    first: tuple[int, float]
    last: tuple[int, float]
    name: str
    runs: list[list[int]] = field(default_factory=list)
    best_frame: int = 0
    best_area: float = -1
    picture: str = ""


class ObjectList:
    """Give `add` each frame in turn."""

    def __init__(self) -> None:
        self.entries: dict[int, Entry] = {}
        self.n_frames = 0
        self.has_more = False

    def add(self, objects: FrameObjects, pixels: np.ndarray) -> None:
        now = objects.frame, objects.time
        for index, label in enumerate(objects.labels.tolist()):
            if label not in self.entries and len(self.entries) == MOST_LISTED:
                self.has_more = True
                continue
            if objects.filled is not None and objects.filled[index]:
                continue
            kind = "" if objects.classes is None else objects.classes[index]
            name = f"Object {label}" + f" ({kind})" * bool(kind)
            entry = self.entries.setdefault(label, Entry(now, now, name))
            entry.last = now
            if not entry.runs or entry.runs[-1][1] < self.n_frames:
                entry.runs.append([self.n_frames, self.n_frames])
            entry.runs[-1][1] += 1
            steady_area = objects.areas[index] * objects.confidence[index] ** 2
            if steady_area > 1.1 * entry.best_area:
                x, y, width, height = objects.boxes[index]
                crop = pixels[y : y + height, x : x + width]
                inside = mask_in_box(objects, index)
                faded = np.where(inside[..., None], crop, crop // 3 + 170)
                entry.best_frame = objects.frame
                entry.best_area = steady_area
                entry.picture = jpeg_url(thumbnail(faded, side=SIDE))
        self.n_frames += 1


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
