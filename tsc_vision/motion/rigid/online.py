"""Rigid motions of the tracks that a capture loop has seen so far."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core.grouping import CountConstraint
from .cost import RIGIDITY
from .segmentation import RigidOptions, frames_seen, segment_clip
from .windows import carry_labels


@dataclass(frozen=True)
class OnlineRigidParams:
    """The sliding window of the online segmentation."""

    window: int = 20  # frames that are segmented together
    warm_up: int = 5  # frames before the first labels; fewer show too little motion


ONLINE_RIGID = OnlineRigidParams()


class OnlineRigidSegmenter:
    """Between two segmentations tracks keep their labels, and a new one takes the nearest's."""

    def __init__(self, constraint: CountConstraint, every: int) -> None:
        self._settings = RigidOptions(constraint)
        self._every = every
        self._history: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=ONLINE_RIGID.window)
        self._labels = np.empty(0, int)
        self._background: int | None = None
        self._n_labels = self._waited = 0

    def push(self, ids: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, int | None]:
        """The labels of these tracks, and that of the background."""
        before = self._history[-1][0] if self._history else ids[:0]
        labels = np.full(len(ids), -1)
        labels[np.isin(ids, before)] = self._labels[np.isin(before, ids)]
        if not np.isin(ids, before).any():
            self._history.clear()
            self._background = None
        self._history.append((ids.copy(), points))
        self._waited += 1
        due = self._waited >= self._every or self._background is None
        if due and len(self._history) >= ONLINE_RIGID.warm_up:
            self._segment(ids, labels)
        known = labels >= 0
        if known.any():
            labels[~known] = labels[known][cKDTree(points[known]).query(points[~known])[1]]
        self._labels = labels
        return labels, self._background

    def _segment(self, ids: np.ndarray, labels: np.ndarray) -> None:
        clip = np.full((len(ids), len(self._history), 2), np.nan)
        for column, (then, points) in enumerate(self._history):
            clip[np.isin(ids, then), column] = points[np.isin(then, ids)]
        if np.sum(frames_seen(clip) >= 2) < RIGIDITY.min_tracks * (
            self._settings.constraint.count or 1
        ):
            return
        grouping = segment_clip(clip, self._settings)
        names = carry_labels(grouping.labels, labels, self._n_labels)
        labels[:] = np.append(names, -1)[grouping.labels]
        self._background = int(names[grouping.background or 0])
        self._n_labels = max(self._n_labels, names.max() + 1)
        self._waited = 0
