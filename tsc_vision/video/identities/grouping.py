"""Grouping the tracklets of a recording by individual, from their motion and their appearance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import expit

from ...core.selection.constrained import MOST_OPEN, Episodes, group_episodes
from ...core.spectral.graph import groups_of, labels_of
from .appearance import Appearance
from .motion import PATHS, Motion
from .tracklets import Sightings, tracklets_of


@dataclass(frozen=True)
class IdentityParams:
    """Gains are log-odds against a start at any place."""

    left_out: float = -4  # gain for each frame of a tracklet that a count has no room for
    alike: float = 3  # gain by appearance alone from which one has come back
    new: float = 4  # gain that a link must exceed, where newcomers may arrive
    tracked: float = 6  # least gain by motion, there, of a link that the tracker made
    alone: float = 1000  # the same without a gap or a contact, which leaves no doubt
    # In a closed arena, the individuals are seen in this share of the frames, and this share of
    # their new tracks starts about where the last one ended.
    closed: float = 0.8
    n_judged: int = 8  # tracklets on either side of a possible swap whose appearance judges it


IDENTITIES = IdentityParams()
Gains = Callable[[np.ndarray, int], np.ndarray]  # that a tracklet follows each of some others


def _spread(groups: np.ndarray, rows: list[np.ndarray], n_sightings: int) -> np.ndarray:
    return np.append(groups + 1, 0)[labels_of(rows, n_sightings)]


def _inherited(seen: Sightings, labels: np.ndarray) -> np.ndarray:
    """An unlabelled sighting takes its track's last or next label, if that is free in its frame."""
    labels = labels.copy()
    places = seen.frame * (labels.max() + 1)
    by_track = np.argsort(seen.track, kind="stable")
    for order in (by_track, by_track[::-1]):
        known = order[np.maximum.accumulate(np.arange(len(order)) * (labels[order] > 0))]
        is_heir = (labels[order] == 0) & (seen.track[known] == seen.track[order])
        heirs, wanted = order[is_heir], labels[known[is_heir]]
        keys, firsts = np.unique(places[heirs] + wanted, return_index=True)
        firsts = firsts[~np.isin(keys, places + labels)]
        labels[heirs[firsts]] = wanted[firsts]
    return labels


def by_whole_tracks(seen: Sightings) -> np.ndarray:
    """Each sighting's individual from 1, where they come and go. Appearance joins the tracks."""
    tracklets = tracklets_of(seen, safe=False)
    appearance = Appearance(seen, tracklets)
    starts, stops = seen.frame[tracklets.firsts], seen.frame[tracklets.lasts] + 1

    def gains(last: np.ndarray, totals: np.ndarray, now: int) -> np.ndarray:
        n_known = np.maximum((last >= 0).sum(axis=1, keepdims=True), 1)  # each is a chance to err
        return appearance.gains(totals, now) - np.log(n_known)

    never = np.full(len(starts), -np.inf)
    episodes = Episodes(starts, stops, appearance.statistics, gains, IDENTITIES.alike, never)
    return _spread(group_episodes(episodes, None), tracklets.rows, len(seen.frame))


def _links(groups: np.ndarray) -> np.ndarray:
    """Two rows: the tracklets that have a next one in their group, and that one."""
    pairs = [link for chain in groups_of(groups) for link in pairwise(chain)]
    return np.array(pairs, int).reshape(-1, 2).T


