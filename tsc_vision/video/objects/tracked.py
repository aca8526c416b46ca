"""The user's detections with their labels: each one's verdict, and short gaps filled."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...boxes import clipped, painted
from ...core.spectral.graph import groups_of
from .continuation import log_odds
from .detections import Detections, relative_scores
from .measures import FrameObjects
from .tracker import Measure, Tracker
from .verdicts import MOVING, along_track

MIN_SUPPORT = 6  # sure detections that an object needs
MISS_COST = 0.3  # of those, for each frame in which the detector missed it
USUAL_SCORE = 0.75  # quantile of a detector's scores; it may list many faint boxes
BATCH = 96  # frames that are decided at once, since boxes alone cost nothing to hold
SCORE_POWER = 4  # by which a low score counts less

# `index` is the frame's place among those that were used, and `row` the detection's in the order
# given. A box that fills a gap has the row -1. Flicker has the label 0.
BOX = np.dtype(
    [("index", int), ("row", int), ("label", int), ("box", float, 4), ("score", float)]
    + [("kind", object), ("evidence", float), ("seen", float)]
)


def rows_of(found: Detections, labels: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    rows = np.zeros(len(found), BOX)
    rows["label"] = labels
    rows["box"] = found.boxes
    rows["score"] = found.scores
    rows["kind"] = found.classes
    rows["evidence"] = evidence[:, 0]
    rows["seen"] = evidence[:, 1]
    return rows


def _gaps_filled(track: np.ndarray) -> Iterator[np.ndarray]:
    for place in np.flatnonzero(np.diff(track["index"]) > 1):
        ends = track[place : place + 2]
        count = ends["index"][1] - ends["index"][0]
        rows = ends[:1].repeat(count - 1)
        rows["index"] += np.arange(1, count)
        rows["row"] = -1
        rows["score"] = np.nan
        for column in ("box", "evidence"):
            rows[column] = np.linspace(ends[column][0], ends[column][1], count + 1)[1:-1]
        yield rows


@dataclass
class TrackedBoxes:
    """Give `add` each frame, and then call `finish`, which fills in the `rows`."""

    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, BOX))
    _parts: list[np.ndarray] = field(default_factory=list)
    _n_rows: int = 0

    def add(self, found: Detections, labels: np.ndarray, evidence: np.ndarray) -> None:
        rows = rows_of(found, labels, evidence)
        rows["index"] = len(self._parts)
        rows["row"] = self._n_rows + np.arange(len(rows)) if found.rows is None else found.rows
        self._parts.append(rows)
        self._n_rows += len(rows)

    def finish(self, times: list[float]) -> None:
        rows = np.concatenate(self._parts)
        self._parts = []
        filled: list[np.ndarray] = []
        weights = relative_scores(rows["score"], USUAL_SCORE) ** SCORE_POWER
        searched = np.unique(rows["index"])
        for members in filter(len, groups_of(rows["label"] - 1) if len(rows) else ()):
            own = np.column_stack([rows["evidence"][members], rows["seen"][members]])
            rows["evidence"][members] = along_track(np.take(times, rows["index"][members]), own)
            span = np.ptp(np.searchsorted(searched, rows["index"][members])) + 1
            support = weights[members].sum() - MISS_COST * (span - len(members))
            if support < min(MIN_SUPPORT, len(searched) / 4):
                rows["label"][members] = 0
            else:
                filled += _gaps_filled(rows[members])
        self.rows = np.concatenate([rows, *filled])

    def relabel(self, table: np.ndarray) -> None:
        self.rows["label"] = table[self.rows["label"]]

    def labels(self, moving_only: bool) -> np.ndarray:
        """Those of all objects, or of those that move at some time."""
        chosen = (self.rows["evidence"] >= MOVING) | (not moving_only)
        return np.setdiff1d(self.rows["label"][chosen], [0])

    def by_frame(self, n_frames: int, labels: np.ndarray) -> Iterator[np.ndarray]:
        """Yield each frame's rows that have one of these `labels`."""
        rows = self.rows[np.isin(self.rows["label"], labels)]
        rows = rows[np.lexsort((rows["label"], rows["index"]))]
        starts = np.searchsorted(rows["index"], np.arange(n_frames + 1))
        return (rows[start:stop] for start, stop in pairwise(starts))


def track_boxes(
    frames: Iterable[tuple[float, Detections]], measure: Measure = log_odds
) -> TrackedBoxes:
    """Track each frame's detections, which come with its time, where there are no pictures."""
    tracker: Tracker[Detections] = Tracker(measure=measure, batch=BATCH)
    times = []
    decided = []
    for time, found in frames:
        times.append(time)
        decided += tracker.push(found, None, time, np.zeros(2), found)
    boxes = TrackedBoxes()
    for found, labels in decided + tracker.finish():
        boxes.add(found, labels, np.ones((len(found), 2)))
    boxes.finish(times)
    return boxes


def objects_of(
    rows: np.ndarray, number: int, time: float, size: tuple[int, int], masks: np.ndarray | None
) -> FrameObjects:
    """A frame's objects with the boxes that they were given. `masks` is a label image.

    If the picture's `size` is 0, it is unknown, and no box is cut.
    """
    labels = rows["label"].copy()
    boxes = clipped(rows["box"], size) if any(size) else np.rint(rows["box"]).astype(int)
    if masks is None:
        image = painted(boxes, labels, size) if any(size) else np.empty(size, np.int32)
        areas = boxes[:, 2:].prod(axis=1)
    else:
        image = masks * np.isin(masks, labels)
        areas = np.bincount(image[image > 0], minlength=labels.max(initial=0) + 1)[labels]
    is_filled = rows["row"] < 0
    return FrameObjects(
        number,
        time,
        labels,
        boxes,
        areas,
        centres=boxes[:, :2] + (boxes[:, 2:] - 1) / 2,
        confidence=np.where(np.isnan(rows["score"]), np.where(is_filled, 0.0, 1.0), rows["score"]),
        label_image=image,
        classes=rows["kind"].astype(str),
        moving=rows["evidence"] >= MOVING,
        filled=is_filled,
        has_masks=masks is not None,
    )
