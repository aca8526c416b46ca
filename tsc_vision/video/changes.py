"""The cheap pass over long footage: does a frame differ from what is usual in its scene?

It compares the fine detail of the logarithm of the colours, which a change of light leaves as it
is. Each pixel has a running mean and variance of that detail, so restless leaves become usual.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ..pixels import to_gray
from .cues.alignment import KeyFrame
from .cues.flow import aligned_by
from .cues.picture import halved, picture_of
from .objects.regions import blobs_of


@dataclass(frozen=True)
class ChangeParams:
    """Pixels are those of half the working size."""

    black: int = 24  # grey levels added before the logarithm, which quiets the noise in the dark
    max_gain: float = 2  # largest change of brightness, as a factor, that scales the black level
    detail: int = 7  # pixels across the patch whose mean is taken for the light
    learning_rate: float = 0.02  # a frame; leaves are learnt in some thirty frames
    deviations: float = 3  # from the mean, at which a pixel has changed
    min_contrast: float = 0.03  # of such a pixel, where the scene is calm
    reach: int = 5  # pixels across the patch whose largest variance counts
    min_area: int = 4  # changed pixels that touch
    min_range: int = 8  # levels between a frame's dark and bright parts, unless it is blank


CHANGES = ChangeParams()
LEVELS = np.arange(256, dtype=np.float32)


@dataclass(frozen=True)
class Usual:
    """The `mean` and `variance` of the scene's detail, as the `key` frame sees it."""

    key: KeyFrame
    mean: np.ndarray
    variance: np.ndarray


def _detail(colour: np.ndarray, key: KeyFrame) -> np.ndarray:
    """The black level scales with the frame's brightness, so a cloud leaves the detail as it is."""
    gain = (cv2.mean(to_gray(colour))[0] + 1) / (cv2.mean(key.picture.half_gray)[0] + 1)
    black = CHANGES.black * min(max(gain, 1 / CHANGES.max_gain), CHANGES.max_gain)
    values = cv2.LUT(cv2.blur(colour, (3, 3)), np.log(LEVELS + black))
    return values - cv2.blur(values, (CHANGES.detail,) * 2)


def _compared(colour: np.ndarray, usual: Usual) -> tuple[np.ndarray, Usual]:
    """Return the pixels that have changed, and what is usual once this frame is counted in."""
    change = _detail(colour, usual.key) - usual.mean
    squares = cv2.transform(change * change, np.full((1, 3), 1 / 3))
    nearby = cv2.dilate(usual.variance, np.ones((CHANGES.reach,) * 2, np.uint8))
    limit = CHANGES.deviations**2 * nearby + CHANGES.min_contrast**2
    rate = CHANGES.learning_rate
    # A change counts only up to the limit, so a mover that passes adds little to the variance.
    variance = (1 - rate) * usual.variance + rate * np.minimum(squares, limit)
    return squares > limit, Usual(usual.key, usual.mean + rate * change, variance)


def is_blank(pixels: np.ndarray, ignored: np.ndarray | None) -> bool:
    """Tell whether a frame is of one colour, but for noise and a clock, as a dead camera's is."""
    sample = cv2.blur(pixels, (5, 5))[::8, ::8]
    colours = sample.reshape(-1, 3) if ignored is None else sample[~ignored[::8, ::8]]
    if not len(colours):
        return True
    dark, bright = np.quantile(colours, [0.05, 0.95], axis=0, method="nearest")
    return bool((bright - dark).max() < CHANGES.min_range)


class ChangeDetector:
    """Call it with each frame's pixels, and it marks the changed ones at half the size.

    To make it forget, set `usual` back to an earlier value.
    """

    def __init__(self, ignored: np.ndarray | None) -> None:
        self.usual: Usual | None = None
        self._ignored = ignored

    def __call__(self, pixels: np.ndarray) -> np.ndarray:
        colour = halved(pixels)
        if self.usual is None:
            key = KeyFrame(picture_of(pixels, self._ignored))
            self.usual = Usual(key, _detail(colour, key), np.zeros(colour.shape[:2], np.float32))
        usual = self.usual
        changed, self.usual = _compared(colour, usual)
        changed = self._cleaned(changed)
        if not changed.any():
            return changed

        # The mount may have shaken, or the camera may have been turned to another view.
        picture = picture_of(pixels, self._ignored)
        alignment = usual.key.align(picture)
        if not alignment.same_view:
            self.usual = replace(self.usual, key=KeyFrame(picture))
        elif not alignment.still:
            changed, self.usual = _compared(aligned_by(colour, alignment.homography), usual)
            changed = aligned_by(changed.view(np.uint8), np.linalg.inv(alignment.homography))
            changed = self._cleaned(changed > 0)
        return changed

    def _cleaned(self, changed: np.ndarray) -> np.ndarray:
        if self._ignored is not None:
            changed &= ~self._ignored[::2, ::2]
        return blobs_of(changed, CHANGES.min_area) > 0 if changed.any() else changed
