"""From the objects of each window to labels that last: across windows, and while one is hidden."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import find_objects


@dataclass(frozen=True)
class LinkingParams:
    """When a new tracklet continues an earlier one, and when it is an object at all."""

    hidden_seconds: float = 2  # for which an object keeps its label
    same_appearance: float = 0.7  # correlation of two colour histograms of one object
    reach: float = 1.5  # sizes from its expected path at which an object may come back
    history: int = 12  # sightings from which an object's velocity and appearance are taken
    min_frames: int = 4  # anything briefer is flicker
    large: float = 0.01  # share of the picture; a smaller thing must travel, unlike a clock's digit
    sway: float = 1  # sizes by which a branch or a bystander shifts without going anywhere
    min_travel: float = 2  # pixels


LINKING = LinkingParams()
N_BINS = 216


@dataclass(frozen=True)
class Sighting:
    """An object in frame number `frame`. Its `box` is left, top, right and bottom."""

    frame: int
    time: float
    box: np.ndarray
    histogram: np.ndarray
    moves: bool  # it is large, known to move at another time, or moves against the camera

    @property
    def centre(self) -> np.ndarray:
        return (self.box[:2] + self.box[2:]) / 2


def colour_bins(colours: np.ndarray) -> np.ndarray:
    """Sort RGB values into 6 by 6 by 6 bins."""
    return (colours // 43) @ np.array([36, 6, 1])


def _appearance(sightings: Sequence[Sighting]) -> np.ndarray:
    counts = np.sum([each.histogram for each in sightings], axis=0)
    return np.sqrt(counts / counts.sum())


def _velocity(sightings: Sequence[Sighting]) -> np.ndarray:
    """In pixels a frame. Of two opposite edges the faster counts, as cover may stop the other."""
    steps = (sightings[-1].box - sightings[0].box).reshape(2, 2)
    faster = steps[np.abs(steps).argmax(axis=0), [0, 1]]
    return faster / max(sightings[-1].frame - sightings[0].frame, 1)


@dataclass(eq=False)
class Track:
    """An object's first and latest sightings. It gets a `label` once it has proved to be one."""

    first: Sighting
    recent: list[Sighting] = field(default_factory=list)
    n_frames: int = 0
    moves: bool = False
    label: int = 0

    def extend(self, sightings: Sequence[Sighting], stop: int) -> None:
        """Frames from `stop` on come again with the next window, so they only serve as proof."""
        for each in sightings:
            start, end = (each.box - self.first.box).reshape(2, 2)
            travel = np.where(start * end > 0, np.minimum(np.abs(start), np.abs(end)), 0)
            self.moves |= each.moves or bool(
                travel.max() >= max(LINKING.min_travel, LINKING.sway * each.histogram.sum() ** 0.5)
            )
        self.n_frames += len(sightings)
        self.recent = (self.recent + [each for each in sightings if each.frame < stop])[
            -LINKING.history :
        ]

    def affinity(self, sightings: Sequence[Sighting]) -> float:
        """How well `sightings` continue this track, or 0 if they cannot."""
        opening = sightings[: LINKING.history]
        last, first = self.recent[-1], opening[0]
        if first.frame <= last.frame - 2 or first.time - last.time > LINKING.hidden_seconds + 0.2:
            return 0
        velocity = _velocity(self.recent)
        path = velocity * (first.frame - last.frame)
        miss = min(np.hypot(*first.centre - last.centre - share * path) for share in (0, 0.5, 1))
        size = max(np.sqrt(each.histogram.sum()) for each in (*self.recent, *opening))
        stride = np.hypot(*last.centre - self.recent[-2:][0].centre)
        allowed = LINKING.reach * size + max(np.hypot(*path), stride) / 2
        turned = (
            first.frame > last.frame + 1 and miss > size / 2 and velocity @ _velocity(opening) < 0
        )
        alike = float(_appearance(self.recent) @ _appearance(opening))
        return (
            alike - 0.3 * miss / allowed
            if miss <= allowed and alike >= LINKING.same_appearance and not turned
            else 0
        )


