"""Observations in a table, the ends of the tracklets that they form, and pairs of such ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np
from scipy import sparse

HISTORY = 20  # observations at an end from which its steady path is taken
RECENT = 4  # those from which its latest path is taken
SETTLED = 6  # those from which a tracklet shows where it is heading
HIDDEN_SECONDS = 2.2  # for which an object keeps its label
REACH = 12  # sizes of a box by which it may miss its path; a size is the root of the area


class Columns:
    """For a dataclass whose fields are arrays with a row for each item."""

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))


@dataclass
class Observations(Columns):
    """Detections. A `centre` is in the scenery's pixels, so the camera's pan is taken out.

    Places have 32 bits, for speed. Those with the same `track` are one tracklet.
    Without a picture, a `histogram` has no bins.
    """

    frame: np.ndarray
    time: np.ndarray
    centre: np.ndarray
    sides: np.ndarray
    score: np.ndarray
    kind: np.ndarray
    histogram: np.ndarray
    is_faint: np.ndarray
    track: np.ndarray


@dataclass
class Ends(Columns):
    """One end of each tracklet. The first six fields are those of its outermost observation.

    The others are of all its `count` observations there.
    Velocities are per frame, and `roughness` is the distance of the centres from the steady path.
    """

    frame: np.ndarray
    time: np.ndarray
    centre: np.ndarray
    sides: np.ndarray
    score: np.ndarray
    kind: np.ndarray
    count: np.ndarray
    usual_sides: np.ndarray
    sides_deviation: np.ndarray
    usual_score: np.ndarray
    steady_centre: np.ndarray
    steady_velocity: np.ndarray
    recent_velocity: np.ndarray
    roughness: np.ndarray


def _path(steps: np.ndarray, centres: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, ...]:
    """The place at step 0 and the velocity of a straight path, by weighted least squares."""
    middle = (shares * steps).sum(axis=1, keepdims=True)
    offsets = shares * (steps - middle)
    spread = np.maximum((offsets * steps).sum(axis=1, keepdims=True), 1e-9)
    velocity = np.einsum("to,tod->td", offsets, centres) / spread
    return np.einsum("to,tod->td", shares, centres) - middle * velocity, velocity


def ends_of(
    seen: Observations, outermost: np.ndarray, counts: np.ndarray, inward: int
) -> tuple[Ends, np.ndarray]:
    """Describe the ends at the rows `outermost`, and give the root of each one's histogram.

    The rows are sorted by track and frame, and `inward` is 1 for starts and -1 for finishes.
    """
    counts = np.minimum(counts, HISTORY)
    depths = np.arange(counts.max())
    is_own = depths < counts[:, None]
    rows = outermost[:, None] + inward * depths * is_own
    sides = seen.sides.take(rows, axis=0)
    # An object that is being covered shrinks, and its box then says little.
    weights = is_own * (sides[..., 0] * sides[..., 1]) ** 2
    shares = weights / weights.sum(axis=1, keepdims=True)
    steps = (seen.frame[rows] - seen.frame[outermost, None]).astype(np.float32)
    centres = seen.centre.take(rows, axis=0)
    place, velocity = _path(steps, centres, shares)
    latest = is_own[:, :RECENT] / np.minimum(counts, RECENT)[:, None].astype(np.float32)
    misses = centres - place[:, None] - steps[..., None] * velocity[:, None]
    usual_sides = np.einsum("to,tod->td", shares, sides)
    ends = Ends(
        frame=seen.frame[outermost],
        time=seen.time[outermost],
        centre=seen.centre[outermost],
        sides=seen.sides[outermost],
        score=seen.score[outermost],
        kind=seen.kind[outermost],
        count=counts,
        usual_sides=usual_sides,
        sides_deviation=np.sqrt(
            np.einsum("to,tod->td", shares, (sides - usual_sides[:, None]) ** 2)
        ),
        usual_score=(shares * seen.score[rows]).sum(axis=1),
        steady_centre=place,
        steady_velocity=velocity,
        recent_velocity=_path(steps[:, :RECENT], centres[:, :RECENT], latest)[1],
        roughness=np.sqrt(np.einsum("to,tod->t", shares, misses**2)),
    )
    members = sparse.csr_array(
        (shares[is_own], rows[is_own], np.append(0, counts.cumsum())), (len(rows), len(seen.frame))
    )
    histograms = members @ seen.histogram
    return ends, np.sqrt(histograms / np.maximum(histograms.sum(axis=1, keepdims=True), 1e-9))


def _rivals(owners: np.ndarray, misses: np.ndarray) -> np.ndarray:
    """For each pair, the least miss among the other pairs of its owner."""
    least, second = np.full((2, owners.max(initial=0) + 1), REACH, misses.dtype)
    np.minimum.at(least, owners, misses)
    is_best = misses == least[owners]
    np.minimum.at(second, owners[~is_best], misses[~is_best])
    return np.where(is_best, second[owners], least[owners])


def pairs_in_reach(finishes: Ends, starts: Ends, longest_gap: float) -> tuple[np.ndarray, ...]:
    """The places of the finishes and the starts that may be one object, and how near they come.

    That is their miss in sizes, and the least miss of a rival at each end and of a hidden one.
    The `starts` are sorted by frame. Two tracklets that are seen together are never a pair.
    """
    # An object that has been hidden for longer is a rival, as a box may slide from one to another.
    widest = np.where(finishes.count >= SETTLED, np.inf, longest_gap)
    in_time = np.searchsorted(starts.time, finishes.time + HIDDEN_SECONDS, "right")
    first, next_but_one, in_gap = (
        np.searchsorted(starts.frame, finishes.frame + gap, "right") for gap in (0, 2, widest)
    )
    counts = np.minimum(np.maximum(in_time, next_but_one), in_gap) - first
    ones = np.repeat(np.arange(len(counts)), counts)
    others = np.arange(len(ones)) + np.repeat(first + counts - counts.cumsum(), counts)

    def of_pairs(ends: Ends, rows: np.ndarray) -> list[np.ndarray]:
        """The last axis runs over the pairs, which is much quicker than rows of two."""
        columns = ends.centre.T, ends.steady_velocity.T, ends.usual_sides.prod(axis=1) ** 0.25
        return [each.take(rows, axis=-1) for each in columns]

    centres, velocities, roots = zip(
        of_pairs(finishes, ones), of_pairs(starts, others), strict=True
    )
    steps = (starts.frame[others] - finishes.frame[ones]).astype(np.float32)
    shifts = centres[1] - centres[0]
    squares = [np.add(*(shifts - steps * each) ** 2) for each in (0, *velocities)]
    misses = np.sqrt(reduce(np.minimum, squares)) / (roots[0] * roots[1])
    is_near = misses < REACH
    is_late = steps > longest_gap
    late, in_reach = np.flatnonzero(is_near & is_late), np.flatnonzero(is_near & ~is_late)
    hidden = np.full(len(starts.frame), REACH, np.float32)
    np.minimum.at(hidden, others[late], misses[late])
    ones, others, misses = ones[in_reach], others[in_reach], misses[in_reach]
    rivals = _rivals(ones, misses), _rivals(others, misses)
    kept = misses < 1 + 2 * np.maximum(*rivals)
    return ones[kept], others[kept], np.column_stack([misses, *rivals, hidden[others]])[kept]
