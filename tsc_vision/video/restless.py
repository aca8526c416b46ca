"""Backgrounds such as water and smoke, which no camera motion explains.

Over them, speed does not tell a mover. So a mover is what stands out from the picture's borders
by its colour, and does not stay fixed in the picture as a rock or a post would.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.subspaces.bases import subsample
from ..pixels import resized
from .analysis import AnalysedFrame
from .barrier_distance import enclosed_contrast
from .flow import fine_detail, length, warped
from .overlays import content_area
from .static_camera import STATIC_CAMERA


@dataclass(frozen=True)
class RestlessParams:
    """When a background is restless, and what stands out from it."""

    # The camera's motion leaves more than this many pixels of flow unexplained, and the fine
    # detail of the median cell correlates less than this with the next frame's.
    residual: float = 0.5
    correlation: float = 0.8
    contrast: float = 20  # grey levels of barrier distance that waves and foam reach


RESTLESS = RestlessParams()


def _correlation(frame: AnalysedFrame, after: AnalysedFrame) -> float:
    assert frame.flow_on is not None
    assert frame.saliency
    camera = cv2.blur(frame.flow_on - frame.saliency.velocity, (25, 25))
    ours, theirs = fine_detail(frame.picture.gray), warped(fine_detail(after.picture.gray), camera)
    both, own, other = (
        resized(each, STATIC_CAMERA.cells) for each in (ours * theirs, ours**2, theirs**2)
    )
    return float(np.median(both / np.sqrt(own * other + 1e-3)))


def is_restless(frames: Sequence[AnalysedFrame]) -> bool:
    """Judge the frames of a window."""
    if (
        np.median([each.saliency.residual_scale for each in frames if each.saliency])
        < RESTLESS.residual
    ):
        return False
    times = subsample(np.arange(len(frames) - 1), 7)
    return bool(
        np.median([_correlation(frames[t], frames[t + 1]) for t in times]) < RESTLESS.correlation
    )


def standing_out(frame: AnalysedFrame) -> np.ndarray:
    """Each pixel's contrast beyond that of the background, where it is not fixed in the picture."""
    inside, contrast = (
        content_area(frame.picture.gray),
        np.zeros(frame.picture.gray.shape, np.float32),
    )
    contrast[inside] = np.maximum(
        enclosed_contrast(frame.picture.colour[inside]) - RESTLESS.contrast, 0
    )
    flow = frame.flow_back if frame.flow_on is None else frame.flow_on
    assert flow is not None
    return contrast * np.minimum(length(flow) / (RESTLESS.residual / 2), 1)
