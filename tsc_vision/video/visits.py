"""Which tracked objects make an event.

The foreground model half believes in leaves that sway and in shadows that wander. So an object
counts only if the model is sure of it, and the cheap pass found it new to its place.
A small one must also go somewhere, which the digits of a clock do not.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import starmap

import numpy as np

from ..boxes import area_of, clipped
from .observation import Observed


@dataclass(frozen=True)
class VisitParams:
    """How an object is judged. Its size is the square root of its box's area."""

    min_evidence: float = 0.6  # that it moves, in a frame that counts; a parked object has less
    min_logit: float = 3.5  # of its surest pixel, averaged over frames; this is a 97% probability
    reach: int = 7  # frames on either side of a frame, over which the mean is taken
    min_detections: int = 3  # in those frames, and also as something new
    min_changed: float = 0.25  # changed pixels in the box of something new, for each of its size
    small: float = 0.1  # share of the picture's width below which a size is small
    min_travel: float = 0.4  # sizes by which a small object must get away from its first place


VISITS = VisitParams()


def _new_labels(seen: Observed, changed: np.ndarray) -> list[int]:
    """A plain body changes only along its rim, so its size is the measure and not its area."""
    boxes = seen.detections.boxes_at(changed.shape[::-1])
    counts = np.array([changed[area_of(box)].sum() for box in clipped(boxes, changed.shape[::-1])])
    sizes = 2 * np.sqrt(boxes[:, 2:].prod(axis=1))
    return seen.labels[counts > VISITS.min_changed * sizes].tolist()


def _highest_logits(seen: Observed) -> dict[int, float]:
    """The highest logit in each moving object's box, by its label.

    The mean would be low for a small object, since most of its pixels lie on its outline.
    """
    moves = (seen.labels > 0) & (seen.evidence[:, 0] >= VISITS.min_evidence)
    size = seen.logits.shape[::-1]
    boxes = clipped(seen.detections.boxes_at(size)[moves], size)
    highest = [float(seen.logits[area_of(box)].max()) for box in boxes]
    return dict(zip(seen.labels[moves].tolist(), highest, strict=True))


def _travellers(seen: Observed, origins: dict[int, np.ndarray]) -> list[int]:
    """The labels that are large, or far from their `origins`. New ones are added to those.

    Both edges of a box must go the same way, since one that only grows or shrinks stays in place.
    """
    found = []
    boxes = seen.detections.boxes / seen.detections.size[0]
    for label, box in zip(seen.labels.tolist(), boxes, strict=True):
        corners = np.array([box[:2], box[:2] + box[2:]])
        shifts = corners - origins.setdefault(label, corners)
        travel = np.hypot(*np.clip(0, shifts.min(axis=0), shifts.max(axis=0)))
        size = np.sqrt(box[2:].prod())
        if size >= VISITS.small or travel >= VISITS.min_travel * size:
            found.append(label)
    return found


def with_visitors(
    frames: Iterable[tuple[Observed, np.ndarray]],
) -> Iterator[tuple[Observed, np.ndarray]]:
    """Take frames with their changed pixels. Yield each, and which detections make an event."""
    waiting: deque[tuple[Observed, dict[int, float]]] = deque()
    around: deque[dict[int, float]] = deque(maxlen=2 * VISITS.reach + 1)
    n_new: Counter[int] = Counter()  # never reset, since one that lingers is new only at first
    origins: dict[int, np.ndarray] = {}
    travelled: set[int] = set()

    def counts(label: int) -> bool:
        logits = [each[label] for each in around if label in each]
        is_known = min(len(logits), n_new[label]) >= VISITS.min_detections
        return is_known and label in travelled and bool(np.mean(logits) >= VISITS.min_logit)

    def judged(seen: Observed, labels: Iterable[int]) -> tuple[Observed, np.ndarray]:
        return seen, np.isin(seen.labels, list(filter(counts, labels)))

    for seen, changed in frames:
        highest = _highest_logits(seen)
        waiting.append((seen, highest))
        around.append(highest)
        n_new.update(_new_labels(seen, changed))
        travelled.update(_travellers(seen, origins))
        if len(waiting) > VISITS.reach:
            yield judged(*waiting.popleft())
    yield from starmap(judged, waiting)
