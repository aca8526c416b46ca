"""The cues of a frame as planes of numbers near 1, which is what the network reads.

A change here or in any measurement needs a new fit: see `training/`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...pixels import to_gray
from .background import Background
from .barrier import barrier_distance
from .flow import aligned_by, length
from .lighting import LOGARITHMS, match_brightness, texture_correlation
from .picture import Picture, difference, halved
from .steps import SLOW, RunningSum, Step, top_speed

N_VECTORS = 4  # pairs of planes, at the start, that are vectors: chroma and three residual flows
LEVELS = np.log1p(np.arange(256, dtype=np.float32) / 4) / 2  # the scale of colour differences
CHROMA = np.array([[0.5, 0, -0.5], [-0.29, 0.58, -0.29]])
SHADES = np.array([[0.25, 0.5, 0.25], [0.5, 0, -0.5]])


@dataclass(frozen=True)
class Cues:
    """`coarse` planes (n, h / 2, w / 2), and two `fine` ones (2, h, w) that give the outlines."""

    coarse: np.ndarray
    fine: np.ndarray


@dataclass(frozen=True)
class Surroundings:
    """What is known of the frames around one frame. Each list has the past first, then the future.

    `neighbours` are frames a few steps away, each with the homography that leads to it.
    `mismatch` is the flow's forward-backward error, which a stream does not measure.
    """

    steps: Sequence[Step]
    sums: Sequence[RunningSum]
    neighbours: Sequence[tuple[Picture, np.ndarray]]
    background: Background
    mismatch: np.ndarray | None = None


def _log_speed(speed: np.ndarray) -> np.ndarray:
    return cv2.log(speed * np.float32(1 / SLOW) + 1) * np.float32(0.4)


def _level(differences: np.ndarray) -> np.ndarray:
    return cv2.LUT(differences, LEVELS)


def _from_flow(around: Surroundings) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return vectors and scalars. What is covered in one direction of time shows in the other."""
    back = around.steps[0]
    on = around.steps[-1]
    speed = np.minimum(back.speed, on.speed)
    top = top_speed(np.maximum(back.speed, on.speed))
    past = around.sums[0]
    future = around.sums[-1]
    share = 1 / (past.weight + future.weight)
    x, y, mean_speed, mean_epipolar = cv2.split(
        cv2.addWeighted(past.motion, share, future.motion, share, 0)
    )
    *saliency, mean_error = cv2.split(
        cv2.addWeighted(past.saliency, share, future.saliency, share, 0)
    )
    drift = cv2.magnitude(x, y)
    top_drift = top_speed(drift)
    vectors = [*cv2.split(back.residual / top), *cv2.split(on.residual / top)]
    vectors += [x / top_drift, y / top_drift]
    scalars = [
        _log_speed(speed),
        _log_speed(drift),
        _log_speed(mean_speed),
        _log_speed(length(back.flow)),
        _log_speed(np.minimum(back.epipolar, on.epipolar)),
        _log_speed(mean_epipolar),
        drift / top_drift,
        np.minimum(back.enclosed, on.enclosed) / top_speed(speed),
        (back.parallax + on.parallax) / (2 * top),
        *(2 * each for each in saliency),
        _level(cv2.convertScaleAbs(mean_error)),
        _level(cv2.min(back.as_scenery, on.as_scenery)),
        _level(cv2.min(back.as_mover, on.as_mover)),
        np.zeros_like(speed) if around.mismatch is None else _log_speed(around.mismatch),
    ]
    constants = (
        0.4 * np.log1p(min(back.noise, on.noise) / SLOW),
        0.4 * np.log1p(back.camera_speed / SLOW),
        around.mismatch is None,
    )
    return vectors, scalars + [np.full_like(speed, each) for each in constants]


def _from_neighbours(picture: Picture, around: Surroundings) -> np.ndarray:
    """The least difference from the frames a few steps away, once the camera's motion is undone."""
    least = np.full(picture.half_gray.shape, 255, np.uint8)
    for other, homography in around.neighbours:
        aligned = aligned_by(match_brightness(other.soft, picture.soft), homography)
        least = cv2.min(least, difference(picture.soft, aligned))
    return _level(least)


def _from_background(colour: np.ndarray, background: Background) -> list[np.ndarray]:
    """A shadow is darker, but keeps the tint and the texture. A ghost has no outline of its own."""
    scene = halved(background.colour)
    usual, rare, uncovered, counts = cv2.split(background.statistics)
    ratios = cv2.LUT(colour, LOGARITHMS) - cv2.LUT(scene, LOGARITHMS)
    ours, theirs = (
        _level(cv2.morphologyEx(to_gray(each), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)))
        for each in (colour, scene)
    )
    return [
        _level(difference(colour, scene)),
        2 * to_gray(ratios),
        cv2.sqrt(8 * length(cv2.transform(ratios, CHROMA))),
        texture_correlation(colour, scene),
        ours - theirs,
        _level(usual),
        _level(rare),
        _level(uncovered),
        counts * np.float32(1 / 16),
    ]


def cues_of(picture: Picture, around: Surroundings) -> Cues:
    mean, deviation = (float(each[0, 0]) for each in cv2.meanStdDev(picture.half_gray))
    unit = np.float32(1 / (deviation + 10))
    colour = halved(picture.colour)
    values = colour.astype(np.float32)
    centred = cv2.subtract(values, cv2.mean(values))
    chroma = cv2.transform(centred, CHROMA / 20)
    contrast = barrier_distance(cv2.transform(centred, SHADES)) * unit
    vectors, scalars = _from_flow(around)
    changes = [_from_neighbours(picture, around), *_from_background(colour, around.background)]
    coarse = np.stack([*cv2.split(chroma), *vectors, contrast, *scalars, *changes])
    lightness = (picture.gray - np.float32(mean)) * unit
    change = _level(difference(picture.colour, around.background.colour))
    return Cues(np.clip(coarse, -3, 3, out=coarse), np.stack([lightness.clip(-3, 3), change]))
