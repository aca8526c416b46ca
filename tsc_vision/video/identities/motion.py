"""Where an individual may turn up again, as log-odds against a start at any place."""

from dataclasses import dataclass

import numpy as np

from .tracklets import Sightings, Tracklets


@dataclass(frozen=True)
class PathParams:
    """A size is the root of an object's area."""

    tracked: float = 1.5  # gain of a link that the tracker made
    returns: float = -2.5  # gain of coming back far from where one was last seen
    wander: float = 0.3  # sizes by which a centre may jump
    reach: float = 3  # sizes within which a neighbour's blob may swallow an object


PATHS = PathParams()


class Motion:
    def __init__(self, seen: Sightings, tracklets: Tracklets, n_pixels: int) -> None:
        self._seen = seen
        self._tracklets = tracklets
        self._n_pixels = n_pixels
        self._centres = seen.centre
        self._by_track = np.argsort(seen.track, kind="stable")
        self._keys = self._key(seen.track, seen.frame)[self._by_track]
        steps = np.diff(self._centres[self._by_track], axis=0)[np.diff(self._keys) == 1]
        self._speed = np.hypot(*steps.T).mean() if len(steps) else 0
        earlier = [rows[-5:][0] for rows in tracklets.rows]
        lags = np.maximum(seen.frame[tracklets.lasts] - seen.frame[earlier], 1)
        self._velocities = (self._centres[tracklets.lasts] - self._centres[earlier]) / lags[:, None]

    def _key(self, track: np.ndarray, frame: np.ndarray) -> np.ndarray:
        return track * (self._seen.frame[-1] + 2) + frame

    def gains(self, before: np.ndarray, now: np.ndarray | int) -> np.ndarray:
        """That the tracklet `now` goes on from each of those `before`.

        Meanwhile the object has wandered, kept its velocity, or travelled in a neighbour's blob.
        """
        seen, centres = self._seen, self._centres
        first, ends = self._tracklets.firsts[now], self._tracklets.lasts[before]
        size = np.sqrt(seen.area[first])

        def density(
            origins: np.ndarray, rows: np.ndarray, spread: float, pace: float
        ) -> np.ndarray:
            waited = np.maximum(seen.frame[first] - seen.frame[rows], 0)
            variance = (spread * size + pace * self._speed * waited**0.7) ** 2
            squares = np.sum((centres[first] - origins) ** 2, axis=-1)
            return 1 / (np.pi * variance * (1 + squares / variance) ** 2)  # Student's t

        gap = seen.frame[first] - seen.frame[ends]
        ahead = centres[ends] + self._velocities[before] * gap[..., None]
        total = density(centres[ends], ends, PATHS.wander, 1)
        total += density(ahead, ends, PATHS.wander, 0.4)
        beside = self._tracklets.nearest[ends]
        apart = np.linalg.norm(centres[ends] - centres[beside], axis=-1)
        is_hosted = (beside != ends) & (gap > 1) & (apart < PATHS.reach * size + 2 * self._speed)
        keys = self._key(seen.track[beside], seen.frame[first])
        hosts = self._by_track[np.searchsorted(self._keys, keys, "right") - 1]
        total += is_hosted * density(centres[hosts], hosts, 1, 1)
        total *= seen.shot[ends] == seen.shot[first]
        gains = np.log(self._n_pixels * total + np.exp(PATHS.returns))
        return gains + PATHS.tracked * (seen.track[ends] == seen.track[first])
