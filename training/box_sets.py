"""The public sequences of boxes without video, and variants of them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from string import digits

import numpy as np
from scipy.optimize import linear_sum_assignment

from tsc_vision.boxes import iou
from tsc_vision.video.objects.detections import Detections

SAME_OBJECT = 0.3  # IoU from which a detection is of a true object, if only roughly
NOBODY = -1


@dataclass(frozen=True)
class Boxes:
    """For each detection its frame from 0, its box, its score, and its true identity or -1.

    `truth` and `ignored` have rows of frame, identity and box.
    """

    name: str
    rate: float
    frames: np.ndarray
    boxes: np.ndarray
    scores: np.ndarray
    identities: np.ndarray
    truth: np.ndarray
    ignored: np.ndarray

    @property
    def kind(self) -> str:
        """Both MOT sets show pedestrians, and even share a scene."""
        return self.name.partition("-")[0].rstrip(digits)

    def pick(self, rows: np.ndarray) -> "Boxes":
        columns = ("frames", "boxes", "scores", "identities")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def by_frame(self, with_identities: bool = False) -> Iterator[tuple[float, Detections]]:
        """Each frame's time and detections, whose classes may tell their identities."""
        for frame in range(self.frames.max(initial=0) + 1):
            rows = np.flatnonzero(self.frames == frame)
            classes = [str(each) * with_identities for each in self.identities[rows]]
            yield (
                frame / self.rate,
                Detections(self.boxes[rows], (1, 1), self.scores[rows], classes),
            )


def _identities(frames: np.ndarray, boxes: np.ndarray, truth: np.ndarray) -> np.ndarray:
    identities = np.full(len(frames), NOBODY)
    for frame in np.unique(frames):
        rows = np.flatnonzero(frames == frame)
        true = truth[truth[:, 0] == frame]
        table = iou(true[:, 2:6], boxes[rows, None])
        ours, theirs = linear_sum_assignment(table, maximize=True)
        is_hit = table[ours, theirs] >= SAME_OBJECT
        identities[rows[ours[is_hit]]] = true[theirs[is_hit], 1]
    return identities


def _read(path: Path) -> Boxes:
    with np.load(path) as stored:
        tables = (stored[name].astype(float) for name in ("detections", "truth", "ignored"))
        found, truth, ignored = (table.reshape(-1, 6) - np.eye(6)[0] for table in tables)
        rate = float(stored["rate"])
    frames, boxes = found[:, 0].astype(int), found[:, 1:5]
    identities = _identities(frames, boxes, truth)
    return Boxes(path.stem, rate, frames, boxes, found[:, 5] / 100, identities, truth, ignored)


@cache
def sequences_of_boxes() -> list[Boxes]:
    return list(map(_read, sorted(Path(os.environ["TSC_VISION_DATA"], "boxes").glob("*.npz"))))


def _coming_and_going(whole: Boxes, frames: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose the detections of a few objects at a time, each of which stays for only a while.

    So one often leaves just as another comes, which seldom happens in the sequences themselves.
    """
    kept = np.zeros(len(frames), bool)
    for _ in range(rng.integers(1, 4)):
        start = 0
        while len(present := whole.identities[frames == start]):
            stop = start + rng.choice([1, 3, 10, 30, 60, 120])
            kept |= (whole.identities == rng.choice(present)) & (frames >= start) & (frames < stop)
            start = stop + rng.choice([0, 0, 2, 10, 25])
    return kept


def _behind_a_post(excerpt: Boxes, rng: np.random.Generator) -> Boxes:
    """Put a post in someone's way. It cuts the boxes beside it, as it would cut a mask."""
    left, _, width, _ = excerpt.boxes[rng.integers(len(excerpt.boxes))]
    near, far = left, left + width * rng.uniform(1, 5)
    starts, stops = excerpt.boxes[:, 0], excerpt.boxes[:, 0] + excerpt.boxes[:, 2]
    starts = np.where((starts > near) & (starts < far), far, starts)
    stops = np.where((stops > near) & (stops < far), near, stops)
    boxes = excerpt.boxes.copy()
    boxes[:, 0], boxes[:, 2] = starts, stops - starts
    return replace(excerpt, boxes=boxes).pick(stops - starts > 1)


def variant(whole: Boxes, n_frames: int, rng: np.random.Generator) -> Boxes:
    """An excerpt, which may be quicker, backwards, turned, emptier, smaller or partly hidden."""
    stride = rng.choice([1, 1, 1, 1, 2, 3, 5])
    start = rng.integers(max(whole.frames.max() - stride * n_frames, 0) + 1)
    frames, rest = np.divmod(whole.frames - start, stride)
    kept = (rest == 0) & (frames >= 0) & (frames < n_frames)
    boxes = whole.boxes.copy()
    if rng.random() < 0.4:
        kept &= _coming_and_going(whole, np.where(kept, frames, -1), rng)
        sides = boxes[:, 2:] * rng.choice([1, 1, 0.5, 0.25])
        boxes = np.hstack([boxes[:, :2] + (boxes[:, 2:] - sides) / 2, sides])
    if rng.random() < 0.1:  # a detector that runs on only some frames
        kept &= frames % rng.integers(2, 6) == 0
    frames = n_frames - 1 - frames if rng.random() < 0.3 else frames
    boxes = boxes[:, [1, 0, 3, 2]] if rng.random() < 0.25 else boxes
    scores = whole.scores if rng.random() < 0.7 else np.full(len(boxes), np.nan)
    rate = whole.rate / rng.choice([1, stride])
    excerpt = replace(whole, rate=rate, frames=frames, boxes=boxes, scores=scores).pick(kept)
    return _behind_a_post(excerpt, rng) if kept.any() and rng.random() < 0.4 else excerpt
