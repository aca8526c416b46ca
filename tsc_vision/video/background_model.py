"""Background subtraction for a static camera, with a per-pixel temporal median as the model.

A median keeps whatever rests for long. So the model is compared with frames from other times,
and where one of them shows the scenery behind a resting object, that is taken instead.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from .flow import WorkingFrame
from .lighting import relit, shadows


@dataclass(frozen=True)
class BackgroundParams:
    """What counts as a change, in grey levels and in pixels of the working size."""

    n_samples: int = 16  # frames of a window that join the median, with twice as many earlier
    faint: int = 20  # a difference that may be a mover
    clear: int = 14  # a difference beyond anything nearby in the scene, which no swaying explains
    max_sway: int = 6  # grey levels of noise that swaying scenery may add
    noise_multiple: int = 4  # times a pixel's usual difference that is still noise
    restless: int = 6  # a usual difference at which the scene has no one look, as leaves have not
    min_area: int = 12  # clear pixels that a blob needs
    min_clear_share: float = 0.35  # of a blob's pixels
    edge_ratio: float = 1.6  # how much sharper a change's outline is in the picture with the object


BACKGROUND_MODEL = BackgroundParams()
SMALL, WIDE = np.ones((5, 5), np.uint8), np.ones((15, 15), np.uint8)
ROUND = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


@dataclass(frozen=True)
class Sample:
    """A frame, where nothing stirred in it, and where its flow showed a mover."""

    picture: WorkingFrame
    quiet: np.ndarray
    moving: np.ndarray


@dataclass(frozen=True)
class BackgroundModel:
    """The empty scene's `colour`, each pixel's `noise`, and where it was `seen` steadily.

    `covered` marks where an object rests in most of the samples.
    """

    colour: np.ndarray
    noise: np.ndarray
    seen: np.ndarray
    covered: np.ndarray


def _quantile_among(values: np.ndarray, counted: np.ndarray, share: float) -> np.ndarray:
    """A quantile over the first axis of uint8 `values` (n, h, w, c), among the `counted`."""
    ordered = np.sort(np.moveaxis(np.where(counted[..., None], values, 255), 0, -1).copy(), axis=-1)
    rank = ((counted.sum(axis=0) - 1) * share).astype(int)
    return np.take_along_axis(ordered, rank[..., None, None], axis=-1)[..., 0]


def _largest_channel(image: np.ndarray) -> np.ndarray:
    red, green, blue = cv2.split(image)
    return cv2.max(cv2.max(red, green), blue)


def _difference(colour: np.ndarray, background: np.ndarray) -> np.ndarray:
    return _largest_channel(cv2.absdiff(colour, background))


def _filled(mask: np.ndarray) -> np.ndarray:
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.drawContours(np.zeros_like(mask), outlines, -1, 1, cv2.FILLED)


def _closed(changed: np.ndarray) -> np.ndarray:
    return _filled(
        cv2.morphologyEx(cv2.medianBlur(changed.view(np.uint8), 3), cv2.MORPH_CLOSE, ROUND)
    )


def _edges(colour: np.ndarray) -> np.ndarray:
    return _largest_channel(cv2.morphologyEx(colour, cv2.MORPH_GRADIENT, SMALL[:3, :3]))


def _uncovered(model: BackgroundModel, other: np.ndarray) -> BackgroundModel:
    """Take from `other` each changed region whose outline is an edge in the model alone."""
    other, limit = relit(other, model.colour), BACKGROUND_MODEL.noise_multiple * model.noise
    changed = _closed(_difference(other, model.colour) > np.maximum(BACKGROUND_MODEL.faint, limit))
    changed = cv2.morphologyEx(changed, cv2.MORPH_OPEN, ROUND)
    count, regions, stats, _ = cv2.connectedComponentsWithStats(changed)
    outline = changed > cv2.erode(changed, SMALL[:3, :3])
    ours, theirs = (
        _edges(each)[outline].astype(float) + BACKGROUND_MODEL.restless
        for each in (model.colour, other)
    )
    votes = np.bincount(regions[outline], np.log(ours / theirs), count)
    lengths = np.bincount(regions[outline], minlength=count)
    large = stats[:, cv2.CC_STAT_AREA] > 5 * BACKGROUND_MODEL.min_area
    objects = (large & (votes > np.log(BACKGROUND_MODEL.edge_ratio) * lengths))[regions]
    taken = cv2.dilate(objects.view(np.uint8), SMALL)
    colour = cv2.copyTo(other, taken, model.colour.copy())
    return replace(model, colour=colour, covered=model.covered | objects)


def fit_background(samples: Sequence[Sample], other_times: Iterable[np.ndarray]) -> BackgroundModel:
    """`other_times` are pictures of the same view, in which resting objects may be elsewhere."""
    usual = sorted(samples, key=lambda sample: sample.picture.gray.mean())[len(samples) // 2]
    colours = np.stack([relit(sample.picture.colour, usual.picture.colour) for sample in samples])
    quiet = np.stack([sample.quiet for sample in samples])
    busy = quiet.sum(axis=0) < min(3, len(samples) / 4)
    colour = np.ascontiguousarray(_quantile_among(colours, quiet | ~quiet.any(axis=0), 0.5))
    differences = np.stack([_difference(each, colour) for each in colours])[..., None]
    # Samples without motion understate the noise of swaying scenery. All samples overstate it
    # where people keep passing, so their estimate counts only up to `max_sway`.
    at_rest = _quantile_among(differences, quiet | busy, 1 / 3)[..., 0]
    overall = _quantile_among(differences, np.ones_like(quiet), 1 / 3)[..., 0]
    usual_difference = np.maximum(at_rest, np.minimum(overall, BACKGROUND_MODEL.max_sway))
    noise = cv2.blur(usual_difference.astype(np.float32), (5, 5))
    restless = cv2.morphologyEx(
        ((noise > BACKGROUND_MODEL.restless) | busy).view(np.uint8), cv2.MORPH_CLOSE, WIDE
    )
    model = BackgroundModel(colour, noise, restless == 0, np.zeros_like(busy))
    for other in other_times:
        model = _uncovered(model, other)
    return model


def streaks(picture: WorkingFrame, neighbours: Sequence[WorkingFrame]) -> np.ndarray:
    """Mark what is thin, bright, and in neither neighbouring frame, as rain and snow are."""
    brighter = cv2.subtract(picture.gray, np.maximum.reduce([each.gray for each in neighbours]))
    thin = cv2.morphologyEx(brighter, cv2.MORPH_TOPHAT, SMALL)
    return thin > np.maximum(BACKGROUND_MODEL.faint // 2, brighter // 2)


def subtract_background(
    picture: WorkingFrame, background: BackgroundModel, moving: np.ndarray, passing: np.ndarray
) -> np.ndarray:
    """The movers of a frame. Where the empty scene was never seen, the `moving` pixels stand.

    The `passing` pixels are no evidence of a mover, unless they lie beside a solid one.
    """
    scene = relit(background.colour, picture.colour)
    noise = BACKGROUND_MODEL.noise_multiple * background.noise
    least = np.float32(BACKGROUND_MODEL.faint) / (1 + moving.view(np.uint8))
    faint = _difference(picture.colour, scene) > np.maximum(least, noise)
    solid = cv2.erode((faint & ~passing).view(np.uint8), SMALL)
    passing = passing & (cv2.dilate(solid, WIDE) == 0) & ~moving  # a fast body has thin glints too
    faint &= ~passing
    shadow = (shadows(picture.colour, scene) & faint).astype(np.uint8)
    shadow = cv2.dilate(cv2.morphologyEx(shadow, cv2.MORPH_OPEN, ROUND), ROUND) > 0
    count, blobs = cv2.connectedComponents(_closed(faint & ~shadow) & (faint | moving | ~shadow))
    beyond = cv2.max(
        cv2.subtract(picture.colour, cv2.dilate(scene, SMALL)),
        cv2.subtract(cv2.erode(scene, SMALL), picture.colour),
    )
    clear = ((_largest_channel(beyond) > BACKGROUND_MODEL.clear + noise) & ~passing) | moving
    needed = np.maximum(
        BACKGROUND_MODEL.min_area, BACKGROUND_MODEL.min_clear_share * np.bincount(blobs.ravel())
    )
    kept = (np.bincount(blobs[clear], minlength=count) >= needed) & (np.arange(count) > 0)
    return kept[blobs] | (moving & ~background.seen)
