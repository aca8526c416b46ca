"""From each frame's logits to steady masks: a vote along the flow, both ways in time."""

from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

from ..cues.flow import warped
from ..cues.picture import halved
from .observation import Observed

MAX_LOGIT = 4  # of one frame's vote, so that a sure mistake can be outvoted
MEMORY = 0.7  # share of the carried vote that stems from the frames before the last one
NEIGHBOUR_WEIGHT = 0.4  # of the vote from each direction, where the frame's own counts 1


def carried(vote: np.ndarray | None, flow: np.ndarray | None) -> np.ndarray | None:
    return None if vote is None or flow is None else warped(vote, flow)


def passed_on(vote: np.ndarray | None, logits: np.ndarray) -> np.ndarray:
    """The vote that a frame hands on, from its `logits` and the `vote` that was carried to it."""
    own = halved(logits).clip(-MAX_LOGIT, MAX_LOGIT)
    return own if vote is None else cv2.addWeighted(vote, MEMORY, own, 1 - MEMORY, 0)


def with_votes(logits: np.ndarray, votes: Iterable[np.ndarray | None]) -> np.ndarray:
    known = [vote for vote in votes if vote is not None]
    if not known:
        return logits
    total = cv2.resize(np.sum(known, axis=0), logits.shape[::-1])
    share = 1 / (1 + NEIGHBOUR_WEIGHT * len(known))
    return cv2.addWeighted(logits, share, total, NEIGHBOUR_WEIGHT * share, 0)


def _votes(
    steps: Iterable[tuple[np.ndarray, np.ndarray | None]],
) -> Iterator[np.ndarray | None]:
    vote = None
    for logits, flow in steps:
        vote = carried(vote, flow)
        yield vote
        vote = passed_on(vote, logits)


def smoothed(frames: Sequence[Observed]) -> list[np.ndarray]:
    past = _votes((each.logits, each.flow_back) for each in frames)
    future = list(_votes((each.logits, each.flow_on) for each in frames[::-1]))[::-1]
    return [
        with_votes(frame.logits, votes) for frame, *votes in zip(frames, past, future, strict=True)
    ]
