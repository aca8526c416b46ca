"""The background model: a temporal median of frames that are aligned to a key frame.

A median keeps whatever rests for long. So it is compared with frames from other times, and where
one of them shows the scenery behind a resting object, that is taken instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numba import njit

from .alignment import Alignment, KeyFrame, at_work_size
from .lighting import relit
from .picture import Picture, difference, halved

CHANGE = 20  # grey levels by which a region must differ from the median to replace it
MIN_AREA = 15  # pixels of such a region, at half the working size
EDGE_RATIO = 1.6  # how much sharper its outline must be in the median, where the object is
BOX = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class Background:
    """The empty scene's `colour`, at the working size and as the key frame sees it.

    `statistics` has half that size. Its four channels are the difference from the median that a
    third of the samples stay under, the same for four fifths, the difference between the median
    and `colour`, and the number of samples.
    """

    colour: np.ndarray
    statistics: np.ndarray

    def seen_from(self, alignment: Alignment, picture: Picture) -> "Background":
        """The model in the view and the light of another frame. Where it is unknown, it is 0."""
        colour = self.colour
        statistics = self.statistics
        if not alignment.still:
            matrix = at_work_size(alignment.homography)
            ground, border = picture.colour.copy(), cv2.BORDER_TRANSPARENT
            colour = cv2.warpPerspective(
                colour, matrix, colour.shape[1::-1], ground, borderMode=border
            )
            size = statistics.shape[1::-1]
            statistics = cv2.warpPerspective(statistics, alignment.homography, size)
        return Background(relit(colour, picture.colour), statistics)


@njit(cache=True, nogil=True)
def _select(values: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """For each column of bytes, the value of that rank. It is found bit by bit, without sorting."""
    result = np.zeros(values.shape[1], np.uint8)
    below = np.empty_like(result)
    for bit in range(7, -1, -1):
        step = np.uint8(1 << bit)
        below[:] = 0
        for row in range(len(values)):
            own = values[row]
            for column in range(len(result)):
                below[column] += np.uint8(own[column] < np.uint8(result[column] | step))
        for column in range(len(result)):
            result[column] |= step if below[column] <= ranks[column] else np.uint8(0)
    return result


def _quantile(images: np.ndarray, counts: np.ndarray, share: float) -> np.ndarray:
    """A quantile of each pixel's `counts` values. The values that do not count must be 255."""
    ranks = cv2.LUT(counts, (share * (np.arange(256) - 1).clip(0)).astype(np.uint8))
    return _select(images.reshape(len(images), -1), ranks.ravel()).reshape(images.shape[1:])


def _in_key_view(
    key: Picture, other: Picture, alignment: Alignment
) -> tuple[np.ndarray, np.ndarray]:
    """Return a frame in the key frame's view and light, and 255 where it does not cover that."""
    colour = other.colour
    unseen = np.zeros(key.gray.shape, np.uint8)
    if not alignment.still:
        matrix = at_work_size(alignment.homography)
        size = unseen.shape[::-1]
        flags = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
        colour = cv2.warpPerspective(
            colour, matrix, size, key.colour.copy(), flags, cv2.BORDER_TRANSPARENT
        )
        unseen = cv2.warpPerspective(
            unseen, matrix, size, flags=cv2.WARP_INVERSE_MAP, borderValue=255
        )
    return relit(colour, key.colour), unseen


def _edges(colour: np.ndarray) -> np.ndarray:
    return difference(cv2.dilate(colour, BOX), cv2.erode(colour, BOX))


def _resting(scene: np.ndarray, other: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Mark each region that differs in `other`, and whose outline is an edge in `scene` alone."""
    changed = (difference(other, scene) > cv2.max(cv2.add(noise, noise), CHANGE)).view(np.uint8)
    changed = cv2.morphologyEx(changed, cv2.MORPH_CLOSE, BOX)
    outlines = cv2.findContours(changed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    changed = cv2.drawContours(changed, outlines, -1, 1, cv2.FILLED)
    changed = cv2.morphologyEx(changed, cv2.MORPH_OPEN, BOX)
    count, regions, table, _ = cv2.connectedComponentsWithStats(changed)
    outline = changed > cv2.erode(changed, BOX)
    ours, theirs = (_edges(each)[outline] + 6.0 for each in (scene, other))
    votes = np.bincount(regions[outline], np.log(ours / theirs / EDGE_RATIO), count)
    return ((votes > 0) & (table[:, cv2.CC_STAT_AREA] > MIN_AREA)).view(np.uint8).take(regions)


def fit_background(key: KeyFrame, samples: Sequence[tuple[Picture, Alignment]]) -> Background:
    """Fit the model to a key frame and to the `samples` that are aligned with it."""
    own = key.picture
    views = [(own.colour, np.zeros_like(own.gray))]
    views += [_in_key_view(own, *sample) for sample in samples]
    counts = np.array([unseen == 0 for _, unseen in views]).sum(axis=0, dtype=np.uint8)
    stack = np.stack([cv2.max(colour, cv2.merge([unseen] * 3)) for colour, unseen in views])
    median = _quantile(stack, cv2.merge([counts] * 3), 0.5)

    small_median = halved(median)
    small = [halved(colour) for colour, _ in views]
    counts = np.ascontiguousarray(counts[::2, ::2])
    hidden = np.stack([unseen[::2, ::2] for _, unseen in views])
    differences = np.stack([difference(each, small_median) for each in small]) | hidden
    usual, rare = (cv2.blur(_quantile(differences, counts, q), (3, 3)) for q in (1 / 3, 0.8))

    scene = median.copy()
    small_scene = small_median.copy()
    for each, (colour, _), (_, alignment) in zip(small[1:], views[1:], samples, strict=True):
        if alignment.same_view and (resting := _resting(small_scene, each, usual)).any():
            resting = cv2.dilate(resting, BOX)
            cv2.copyTo(each, resting, small_scene)
            cv2.copyTo(colour, resting.repeat(2, axis=0).repeat(2, axis=1), scene)
    uncovered = difference(small_scene, small_median)
    return Background(scene, cv2.merge([usual, rare, uncovered, counts]))
