"""Motion segmentation for a capture loop, a frame at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.grouping import CountConstraint
from ..core.threads import side_by_side
from ..motion.rigid.online import OnlineRigidSegmenter
from ..motion.tracking.corners import CornerTracker
from ..motion.watershed import label_image
from ..pixels import ImageLike, as_rgb
from .frames import BACKGROUND, USUAL_RATE, Frame, enlarged
from .identities.returns import Returns
from .objects.detections import from_supervision
from .objects.measures import FrameObjects, ObjectMeasurer, moving_pixels
from .objects.tracked import objects_of, rows_of
from .objects.verdicts import RunningVerdicts
from .observation import Observed
from .segmenter import VideoSegmenter
from .track_labels import labels_under

FEW_POINTS = 500  # enough where the masks do not rest on them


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
        self._tracker = CornerTracker(most=FEW_POINTS) if self._rigid is None else CornerTracker()
        self._movers = VideoSegmenter(live=True)
        self._measure = ObjectMeasurer()
        self._verdicts = RunningVerdicts()
        self._returns = Returns()
        self._n_frames = 0

    def push(
        self, frame: ImageLike, time: float | None = None, detections: Any = None
    ) -> MotionFrame:
        """Take the next frame.

        Parameters
        ----------
        frame : image
            An array, PIL image or CPU tensor, in grey, RGB or BGR.
        time : float, optional
            Its timestamp in seconds. By default there are 25 frames a second.
        detections : supervision.Detections, optional
            Your detector's for this frame. They are then the objects, each with a label and a
            verdict, and ``moving`` covers only those that move.

        Returns
        -------
        MotionFrame
            It has ``ids``, ``points`` and ``labels`` for the live tracks, the ``background``'s
            label, the boolean image ``moving``, and the frame's ``objects`` and their ``boxes``.
        """
        time = self._n_frames / USUAL_RATE if time is None else time
        size = self._tracker.checked_size(frame)
        if self._rigid is not None and detections is not None:
            raise ValueError(
                "detections are objects, so they do not go with a number of rigid motions"
            )
        given = None if detections is None else from_supervision(detections, size)
        timed = Frame(as_rgb(frame), time, detections=given)
        decided, points = side_by_side(
            lambda: self._movers.push(timed) if self._rigid is None else [],
            lambda: self._tracker.push(frame).copy(),
        )
        ids = self._tracker.ids.copy()
        number = self._n_frames
        self._n_frames += 1
        if self._rigid is not None:
            labels, background = self._rigid.push(ids, points)
            image = label_image(frame, points, labels, background)
        elif decided[0].isolated and given is None:
            image = np.full(size[::-1], -1, np.int32)
            labels = np.full(len(ids), -1)
            background = None
        elif given is None:
            image = enlarged(self._returns(decided[0]).image, size)
            labels = labels_under(points, image, size)
            background = BACKGROUND
        else:
            objects = self._own_objects(decided[0], number)
            labels = labels_under(points, objects.label_image, size)
            return MotionFrame(ids, points, labels, BACKGROUND, moving_pixels(objects), objects)
        objects = self._measure(number, time, image, background)
        moving = (image >= 0) & (image != background)
        return MotionFrame(ids, points, labels.copy(), background, moving, objects)

    def _own_objects(self, found: Observed, number: int) -> FrameObjects:
        """The user's detections as objects, in the order given."""
        given = found.detections
        rows = rows_of(given, found.labels, found.evidence)
        rows["evidence"] = self._verdicts.update(found.labels, found.time, found.evidence)
        masks = None if given.outlines is None else enlarged(found.image, given.size)
        return objects_of(rows, number, found.time, given.size, masks)
