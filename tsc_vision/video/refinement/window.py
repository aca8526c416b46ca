"""A window of frames as the network sees it. Masks and flow have the size of its masks."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from ...networks.sam import MASK_SIDE, Features, Sam
from ...pixels import resized
from ..cues.flow import warped
from ..observation import Observed

GRID = (MASK_SIDE, MASK_SIDE)
Masklet = dict[int, np.ndarray]  # the logits of one object, by the frame's place in the window


@dataclass
class Window:
    """The `frames` and their `plain` object numbers. `encoded` has the features known so far."""

    sam: Sam
    frames: Sequence[Observed]
    plain: Sequence[np.ndarray]
    encoded: dict[int, Features]
    _flows: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)

    def features(self, time: int) -> Features:
        if time not in self.encoded:
            picture = self.frames[time].detail
            assert picture is not None
            self.encoded[time] = self.sam.encode(picture)
        return self.encoded[time]

    def numbers(self, time: int) -> np.ndarray:
        return cv2.resize(self.plain[time], GRID, interpolation=cv2.INTER_NEAREST_EXACT)

    def flow(self, start: int, end: int) -> np.ndarray:
        """The flow from one frame to another, at the working size."""
        step = 1 if end > start else -1
        total = np.zeros_like(self.frames[start].flow_on)
        for time in range(start, end, step):
            seen = self.frames[time]
            total += warped(seen.flow_on if step > 0 else seen.flow_back, total)
        return 2 * cv2.resize(total, self.plain[0].shape[::-1])

    def carried(self, logits: np.ndarray, start: int, end: int) -> np.ndarray:
        """Move a mask along the flow from the frame `start` to the frame `end`."""
        if (end, start) not in self._flows:
            flow = self.flow(end, start)
            scale = np.divide(GRID, flow.shape[1::-1], dtype=np.float32)
            self._flows[end, start] = resized(flow, GRID) * scale
        return warped(logits, self._flows[end, start])


def intersection_and_union(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The intersection and the union of each of our masks with each of theirs."""
    one, other = (each.reshape(-1, MASK_SIDE**2).astype(np.float32) for each in (ours, theirs))
    both = one @ other.T
    return both, np.maximum(one.sum(axis=1)[:, None] + other.sum(axis=1) - both, 1)
