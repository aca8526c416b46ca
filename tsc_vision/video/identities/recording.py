"""What is noted of a recording's objects as it passes, and their identities once it has ended."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...boxes import clipped
from ...core.grouping import CountConstraint
from ...times import clock
from ..observation import Observed
from .appearance import descriptors_of
from .counts import individuals, warn_of_count
from .grouping import Evidence, by_whole_tracks
from .places import Places
from .tracklets import Sightings

MIN_SEEN = 0.2  # share of the frames in which one must be seen, to be taken for resting in others
DOUBTFUL = 0.1  # chance of a swap that is worth telling
ONE_MEETING = 1  # seconds within which two labels' swaps are told once
MOST_TOLD = 3  # swaps in a warning


@dataclass
class Swap:
    """Two `labels` may have changed places just before this `time`."""

    time: float
    labels: list[int]
    chance: float


def sightings_in(seen: Observed, frame: int, shot: int = 0) -> Sightings:
    """They are in the order of their tracks. Places are in pixels of the working size."""
    found, size = seen.detections, seen.logits.shape[::-1]
    outlines = found.image(np.arange(1, len(found) + 1), size)
    rows = np.argsort(seen.labels)[np.sum(seen.labels == 0) :]
    boxes = clipped(found.boxes_at(outlines.shape[::-1]), outlines.shape[::-1])[rows]
    areas = np.bincount(outlines[outlines > 0], minlength=len(found) + 1)[1 + rows]
    pixels = seen.colour if seen.detail is None else seen.detail
    return Sightings(
        frame=np.full(len(rows), frame),
        shot=np.full(len(rows), shot, np.int32),
        track=seen.labels[rows],
        box=found.boxes_at(size)[rows],
        area=areas.clip(1) * seen.logits.size / outlines.size,
        descriptor=descriptors_of(outlines, 1 + rows, boxes, pixels),
    )


class Recording:
    """Give `add` each frame. `swaps` is filled once `identified` has given an image."""

    def __init__(self) -> None:
        self.swaps: list[Swap] = []
        self._parts: list[Sightings] = []
        self._times: list[float] = []
        self._size = (0, 0)
        self._n_shots = 0

    def add(self, seen: Observed) -> None:
        self._size = seen.logits.shape[::-1]
        self._n_shots += not seen.follows
        self._parts.append(sightings_in(seen, len(self._times), self._n_shots))
        self._times.append(seen.time)

    def joined(self, tracks: np.ndarray) -> np.ndarray:
        """A lookup table from track to individual. Tracks that are not given map to 0.

        A detector's tracks stay whole, since the fitted tracker links its boxes better.
        """
        seen = Sightings.stacked(self._parts)
        table = np.zeros(seen.track.max(initial=0) + 1, np.int32)
        if len(tracks):
            seen = seen[np.isin(seen.track, tracks)]
            table[seen.track] = by_whole_tracks(seen)
        return table

    def identified(
        self, images: Iterable[np.ndarray], constraint: CountConstraint, still: bool
    ) -> Iterator[np.ndarray]:
        """Turn the tracks' label `images` into the individuals'. The background counts too."""
        seen = Sightings.stacked(self._parts)
        self._parts = [seen]
        labels, stays = np.zeros((2, len(seen.frame)), int)
        if len(labels):
            evidence = Evidence(seen, self._size[0] * self._size[1])
            labels, stays = individuals(seen, evidence, constraint, len(self._times))
            self._note(sorted(evidence.swaps(labels)) if labels.any() else [])
        warn_of_count(seen, int(labels.max(initial=0)), constraint)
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

    def _note(self, swaps: list[tuple[int, list[int], float]]) -> None:
        latest: dict[str, Swap] = {}
        for frame, labels, chance in swaps:
            known = latest.get(str(labels))
            if known and self._times[frame] < known.time + ONE_MEETING:
                known.chance = max(known.chance, chance)
            elif chance > DOUBTFUL:
                self.swaps.append(Swap(round(self._times[frame], 4), labels, chance))
                latest[str(labels)] = self.swaps[-1]
        told = ["{} and {} at {}".format(*each.labels, clock(each.time)) for each in self.swaps]
        if told:
            rest = f"; the report shows {len(told) - MOST_TOLD:,} more" * (len(told) > MOST_TOLD)
            message = f"labels may have swapped: {', '.join(told[:MOST_TOLD])}{rest}"
            warnings.warn(message, stacklevel=2)
