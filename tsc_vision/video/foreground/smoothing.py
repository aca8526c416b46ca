"""From each frame's logits to steady masks: a vote along the flow, both ways in time.

A vote has half the working size and two channels: a weighted sum of logits, and its weight.
"""

from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

from ..cues.flow import warped
from ..cues.picture import halved
from .observation import Observed

MAX_LOGIT = 6  # of one frame's vote, so that a sure mistake can be outvoted
MEMORY = 0.92  # share of the carried vote that stems from the frames before the last one
NEIGHBOUR_WEIGHT = 2  # of a full vote from each direction, where the frame's own logit counts 1
HALF_TRUSTED = 14  # grey levels of change along the flow, at which a vote loses half its weight
TRUST = (1 / (1 + (np.arange(256) / HALF_TRUSTED) ** 4)).astype(np.float32)


def carried(
    vote: np.ndarray | None, flow: np.ndarray | None, change: np.ndarray | None
) -> np.ndarray | None:
    """The vote fades where the `flow` leaves a `change` of colour, as at a limb or an occlusion."""
    if vote is None or flow is None or change is None:
        return None
    trust = cv2.LUT(cv2.blur(change, (3, 3)), TRUST)
    return warped(vote, flow) * cv2.merge([trust, trust])


def propagated(vote: np.ndarray | None, logits: np.ndarray) -> np.ndarray:
    """The vote that a frame hands on, from its `logits` and the `vote` that was carried to it."""
    capped = halved(logits).clip(-MAX_LOGIT, MAX_LOGIT)
    own = cv2.merge([capped, np.ones_like(capped)]) * np.float32(1 - MEMORY)
    return own if vote is None else cv2.scaleAdd(vote, MEMORY, own)


def with_votes(logits: np.ndarray, votes: Iterable[np.ndarray | None]) -> np.ndarray:
    known = [vote for vote in votes if vote is not None]
    if not known:
        return logits
    halves = cv2.split(NEIGHBOUR_WEIGHT * np.sum(known, axis=0))
    total, weight = (cv2.resize(each, logits.shape[::-1]) for each in halves)
    return (logits + total) / (1 + weight)


def _votes(
    steps: Iterable[tuple[np.ndarray, np.ndarray | None, np.ndarray | None]],
) -> Iterator[np.ndarray | None]:
    vote = None
    for logits, flow, change in steps:
        vote = carried(vote, flow, change)
        yield vote
        vote = propagated(vote, logits)


def smoothed(frames: Sequence[Observed]) -> list[np.ndarray]:
    past = _votes((each.logits, each.flow_back, each.change_back) for each in frames)
    future = list(_votes((each.logits, each.flow_on, each.change_on) for each in frames[::-1]))
    return [
        with_votes(frame.logits, votes)
        for frame, *votes in zip(frames, past, future[::-1], strict=True)
    ]
