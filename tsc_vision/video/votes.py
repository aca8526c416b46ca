"""From each frame's prediction to steady ones: a vote along the flow, both ways in time."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy.special import expit

from .cues.flow import warped
from .cues.picture import halved
from .cues.steps import Step
from .model import Prediction

MAX_LOGIT = 6  # of one frame's vote, so that a sure mistake can be outvoted
MEMORY = 0.92  # share of the carried vote that stems from the frames before the last one
NEIGHBOUR_WEIGHT = 2  # of a full vote from each direction, where the frame's own logit counts 1
HALF_TRUSTED = 14  # grey levels of change along the flow, at which a vote loses half its weight
TRUST = (1 / (1 + (np.arange(256) / HALF_TRUSTED) ** 4)).astype(np.float32)
# Two images at half the logits' size, with weighted sums. The first has those of the logit, of 1,
# and of the probability. The second has those of the extents times the probability.
Vote = list[np.ndarray]


def _vote_of(prediction: Prediction) -> Vote:
    logits = halved(prediction.logits).clip(-MAX_LOGIT, MAX_LOGIT)
    weights = np.full_like(logits, 1 - MEMORY)
    shares = weights * expit(logits)
    sums = cv2.merge([weights * logits, weights, shares, shares])  # OpenCV warps four fastest
    return [sums, prediction.extents * cv2.merge([shares] * 4)]


class Voter:
    """Call it with the votes of frames in one direction of time. It returns the earlier ones."""

    def __init__(self) -> None:
        self._total: Vote | None = None

    def __call__(self, vote: Vote, step: Step | None) -> Vote:
        """The `step` leads to the last frame. A vote fades where the colour changes along it."""
        if self._total is None or step is None:
            carried = [np.zeros_like(each) for each in vote]
        else:
            trust = cv2.merge([cv2.LUT(cv2.blur(step.as_mover, (3, 3)), TRUST)] * 4)
            carried = [warped(each, step.flow) * trust for each in self._total]
        self._total = [
            cv2.scaleAdd(old, MEMORY, new) for old, new in zip(carried, vote, strict=True)
        ]
        return carried


def voted(
    predictions: Sequence[Prediction],
    backs: Sequence[Step | None],
    ons: Sequence[Step | None],
    past: Voter,
) -> list[Prediction]:
    """The `predictions` of successive frames after the vote. `past` has seen those before them."""
    votes = list(map(_vote_of, predictions))
    from_future = list(map(Voter(), votes[::-1], ons[::-1]))[::-1]
    result = []
    for plain, vote, before, after in zip(
        predictions, votes, map(past, votes, backs), from_future, strict=True
    ):
        total, weight, share, _ = cv2.split(before[0] + after[0])
        total, weight = (
            cv2.resize(NEIGHBOUR_WEIGHT * each, plain.logits.shape[::-1])
            for each in (total, weight)
        )
        extents = (vote[1] + before[1] + after[1]) / cv2.merge([vote[0][..., 2] + share] * 4)
        result.append(Prediction((plain.logits + total) / (1 + weight), extents))
    return result
