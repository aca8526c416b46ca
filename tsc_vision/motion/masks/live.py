"""Movers from the frames so far, at a small and even cost."""

from typing import Any

import cv2
import numpy as np

from ..tracking.flow import Picture, dense_flow, picture_of, same_scene, warped
from .consensus import typical_speed
from .enclosure import enclosed_speed
from .evidence import step_to, weigh_motion
from .footage import MOST_MOVERS, USUAL_RATE
from .objects import Moment, Objects

WORK_PIXELS = 256 * 144
MEMORY = 0.5  # weight of what earlier frames said about a pixel
LEVEL = 0.5
RADIUS, EDGE = 5, 8  # of the guided filter: pixels, and grey levels


def _along_edges(values: np.ndarray, gray: np.ndarray) -> np.ndarray:
    """The guided filter: smooth `values`, but not across the edges of `gray`."""

    def mean(image: np.ndarray) -> np.ndarray:
        return cv2.blur(image, (2 * RADIUS + 1,) * 2)

    guide = gray.astype(np.float32)
    light, level = mean(guide), mean(values)
    slope = (mean(guide * values) - light * level) / (mean(guide * guide) - light**2 + EDGE**2)
    return mean(slope) * guide + mean(level - slope * light)


class LiveMovers:
    def __init__(self) -> None:
        self._previous: Picture | None = None
        self._score: np.ndarray | None = None
        self._objects = Objects(USUAL_RATE, delay=0)
        # Loading compiled code takes many frames' time, which no push should have to spend.
        enclosed_speed(np.zeros((9, 9, 2), np.float32), np.zeros((9, 9), np.float32))

    def push(self, frame: Any) -> np.ndarray | None:
        """A small label image; None at the start and after a cut."""
        picture = picture_of(frame, WORK_PIXELS)
        before, self._previous = self._previous, picture
        earlier, self._score = self._score, None
        if before is None:
            return None
        flow = dense_flow(picture.gray, before.gray)
        if not same_scene(picture.gray, before.gray, flow):
            return None
        evidence = weigh_motion(picture, [step_to(before, flow, None, forward=False)], None)
        pace = typical_speed(evidence.speed[::4, ::4].ravel(), evidence.misfit)
        score = np.minimum(evidence.speed / np.float32(pace), 1)
        if earlier is not None:
            score = MEMORY * warped(earlier, flow) + (1 - MEMORY) * score
        self._score = _along_edges(score, picture.gray)
        movers = cv2.medianBlur((self._score > LEVEL).astype(np.uint8), 5) > 0
        movers &= movers.mean() <= MOST_MOVERS
        moment = Moment(picture.colour, movers, np.zeros_like(movers), evidence.velocity, flow)
        return next(self._objects.add(moment))
