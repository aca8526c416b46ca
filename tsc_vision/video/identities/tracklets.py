"""Cutting tracks wherever one object may have been taken for another."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ...boxes import gaps
from ..objects.tracklets import Columns

NEAR = 0.15  # sizes between two boxes within which their objects may touch
AREA_JUMP = 1.3  # factor by which a blob changes as another object joins or leaves it


@dataclass
class Sightings(Columns):
    """Detections in the order of their `frame`, with the numbers of their `shot` and `track`."""

    frame: np.ndarray
    shot: np.ndarray
    track: np.ndarray
    box: np.ndarray
    area: np.ndarray
    descriptor: np.ndarray

    @property
    def centre(self) -> np.ndarray:
        return self.box[:, :2] + self.box[:, 2:] / 2


@dataclass(frozen=True)
class Tracklets:
    """The `rows` of each among the sightings, with the first and the last, in the order of time.

    `nearest` has each sighting's nearest neighbour or itself, and `is_near` whether they may touch.
    """

    rows: list[np.ndarray]
    firsts: np.ndarray
    lasts: np.ndarray
    nearest: np.ndarray
    is_near: np.ndarray


def _nearest_others(seen: Sightings) -> tuple[np.ndarray, np.ndarray]:
    """The row of each one's nearest neighbour in its frame, and their gap in sizes."""
    nearest = np.arange(len(seen.frame))
    least = np.zeros(len(nearest))
    for start, stop in pairwise([*np.unique(seen.frame, return_index=True)[1], len(nearest)]):
        boxes = seen.box[start:stop]
        count = len(boxes)
        between = gaps(boxes.repeat(count, 0), np.tile(boxes, (count, 1))).reshape(count, count)
        np.fill_diagonal(between, np.inf)
        nearest[start:stop] = start + between.argmin(axis=1)
        least[start:stop] = between.min(axis=1)
    return nearest, least / np.sqrt(seen.area)


def tracklets_of(seen: Sightings, safe: bool) -> Tracklets:
    """The whole tracks, or `safe` ones: these end at a gap, a contact, and a jump in area.

    A stretch that is much larger than its track usually is may hold two objects, and is not safe.
    """
    nearest, distances = _nearest_others(seen)
    is_near = distances < NEAR
    order = np.argsort(seen.track, kind="stable")
    cuts = np.diff(seen.track[order]) != 0
    if safe:
        cuts |= (np.diff(seen.frame[order]) > 1) | np.diff(is_near[order])
        cuts |= np.abs(np.diff(np.log(seen.area[order]))) > np.log(AREA_JUMP)
    rows = sorted(np.split(order, 1 + np.flatnonzero(cuts)), key=lambda each: each[0])
    if safe:
        tracks, which = np.unique(seen.track, return_inverse=True)
        is_large = seen.area > AREA_JUMP * ndimage.median(seen.area, seen.track, tracks)[which]
        rows = [each for each in rows if is_large[each].mean() <= 0.5]
    firsts, lasts = np.array([each[[0, -1]] for each in rows]).T
    return Tracklets(rows, firsts, lasts, nearest, is_near)
