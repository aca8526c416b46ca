"""A frame's detections, whether they are foreground regions, SAM's masks or the user's own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from scipy.ndimage import find_objects

from ...boxes import area_of, painted


def region_boxes(image: np.ndarray, background: int | None = 0) -> tuple[np.ndarray, np.ndarray]:
    """An image's labels, with -1 and without the `background`, and the bounding box of each."""
    is_shown = image != background
    left, top, *_ = extent = cv2.boundingRect(is_shown.view(np.uint8))
    codes = (image[area_of(extent)].astype(np.int32) + 2) * is_shown[area_of(extent)]
    spans = find_objects(codes) if codes.size else []
    rows = [
        (label, left + span[1].start, top + span[0].start, *codes[span].shape[::-1])
        for label, span in enumerate(spans, -1)
        if span
    ]
    table = np.array(rows, int).reshape(-1, 5)
    return table[:, 0], table[:, 1:]


def relative_scores(scores: np.ndarray, quantile: float) -> np.ndarray:
    """Scores from 0 to 1, as shares of their `quantile`, since detectors differ. NaN becomes 1."""
    known = scores[np.isfinite(scores)]
    usual = np.quantile(known, quantile) if len(known) else 0
    return np.nan_to_num(scores / usual, nan=1).clip(0, 1) if usual > 0 else np.ones(len(scores))


@dataclass(frozen=True)
class Detections:
    """`boxes` are rows of x, y, width and height, in a picture of this `size`.

    A score is NaN and a class is "" where none is known. If there are masks, `outlines` is an image
    of any size with each pixel's row plus 1. Detections with the same one of `hints` are one
    object, as far as their source can tell. `rows` are their places in the user's file.
    One that `is_faint` may go on with an object, but is no evidence that there is one.
    """

    boxes: np.ndarray
    size: tuple[int, int]
    scores: np.ndarray
    classes: Sequence[str]
    outlines: np.ndarray | None = None
    hints: Sequence[object] | None = None
    rows: np.ndarray | None = None
    is_faint: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.boxes)

    @classmethod
    def of_boxes(cls, boxes: Any, size: tuple[int, int]) -> "Detections":
        boxes = np.reshape(boxes, (-1, 4)).astype(float)
        return cls(boxes, size, np.full(len(boxes), np.nan), [""] * len(boxes))

    @classmethod
    def of_regions(cls, numbers: np.ndarray, source: object = None) -> "Detections":
        """The regions of an image of `numbers`, which last as long as their `source`, if given."""
        present, boxes = region_boxes(numbers)
        rows = np.zeros(present.max(initial=0) + 1, np.uint16)
        rows[present] = np.arange(1, len(present) + 1)
        hints = None if source is None else [(source, number) for number in present.tolist()]
        found = cls.of_boxes(boxes, (numbers.shape[1], numbers.shape[0]))
        return replace(found, outlines=rows.take(numbers), hints=hints)

    def with_masks(self, masks: Iterable[np.ndarray]) -> "Detections":
        """Add a boolean image for each detection. Where two overlap, the smaller one shows.

        Only the part of each that it covers is kept, so they may be made one at a time.
        """
        shape = (1, 1)
        patches = []
        for mask in masks:
            shape = mask.shape
            area = area_of(cv2.boundingRect(np.ascontiguousarray(mask).view(np.uint8)))
            patches.append((area, mask[area].copy()))
        outlines = np.zeros(shape, np.uint16)
        sizes = np.array([np.count_nonzero(patch) for _, patch in patches])
        for row in np.lexsort((*self.boxes.T, -sizes)):
            area, patch = patches[row]
            outlines[area][patch] = row + 1
        return replace(self, outlines=outlines)

    def boxes_at(self, size: tuple[int, int]) -> np.ndarray:
        return self.boxes * np.tile(np.divide(size, self.size), 2)

    def image(self, labels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
        """Each pixel's label, or 0. Masks keep their own size, and boxes are drawn at `size`."""
        if self.outlines is None:
            return painted(self.boxes_at(size), labels, size)
        return np.append(0, labels).astype(np.int32).take(self.outlines)


def from_supervision(given: Any, size: tuple[int, int]) -> Detections:
    """Take a `supervision.Detections` of a frame of this `size`. None means that there are none."""
    if given is None:
        return Detections.of_boxes([], size)
    if not hasattr(given, "xyxy"):
        raise ValueError(f"detections must be supervision.Detections, not {type(given).__name__}")
    corners = np.reshape(given.xyxy, (-1, 4)).astype(float)
    found = Detections.of_boxes(np.hstack([corners[:, :2], corners[:, 2:] - corners[:, :2]]), size)
    if problem := misfit(found.boxes, size):
        raise ValueError(f"detection {problem[0]} {problem[1]}")
    if (scores := getattr(given, "confidence", None)) is not None:
        found = replace(found, scores=np.asarray(scores, float))
    classes = getattr(given, "data", {}).get("class_name", getattr(given, "class_id", None))
    if classes is not None:
        found = replace(found, classes=list(map(str, classes)))
    if (masks := getattr(given, "mask", None)) is not None and len(found):
        found = found.with_masks(np.asarray(masks[row], bool) for row in range(len(found)))
    return found


Detector = Callable[[int, np.ndarray], Detections]  # from a frame's number and its pixels


def detector_of(given: Any) -> Detector:
    """From a sequence of `supervision.Detections`, or from a function that gives a frame's."""
    if hasattr(given, "xyxy") or not (callable(given) or hasattr(given, "__getitem__")):
        raise ValueError(
            "detections must be a sequence with an entry for each frame, or a function"
        )

    def detect(number: int, pixels: np.ndarray) -> Detections:
        if not callable(given) and number >= len(given):
            raise ValueError(
                f"there are detections for {len(given)} frames, and the video has more"
            )
        own = given(pixels) if callable(given) else given[number]
        try:
            return from_supervision(own, (pixels.shape[1], pixels.shape[0]))
        except ValueError as error:
            raise ValueError(f"frame {number}: {error}") from error

    return detect


def misfit(boxes: np.ndarray, size: tuple[int, int]) -> tuple[int, str] | None:
    """The first box that cannot be in a picture of this `size`, and the likely cause.

    A box may hang over the border, or just beyond it as a hidden person's does.
    """
    starts, sides = np.hsplit(boxes, 2)
    picture = f"the video's {size[0]}x{size[1]} pixels"
    beyond = (starts > 1.1 * np.array(size)) | (starts + sides < -0.1 * np.array(size))
    is_negative = (sides < 0).any(axis=1)
    are_tiny = np.full(len(boxes), boxes.max(initial=0) <= 1 and sides.any())
    faults = {
        "has a value that is no finite number": ~np.isfinite(boxes).all(axis=1),
        "has a negative width or height: corners and sizes may be mixed up": is_negative,
        f"lies outside {picture}: it may be from another video or size": beyond.any(axis=1),
        "is at most a pixel large, as all are: they may be fractions, and must be pixels": are_tiny,
    }
    return next(((int(own.argmax()), cause) for cause, own in faults.items() if own.any()), None)
