"""Motion segmentation for a capture loop, a frame at a time."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.grouping import CountConstraint
from ..core.threads import n_threads
from ..motion.rigid.online import OnlineRigidSegmenter
from ..motion.tracking.corners import Tracker
from .online import OnlineSegmenter
from .pipeline import enlarged
from .track_labels import labels_under
from .watershed import label_image

FEW_POINTS = 1000  # enough where the masks do not rest on them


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
    """Track and segment frames as they arrive, in constant memory and without looking ahead.

    Groups are the background and the objects that move, and every push costs about the same.
    With `n_clusters` they are rigid motions: every `every`-th frame the last 20 are then
    segmented anew, which takes some tenths of a second.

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
        self._rigid = (
            None if n_clusters is None else OnlineRigidSegmenter(CountConstraint(n_clusters), every)
        )
        self._tracker = Tracker(most=FEW_POINTS) if self._rigid is None else Tracker()
        self._movers = OnlineSegmenter()

    def push(self, frame: Any) -> MotionFrame:
        """Take the next frame: an array, PIL image or CPU tensor, grey, RGB or BGR."""
        if self._rigid is not None:
            points, ids = self._tracker.push(frame), self._tracker.ids.copy()
            labels, background = self._rigid.push(ids, points)
            image = label_image(frame, points, labels, background)
            moving = (image >= 0) & (image != background)
            return MotionFrame(ids, points.copy(), labels.copy(), background, moving)
        size = self._tracker.checked_size(frame)
        with ThreadPoolExecutor(min(2, n_threads())) as pool:
            tracking, small = (
                pool.submit(self._tracker.push, frame),
                pool.submit(self._movers.push, frame),
            )
        points, ids, found = tracking.result(), self._tracker.ids.copy(), small.result()
        if found is None:
            return MotionFrame(ids, points, np.full(len(ids), -1), None, np.zeros(size[::-1], bool))
        moving = enlarged(found, size) > 0
        return MotionFrame(ids, points, labels_under(points, found, size), 0, moving)
