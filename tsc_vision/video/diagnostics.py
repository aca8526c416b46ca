"""What is learnt about a video as a whole, and the warnings that follow from it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from .observation import Observed

MOSTLY_STILL = 0.75  # share of the frames in which a camera must be still, to be called so
MAX_ISOLATED = 0.25  # share of the frames that may have no related neighbour
MIN_EXPECTED_IOU = 0.82  # J that the network must expect of its own masks
FAINTEST = 0.05  # probability below which a pixel is not in doubt
MIN_DOUBT = 5  # pixels a frame that must be marked or in doubt before a warning is worth it


def expected_iou(logits: np.ndarray) -> np.ndarray:
    """The intersection and the union of the mask with the truth, if the odds are right."""
    odds = expit(logits[::2, ::2])
    marked = odds > 0.5
    missed = odds[~marked & (odds > FAINTEST)].sum()
    return 4 * np.array([odds[marked].sum(), marked.sum() + missed])


@dataclass
class VideoStatistics:
    """Numbers of frames, and the sums of the expected intersection and union."""

    n_frames: int = 0
    n_still: int = 0
    n_isolated: int = 0
    intersection: float = 0
    union: float = 0

    @property
    def camera(self) -> str:
        return "still" if self.n_still > MOSTLY_STILL * self.n_frames else "moving"

    @property
    def expected_iou(self) -> float | None:
        """None if there is next to nothing to be unsure about."""
        return self.intersection / self.union if self.union > MIN_DOUBT * self.n_frames else None

    def add(self, seen: Observed) -> None:
        self.n_frames += 1
        self.n_still += seen.still
        self.n_isolated += seen.isolated
        intersection, union = expected_iou(seen.logits).tolist()
        self.intersection += intersection
        self.union += union

    def warnings(self, hint: str) -> list[str]:
        messages = []
        if self.n_isolated > MAX_ISOLATED * self.n_frames:
            messages.append(
                f"no background could be told in {self.n_isolated} of {self.n_frames} frames, and"
                " nothing is marked in them: they are blank, unrelated or too far apart; try a"
                " smaller stride"
            )
        expected = self.expected_iou
        if expected is not None and expected < MIN_EXPECTED_IOU:
            messages.append(
                "it is unclear what moves in this video, so movers may be missed and scenery may be"
                f" marked; look at the report{hint}"
            )
        return messages
