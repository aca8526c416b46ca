"""From frames to label images, a window at a time so that memory stays flat.

frames -> cues -> foreground -> regions -> [SAM 2] -> detections -> tracklets -> objects
                                          the user's own ---^
"""

import warnings
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass, replace
from itertools import chain, count
from os import PathLike
from typing import Any

import cv2
import numpy as np

from ..pixels import ImageLike, resized
from .cues.overlays import HALO
from .cues.picture import Picture, picture_of, work_size
from .cues.sequence import N_OTHER_TIMES
from .diagnostics import VideoStatistics
from .foreground.network import weights
from .foreground.observation import Observed, Prepared, observations
from .foreground.rigid_bodies import with_rigid_bodies
from .foreground.smoothing import smoothed
from .frames import (
    ERASED,
    USUAL_RATE,
    Corners,
    Frame,
    at_rate,
    enlarged,
    erasure_of,
    of_one_size,
    with_corners,
    with_detections,
)
from .objects.detections import Detections, detector_of
from .objects.parallax import without_static_objects
from .objects.regions import without_specks
from .objects.separation import separate
from .objects.tracker import Tracker
from .objects.verdicts import motion_evidence

WINDOW = 40  # frames whose movers are parted at once, which bounds the memory
REFINED_WINDOW = 100  # longer, since SAM may lose an object from one window to the next
CONTEXT = 10  # frames on either side of a window that also take part


@dataclass(frozen=True)
class Segmented:
    """A frame's `detections` with their `labels`, which are 0 for flicker, and its label `image`.

    `evidence` has a row for each: how surely it moves, and how much of it is seen. `erased`,
    `colour` and the foreground model's `logits` have the working size.
    """

    time: float
    detections: Detections
    evidence: np.ndarray
    erased: np.ndarray
    colour: np.ndarray
    logits: np.ndarray
    labels: np.ndarray | None = None

    @property
    def image(self) -> np.ndarray:
        assert self.labels is not None
        image = self.detections.image(self.labels, self.erased.shape[::-1])
        if image.shape == self.erased.shape:
            image[self.erased] = ERASED
        return image


def _windows(frames: Iterable[Observed], length: int) -> Iterator[tuple[list[Observed], range]]:
    """Runs of frames that cross no cut, and the part of each that is to be decided."""
    held: list[Observed] = []
    start = 0
    for frame in frames:
        held.append(frame)
        if frame.flow_on is None:
            yield held, range(start, len(held))
            held = []
            start = 0
        elif len(held) == length + 2 * CONTEXT:
            yield held, range(start, len(held) - CONTEXT)
            held = held[-2 * CONTEXT :]
            start = CONTEXT


