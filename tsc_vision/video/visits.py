"""Which tracked objects make an event.

The foreground model half believes in leaves that sway and in shadows that wander. So an object
counts only if the model is sure of it, and the cheap pass found it new to its place.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import starmap

import numpy as np

from .pipeline import Segmented


@dataclass(frozen=True)
class VisitParams:
    """How an object is judged. Its size is the square root of its box's area."""

    min_evidence: float = 0.6  # that it moves, in a frame that counts; a parked object has less
    min_logit: float = 3.5  # of its surest pixel, averaged over frames; this is a 97% probability
    reach: int = 7  # frames on either side of a frame, over which the mean is taken
    min_detections: int = 3  # in those frames, and also as something new
    min_changed: float = 0.25  # changed pixels in the box of something new, for each of its size


VISITS = VisitParams()


def _new_labels(seen: Segmented, changed: np.ndarray) -> list[int]:
    """A plain body changes only along its rim, so its size is the measure and not its area."""
    assert seen.labels is not None
    boxes = (seen.detections.boxes / 2).round().astype(int)
    counts = np.array([changed[y : y + high, x : x + wide].sum() for x, y, wide, high in boxes])
    sizes = np.sqrt(seen.detections.boxes[:, 2:].prod(axis=1))
    return seen.labels[counts > VISITS.min_changed * sizes].tolist()


def _highest_logits(seen: Segmented) -> dict[int, float]:
    """The highest logit in each moving object's box, by its label.

    The mean would be low for a small object, since most of its pixels lie on its outline.
    """
    assert seen.labels is not None
    moves = (seen.labels > 0) & (seen.evidence[:, 0] >= VISITS.min_evidence)
    boxes = seen.detections.boxes[moves].round().astype(int)
    highest = [float(seen.logits[y : y + high, x : x + wide].max()) for x, y, wide, high in boxes]
    return dict(zip(seen.labels[moves].tolist(), highest, strict=True))


def with_visitors(
    frames: Iterable[tuple[Segmented, np.ndarray]],
) -> Iterator[tuple[Segmented, np.ndarray]]:
    """Take frames with their changed pixels. Yield each, and which detections make an event."""
    waiting: deque[tuple[Segmented, dict[int, float]]] = deque()
    around: deque[dict[int, float]] = deque(maxlen=2 * VISITS.reach + 1)
    n_new: Counter[int] = Counter()  # never reset, since one that lingers is new only at first

    def counts(label: int) -> bool:
        logits = [each[label] for each in around if label in each]
        is_known = min(len(logits), n_new[label]) >= VISITS.min_detections
        return is_known and bool(np.mean(logits) >= VISITS.min_logit)

    def judged(seen: Segmented, labels: Iterable[int]) -> tuple[Segmented, np.ndarray]:
        assert seen.labels is not None
        return seen, np.isin(seen.labels, list(filter(counts, labels)))

    for seen, changed in frames:
        highest = _highest_logits(seen)
        waiting.append((seen, highest))
        around.append(highest)
        n_new.update(_new_labels(seen, changed))
        if len(waiting) > VISITS.reach:
            yield judged(*waiting.popleft())
    yield from starmap(judged, waiting)
