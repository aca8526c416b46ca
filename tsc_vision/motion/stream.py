"""Motion segmentation for a capture loop, a frame at a time."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..core.contract import Wanted
from .grouping.rigidity import SMALLEST
from .grouping.segment import Settings, frames_seen, segment_clip
from .grouping.windows import carry_labels
from .masks.grown import label_image
from .tracking.corners import Tracker

MEMORY = 20  # frames looked back on
WARM_UP = 5  # frames before the first labels


@dataclass(frozen=True)
class MotionFrame:
    """The live tracks: `ids`, `points` (n, 2) and `labels`; and `moving`, a boolean image.

    Labels last from frame to frame. They are -1, and `background` is None, until enough of a
    scene has been seen.
    """

    ids: np.ndarray
    points: np.ndarray
    labels: np.ndarray
    background: int | None
    moving: np.ndarray


class MotionStream:
    """Track and segment frames as they arrive, in constant memory.

    Every `every`-th frame the last 20 are segmented anew, which takes some tenths of a second.
    In between, tracks keep their labels and a new track takes that of the nearest one.

    Examples
    --------
    >>> from tsc_vision.datasets import make_video
    >>> stream = MotionStream()
    >>> results = [stream.push(frame) for frame in make_video(n_frames=10)[0]]
    >>> bool(results[0].moving.any()), bool(results[-1].moving.any())
    (False, True)
    """

    def __init__(self, n_clusters: int | None = None, *, every: int = 5) -> None:
        if every < 1:
            raise ValueError(f"every must be at least 1, not {every}")
        self._settings, self._every = Settings(Wanted(n_clusters)), every
        self._tracker = Tracker()
        self._history: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=MEMORY)
        self._labels = np.empty(0, int)
        self._background: int | None = None
        self._n_labels = self._waited = 0

    def push(self, frame: Any) -> MotionFrame:
        """Take the next frame: an array, PIL image or CPU tensor, grey, RGB or BGR."""
        before = self._tracker.ids
        points, ids = self._tracker.push(frame), self._tracker.ids
        labels = np.full(len(ids), -1)
        labels[np.isin(ids, before)] = self._labels[np.isin(before, ids)]
        if not np.isin(ids, before).any():
            self._history.clear()
            self._background = None
        self._history.append((ids, points))
        self._waited += 1
        due = self._waited >= self._every or self._background is None
        if due and len(self._history) >= WARM_UP:
            self._segment(ids, labels)
        known = labels >= 0
        if known.any():
            labels[~known] = labels[known][cKDTree(points[known]).query(points[~known])[1]]
        self._labels = labels
        image = label_image(frame, points, labels, self._background)
        moving = (image >= 0) & (image != self._background)
        return MotionFrame(ids.copy(), points.copy(), labels.copy(), self._background, moving)

    def _segment(self, ids: np.ndarray, labels: np.ndarray) -> None:
        clip = np.full((len(ids), len(self._history), 2), np.nan)
        for column, (then, points) in enumerate(self._history):
            clip[np.isin(ids, then), column] = points[np.isin(then, ids)]
        if np.sum(frames_seen(clip) >= 2) < SMALLEST * (self._settings.wanted.count or 1):
            return
        grouping = segment_clip(clip, self._settings)
        names = carry_labels(grouping.labels, labels, self._n_labels)
        labels[:] = np.append(names, -1)[grouping.labels]
        self._background = int(names[grouping.background or 0])
        self._n_labels, self._waited = max(self._n_labels, names.max() + 1), 0
