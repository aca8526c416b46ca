"""Tracklets, and the one measure of whether a tracklet continues another.

The measure is a sum of log-odds against chance: of place, velocity, size and appearance.
Lengths are in sizes of the object, where a size is the square root of its box's area.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist


@dataclass(frozen=True)
class MeasureParams:
    """How an object is expected to behave. Spreads are those of a heavy-tailed distribution."""

    history: int = 25  # detections at each end from which a tracklet's velocity is taken
    hidden_seconds: float = 2.2  # for which an object keeps its label
    jitter: float = 0.07  # sizes by which a box is misplaced
    usual_speed: float = 0.15  # sizes a frame, for a tracklet that is too short to show its own
    drift: float = 0.15  # sizes a second by which a velocity changes
    speed_drift: float = 0.2  # share of the speed by which it also changes
    reach: float = 4  # longer sides of its box by which it may jump, beyond twice its speed
    room: float = 20  # square sizes within which a stranger could turn up
    size_spread: float = 0.1  # of the logarithm of a height; a width varies twice as much
    same_appearance: float = 0.15  # distance of two histograms that speaks neither for nor against
    appearance_weight: float = 3.5  # log-odds for each factor e by which the distance is smaller
    max_appearance: float = 5  # log-odds that the appearance can give or take, since light changes
    other_class: float = -3  # log-odds if a detector gives two classes


MEASURE = MeasureParams()


class Observation(NamedTuple):
    """A detection. Its `centre` is in the scenery's pixels, so the camera's pan is taken out."""

    frame: int
    time: float
    centre: np.ndarray
    sides: np.ndarray
    histogram: np.ndarray
    kind: str


class End(NamedTuple):
    """A tracklet's state at one end, or with an axis more that of several. Speeds are per frame."""

    frame: np.ndarray
    time: np.ndarray
    centre: np.ndarray
    centre_variance: np.ndarray
    velocity: np.ndarray
    velocity_precision: np.ndarray
    sides: np.ndarray
    histogram: np.ndarray
    kind: np.ndarray


