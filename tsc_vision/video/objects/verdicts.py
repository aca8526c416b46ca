"""Whether a detection moves: the foreground in its visible part, averaged along its track."""

import cv2
import numpy as np
from scipy.special import expit

from .appearance import visible_parts
from .detections import Detections

AT_REST = 0.04  # pixels a frame, at half the working size, at which a pixel counts half
FILLED = 0.6  # share of a mover's box that is its own, where the middle counts most
SECONDS = 0.6  # the deviation of the Gaussian that averages along a track
MOVING = 0.5  # evidence from which a detection moves


def motion_evidence(found: Detections, logits: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """A row for each detection: from 0 to 1 how surely it moves, and how much of it is seen.

    The foreground also holds what only rests for a while, so a pixel must have some speed too.
    """
    rows = np.zeros((len(found), 2))
    if not len(found):
        return rows
    size = (logits.shape[1], logits.shape[0])
    squares = cv2.resize(speed, size) ** 2
    expected = FILLED if found.outlines is None else 1
    for row, (area, weights) in enumerate(visible_parts(found, size)):
        moving = expit(logits[area]) * squares[area] / (squares[area] + AT_REST**2)
        share = np.average(moving, weights=weights)
        rows[row] = min(share / expected, 1), weights.mean()
    return rows


def along_track(times: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """Average one track's rows of `motion_evidence`. A hidden detection counts little."""
    if not np.ptp(evidence[:, 0]):
        return evidence[:, 0]
    starts, stops = np.searchsorted(times, [times - 3 * SECONDS, times + 3 * SECONDS], "right")
    averages = np.empty(len(times))
    for row, near in enumerate(map(slice, starts, stops)):
        weights = evidence[near, 1] * np.exp(-(((times[near] - times[row]) / SECONDS) ** 2) / 2)
        averages[row] = weights @ evidence[near, 0] / weights.sum()
    return averages


class RunningVerdicts:
    """The average along each track for a stream, which knows only the past."""

    def __init__(self) -> None:
        self._tracks: dict[int, tuple[float, np.ndarray]] = {}  # the last time, and two sums

    def update(self, labels: np.ndarray, time: float, evidence: np.ndarray) -> np.ndarray:
        self._tracks = {
            label: own for label, own in self._tracks.items() if time - own[0] < 4 * SECONDS
        }
        averages = []
        for label, (share, seen) in zip(labels.tolist(), evidence, strict=True):
            then, sums = self._tracks.get(label, (time, np.zeros(2)))
            sums = sums * np.exp(-abs(time - then) / SECONDS) + [seen * share, seen]
            self._tracks[label] = time, sums
            averages.append(sums[0] / sums[1])
        return np.array(averages)
