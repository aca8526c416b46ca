"""Motion saliency: how strongly each pixel moves against the background."""

from dataclasses import dataclass

import cv2
import numpy as np

from .barrier_distance import enclosed_speed
from .camera_motion import CameraFlow, fit_camera, parallax_evidence, without_parallax
from .flow import WorkingFrame, length, match_brightness, warped
from .overlays import HALO, content_area


@dataclass(frozen=True)
class SaliencyParams:
    """When residual flow counts as motion."""

    # multiple of the camera fit's residual below which speed is flow error
    noise_multiple: int = 3
    half_reliable_slope: int = 2  # grey levels a pixel at which flow is half reliable
    sensor_noise: int = 4  # grey levels of change that noise alone makes


SALIENCY = SaliencyParams()


@dataclass(frozen=True)
class FlowStep:
    """The neighbouring frame, the flow to it, and how far the flow back misses each start."""

    other: WorkingFrame
    flow: np.ndarray
    mismatch: np.ndarray
    forward: bool


def step_to(
    other: WorkingFrame, flow: np.ndarray, flow_back: np.ndarray | None, forward: bool
) -> FlowStep:
    """Without a `flow_back`, the mismatch is 0."""
    if flow_back is None:
        return FlowStep(other, flow, np.zeros(flow.shape[:2], np.float32), forward)
    return FlowStep(other, flow, length(flow + warped(flow_back, flow)), forward)


@dataclass(frozen=True)
class MotionSaliency:
    """Per-pixel measures of one frame, in pixels or grey levels.

    `speed` is the residual speed that can be trusted, and `velocity` is the flow less the
    camera's. `mismatch` is the forward-backward error. `unexplained` is the change of colour
    that remains after the camera's motion is compensated. `residual_scale` is the median
    residual of the camera's fit, and `panning` says that the camera clearly moves.
    """

    speed: np.ndarray
    velocity: np.ndarray
    mismatch: np.ndarray
    unexplained: np.ndarray
    residual_scale: float
    panning: bool


def _softened(colour: np.ndarray) -> np.ndarray:
    """Blur, and add a fourth channel, because OpenCV warps four channels twice as fast as three."""
    return cv2.GaussianBlur(cv2.cvtColor(colour, cv2.COLOR_RGB2RGBA), (3, 3), 0)


def _colour_error(own: np.ndarray, other: np.ndarray, flow: np.ndarray) -> np.ndarray:
    red, green, blue, _ = cv2.split(cv2.absdiff(own, warped(other, flow)))
    total = red.astype(np.uint16) + green + blue
    return cv2.blur(total.astype(np.float32), (3, 3)) / 3


def colour_errors(
    picture: WorkingFrame, other: WorkingFrame, flow: np.ndarray, residual: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The change of colour that is left by the `flow` without its `residual`, and with it."""
    ours = _softened(picture.colour)
    theirs = _softened(match_brightness(other.colour, picture.colour))
    return _colour_error(ours, theirs, flow - residual), _colour_error(ours, theirs, flow)


def colour_gain(as_scenery: np.ndarray, as_mover: np.ndarray) -> np.ndarray:
    """On flat ground flow is a guess: it counts, up to 1, where it explains the colours better."""
    return cv2.blur(np.clip((as_scenery - 0.8 * as_mover) / (0.5 * (as_mover + 1)), 0, 1), (7, 7))


def reliability_of(gray: np.ndarray) -> np.ndarray:
    """From 0 on flat ground, where flow is a guess, to 1 on clear texture."""
    slopes = cv2.spatialGradient(cv2.GaussianBlur(gray, (3, 3), 0))
    energy = cv2.blur(cv2.magnitude(*map(np.float32, slopes)) / 8, (7, 7)) ** 2
    return energy / (energy + SALIENCY.half_reliable_slope**2)


def _off_bare_ground(residual: np.ndarray, as_scenery: np.ndarray) -> np.ndarray:
    """Zero the flow on wide untextured areas, over which a mover's flow spills to the border."""
    bare = cv2.resize(cv2.blur(as_scenery, (7, 7)), None, fx=0.25, fy=0.25) < SALIENCY.sensor_noise
    wide = cv2.morphologyEx(bare.astype(np.uint8), cv2.MORPH_OPEN, np.ones((11, 11), np.uint8))
    kept = cv2.resize(1 - wide.astype(np.float32), as_scenery.shape[::-1])
    return residual * cv2.merge([kept, kept])


def _of_step(
    picture: WorkingFrame, step: FlowStep, camera: CameraFlow, inside: tuple, parallax: float
) -> tuple:
    residual = np.zeros_like(step.flow)
    residual[inside] = step.flow[inside] - camera.flow
    as_scenery, as_mover = colour_errors(picture, step.other, step.flow, residual)
    speed, left = np.zeros_like(as_mover), without_parallax(residual[inside], camera.flow, parallax)
    speed[inside] = enclosed_speed(_off_bare_ground(left, as_scenery[inside]), length(left))
    return (speed, as_scenery, as_mover, step.mismatch), residual if step.forward else -residual


def motion_saliency(
    picture: WorkingFrame, steps: list[FlowStep], erased: np.ndarray | None
) -> MotionSaliency:
    """Measure a frame against its neighbours.

    Background that a mover covers in one direction of time is visible in the other, so each
    measure takes the lesser of the two directions.
    """
    inside, reliability = content_area(picture.gray), reliability_of(picture.gray)
    if erased is not None:
        reliability[cv2.dilate(erased.astype(np.uint8), HALO) > 0] = 0
    cameras = [fit_camera(step.flow[inside], reliability[inside]) for step in steps]
    pairs = list(zip(steps, cameras, strict=True))
    # Compression can feign parallax in one step, so both must show it.
    evidence = (parallax_evidence(step.flow[inside], camera.flow) for step, camera in pairs)
    parallax = min(evidence) if len(steps) > 1 else 0
    planes, velocities = zip(
        *(_of_step(picture, *pair, inside, parallax) for pair in pairs), strict=True
    )
    speed, as_scenery, as_mover, mismatch = map(np.minimum, planes[0], planes[-1])
    residual_scale = min(camera.residual_scale for camera in cameras)
    believed = np.maximum(speed - SALIENCY.noise_multiple * residual_scale, 0)
    velocity = (velocities[0] + velocities[-1]) / 2
    panning = (
        np.median(length(cameras[0].flow[::16, ::16]))
        > 0.3 + 2 * SALIENCY.noise_multiple * residual_scale
    )
    speed = believed * colour_gain(as_scenery, as_mover)
    return MotionSaliency(speed, velocity, mismatch, as_scenery, residual_scale, bool(panning))