class Evidence:
    """The safe tracklets of a recording in a picture of `n_pixels`, and what links them."""

    def __init__(self, seen: Sightings, n_pixels: int) -> None:
        self.tracklets = tracklets_of(seen, safe=True)
        self._seen = seen
        self._starts = seen.frame[self.tracklets.firsts]
        self._stops = seen.frame[self.tracklets.lasts] + 1
        self._appearance = Appearance(seen, self.tracklets)
        self._motion = Motion(seen, self.tracklets, n_pixels)

    def _grouped(
        self, count: int | None, by_motion: Gains, new: float, left_out: np.ndarray
    ) -> np.ndarray:
        def gains(last: np.ndarray, totals: np.ndarray, now: int) -> np.ndarray:
            return by_motion(last, now) + self._appearance.gains(totals, now)

        statistics = self._appearance.statistics
        episodes = Episodes(self._starts, self._stops, statistics, gains, new, left_out)
        groups = group_episodes(episodes, count)
        return _inherited(self._seen, _spread(groups, self.tracklets.rows, len(self._seen.frame)))

    def under_a_count(self, count: int) -> np.ndarray:
        """Each sighting's individual from 1. It is 0 where there is no room."""
        # One that is left out keeps its best link, or a flicker's many would outweigh a mover.
        by_stop = np.argsort(self._stops, kind="stable")
        n_ended = np.searchsorted(self._stops[by_stop], self._starts, "right")
        best_links = [
            self._motion.gains(by_stop[:stop][-MOST_OPEN:], now).max(initial=PATHS.returns)
            for now, stop in enumerate(n_ended)
        ]
        shares = np.minimum(self._seen.area / np.median(self._seen.area), 1)
        lengths = np.array([shares[rows].sum() for rows in self.tracklets.rows])
        left_out = best_links + IDENTITIES.left_out * lengths
        return self._grouped(count, self._motion.gains, PATHS.returns, left_out)

    def coming_and_going(self) -> np.ndarray:
        """Each sighting's individual from 1. The tracks are mended, and then joined if alike."""
        near = self.tracklets.is_near
        before, after = _links(self._seen.track[self.tracklets.firsts])
        is_in_doubt = near[self.tracklets.lasts[before]] | near[self.tracklets.firsts[after]]
        is_in_doubt |= self._stops[before] < self._starts[after]
        previous, least = np.full((2, len(self._starts)), -np.inf)
        previous[after] = before
        least[after] = np.where(is_in_doubt, IDENTITIES.tracked, IDENTITIES.alone)

        def by_motion(last: np.ndarray, now: int) -> np.ndarray:
            floors = np.where(last == previous[now], least[now], -np.inf)
            return np.maximum(self._motion.gains(last, now), floors)

        labels = self._grouped(None, by_motion, IDENTITIES.new, np.full(len(least), -np.inf))
        tracks = np.where(labels > 0, labels, labels.max() + self._seen.track)
        return by_whole_tracks(replace(self._seen, track=tracks))

    def is_closed(self, labels: np.ndarray) -> bool:
        """Tell whether these individuals stay throughout, and are not replaced by newcomers."""
        firsts = self.tracklets.firsts
        links = _links(labels[firsts] - 1)
        before, after = links[:, np.diff(self._seen.track[firsts[links]], axis=0)[0] != 0]
        has_cut = (self._seen.shot[firsts[before]] != self._seen.shot[firsts[after]]).any()
        n_plausible = np.sum(self._motion.gains(before, after) > 0)
        return not has_cut and bool(n_plausible >= IDENTITIES.closed * len(before))

    def swaps(self, labels: np.ndarray) -> Iterator[tuple[int, list[int], float]]:
        """Yield the possible identity switches, each as its frame, its labels and its chance."""
        groups = labels[self.tracklets.firsts] - 1
        chains = groups_of(groups)
        statistics = self._appearance.statistics
        totals = np.array([statistics[chain].sum(axis=0) for chain in chains])

        def by_appearance(ends: np.ndarray, direction: int) -> float:
            """The log-odds of a swap, by the appearance of the tracklets from two `ends` on."""
            odds = 0.0
            for end, pair in zip(ends, (groups[ends], groups[ends[::-1]]), strict=True):
                chain = chains[groups[end]]
                near = chain[np.searchsorted(chain, end) :: direction][: IDENTITIES.n_judged]
                own = self._appearance.gains(totals[pair[0]] - statistics[near], near)
                odds += np.sum(self._appearance.gains(totals[pair[1]], near) - own)
            return odds

        links = _links(groups)
        before, after = links = links[:, np.argsort(self._stops[links[0]], kind="stable")]
        kept = self._motion.gains(before, after)
        stops = np.searchsorted(self._stops[before], self._starts[after], "right")
        for one, stop in enumerate(stops):
            others = np.arange(one + 1, stop)[:MOST_OPEN]
            others = others[groups[before[others]] != groups[before[one]]]
            crossed = [
                self._motion.gains(before[one], after[others]),
                self._motion.gains(before[others], after[one]),
            ]
            odds = sum(crossed) - kept[one] - kept[others]
            for place in np.flatnonzero(np.minimum(*crossed) > 0):
                ends, starts = links[:, [one, others[place]]]
                appearance_odds = max(by_appearance(ends, -1), by_appearance(starts, 1))
                chance = round(float(expit(odds[place] + appearance_odds)), 2)
                yield int(self._starts[starts].max()), sorted((groups[starts] + 1).tolist()), chance
