"""Causal foreground segmentation, at a small and even cost per frame."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from .barrier_distance import enclosed_speed
from .flow import WorkingFrame, dense_flow, same_scene, warped, working_frame
from .label_propagation import typical_speed
from .motion_saliency import motion_saliency, step_to
from .online_association import MovingPixels, ObjectTracker
from .pipeline import PIPELINE


@dataclass(frozen=True)
class OnlineParams:
    """The cheaper segmentation that a capture loop uses."""

    work_pixels: int = 256 * 144  # pixels in the working frame, which bounds the cost of a push
    history_weight: float = 0.5  # weight of the earlier frames' score in the running average
    threshold: float = 0.5  # score from which a pixel is foreground
    filter_radius: int = 5  # pixels around each pixel that the guided filter averages
    filter_edge: int = 8  # grey levels of contrast that the guided filter keeps as an edge


ONLINE = OnlineParams()


def _along_edges(values: np.ndarray, gray: np.ndarray) -> np.ndarray:
    """Smooth `values` but not across the edges of `gray`: the guided filter (He et al., 2010).

    OpenCV has this filter only in its contrib build, which is not a dependency.
    """

    def mean(image: np.ndarray) -> np.ndarray:
        return cv2.blur(image, (2 * ONLINE.filter_radius + 1,) * 2)

    guide = gray.astype(np.float32)
    light, level = mean(guide), mean(values)
    slope = (mean(guide * values) - light * level) / (
        mean(guide * guide) - light**2 + ONLINE.filter_edge**2
    )
    return mean(slope) * guide + mean(level - slope * light)


class OnlineSegmenter:
    def __init__(self) -> None:
        self._previous: WorkingFrame | None = None
        self._score: np.ndarray | None = None
        self._objects = ObjectTracker()
        # Loading compiled code takes many frames' time, which no push should have to spend.
        enclosed_speed(np.zeros((9, 9, 2), np.float32), np.zeros((9, 9), np.float32))

    def push(self, frame: Any, time: float) -> np.ndarray | None:
        """A small label image; None at the start and after a cut."""
        picture = working_frame(frame, ONLINE.work_pixels)
        before, self._previous = self._previous, picture
        earlier, self._score = self._score, None
        if before is None:
            return None
        flow = dense_flow(picture.gray, before.gray)
        if not same_scene(picture.gray, before.gray, flow):
            return None
        saliency = motion_saliency(picture, [step_to(before, flow, None, forward=False)], None)
        reference_speed = typical_speed(saliency.speed[::4, ::4].ravel(), saliency.residual_scale)
        score = np.minimum(saliency.speed / np.float32(reference_speed), 1)
        if earlier is not None:
            score = (
                ONLINE.history_weight * warped(earlier, flow) + (1 - ONLINE.history_weight) * score
            )
        self._score = _along_edges(score, picture.gray)
        movers = cv2.medianBlur((self._score > ONLINE.threshold).astype(np.uint8), 5) > 0
        movers &= movers.mean() <= PIPELINE.max_foreground
        return self._objects.add(
            MovingPixels(picture.colour, movers, saliency.velocity, flow, time)
        )
