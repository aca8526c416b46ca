"""From frames to label images, one window at a time so that memory stays flat.

The steps are in analysis.py, foreground.py, rigid_bodies.py, separation.py, refinement/ and
linking.py.
"""

import warnings
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass
from itertools import chain
from os import PathLike

import numpy as np

from ..pixels import ImageLike, resized
from .analysis import AnalysedFrame, analysed
from .diagnostics import VideoStatistics
from .flow import FLOW, WorkingFrame, work_size, working_frame
from .foreground import Foreground, ForegroundFinder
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
)
from .linking import Linker, sightings_in
from .rigid_bodies import with_rigid_bodies
from .separation import separate


@dataclass(frozen=True)
class PipelineParams:
    """How a video is divided into windows."""

    window: int = 64  # frames that are decided at once, which bounds the memory
    context: int = 8  # frames on either side of a window that also take part
    n_read_ahead: int = 12  # frames from all over the video that are kept, up to twice as many
    max_foreground: float = 0.6  # share of the picture beyond which the background was misjudged


PIPELINE = PipelineParams()


def _windows(frames: Iterable[AnalysedFrame]) -> Iterator[tuple[list[AnalysedFrame], range]]:
    """Runs of frames that cross no cut, and the part of each that is to be decided."""
    held: list[AnalysedFrame] = []
    start = 0
    for frame in frames:
        if held and frame.flow_back is None:
            yield held, range(start, len(held))
            held, start = [], 0
        if len(held) == PIPELINE.window + 2 * PIPELINE.context:
            yield held, range(start, len(held) - PIPELINE.context)
            held, start = held[-2 * PIPELINE.context :], PIPELINE.context
        held.append(frame)
    yield held, range(start, len(held))


class VideoSegmenter:
    """`label_images` gives labels at the working size, and `statistics` fills in as it runs."""

    def __init__(
        self, ignore: ImageLike | None, refine: bool | str | PathLike[str], device: str | None
    ) -> None:
        self.ignore, self.statistics = ignore, VideoStatistics()
        self._foreground, self._linker = ForegroundFinder(), Linker()
        self._refiner, self.size = None, (0, 0)
        if refine:
            from .refinement.refiner import Refiner

            self._refiner = Refiner(refine, device)
        self.refine_model = self._refiner and self._refiner.name

    def read_ahead(self, frames: Iterable[Frame]) -> None:
        """Keep a few frames from all over the video. They show what lies behind resting objects."""
        kept: list[WorkingFrame] = []
        step, frame = 1, None
        for number, frame in enumerate(frames):
            if number % step == 0:
                kept.append(working_frame(frame.pixels))
            if len(kept) > 2 * PIPELINE.n_read_ahead:
                kept, step = kept[::2], 2 * step
        self._foreground.other_times = kept + ([working_frame(frame.pixels)] if frame else [])

    def label_images(self, frames: Iterable[Frame]) -> Iterator[np.ndarray]:
        """The `frames` must carry their tracked corners, which `with_corners` adds."""
        first = next(frames := iter(frames))
        self.size, hidden = first.size, erasure_of(self.ignore, first.size)
        size = work_size(*first.size, FLOW.work_pixels)
        ignored = np.zeros(size[::-1], bool)
        if hidden is not None:
            ignored = resized(hidden.astype(np.float32), size) > 0

        def prepared(frame: Frame) -> AnalysedFrame:
            pixels = (
                frame.pixels if hidden is None else np.where(hidden[..., None], 128, frame.pixels)
            )
            detail = self._refiner.prepared(pixels) if self._refiner else None
            ids, points = frame.corners
            corners = Corners(ids, (points + 0.5) * np.divide(size, frame.size) - 0.5)
            return AnalysedFrame(working_frame(pixels), frame.time, frame.cut, corners, detail)

        measured = analysed(
            map(prepared, chain([first], frames)), None if hidden is None else ignored
        )
        for window, decided in _windows(measured):
            for image in self._labelled(window, decided, ignored):
                self.statistics.add(image)
                yield image
        for message in self.statistics.warnings(refined=bool(self._refiner)):
            warnings.warn(message, stacklevel=2)

    def _movers(
        self, frames: list[AnalysedFrame], found: Foreground, decided: range
    ) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return each frame's moving pixels and rigid bodies, and update the statistics."""
        misjudged = [each.mean() > PIPELINE.max_foreground for each in found.movers]
        movers = [each & (not wrong) for each, wrong in zip(found.movers, misjudged, strict=True)]
        movers, bodies = with_rigid_bodies(frames, movers, found.still)
        for time in decided:
            self.statistics.n_unknown += misjudged[time]
            self.statistics.n_by_corners += movers[time].sum() > 2 * found.movers[time].sum()
        self.statistics.n_still += len(decided) * found.still
        self.statistics.n_restless += len(decided) * found.restless
        self.statistics.n_forward += len(decided) * found.forward
        return [each & ~found.erased for each in movers], bodies

    def _labelled(
        self, frames: list[AnalysedFrame], decided: range, ignored: np.ndarray
    ) -> list[np.ndarray]:
        superpixels = [frame.superpixels for frame in frames if frame.superpixels]
        if not superpixels:
            self.statistics.n_unknown += 1
            return [np.where(ignored, ERASED, 0)]
        found = self._foreground(frames, ignored)
        movers, bodies = self._movers(frames, found, decided)
        numbers = separate(superpixels, [frame.temporal for frame in frames], movers, bodies)
        start = self.statistics.n_frames - decided.start
        if self._refiner:
            refined = self._refiner(frames, numbers, start, found)
            numbers = [each * ~found.erased for each in refined]
        sightings = [
            sightings_in(own, frame.picture.colour, sure | (body > 0), start + index, frame.time)
            for index, (own, frame, sure, body) in enumerate(
                zip(numbers, frames, found.sure, bodies, strict=True)
            )
        ]
        return [
            np.where(found.erased, ERASED, each)
            for each in self._linker.link(numbers, sightings, decided)
        ]


def motion_masks(
    frames: Iterable[ImageLike],
    *,
    ignore: ImageLike | None = None,
    rate: float = USUAL_RATE,
    refine: bool | str | PathLike[str] = False,
    device: str | None = None,
) -> Iterator[np.ndarray]:
    """Yield a label image for each frame: 0 for the background, and from 1 for what moves.

    Parameters
    ----------
    frames : iterable of images
        Arrays, PIL images or CPU tensors of one size. An iterator is read about 100 frames ahead,
        and no more are held. A list or an array is first read to its end, which also finds the
        objects that rest for long.
    ignore : image, optional
        A picture whose non-zero pixels are erased in every frame.
    rate : float
        Frames a second. An object keeps its label while it is hidden for up to two seconds.
    refine : bool, str or path
        Let SAM 2.1 complete and part the objects. This needs the ``models`` extra. A hub id or
        a folder names another SAM 2 than ``facebook/sam2.1-hiera-tiny``.
    device : str, optional
        Where PyTorch runs that model. By default a GPU is used if there is one.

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

    def images() -> Iterator[np.ndarray]:
        if isinstance(frames, Sized):
            segmenter.read_ahead(of_one_size(at_rate(frames, rate)))
        for image in segmenter.label_images(
            with_corners(of_one_size(at_rate(frames, rate)), ignore)
        ):
            yield enlarged(image, segmenter.size, ignore)

    return images()
