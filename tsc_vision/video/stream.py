"""Motion segmentation for a capture loop, a frame at a time."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ..core.grouping import CountConstraint
from ..core.threads import n_threads
from ..motion.rigid.online import OnlineRigidSegmenter
from ..motion.tracking.corners import Tracker
from ..pixels import ImageLike
from .frames import BACKGROUND, USUAL_RATE, enlarged
from .objects import FrameObjects, ObjectMeasurer
from .online import OnlineSegmenter
from .track_labels import labels_under
from .watershed import label_image

FEW_POINTS = 1000  # enough where the masks do not rest on them


@dataclass(frozen=True)
class MotionFrame:
    """What `MotionStream.push` found in a frame.

    Attributes
    ----------
    ids, points, labels : ndarray
        The live tracks, their places of shape (n, 2), and their labels. Labels last from frame
        to frame. They are -1 until enough of a scene has been seen.
    background : int or None
        The background's label, once it is known.
    moving : ndarray of shape (height, width)
        True on what moves.
    objects : FrameObjects
        The moving objects, with their boxes and masks.
    """

    ids: np.ndarray
    points: np.ndarray
    labels: np.ndarray
    background: int | None
    moving: np.ndarray
    objects: FrameObjects

    @property
    def boxes(self) -> np.ndarray:
        """The x, y, width and height of each of `objects`."""
        return self.objects.boxes


class MotionStream:
    """Track and segment frames as they arrive, in constant memory and without looking ahead.

    Groups are the background and the objects that move, and every push costs about the same.
    With `n_clusters` they are rigid motions: every `every`-th frame the last 20 are then
    segmented anew, which takes some tenths of a second.

    Parameters
    ----------
    n_clusters : int, optional
        The number of rigid motions, the background included.
    every : int
        With `n_clusters`, the number of frames between two segmentations.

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
        self._movers, self._measure = OnlineSegmenter(), ObjectMeasurer()
        self._n_frames = 0

    def push(self, frame: ImageLike, time: float | None = None) -> MotionFrame:
        """Take the next frame.

        Parameters
        ----------
        frame : image
            An array, PIL image or CPU tensor, in grey, RGB or BGR.
        time : float, optional
            Its timestamp in seconds. By default there are 25 frames a second.

        Returns
        -------
        MotionFrame
            It has ``ids``, ``points`` and ``labels`` for the live tracks, the ``background``'s
            label, the boolean image ``moving``, and the frame's ``objects`` and their ``boxes``.
        """
        time = self._n_frames / USUAL_RATE if time is None else time
        size = self._tracker.checked_size(frame)
        if self._rigid is not None:
            points, ids = self._tracker.push(frame).copy(), self._tracker.ids.copy()
            labels, background = self._rigid.push(ids, points)
            image = label_image(frame, points, labels, background)
        else:
            with ThreadPoolExecutor(min(2, n_threads())) as pool:
                tracking = pool.submit(self._tracker.push, frame)
                small = pool.submit(self._movers.push, frame, time).result()
            points, ids = tracking.result(), self._tracker.ids.copy()
            background = None if small is None else BACKGROUND
            image = np.full(size[::-1], -1, np.int32) if small is None else enlarged(small, size)
            labels = labels_under(points, image if small is None else small, size)
        objects = self._measure(self._n_frames, time, image, background)
        self._n_frames += 1
        moving = (image >= 0) & (image != background)
        return MotionFrame(ids, points, labels.copy(), background, moving, objects)
