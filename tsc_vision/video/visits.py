"""Which tracked objects make an event.

The foreground model half believes in leaves that sway and in shadows that wander. So an object
counts if the model is sure of it, or if it travels.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from .pipeline import Segmented


@dataclass(frozen=True)
class VisitParams:
    """How an object is judged. Its size is the square root of its box's area."""

    min_evidence: float = 0.3  # that it moves, in a frame that counts
    reach: int = 7  # frames on either side that are judged with one
    min_sightings: int = 3  # in those frames
    sure: float = 0.85  # mean evidence from which it need not travel
    min_travel: float = 0.5  # sizes, along a straight path at a steady speed
    min_explained: float = 0.85  # share of the variance of its places that this path explains


VISITS = VisitParams()


class _Moment:
    """A frame, with a row of time, x, y, size and evidence for each label that seems to move."""

    def __init__(self, seen: Segmented) -> None:
        assert seen.labels is not None
        corners, sides = np.hsplit(seen.detections.boxes, 2)
        times = np.full(len(sides), seen.time)
        evidence = seen.evidence[:, 0]
        rows = np.column_stack([times, corners + sides / 2, np.sqrt(sides.prod(axis=1)), evidence])
        self.seen = seen
        self.labels = seen.labels * (evidence >= VISITS.min_evidence)
        self.rows = {label: row for label, row in zip(self.labels, rows, strict=True) if label}
        self.visitors: set[int] = set()

    def result(self) -> tuple[Segmented, np.ndarray]:
        return self.seen, np.isin(self.labels, list(self.visitors))


def _is_visit(rows: np.ndarray) -> bool:
    if len(rows) < VISITS.min_sightings:
        return False
    size, evidence = rows[:, 3:].mean(axis=0)
    times = rows[:, 0] - rows[:, 0].mean()
    places = rows[:, 1:3] - rows[:, 1:3].mean(axis=0)
    path = np.outer(times, times @ places / (times @ times + 1e-9))
    is_steady = np.square(path).sum() >= VISITS.min_explained * np.square(places).sum()
    travels = is_steady and np.hypot(*path[-1] - path[0]) >= VISITS.min_travel * size
    return bool(travels or evidence >= VISITS.sure)


def _judge(moment: _Moment, around: deque[_Moment]) -> None:
    for label in moment.rows:
        if _is_visit(np.array([each.rows[label] for each in around if label in each.rows])):
            for each in around:
                each.visitors.add(label)


def with_visitors(frames: Iterable[Segmented]) -> Iterator[tuple[Segmented, np.ndarray]]:
    """Yield each frame, and which of its detections are part of an event."""
    held: deque[_Moment] = deque()
    for seen in frames:
        held.append(_Moment(seen))
        if len(held) > VISITS.reach:
            _judge(held[-1 - VISITS.reach], held)
        if len(held) > 2 * VISITS.reach:
            yield held.popleft().result()
    for moment in list(held)[-VISITS.reach :]:
        _judge(moment, held)
    yield from (moment.result() for moment in held)
