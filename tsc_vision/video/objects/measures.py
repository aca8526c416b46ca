"""From label images to objects: each one's box, area, centre and confidence in each frame."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...boxes import area_of, painted
from .detections import region_boxes

FIRST_SIGHT = 0.5  # the confidence of an object that the frame before does not show


@dataclass(frozen=True, eq=False)
class FrameObjects:
    """The moving objects of one frame.

    Attributes
    ----------
    frame : int
        The frame's number, from 0.
    time : float
        Its time in seconds from the video's first frame.
    labels : ndarray of shape (n,)
        Each object's label, which it keeps through the video.
    boxes : ndarray of shape (n, 4)
        The x, y, width and height of each, in pixels.
    areas : ndarray of shape (n,)
        The number of its pixels.
    centres : ndarray of shape (n, 2)
        The mean x and y of its pixels.
    confidence : ndarray of shape (n,)
        How well its mask overlaps that of the frame before, once their centres coincide. It is
        0.5 when an object comes into sight.
    label_image : ndarray of shape (height, width)
        The label of each pixel.
    classes, moving, filled : ndarray of shape (n,) or None
        With your own detections: each one's class, whether it moves now, and whether its box only
        fills a gap. Its confidence is then your detector's score.
    has_masks : bool
        False if only boxes are known, which the label image then shows.

    Examples
    --------
    >>> from tsc_vision.datasets import make_video
    >>> from tsc_vision.workflows import segment_motion
    >>> first = next(segment_motion(make_video(n_frames=8)[0]).frame_objects())
    >>> first.labels.tolist(), first.masks.shape
    ([1, 2], (2, 300, 400))
    """

    frame: int
    time: float
    labels: np.ndarray
    boxes: np.ndarray
    areas: np.ndarray
    centres: np.ndarray
    confidence: np.ndarray
    label_image: np.ndarray
    classes: np.ndarray | None = None
    moving: np.ndarray | None = None
    filled: np.ndarray | None = None
    has_masks: bool = True

    @property
    def masks(self) -> np.ndarray:
        """A boolean image for each object, of shape (n, height, width)."""
        return self.label_image == self.labels[:, None, None]

    def to_supervision(self) -> Any:
        """Convert the objects for the ``supervision`` package, which must be installed.

        Returns
        -------
        supervision.Detections
            With masks, and with the labels as tracker ids. The classes of your own detections are
            in ``data["class_name"]``, and their verdicts in ``data["moving"]``.
        """
        try:
            from supervision import Detections
        except ImportError:
            raise ImportError(
                "this needs the supervision package: pip install supervision"
            ) from None
        corners = np.hstack([self.boxes[:, :2], self.boxes[:, :2] + self.boxes[:, 2:]])
        classes = np.full(len(self.labels), "") if self.classes is None else self.classes
        return Detections(
            xyxy=corners.astype(np.float32),
            mask=self.masks if self.has_masks else None,
            confidence=self.confidence.astype(np.float32),
            class_id=np.array([int(each) if each.isdecimal() else 0 for each in classes], int),
            tracker_id=self.labels.astype(int),
            data={} if self.classes is None else {"class_name": classes, "moving": self.moving},
        )


def mask_in_box(objects: FrameObjects, index: int) -> np.ndarray:
    """The mask of the object in place `index`, cut to its box."""
    return objects.label_image[area_of(objects.boxes[index])] == objects.labels[index]


def moving_pixels(objects: FrameObjects) -> np.ndarray:
    """The masks of the objects that move. A whole box counts where there is no mask."""
    image = objects.label_image
    if objects.moving is None or objects.filled is None:
        return np.isin(image, objects.labels)
    boxed = objects.moving & (objects.filled | (not objects.has_masks))
    boxes = painted(objects.boxes[boxed], objects.labels[boxed], image.shape[::-1])
    return np.isin(image, objects.labels[objects.moving]) | (boxes > 0)


def _aligned_iou(one: np.ndarray, other: np.ndarray, shift: np.ndarray) -> float:
    """Intersection over union of two masks, if `other` starts at `shift` (x, y) within `one`."""
    x, y = np.rint(shift).astype(int)
    ours = one[max(y, 0) :, max(x, 0) :]
    theirs = other[max(-y, 0) :, max(-x, 0) :]
    height, width = np.minimum(ours.shape, theirs.shape)
    both = np.count_nonzero(ours[:height, :width] & theirs[:height, :width])
    return both / (np.count_nonzero(one) + np.count_nonzero(other) - both)


class ObjectMeasurer:
    """Measures the label images of one video, which must come in order."""

    def __init__(self) -> None:
        self._before: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def __call__(
        self, number: int, time: float, image: np.ndarray, background: int | None
    ) -> FrameObjects:
        labels, boxes = region_boxes(image, background)
        labels, boxes = labels[labels >= 0], boxes[labels >= 0]
        areas = np.zeros(len(labels), int)
        centres = np.zeros((len(labels), 2))
        confidence = np.full(len(labels), FIRST_SIGHT)
        before, self._before = self._before, {}
        for row, label in enumerate(labels.tolist()):
            mask = image[area_of(boxes[row])] == label
            moments = cv2.moments(mask.view(np.uint8), binaryImage=True)
            areas[row] = moments["m00"]
            centres[row] = moments["m10"] / areas[row], moments["m01"] / areas[row]
            self._before[label] = mask, centres[row]
            if label in before:
                earlier, centre = before[label]
                confidence[row] = _aligned_iou(mask, earlier, centres[row] - centre)
        centres = centres + boxes[:, :2]
        return FrameObjects(number, time, labels, boxes, areas, centres, confidence, image)
