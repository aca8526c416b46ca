"""The background model: a temporal median of frames that are aligned to a key frame.

A median keeps whatever rests for long. So where another frame shows the scenery behind a resting
object, that is taken instead. For objects too thin for this, the model says where they may rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numba import njit

from ...pixels import to_gray
from .alignment import Alignment, at_work_size
from .flow import aligned_by
from .lighting import relit
from .picture import Picture, difference, halved

CHANGE = 20  # grey levels by which a region must differ from the median to replace it
MIN_AREA = 15  # pixels of such a region, at half the size
EDGE_RATIO = 1.6  # how much sharper its outline must be in the median, where the object is
BOX = np.ones((3, 3), np.uint8)
Sample = tuple[np.ndarray, np.ndarray]  # colours, and 255 where they are unknown


@dataclass(frozen=True)
class Background:
    """The `colour` of the empty scene, as the key frame sees it.

    `resting` has two channels: the largest difference of a sample from the median, and by how much
    the median's edges exceed those of the plainest sample. `statistics` has half the size. Its
    channels are the difference that a third of the samples stay under, the same for four fifths,
    and the number of samples.
    """

    colour: np.ndarray
    resting: np.ndarray
    statistics: np.ndarray

    def seen_from(self, alignment: Alignment, picture: Picture) -> "Background":
        """The model in the view and the light of another frame. Where it is unknown, it is 0."""
        if alignment.still:
            return Background(relit(self.colour, picture.colour), self.resting, self.statistics)
        matrix = at_work_size(alignment.homography)
        size = picture.gray.shape[::-1]
        colour = cv2.warpPerspective(
            self.colour, matrix, size, picture.colour.copy(), borderMode=cv2.BORDER_TRANSPARENT
        )
        return Background(
            relit(colour, picture.colour),
            cv2.warpPerspective(self.resting, matrix, size),
            cv2.warpPerspective(
                self.statistics, alignment.homography, picture.half_gray.shape[::-1]
            ),
        )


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


def in_key_view(key: Picture, other: Picture, alignment: Alignment) -> Sample:
    """Bring a frame into the key frame's view and light."""
    colour = other.colour
    unseen = np.zeros(key.gray.shape, np.uint8)
    if not alignment.still:
        matrix = at_work_size(alignment.homography)
        size = unseen.shape[::-1]
        if other.near_ignored is not None:
            unseen[other.near_ignored.repeat(2, axis=0).repeat(2, axis=1)] = 255
        flags = cv2.WARP_INVERSE_MAP
        unseen = cv2.warpPerspective(unseen, matrix, size, flags=flags, borderValue=255)
        colour = aligned_by(colour, matrix)
        cv2.copyTo(key.colour, unseen, colour)
    return relit(colour, key.colour), unseen


def edges_of(colour: np.ndarray) -> np.ndarray:
    return cv2.morphologyEx(to_gray(colour), cv2.MORPH_GRADIENT, BOX)


def _covered(scene: np.ndarray, other: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Mark each region that differs in `other`, and whose outline is an edge in `scene` alone."""
    changed = (difference(other, scene) > cv2.max(cv2.add(noise, noise), CHANGE)).view(np.uint8)
    changed = cv2.morphologyEx(changed, cv2.MORPH_CLOSE, BOX)
    outlines = cv2.findContours(changed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    changed = cv2.drawContours(changed, outlines, -1, 1, cv2.FILLED)
    changed = cv2.morphologyEx(changed, cv2.MORPH_OPEN, BOX)
    count, regions, table, _ = cv2.connectedComponentsWithStats(changed)
    outline = changed > cv2.erode(changed, BOX)
    ours, theirs = (
        difference(cv2.dilate(each, BOX), cv2.erode(each, BOX))[outline] + 6.0
        for each in (scene, other)
    )
    votes = np.bincount(regions[outline], np.log(ours / theirs / EDGE_RATIO), count)
    return ((votes > 0) & (table[:, cv2.CC_STAT_AREA] > MIN_AREA)).view(np.uint8).take(regions)


def _uncovered(median: np.ndarray, colours: Sequence[np.ndarray], noise: np.ndarray) -> np.ndarray:
    scene = median.copy()
    small_scene = halved(median)
    for colour in colours:
        small = halved(colour)
        if (covered := _covered(small_scene, small, noise)).any():
            covered = cv2.dilate(covered, BOX)
            cv2.copyTo(small, covered, small_scene)
            cv2.copyTo(colour, covered.repeat(2, axis=0).repeat(2, axis=1), scene)
    return scene


def fit_background(samples: Sequence[Sample], others: Sequence[Sample]) -> Background:
    """Fit it to nearby `samples`, and to `others` from other times, which may show more."""
    samples = [*samples, *others]
    colours, unseen = zip(*samples, strict=True)
    counts = (np.stack(unseen) == 0).sum(axis=0, dtype=np.uint8)
    stack = np.stack([cv2.max(colour, cv2.merge([hidden] * 3)) for colour, hidden in samples])
    median = _quantile(stack, cv2.merge([counts] * 3), 0.5)

    differences = [difference(each, median) for each in colours]
    plainest = np.min([cv2.dilate(edges_of(each), BOX) for each in colours], axis=0)
    resting = cv2.merge([np.max(differences, axis=0), cv2.subtract(edges_of(median), plainest)])

    counts = np.ascontiguousarray(counts[::2, ::2])
    small = np.stack(list(map(halved, differences))) | np.stack([each[::2, ::2] for each in unseen])
    usual, rare = (cv2.blur(_quantile(small, counts, share), (3, 3)) for share in (1 / 3, 0.8))
    scene = _uncovered(median, [colour for colour, _ in others], usual)
    return Background(scene, resting, cv2.merge([usual, rare, counts]))