def _end(observations: Sequence[Observation]) -> End:
    """Fit a straight path to the `observations`, of which the first is the outermost."""
    outer = observations[0]
    frames, _, centres, sides, histograms, kinds = map(np.array, zip(*observations, strict=True))
    offsets = frames - frames.mean()
    spread = offsets @ offsets
    velocity = offsets @ centres / max(spread, 1e-9)
    misses = centres - centres.mean(axis=0) - np.outer(offsets, velocity)
    # An object that is being covered shrinks, so its later sizes say little.
    whole = np.sort(sides, axis=0)[2 * len(sides) // 3]
    jitter = MEASURE.jitter**2 * whole.prod()
    roughness = np.mean(misses**2)
    histogram = histograms.sum(axis=0)
    return End(
        frame=np.array(outer.frame),
        time=np.array(outer.time),
        centre=outer.centre - misses[0] * jitter / (jitter + roughness),
        centre_variance=jitter + roughness,
        velocity=velocity,
        velocity_precision=spread / (jitter + roughness),
        sides=whole,
        histogram=np.sqrt(histogram / histogram.sum()),
        kind=kinds[0],
    )


@dataclass(eq=False)
class Tracklet:
    """The first and the last observations of what is taken for one object, and their `count`."""

    first: list[Observation]
    last: list[Observation]
    count: int = 1
    hint: object = None
    label: int = 0
    merged_into: "Tracklet | None" = field(default=None, repr=False)

    @cached_property
    def start(self) -> End:
        return _end(self.first)

    @cached_property
    def finish(self) -> End:
        return _end(self.last[::-1])

    def extend(self, later: "Tracklet") -> None:
        if len(self.first) < MEASURE.history:
            self.first = (self.first + later.first)[: MEASURE.history]
            vars(self).pop("start", None)
        self.last = (self.last + later.last)[-MEASURE.history :]
        vars(self).pop("finish", None)
        self.count += later.count
        self.hint = later.hint

    def is_seen_with(self, other: "Tracklet") -> bool:
        start = max(self.first[0].frame, other.first[0].frame)
        return start <= min(self.last[-1].frame, other.last[-1].frame)

    def whole(self) -> "Tracklet":
        """The tracklet that this one has become a part of."""
        return self.merged_into.whole() if self.merged_into else self


def _log_density(squares: np.ndarray, variance: np.ndarray | float, dimensions: int) -> np.ndarray:
    """Of Student's t with 4 degrees of freedom, which forgives a sudden turn or a wrong box."""
    tail = (4 + dimensions) / 2 * np.log1p(squares / (4 * variance))
    return -tail - dimensions / 2 * np.log(2 * np.pi * variance)


def _odds_of_motion(one: End, other: End) -> np.ndarray:
    steps = (other.frame - one.frame)[:, None]
    seconds = other.time - one.time
    area = np.sqrt(one.sides.prod(axis=1) * other.sides.prod(axis=1))
    usual = MEASURE.usual_speed**2 * area
    precision = one.velocity_precision + other.velocity_precision + 1 / usual
    velocity = sum(end.velocity * end.velocity_precision[:, None] for end in (one, other))
    velocity = velocity / precision[:, None]
    drift = MEASURE.drift**2 * area * (seconds / steps[:, 0]) ** 2
    drift += MEASURE.speed_drift**2 * np.square(velocity).sum(axis=1)

    miss = np.square(other.centre - one.centre - velocity * steps).sum(axis=1)
    variance = (
        one.centre_variance + other.centre_variance + steps[:, 0] ** 2 * (1 / precision + drift)
    )
    of_place = _log_density(miss / area, variance / area, 2) + np.log(MEASURE.room)

    turn = np.square(other.velocity - one.velocity).sum(axis=1)
    noise = sum(1 / (end.velocity_precision + 1e-9) for end in (one, other))
    by_chance = usual / 4 + np.square(velocity).sum(axis=1) + noise + 4 * drift
    return of_place + _log_density(turn, noise + 4 * drift, 2) - _log_density(turn, by_chance, 2)


def _odds_of_shape(one: End, other: End, likeness: np.ndarray) -> np.ndarray:
    """`likeness` is the inner product of their histograms."""
    changes = np.log(other.sides / one.sides) / [2, 1]
    variance = MEASURE.size_spread**2 * (1 + np.abs(other.time - one.time))
    of_size = _log_density(np.square(changes).sum(axis=1), variance, 2) / 2
    distance = np.maximum(1 - likeness, 1e-3)
    of_appearance = MEASURE.appearance_weight * np.log(MEASURE.same_appearance / distance)
    of_class = MEASURE.other_class * (one.kind != other.kind)
    return of_size + of_appearance.clip(-MEASURE.max_appearance, MEASURE.max_appearance) + of_class


def _pairs_in_reach(finishes: End, starts: End, longest_gap: float) -> tuple[np.ndarray, ...]:
    """The places of each finish and start that are near enough, in time and in the picture."""
    speeds = np.abs(finishes.velocity).max(axis=1)
    pairs = [np.zeros((2, 0), int)]
    for frame in np.unique(finishes.frame):
        rows = np.flatnonzero(finishes.frame == frame)
        steps = starts.frame - frame
        is_soon = (starts.time - finishes.time[rows[0]] <= MEASURE.hidden_seconds) | (steps <= 2)
        columns = np.flatnonzero(is_soon & (steps > 0) & (steps <= longest_gap))
        distances = cdist(finishes.centre[rows], starts.centre[columns], "chebyshev")
        reach = MEASURE.reach * finishes.sides[rows].max(axis=1, keepdims=True)
        ours, theirs = np.nonzero(distances < reach + 2 * np.outer(speeds[rows], steps[columns]))
        pairs.append(np.array([rows[ours], columns[theirs]]))
    return tuple(np.hstack(pairs))


def _picked(ends: End, places: np.ndarray) -> End:
    """Their histograms are left out, since those are long."""
    return End(*(each[:0] if each is ends.histogram else each[places] for each in ends))


def log_odds(
    earlier: Sequence[Tracklet], later: Sequence[Tracklet], longest_gap: float = np.inf
) -> np.ndarray:
    """That each of the `later` continues each of the `earlier`, within `longest_gap` frames.

    Two that are seen together never do.
    """
    odds = np.full((len(earlier), len(later)), -np.inf)
    if not odds.size:
        return odds
    finishes = End(*map(np.array, zip(*(each.finish for each in earlier), strict=True)))
    starts = End(*map(np.array, zip(*(each.start for each in later), strict=True)))
    rows, columns = _pairs_in_reach(finishes, starts, longest_gap)
    one = _picked(finishes, rows)
    other = _picked(starts, columns)
    likeness = (finishes.histogram @ starts.histogram.T)[rows, columns]
    of_gap = -np.log(other.frame - one.frame) / 2
    odds[rows, columns] = (
        _odds_of_motion(one, other) + _odds_of_shape(one, other, likeness) + of_gap
    )
    return odds
