"""A frame with its time, and the checks that every sequence of frames must pass."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from ..core.threads import in_turn
from ..motion.tracking.corners import CORNERS, CornerTracker
from ..pixels import ImageLike, as_rgb, on_one_scale

if TYPE_CHECKING:
    from .objects.detections import Detections, Detector

USUAL_RATE = 25.0  # frames a second that are assumed for pictures, which have no timestamps
BACKGROUND, ERASED = 0, -1  # in a label image; objects count from 1


class Corners(NamedTuple):
    """The tracks that are seen in a frame, and their places in it."""

    ids: np.ndarray = np.empty(0, np.int32)
    points: np.ndarray = np.empty((0, 2), np.float32)


@dataclass(frozen=True)
class Frame:
    """A frame's `pixels`, and its `time` in seconds from the first frame.

    `name` is the relative path of its own file, if it has one. `cut` says that another camera
    took the frame before. `detections` are the user's own.
    """

    pixels: np.ndarray
    time: float
    name: str | None = None
    cut: bool = False
    corners: Corners = Corners()
    detections: "Detections | None" = None

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[1], self.pixels.shape[0]


def at_rate(images: Iterable[ImageLike], rate: float = USUAL_RATE) -> Iterator[Frame]:
    """Each image is copied, because frames are read ahead, and a source may refill one array."""
    for number, pixels in enumerate(on_one_scale(images)):
        yield Frame(pixels.copy(), number / rate)


def of_one_size(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Yield the frames in RGB. They must be at least 2, and each camera's of one size."""
    first = (0, 0)
    own = (0, 0)
    count = 0
    for count, frame in enumerate(frames, 1):
        first = frame.size if count == 1 else first
        own = frame.size if count == 1 or frame.cut else own
        if frame.size != own:
            raise ValueError(
                f"frame {count - 1} is {frame.size[0]}x{frame.size[1]}, but the frames"
                f" before it are {own[0]}x{own[1]}"
            )
        pixels = as_rgb(frame.pixels)
        yield replace(frame, pixels=pixels if own == first else cv2.resize(pixels, first))
    if count < 2:
        raise ValueError(f"motion needs at least 2 frames, and there {['are none', 'is 1'][count]}")


def erasure_of(ignore: ImageLike | None, size: tuple[int, int]) -> np.ndarray | None:
    """The non-zero pixels of `ignore`, which must be as wide and high as `size` says."""
    if ignore is None:
        return None
    erased = np.asarray(ignore) != 0
    erased = erased.any(axis=2) if erased.ndim == 3 else erased
    if erased.shape[::-1] != size:
        given = "x".join(map(str, erased.shape[::-1]))
        raise ValueError(f"the mask to ignore is {given}, but the frames are {size[0]}x{size[1]}")
    if erased.all():
        raise ValueError("the mask to ignore covers every pixel; non-zero pixels are ignored")
    return erased


def with_corners(
    frames: Iterable[Frame], ignore: ImageLike | None, most: int = CORNERS.max_points
) -> Iterator[Frame]:
    """Track corners through the frames, except on the pixels to `ignore`."""
    tracker = None

    def tracked(frame: Frame) -> Frame:
        nonlocal tracker
        tracker = tracker or CornerTracker(erasure_of(ignore, frame.size), most)
        points = tracker.push(frame.pixels)
        return replace(frame, corners=Corners(tracker.ids, points))

    return in_turn(tracked, frames)


def with_detections(
    frames: Iterable[Frame], detect: "Detector | None", numbers: Iterable[int]
) -> Iterator[Frame]:
    for number, frame in zip(numbers, frames, strict=False):
        yield replace(frame, detections=detect(number, frame.pixels)) if detect else frame


def enlarged(
    labels: np.ndarray, size: tuple[int, int], ignore: ImageLike | None = None
) -> np.ndarray:
    """Bring labels from the working size to the frame's, with smooth outlines."""
    if labels.shape[::-1] != size:
        is_inside = cv2.resize((labels > 0) * np.uint8(255), size) > 127
        spread = cv2.dilate(labels.clip(0).astype(np.float32), None)
        spread = np.where(labels == 0, spread, labels).astype(np.int32)
        labels = cv2.resize(spread, size, interpolation=cv2.INTER_NEAREST_EXACT)
        labels *= is_inside | (labels < 0)
    erased = erasure_of(ignore, size)
    return labels if erased is None else np.where(erased, np.int32(ERASED), labels)
