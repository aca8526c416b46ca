"""What a frame and its two neighbours say about each pixel's own motion."""

from dataclasses import dataclass

import cv2
import numpy as np

from ..tracking.flow import Picture, length, relit, warped
from .burnt_in import HALO, content_area
from .camera import fit_camera
from .enclosure import enclosed_speed

MISFITS = 3  # of the camera's, below which a speed is error in the flow
TEXTURE = 2  # grey levels a pixel: the slope at which flow is half reliable
BARE = 4  # grey levels of change that sensor noise makes


@dataclass(frozen=True)
class Step:
    """The neighbouring frame, the flow to it, and how far the flow back misses each start."""

    other: Picture
    flow: np.ndarray
    mismatch: np.ndarray
    forward: bool


def step_to(other: Picture, flow: np.ndarray, flow_back: np.ndarray | None, forward: bool) -> Step:
    """Without a `flow_back`, the mismatch is 0."""
    if flow_back is None:
        return Step(other, flow, np.zeros(flow.shape[:2], np.float32), forward)
    return Step(other, flow, length(flow + warped(flow_back, flow)), forward)


@dataclass(frozen=True)
class Evidence:
    """Images of one frame, and the `misfit` of the camera's flow, all in pixels or grey levels.

    `speed` is each pixel's own, as far as it can be believed, and `velocity` its flow less the
    camera's. `mismatch` is how far the flow misses its start on the way back. `unexplained` is
    the change of colour that the camera's motion leaves. `panning`: the camera plainly moves.
    """

    speed: np.ndarray
    velocity: np.ndarray
    mismatch: np.ndarray
    unexplained: np.ndarray
    misfit: float
    panning: bool


def _softened(colour: np.ndarray) -> np.ndarray:
    """With a fourth channel, which OpenCV warps twice as fast as three."""
    return cv2.GaussianBlur(cv2.cvtColor(colour, cv2.COLOR_RGB2RGBA), (3, 3), 0)


def _colour_error(own: np.ndarray, other: np.ndarray, flow: np.ndarray) -> np.ndarray:
    red, green, blue, _ = cv2.split(cv2.absdiff(own, warped(other, flow)))
    total = red.astype(np.uint16) + green + blue
    return cv2.blur(total.astype(np.float32), (3, 3)) / 3


def _reliability(gray: np.ndarray) -> np.ndarray:
    """From 0 on flat ground, where flow is a guess, to 1 on clear texture."""
    slopes = cv2.spatialGradient(cv2.GaussianBlur(gray, (3, 3), 0))
    energy = cv2.blur(cv2.magnitude(*map(np.float32, slopes)) / 8, (7, 7)) ** 2
    return energy / (energy + TEXTURE**2)


def _off_bare_ground(residual: np.ndarray, as_scenery: np.ndarray) -> np.ndarray:
    """A mover's flow spills over wide bare ground, which would join it to the picture's edge."""
    bare = cv2.resize(cv2.blur(as_scenery, (7, 7)), None, fx=0.25, fy=0.25) < BARE
    wide = cv2.morphologyEx(bare.astype(np.uint8), cv2.MORPH_OPEN, np.ones((11, 11), np.uint8))
    kept = cv2.resize(1 - wide.astype(np.float32), as_scenery.shape[::-1])
    return residual * cv2.merge([kept, kept])


def _of_step(picture: Picture, step: Step, reliability: np.ndarray, inside: tuple) -> tuple:
    camera = fit_camera(step.flow[inside], reliability[inside])
    residual = np.zeros_like(step.flow)
    residual[inside] = step.flow[inside] - camera.flow
    own, other = _softened(picture.colour), _softened(relit(step.other.colour, picture.colour))
    as_scenery = _colour_error(own, other, step.flow - residual)
    as_mover = _colour_error(own, other, step.flow)
    speed = length(residual)
    speed[inside] = enclosed_speed(_off_bare_ground(residual, as_scenery)[inside], speed[inside])
    velocity = residual if step.forward else -residual
    return (speed, as_scenery, as_mover, step.mismatch), velocity, camera


def weigh_motion(picture: Picture, steps: list[Step], erased: np.ndarray | None) -> Evidence:
    """Scenery that a mover covers in one direction of time is seen in the other, hence minima."""
    inside, reliability = content_area(picture.gray), _reliability(picture.gray)
    if erased is not None:
        reliability[cv2.dilate(erased.astype(np.uint8), HALO) > 0] = 0
    planes, velocities, cameras = zip(
        *(_of_step(picture, step, reliability, inside) for step in steps), strict=True
    )
    speed, as_scenery, as_mover, mismatch = map(np.minimum, planes[0], planes[-1])
    misfit = min(camera.misfit for camera in cameras)
    # On flat ground flow is a guess: it counts where it explains the colours better.
    gain = np.clip((as_scenery - 0.8 * as_mover) / (0.5 * (as_mover + 1)), 0, 1)
    believed = np.maximum(speed - MISFITS * misfit, 0)
    velocity = (velocities[0] + velocities[-1]) / 2
    panning = np.median(length(cameras[0].flow[::16, ::16])) > 0.3 + 2 * MISFITS * misfit
    speed = believed * cv2.blur(gain, (7, 7))
    return Evidence(speed, velocity, mismatch, as_scenery, misfit, bool(panning))