def sightings_in(
    numbers: np.ndarray, colour: np.ndarray, moving: np.ndarray, frame: int, time: float
) -> dict[int, Sighting]:
    """Describe each numbered object of a frame. `moving` marks pixels that surely are a mover's."""
    found = {}
    for number, span in enumerate(find_objects(numbers), 1):
        if span is not None:
            mask, box = (
                numbers[span] == number,
                [span[1].start, span[0].start, span[1].stop, span[0].stop],
            )
            moves = mask.sum() >= LINKING.large * numbers.size or moving[span][mask].mean() > 0.5
            found[number] = Sighting(
                frame,
                time,
                np.array(box),
                np.bincount(colour_bins(colour[span][mask]), minlength=N_BINS),
                bool(moves),
            )
    return found


@dataclass
class Linker:
    """Give `link` each window in turn."""

    n_labels: int = 0
    _tracks: list[Track] = field(default_factory=list)
    _shared: list[np.ndarray] = field(default_factory=list)
    _owners: dict[int, Track] = field(default_factory=dict)

    def link(
        self, numbers: list[np.ndarray], sightings: list[dict[int, Sighting]], decided: range
    ) -> list[np.ndarray]:
        """Return the label images of the `decided` frames. Earlier ones are done already."""
        tracklets: dict[int, list[Sighting]] = {}
        for in_frame in sightings[decided.start :]:
            for number, sighting in in_frame.items():
                tracklets.setdefault(number, []).append(sighting)
        owners = self._continued(numbers[: decided.start])
        later = [each.frame for own in sightings[decided.stop :] for each in own.values()]
        stop = min(later, default=np.iinfo(int).max)
        for number in sorted(
            tracklets, key=lambda n: (n not in owners, tracklets[n][0].frame, -len(tracklets[n]))
        ):
            own = tracklets[number]
            if own[0].frame < stop:
                owners[number] = track = owners.get(number) or self._recognised(own)
                track.extend(own, stop)
        labels = np.zeros(max(each.max() for each in numbers) + 1, np.int32)
        for number in filter(owners.__contains__, tracklets):
            track = owners[number]
            proved = track.moves and track.n_frames >= min(LINKING.min_frames, len(numbers))
            if proved and not track.label and tracklets[number][0].frame < stop:
                track.label = self.n_labels = self.n_labels + 1
            labels[number] = track.label
        self._shared, self._owners = numbers[: decided.stop], owners
        now = max((each.recent[-1].time for each in self._tracks), default=0)
        self._tracks = [
            t for t in self._tracks if now - t.recent[-1].time <= 2 * LINKING.hidden_seconds
        ]
        return [labels[numbers[index]] for index in decided]

    def _continued(self, numbers: list[np.ndarray]) -> dict[int, Track]:
        """Match objects one to one with the last window's, by overlap in the shared frames."""
        if not numbers:
            return {}
        now, before = np.array(numbers), np.array(self._shared[-len(numbers) :])
        both = (now > 0) & (before > 0)
        pairs, sizes = np.unique(
            now[both].astype(np.int64) << 32 | before[both], return_counts=True
        )
        owners: dict[int, Track] = {}
        for pair in pairs[np.argsort(-sizes, kind="stable")].tolist():
            number, track = pair >> 32, self._owners.get(pair & 0xFFFFFFFF)
            if track and number not in owners and track not in owners.values():
                owners[number] = track
        return owners

    def _recognised(self, sightings: list[Sighting]) -> Track:
        affinities = [track.affinity(sightings) for track in self._tracks]
        if max(affinities, default=0) > 0:
            return self._tracks[int(np.argmax(affinities))]
        self._tracks.append(Track(sightings[0]))
        return self._tracks[-1]
