"""What is noted of a recording's objects as it passes, and their identities once it has ended."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...core.grouping import CountConstraint
from ...core.spectral.graph import groups_of
from ...progress import counted
from ...times import clock
from ..observation import Observed
from .appearance import descriptors_of
from .grouping import IDENTITIES, Evidence, by_whole_tracks
from .places import Places
from .tracklets import Sightings, Tracklets

PLAINLY = 0.25  # share of the frames with a mover in which at least a number of them must be seen
COMPARABLE = 0.3  # share of the usual area from which a mover is no fragment of another
PART = 0.8  # share of its frames in which a part lies on its whole
MIN_SEEN = 0.2  # share of the frames in which one must be seen, to be taken for resting in others
DOUBTFUL = 0.1  # chance of a swap that is worth telling
ONE_MEETING = 1  # seconds within which two labels' swaps are told once
MOST_TOLD = 3  # swaps in a warning


@dataclass
class Swap:
    """Two `labels` may have changed places just before this `time`."""

    time: float
    labels: tuple[int, int]
    chance: float


def sightings_in(seen: Observed, frame: int) -> Sightings:
    """Places are in pixels of the working size."""
    outlines = seen.detections.outlines
    assert outlines is not None
    found = Sightings(
        frame=np.full(len(seen.labels), frame),
        track=seen.labels,
        box=seen.detections.boxes_at(seen.logits.shape[::-1]),
        area=np.bincount(outlines[outlines > 0])[1:] * seen.logits.size / outlines.size,
        descriptor=descriptors_of(outlines, seen.colour if seen.detail is None else seen.detail),
    )
    return found[seen.labels > 0]


class Recording:
    """Give `add` each frame. `swaps` is filled once `identified` has given an image."""

    def __init__(self) -> None:
        self.swaps: list[Swap] = []
        self._parts: list[Sightings] = []
        self._times: list[float] = []
        self._size = (0, 0)

    def add(self, seen: Observed) -> None:
        self._size = seen.logits.shape[::-1]
        self._parts.append(sightings_in(seen, len(self._times)))
        self._times.append(seen.time)

    def identified(
        self, images: Iterable[np.ndarray], constraint: CountConstraint, still: bool
    ) -> Iterator[np.ndarray]:
        """Turn the tracks' label `images` into the individuals'. The background counts too."""
        seen = Sightings.stacked(self._parts)
        self._parts = [seen]
        labels, stays = np.zeros((2, len(seen.frame)), int)
        if len(labels):
            evidence = Evidence(seen, self._size[0] * self._size[1])
            labels, stays = _individuals(seen, evidence, constraint, len(self._times))
            self._note(evidence.swaps(labels) if labels.any() else [])
        _warn_of_count(seen, int(labels.max(initial=0)), constraint)
        least_seen = MIN_SEEN * len(self._times) if still and constraint.count else np.inf
        complete = Places(seen, labels * stays, self._size, least_seen)
        starts = np.searchsorted(seen.frame, np.arange(len(self._times) + 1))
        for frame, tracks in enumerate(images):
            rows = slice(starts[frame], starts[frame + 1])
            table = np.arange(-1, tracks.max(initial=0) + 1, dtype=np.int32)
            shown = seen.track[rows] < len(table) - 1
            table[seen.track[rows][shown] + 1] = labels[rows][shown]
            image = table.take(tracks + 1)
            complete(frame, image)
            yield image

    def _note(self, swaps: list[tuple[int, tuple[int, int], float]]) -> None:
        latest: dict[tuple[int, int], Swap] = {}
        for frame, labels, chance in swaps:
            known = latest.get(labels)
            if known and self._times[frame] < known.time + ONE_MEETING:
                known.chance = max(known.chance, chance)
            elif chance > DOUBTFUL:
                latest[labels] = Swap(round(self._times[frame], 4), labels, chance)
                self.swaps.append(latest[labels])
        if told := [
            f"{a} and {b} at {clock(it.time)}" for it in self.swaps for a, b in [it.labels]
        ]:
            rest = f"; the report shows {len(told) - MOST_TOLD:,} more" * (len(told) > MOST_TOLD)
            warnings.warn(
                f"labels may have swapped: {', '.join(told[:MOST_TOLD])}{rest}", stacklevel=2
            )


def _at_once(seen: Sightings) -> tuple[int, int]:
    """The number of movers that are plainly seen at once, and the sightings of so many."""
    frames = seen.frame[seen.area > COMPARABLE * np.median(seen.area)]
    counts = np.unique(frames, return_counts=True)[1]
    usual = int(np.quantile(counts, 1 - PLAINLY))
    return usual, np.minimum(counts, usual).sum()


def _without_parts(seen: Sightings, near: Tracklets, labels: np.ndarray) -> np.ndarray:
    """What is hardly seen apart from a larger and much more lasting object is a part of it."""
    members = groups_of(labels)
    wholes = np.arange(len(members))
    for rows in sorted(filter(len, members), key=len, reverse=True):
        beside = near.nearest[rows]
        other = np.bincount(wholes[labels[beside]]).argmax()
        is_on_it = near.is_near[rows] & (wholes[labels[beside]] == other)
        is_on_it &= seen.area[beside] > seen.area[rows]
        if is_on_it.mean() > PART and 2 * len(rows) < len(members[other]):
            wholes[labels[rows[0]]] = other
    return wholes[labels]


def _individuals(
    seen: Sightings, evidence: Evidence, constraint: CountConstraint, n_frames: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each sighting's label, and whether its individual stays throughout.

    If the same ones are seen throughout, their number serves as a count. Any others are added.
    """
    if not constraint.count:
        count, n_seen = _at_once(seen)
        is_steady = n_seen > IDENTITIES.closed * count * n_frames
        if is_steady and evidence.is_closed(labels := evidence.under_a_count(count)):
            labels, stays = np.where(labels > 0, labels, count + seen.track), labels > 0
        else:
            labels, stays = by_whole_tracks(seen), np.zeros(len(seen.frame), bool)
        labels = _without_parts(seen, evidence.tracklets, labels)
        _, firsts, which = np.unique(labels, return_index=True, return_inverse=True)
        if len(firsts) < (constraint.maximum or np.inf):
            return 1 + np.argsort(np.argsort(firsts))[which], stays
    count = (constraint.count or constraint.maximum or 1) - 1
    labels = evidence.under_a_count(count) if count else np.zeros(len(seen.frame), int)
    near = evidence.tracklets
    joined = np.where((labels == 0) & near.is_near, labels[near.nearest], labels)
    return joined, (labels > 0) & bool(constraint.count)


def _warn_of_count(seen: Sightings, n_found: int, constraint: CountConstraint) -> None:
    fewest = constraint.count or constraint.minimum or 1
    most = constraint.count or constraint.maximum
    if n_found + 1 < fewest:
        message = (
            f"only {counted(n_found, 'mover')} and the background were found, not {fewest} groups"
        )
        warnings.warn(message, stacklevel=2)
    if most and len(seen.frame) and (at_once := _at_once(seen)[0]) >= most:
        warnings.warn(
            f"{counted(at_once, 'mover')} can be seen at once, so some are left out; the count"
            f" includes the background, and would be at least {at_once + 1}",
            stacklevel=2,
        )
