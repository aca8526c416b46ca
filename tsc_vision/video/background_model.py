"""Background subtraction for a static camera, with a per-pixel temporal median as the model."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ..pixels import resized
from .flow import WorkingFrame, match_brightness
from .overlays import content_area

CELLS = (16, 12)
TEXTURE = 1  # grey levels a pixel, the slope from which a cell shows where it is
ALIGNED = 0.4  # correlation of slopes that noise and compression leave
ENOUGH_CELLS = 0.2  # heavy traffic leaves this many; a moving camera leaves none
N_SAMPLES = 48
FAINT = 20  # grey levels of a difference that may be a mover
CLEAR = 14  # grey levels beyond anything nearby in the scene, which no swaying explains
SWAY = np.ones((5, 5), np.uint8)
NOISES = 4  # times a pixel's usual difference that is still noise
RESTLESS = 6  # a usual difference at which the scene has no one look, as leaves and crowds have not
DARKEST_SHADOW = 0.3  # of the light; skylight alone gives about this much
TINT, UNEVEN = 0.12, 0.1  # how far a shadow's log ratio varies between channels, and nearby
SMALLEST, CLEAR_SHARE = 12, 0.35  # a blob's clear pixels: their least number and share
WIDE = np.ones((15, 15), np.uint8)
ROUND = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


@dataclass(frozen=True)
class Sample:
    """A frame, where nothing stirred in it, and where its flow showed a mover."""

    picture: WorkingFrame
    quiet: np.ndarray
    moving: np.ndarray


@dataclass(frozen=True)
class BackgroundModel:
    """The empty scene's `colour`, each pixel's `noise`, and where it was `seen` steadily."""

    colour: np.ndarray
    noise: np.ndarray
    seen: np.ndarray


def _aligned_share(one: np.ndarray, other: np.ndarray) -> float:
    """The share of textured cells in which two grey pictures match best without a shift."""
    ours, theirs = (np.dstack(cv2.spatialGradient(gray)) / np.float32(8) for gray in (one, other))

    def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return resized(first * second, CELLS).sum(axis=2)

    own, other_own, unshifted = product(ours, ours), product(theirs, theirs), product(ours, theirs)
    aligned = unshifted > ALIGNED * np.sqrt(own * other_own)
    for axis, shift in ((0, 1), (0, -1), (1, 1), (1, -1)):
        aligned &= unshifted > 0.9 * product(ours, np.roll(theirs, shift, axis))
    textured = np.minimum(own, other_own) > TEXTURE**2
    return float(np.sum(aligned & textured) / max(textured.sum(), 0.1 * textured.size))


def camera_is_static(pictures: Sequence[WorkingFrame], doubt: float = 1) -> bool:
    """Whether the camera stood still. Flow cannot say: on a bare road, cars drag it everywhere.

    `doubt` multiplies the share of the picture that must have stayed in place.
    """
    inside = content_area(pictures[0].gray)
    grays = [pictures[round(i)].gray[inside] for i in np.linspace(0, len(pictures) - 1, 7)]
    pairs = [(grays[i], grays[j]) for i, j in ((0, 3), (1, 4), (2, 5), (3, 6), (0, 6))]
    shares = sorted(_aligned_share(*pair) for pair in pairs)
    return shares[1] > ENOUGH_CELLS * doubt


def _quiet_median(values: np.ndarray, quiet: np.ndarray) -> np.ndarray:
    """Over the first axis of uint8 `values` (n, h, w, c), among those that are `quiet`."""
    ordered = np.sort(np.moveaxis(np.where(quiet[..., None], values, 255), 0, -1).copy(), axis=-1)
    middle = (np.maximum(quiet.sum(axis=0), 1) - 1) // 2
    return np.take_along_axis(ordered, middle[..., None, None], axis=-1)[..., 0]


def _largest_channel(image: np.ndarray) -> np.ndarray:
    red, green, blue = cv2.split(image)
    return cv2.max(cv2.max(red, green), blue)


def _difference(colour: np.ndarray, background: np.ndarray) -> np.ndarray:
    return _largest_channel(cv2.absdiff(colour, background))


def fit_background(samples: Sequence[Sample]) -> BackgroundModel:
    usual = sorted(samples, key=lambda sample: sample.picture.gray.mean())[len(samples) // 2]
    colours = np.stack(
        [match_brightness(sample.picture.colour, usual.picture.colour) for sample in samples]
    )
    quiet = np.stack([sample.quiet for sample in samples])
    seen = quiet.any(axis=0)
    quiet |= ~seen
    colour = np.ascontiguousarray(_quiet_median(colours, quiet))
    differences = np.stack([_difference(each, colour) for each in colours])
    noise = cv2.blur(np.sort(differences, axis=0)[len(samples) // 3].astype(np.float32), (5, 5))
    covered = np.mean([sample.moving for sample in samples], axis=0) > 0.4
    restless = cv2.morphologyEx(
        ((noise > RESTLESS) | covered).astype(np.uint8), cv2.MORPH_CLOSE, WIDE
    )
    return BackgroundModel(colour, noise, restless == 0)


def _shadow(colour: np.ndarray, background: np.ndarray) -> np.ndarray:
    """Darker by an even factor in all channels and all around, so that the ground shows through."""
    ratios = cv2.log(colour.astype(np.float32) + 8) - cv2.log(background.astype(np.float32) + 8)
    red, green, blue = cv2.split(cv2.blur(ratios, (3, 3)))
    shade = cv2.transform(ratios, np.full((1, 3), 1 / 3))
    tint = cv2.max(cv2.max(red, green), blue) - cv2.min(cv2.min(red, green), blue)
    mean = cv2.blur(shade, (3, 3))
    uneven = cv2.blur(shade * shade, (3, 3)) - mean * mean
    darker = (mean < 0) & (mean > np.log(DARKEST_SHADOW))
    return darker & (tint < TINT * (1 - mean)) & (uneven < UNEVEN**2)


def _filled(mask: np.ndarray) -> np.ndarray:
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.drawContours(np.zeros_like(mask), outlines, -1, 1, cv2.FILLED)


def subtract_background(
    picture: WorkingFrame, background: BackgroundModel, moving: np.ndarray
) -> np.ndarray:
    """The movers of a frame. Where the empty scene was never seen, the `moving` pixels stand."""
    scene = match_brightness(background.colour, picture.colour)
    difference = _difference(picture.colour, scene).astype(np.float32)
    faint = difference > np.maximum(FAINT, NOISES * background.noise)
    shadow = (_shadow(picture.colour, scene) & faint).astype(np.uint8)
    shadow = cv2.dilate(cv2.morphologyEx(shadow, cv2.MORPH_OPEN, ROUND), ROUND) > 0
    changed = (faint & ~shadow).astype(np.uint8)
    changed = cv2.morphologyEx(cv2.medianBlur(changed, 3), cv2.MORPH_CLOSE, ROUND)
    count, blobs = cv2.connectedComponents(_filled(changed) & (faint | moving | ~shadow))
    beyond = cv2.max(
        cv2.subtract(picture.colour, cv2.dilate(scene, SWAY)),
        cv2.subtract(cv2.erode(scene, SWAY), picture.colour),
    )
    clear = (_largest_channel(beyond) > CLEAR + NOISES * background.noise) | moving
    needed = np.maximum(SMALLEST, CLEAR_SHARE * np.bincount(blobs.ravel()))
    kept = (np.bincount(blobs[clear], minlength=count) >= needed) & (np.arange(count) > 0)
    return kept[blobs] | (moving & ~background.seen)
