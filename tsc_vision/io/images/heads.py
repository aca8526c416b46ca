"""The faces of a video. The tracker follows each head, so one that turns away keeps its person."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np

from ...faces.photos.detection import PhotoFaces, repeated_face
from ...faces.photos.quality import QUALITY
from ...pixels import as_rgb
from ...video.cues.flow import NOISE, dense_flow, same_scene
from ...video.cues.picture import Picture, content_area, picture_of, scaled, work_size
from ...video.frames import Frame
from ...video.objects.detections import Detections
from ...video.objects.tracker import Tracker

STEP = 0.5  # seconds between the frames that are searched
Finder = Callable[[np.ndarray], tuple[PhotoFaces, np.ndarray]]  # with the faces' thumbnails


@dataclass(frozen=True)
class _Sighting:
    """A face in the frame with this number, which stands for the times from `start` to `end`."""

    box: np.ndarray
    embedding: np.ndarray
    quality: float
    frame: int
    thumbnail: np.ndarray
    start: float
    end: float


def _searched(frames: Iterable[Frame]) -> Iterator[tuple[int, Frame, float]]:
    """The first frame of each step of time, with its number and the end of that step."""
    due = 0.0
    for number, frame in enumerate(frames):
        if frame.time >= due - 1e-3:
            due = (round(frame.time / STEP, 3) // 1 + 1) * STEP
            yield number, frame, due


def _is_cut(before: Picture, now: Picture) -> bool:
    """In a close-up before a plain wall, the head changes and the wall stays."""
    ours, theirs = now.half_gray, before.half_gray
    content = content_area(ours)
    is_calm = np.median(cv2.absdiff(ours, theirs)[content]) <= NOISE
    return not (is_calm or same_scene(ours, theirs, dense_flow(ours, theirs), content))


def _tracks(
    frames: Iterable[Frame], find: Finder, aspect: float, duration: float
) -> list[list[_Sighting]]:
    """Each head's sightings, within one shot."""
    stretch = np.array([max(aspect, 1), max(1 / aspect, 1)])
    tracks = defaultdict(list)
    before = None
    for number, frame, due in _searched(frames):
        picture = picture_of(as_rgb(scaled(frame.pixels, work_size(*frame.size))))
        if before is None or _is_cut(before, picture):
            tracker: Tracker[None] = Tracker(live=True)
            shot = number
        before = picture
        found, tiles = find(cv2.resize(frame.pixels, None, fx=stretch[0], fy=stretch[1]))
        boxes = np.rint(found.boxes / np.tile(stretch, 2)).astype(int)
        given = Detections.of_boxes(boxes, frame.size)
        [(_, labels)] = tracker.push(given, picture.colour, frame.time, np.zeros(2), None)
        times = frame.time, max(min(due, duration), frame.time)
        for row in np.flatnonzero(labels):
            face = boxes[row], found.embeddings[row], found.quality[row]
            tracks[shot, labels[row]].append(_Sighting(*face, number, tiles[row], *times))
    return list(tracks.values())


def faces_in_video(
    frames: Iterable[Frame], find: Finder, aspect: float, duration: float
) -> tuple[PhotoFaces, np.ndarray]:
    """The nearest good face of its track stands for a poor one, and of faces alike one is kept."""
    shown = []
    for track in _tracks(frames, find, aspect, duration):
        good = [each for each in track if each.quality >= QUALITY.good] or track
        times = np.array([each.start for each in good])
        bridged = [*(replace(one, end=other.start) for one, other in pairwise(track)), track[-1]]
        shown += [(each, good[np.abs(times - each.start).argmin()]) for each in bridged]
    kept: list[_Sighting] = []
    sightings = []
    for seen, face in sorted(shown, key=lambda pair: (pair[1].frame, pair[1].box[0])):
        place = repeated_face(face.embedding, (each.embedding for each in kept))
        sightings.append((len(kept) if place is None else place, seen.start, seen.end))
        kept += [face] * (place is None)
    boxes, embeddings, quality, numbers, tiles = (
        np.array([getattr(each, name) for each in kept])
        for name in ("box", "embedding", "quality", "frame", "thumbnail")
    )
    in_time = np.reshape(sorted(sightings, key=lambda each: each[1]), (-1, 3))
    boxes = boxes.reshape(-1, 4).astype(int)
    return PhotoFaces(boxes, embeddings, quality, numbers, in_time, np.array(STEP)), tiles
