"""What is learnt about a video as a whole, and the warnings that follow from it."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class DiagnosticParams:
    """When a video's objects are doubtful."""

    max_share: float = 0.25  # of the frames that may have a background of a hard kind
    brief: int = 15  # frames; an object that is seen in fewer is short-lived
    tiny: int = 200  # pixels of the working size; if no object is larger, others are likely missed
    max_brief: int = 2  # short-lived objects that are no sign of trouble, nor is a minority of them


DIAGNOSTICS = DiagnosticParams()
TRY_REFINE = "; --refine often helps"


@dataclass
class VideoStatistics:
    """Numbers of frames: all, by the kind of their background, and those that show each label."""

    n_frames: int = 0
    n_still: int = 0
    n_restless: int = 0
    n_forward: int = 0
    n_unknown: int = 0
    n_by_corners: int = 0  # in which most moving pixels were found by rigid motion alone
    largest: int = 0  # the most pixels that an object had
    lifetimes: Counter[int] = field(default_factory=Counter)

    @property
    def camera(self) -> str:
        return "still" if self.n_still > self.n_frames / 2 else "moving"

    def add(self, image: np.ndarray) -> None:
        self.n_frames += 1
        areas = np.bincount(image[image > 0])
        self.largest = max(self.largest, int(areas.max(initial=0)))
        self.lifetimes.update(np.flatnonzero(areas).tolist())

    def warnings(self, refined: bool) -> list[str]:
        messages, hint = [], TRY_REFINE * (not refined)
        if self.n_unknown > DIAGNOSTICS.max_share * self.n_frames:
            messages.append(
                f"no background could be told in {self.n_unknown} of {self.n_frames} frames, and"
                " little is marked in them: they are blank, unrelated or too far apart, or movers"
                " fill them; try a smaller stride"
            )
        if self.n_restless > DIAGNOSTICS.max_share * self.n_frames:
            messages.append(
                "there is motion everywhere that no camera motion explains, as of water or smoke,"
                f" so objects were also told by how they stand out, and may be wrong{hint}"
            )
        if self.n_forward > DIAGNOSTICS.max_share * self.n_frames and self.lifetimes and hint:
            messages.append(
                "the camera travels into the scene, so the masks are rough, and movers that are"
                f" near each other may share a label{hint}"
            )
        if self.n_by_corners > DIAGNOSTICS.max_share * self.n_frames:
            messages.append(
                "much of what moves is so slow or faint that only its tracked corners show it, so"
                f" the masks are rough, and other movers may be missed{hint}"
            )
        brief = sum(n < min(DIAGNOSTICS.brief, self.n_frames / 2) for n in self.lifetimes.values())
        if brief > max(DIAGNOSTICS.max_brief, len(self.lifetimes) / 3):
            messages.append(
                f"{brief} of the {len(self.lifetimes)} objects are seen only briefly, so they may"
                f" be fragments or restless scenery{hint}"
            )
        if 0 < self.largest < DIAGNOSTICS.tiny:
            messages.append(
                "all objects are barely large or clear enough to be found, so others may be"
                " missed; try a video that is cropped to them"
            )
        return messages