class VideoSegmenter:
    """`segmented` goes through a video once, and `statistics` fills in as it does.

    `other_times` are pictures from all over the video. They show what lies behind resting objects.
    Without `smooth`, frames do not vote on each other. Frames that lie far apart would outvote a
    tiny mover, since the flow does not follow it.
    """

    def __init__(
        self,
        ignore: ImageLike | None = None,
        refine: bool | str | PathLike[str] = False,
        device: str | None = None,
        smooth: bool = True,
    ) -> None:
        weights()  # so that a damaged model is reported before the work
        self.ignore = ignore
        self.smooth = smooth
        self.statistics = VideoStatistics()
        self.size = (0, 0)
        self.other_times: list[Picture] = []
        self._ignored: np.ndarray | None = None
        self._refiner = None
        if refine:
            from .refinement.refiner import Refiner

            self._refiner = Refiner(refine, device)
        self.refine_model = self._refiner and self._refiner.name

    def picture(self, frame: Frame) -> Picture:
        if self.size != frame.size:
            self.size = frame.size
            hidden = erasure_of(self.ignore, frame.size)
            if hidden is not None:
                covered = resized(hidden.astype(np.float32), work_size(*frame.size)) > 0
                # Resizing and compression smear what is ignored over its rim.
                self._ignored = cv2.dilate(covered.view(np.uint8), np.ones((5, 5), np.uint8)) > 0
        return picture_of(frame.pixels, self._ignored)

    def read_ahead(self, frames: Iterable[Frame]) -> int:
        """Choose the `other_times`, evenly spaced. Return the number of frames."""
        kept: list[Picture] = []
        step = 1
        for number, frame in enumerate(frames):
            if number % step == 0:
                kept.append(self.picture(frame))
            if len(kept) > 2 * N_OTHER_TIMES:
                kept = kept[::2]
                step *= 2
        kept.append(self.picture(frame))
        places = np.linspace(0, len(kept) - 1, N_OTHER_TIMES).round().astype(int)
        self.other_times = [kept[place] for place in np.unique(places)]
        return number + 1

    def _prepared(self, frame: Frame) -> Prepared:
        picture = self.picture(frame)
        ids, points = frame.corners
        scale = np.divide(picture.gray.shape[::-1], frame.size)
        corners = Corners(ids, (points + 0.5) * scale - 0.5)
        detail = None
        detections = frame.detections
        if self._refiner:
            hidden = erasure_of(self.ignore, frame.size)
            shown = (
                frame.pixels if hidden is None else np.where(hidden[..., None], 128, frame.pixels)
            )
            detail = self._refiner.prepared(shown)
            if detections is not None:
                detections = self._refiner.outlined(detections, detail)
        return Prepared(picture, frame.time, frame.cut, corners, detail, detections)

    def _regions(
        self, window: list[Observed], movers: list[np.ndarray], first: int
    ) -> list[Detections]:
        """The detections that the video itself gives. The window starts at the frame `first`."""
        movers, bodies = with_rigid_bodies(window, movers)
        numbers = without_static_objects(window, separate(window, movers, bodies))
        if self._refiner and len(window) > 1:
            numbers = self._refiner(window, numbers, first)
        return [
            Detections.of_regions(own * ~self._erased(seen), source=first)
            for own, seen in zip(numbers, window, strict=True)
        ]

    def _erased(self, seen: Observed) -> np.ndarray:
        return seen.erased if self._ignored is None else seen.erased | self._ignored

    def _captions(self, seen: Observed) -> np.ndarray:
        """Ignored pixels are painted grey, which looks like a caption with a rim around it."""
        if self._ignored is None:
            return seen.erased
        return seen.erased & (cv2.dilate(self._ignored.view(np.uint8), HALO, iterations=2) == 0)

    def _detected(self, frames: Iterable[Frame]) -> Iterator[tuple[Observed, Segmented]]:
        observed = observations(map(self._prepared, frames), self.other_times)
        for window, decided in _windows(observed, REFINED_WINDOW if self._refiner else WINDOW):
            logits = smoothed(window) if self.smooth else [each.logits for each in window]
            movers = [
                without_specks((own > 0) & ~self._erased(seen))
                for own, seen in zip(logits, window, strict=True)
            ]
            found = [each.frame.detections for each in window if each.frame.detections is not None]
            found = found or self._regions(window, movers, self.statistics.n_frames - decided.start)
            for place in decided:
                seen = window[place]
                self.statistics.add(seen, logits[place], movers[place])
                evidence = motion_evidence(found[place], logits[place], seen.velocity)
                images = self._captions(seen), seen.frame.picture.colour, logits[place]
                yield seen, Segmented(seen.frame.time, found[place], evidence, *images)

    def segmented(self, frames: Iterable[Frame]) -> Iterator[Segmented]:
        """Frames that carry detections have those tracked. Tracked corners help the others."""
        tracker: Tracker[Segmented] = Tracker()
        pushed = (
            tracker.push(own.detections, own.colour, own.time, seen.camera_shift, own)
            for seen, own in self._detected(frames)
        )
        for own, labels in chain.from_iterable(pushed):
            yield replace(own, labels=labels)
        for own, labels in tracker.finish():
            yield replace(own, labels=labels)

    def warn(self) -> None:
        for message in self.statistics.warnings("" if self._refiner else ", or try `refine`"):
            warnings.warn(message, stacklevel=2)


def motion_masks(
    frames: Iterable[ImageLike],
    *,
    ignore: ImageLike | None = None,
    rate: float = USUAL_RATE,
    refine: bool | str | PathLike[str] = False,
    device: str | None = None,
    detections: Any = None,
) -> Iterator[np.ndarray]:
    """Yield a label image for each frame: 0 for the background, and from 1 for what moves.

    Parameters
    ----------
    frames : iterable of images
        Arrays, PIL images or CPU tensors of one size. An iterator is read about 120 frames ahead,
        or 180 with `refine`, and no more are held. A list or an array is first read to its end,
        which also finds the objects that rest for long.
    ignore : image, optional
        A picture whose non-zero pixels are erased in every frame.
    rate : float
        Frames a second. An object keeps its label while it is hidden for up to two seconds.
    refine : bool, str or path
        Let SAM 2.1 complete and part the objects. This needs the ``models`` extra. A hub id or
        a folder names another SAM 2 than ``facebook/sam2.1-hiera-tiny``.
    device : str, optional
        Where PyTorch runs that model. By default a GPU is used if there is one.
    detections : sequence or callable, optional
        Your own ``supervision.Detections`` for each frame, or a function from an RGB frame to
        them. The labels are then those of their tracks, whether they move or not.

    Returns
    -------
    iterator of ndarray of shape (height, width)
        Captions, letterbox bars and ignored pixels are -1.

    Examples
    --------
    >>> from tsc_vision.datasets import make_video
    >>> images = list(motion_masks(make_video(n_frames=12)[0]))
    >>> len(images), images[5].shape, int(images[5].max())
    (12, (300, 400), 2)
    """
    if not rate > 0:
        raise ValueError(f"rate must be above 0, not {rate}")
    segmenter = VideoSegmenter(ignore, refine, device)
    detect = None if detections is None else detector_of(detections)

    def images() -> Iterator[np.ndarray]:
        if isinstance(frames, Sized):
            segmenter.read_ahead(of_one_size(at_rate(frames, rate)))
        checked = of_one_size(at_rate(frames, rate))
        ready = (
            with_detections(checked, detect, count()) if detect else with_corners(checked, ignore)
        )
        for each in segmenter.segmented(ready):
            yield enlarged(each.image, segmenter.size, ignore)
        segmenter.warn()

    return images()
