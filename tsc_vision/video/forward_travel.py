"""Movers ahead of a camera that walks or drives into the scene.

Scenery then flows outwards at speeds that depend on its depth, which no smooth field explains. But
it stays on its epipolar lines, and people leave theirs: they sway, bob and swing their limbs. That
is little in one frame, so it is averaged along the flow.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..core.subspaces.bases import subsample
from ..core.threads import in_parallel
from .analysis import AnalysedFrame
from .barrier_distance import barrier_distance
from .camera_motion import CAMERA
from .flow import length, pixel_grid, warped
from .motion_saliency import colour_errors, colour_gain, reliability_of


@dataclass(frozen=True)
class ForwardTravelParams:
    """How flow off the epipolar lines counts, in units of its median over the picture."""

    max_left: float = 0.4  # share of the camera fit's residual that depth may leave unexplained
    max_evidence: float = 4  # of one frame, so that a passing fault of the flow stays small
    chance: float = 0.7  # mean evidence that scenery reaches
    decay: float = 0.85  # of the weight of a frame's evidence, from one frame to the next
    min_cornerness: float = 0.3  # ratio of the gradients' eigenvalues; flow slides along an edge


FORWARD_TRAVEL = ForwardTravelParams()


def _epipolar_fit(frame: AnalysedFrame) -> tuple[np.ndarray, float, bool]:
    """The part of the flow that leads off the epipolar lines, and its median length.

    Last comes whether the epipole, the point that the camera heads for, lies in the picture.
    """
    assert frame.flow_on is not None
    starts = pixel_grid(*frame.flow_on.shape[:2])
    ends, grid = starts + frame.flow_on, np.s_[:: CAMERA.stride, :: CAMERA.stride]
    textured = reliability_of(frame.picture.gray)[grid] > 0.5
    matrix = None
    if textured.sum() > 16:
        matrix, _ = cv2.findFundamentalMat(starts[grid][textured], ends[grid][textured], cv2.LMEDS)
    if matrix is None:
        return np.zeros_like(ends), np.inf, False
    lines = cv2.transform(starts, matrix)
    normals = lines[..., :2]
    errors = np.einsum("yxc,yxc->yx", normals, ends) + lines[..., 2]
    steps = errors / (length(normals) ** 2 + 1e-30)
    off, epipole = normals * steps[..., None], np.linalg.svd(matrix)[2][-1]
    corner = np.multiply(frame.picture.gray.shape[::-1], epipole[2])
    ahead = (np.abs(2 * epipole[:2] - corner) < np.abs(corner)).all()
    return off, max(float(np.median(length(off)[grid][textured])), CAMERA.flow_error), bool(ahead)


def travels_forward(frames: Sequence[AnalysedFrame]) -> bool:
    """Whether the epipole is mostly in the picture, and depth explains the flow far better."""
    sample = [frames[time] for time in subsample(np.arange(len(frames) - 1), 7)]
    residuals = [frame.saliency.residual_scale for frame in sample if frame.saliency]
    limits = FORWARD_TRAVEL.max_left * np.array(residuals)
    if np.median(limits) < CAMERA.flow_error:
        return False
    votes = [
        ahead and scale < limit
        for limit, (_, scale, ahead) in zip(limits, in_parallel(_epipolar_fit, sample), strict=True)
    ]
    return bool(np.mean(votes) > 0.5)


def _evidence(frame: AnalysedFrame, after: AnalysedFrame) -> np.ndarray:
    assert frame.flow_on is not None
    off, scale, _ = _epipolar_fit(frame)
    gain = colour_gain(*colour_errors(frame.picture, after.picture, frame.flow_on, off))
    spread = cv2.cornerEigenValsAndVecs(cv2.GaussianBlur(frame.picture.gray, (3, 3), 0), 15, 3)
    cornerness = spread[..., 1] / (spread[..., 0] + 1e-6) / FORWARD_TRAVEL.min_cornerness
    evidence = np.minimum(length(off) * gain / scale, FORWARD_TRAVEL.max_evidence)
    return evidence * cornerness.clip(0, 1)


def _running_sums(values: list[np.ndarray], flows: list[np.ndarray | None]) -> list[np.ndarray]:
    """Decaying sums along the `flows`, each of which leads to the value before its own."""
    sums = values[:1]
    for own, flow in zip(values[1:], flows[1:], strict=True):
        assert flow is not None
        sums.append(own + FORWARD_TRAVEL.decay * warped(sums[-1], flow))
    return sums


def epipolar_saliency(frames: Sequence[AnalysedFrame]) -> list[np.ndarray]:
    """From 0 to 1 for each frame's pixels: how surely they leave their epipolar lines."""
    found = list(in_parallel(lambda t: _evidence(*frames[t : t + 2]), range(len(frames) - 1)))
    counted = [cv2.merge([each, np.ones_like(each)]) for each in found + found[-1:]]
    past = _running_sums(counted, [each.flow_back for each in frames])
    future = _running_sums(counted[::-1], [each.flow_on for each in frames][::-1])[::-1]

    def level(time: int) -> np.ndarray:
        total, weight = cv2.split(past[time] + future[time])
        return np.clip(barrier_distance(total / weight) - FORWARD_TRAVEL.chance, 0, 1)

    return list(in_parallel(level, range(len(frames))))
