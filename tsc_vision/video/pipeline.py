"""From frames to label images, one window at a time so that memory stays flat.

The steps are in flow.py, camera_motion.py, motion_saliency.py, superpixels.py,
label_propagation.py, background_model.py and association.py, in that order.
"""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Any

import cv2
import numpy as np

from ..core.subspaces.bases import subsample
from ..core.threads import ahead, in_parallel
from ..pixels import as_rgb, on_one_scale, resized
from .association import Foreground, ObjectTracker
from .background_model import (
    N_SAMPLES,
    BackgroundModel,
    Sample,
    camera_is_static,
    fit_background,
    subtract_background,
)
from .flow import FlowPair, WorkingFrame, flow_between, length, working_frame
from .label_propagation import PROPAGATION, propagate_labels
from .motion_saliency import FlowStep, MotionSaliency, motion_saliency, step_to
from .overlays import HALO, bars, static_overlays
from .superpixels import Adjacency, Superpixels, describe_superpixels, temporal_adjacency


@dataclass(frozen=True)
class PipelineParams:
    """How a video is divided into windows."""

    window: int = 64  # frames that are decided at once, which bounds the memory
    context: int = 8  # frames on either side of a window that also take part
    delay: int = 24  # frames for which an object's label may still change
    max_foreground: float = 0.6  # share of the picture beyond which the background was misjudged


PIPELINE = PipelineParams()
USUAL_RATE = 25.0


@dataclass(frozen=True)
class AnalysedFrame:
    """A frame with its saliency and superpixels. Both are None if cuts isolate it."""

    picture: WorkingFrame
    flow_back: np.ndarray | None
    saliency: MotionSaliency | None
    superpixels: Superpixels | None
    temporal: Adjacency | None = None


@dataclass(frozen=True)
class FramePair:
    """Two frames in a row, or the start or the end; and their flow, unless a cut parts them."""

    before: WorkingFrame | None
    after: WorkingFrame | None
    link: FlowPair | None


@dataclass
class VideoStatistics:
    """What was learnt about a video as a whole."""

    n_frames: int = 0
    n_still: int = 0
    n_unknown: int = 0
    size: tuple[int, int] = (0, 0)


def erasure_of(ignore: Any, size: tuple[int, int]) -> np.ndarray | None:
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


def of_one_size(frames: Iterable[Any]) -> Iterator[np.ndarray]:
    """The frames as RGB arrays; an error if they differ in size or are fewer than 2."""
    shape, count = (0, 0), 0
    for count, frame in enumerate(map(as_rgb, on_one_scale(frames)), 1):
        if count > 1 and frame.shape[:2] != shape:
            raise ValueError(
                f"frame {count - 1} is {frame.shape[1]}x{frame.shape[0]}, but the frames"
                f" before it are {shape[1]}x{shape[0]}"
            )
        shape = frame.shape[:2]
        yield frame
    if count < 2:
        raise ValueError(f"motion needs at least 2 frames, and there {['are none', 'is 1'][count]}")


@dataclass
class VideoSegmenter:
    """`label_images` gives labels at the working size; `statistics` fills in as it runs."""

    ignore: Any = None
    rate: float = USUAL_RATE
    statistics: VideoStatistics = field(default_factory=VideoStatistics)
    _erased: np.ndarray | None = None
    _last: BackgroundModel | None = None
    _samples: list[Sample] = field(default_factory=list)

    def label_images(self, frames: Iterable[Any]) -> Iterator[np.ndarray]:
        objects = ObjectTracker(self.rate, PIPELINE.delay)
        for window, decided in _windows(self._analysed_frames(self._pictures(frames))):
            for foreground in self._foregrounds(window, decided):
                yield from objects.add(foreground)
        yield from objects.finish()
        if self.statistics.n_unknown > self.statistics.n_frames / 4:
            warnings.warn(
                f"no background could be told in {self.statistics.n_unknown} of"
                f" {self.statistics.n_frames} frames, and nothing is marked in them: they are"
                " blank, unrelated or too far apart, or movers fill them; try a smaller stride",
                stacklevel=2,
            )

    def _pictures(self, frames: Iterable[Any]) -> Iterator[WorkingFrame]:
        hidden = None
        for frame in of_one_size(frames):
            if not self.statistics.n_frames:
                self.statistics.size = frame.shape[1], frame.shape[0]
                hidden = erasure_of(self.ignore, self.statistics.size)
            picture = working_frame(
                frame if hidden is None else np.where(hidden[..., None], 128, frame)
            )
            if hidden is not None and self._erased is None:
                self._erased = resized(hidden.astype(np.float32), picture.gray.shape[::-1]) > 0
            self.statistics.n_frames += 1
            yield picture

    def _analysed_frames(self, pictures: Iterator[WorkingFrame]) -> Iterator[AnalysedFrame]:
        """Analyse each frame as soon as the flow to the next one is known."""
        pairs = ahead(_frame_pair, pairwise(chain([None], pictures, [None])))
        analysed = ahead(lambda pair: self._analysed(*pair), pairwise(pairs))
        earlier = None
        for frame, steps in analysed:
            yield (earlier := _with_temporal_adjacency(frame, earlier, steps))

    def _analysed(self, into: FramePair, onward: FramePair) -> tuple[AnalysedFrame, list[FlowStep]]:
        picture, steps = into.after, []
        assert picture is not None
        if into.link and into.before:
            steps.append(step_to(into.before, into.link.backward, into.link.forward, forward=False))
        if onward.link and onward.after:
            steps.append(
                step_to(onward.after, onward.link.forward, onward.link.backward, forward=True)
            )
        if not steps:
            return AnalysedFrame(picture, None, None, None), steps
        saliency = motion_saliency(picture, steps, self._erased)
        back = into.link.backward if into.link else None
        return AnalysedFrame(
            picture, back, saliency, describe_superpixels(picture, saliency)
        ), steps

    def _foregrounds(self, frames: list[AnalysedFrame], decided: slice) -> Iterator[Foreground]:
        pictures, saliency = [s.picture for s in frames], [s.saliency for s in frames if s.saliency]
        nothing = np.zeros(pictures[0].gray.shape, bool)
        given = nothing if self._erased is None else self._erased
        if not saliency:
            self.statistics.n_unknown += 1
            yield Foreground(
                pictures[0].colour, nothing, given, np.zeros((*nothing.shape, 2)), None
            )
            return
        grays = [picture.gray for picture in pictures]
        seems_to_pan = np.mean([each.panning for each in saliency]) > 0.9
        still = camera_is_static(pictures, 2 if seems_to_pan else 0.5 if self._last else 1)
        if not still:
            self._samples, self._last = [], None
        marks = bars(grays[::4])
        if not still:
            fixed = static_overlays(grays, [each.unexplained for each in saliency])
            marks |= fixed & (cv2.dilate(given.astype(np.uint8), HALO, iterations=2) == 0)
        erased = marks | given
        masks = _by_label_propagation(frames, erased)
        if still:
            background = self._background_model(pictures, saliency, masks)
            pairs = list(zip(pictures, masks, strict=True))[decided]
            masks[decided] = list(
                in_parallel(lambda pair: subtract_background(pair[0], background, pair[1]), pairs)
            )
            self.statistics.n_still += len(pairs)
        for frame, own, movers in zip(
            frames[decided], saliency[decided], masks[decided], strict=True
        ):
            if movers.mean() > PIPELINE.max_foreground:
                self.statistics.n_unknown += 1
                movers = nothing
            yield Foreground(
                frame.picture.colour, movers & ~erased, erased, own.velocity, frame.flow_back
            )

    def _background_model(
        self, pictures: list[WorkingFrame], saliency: list[MotionSaliency], masks: list[np.ndarray]
    ) -> BackgroundModel:
        def sample(index: int) -> Sample:
            busy = (saliency[index].unexplained > 4) & (
                length(saliency[index].velocity) > PROPAGATION.min_speed
            )
            busy = cv2.morphologyEx(busy.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((15, 15), "u1"))
            if self._last is not None:
                busy |= subtract_background(pictures[index], self._last, busy > 1)
            return Sample(
                pictures[index], cv2.dilate(busy, np.ones((5, 5), np.uint8)) == 0, masks[index]
            )

        if self._samples and not camera_is_static([self._samples[-1].picture, pictures[-1]], 0.5):
            self._samples, self._last = [], None
        fresh = [sample(index) for index in subsample(np.arange(len(pictures)), N_SAMPLES // 3)]
        background = self._last = fit_background(self._samples + fresh)
        self._samples = (self._samples + fresh[:10])[-N_SAMPLES * 2 // 3 :]
        return background


def _frame_pair(pair: tuple[WorkingFrame | None, WorkingFrame | None]) -> FramePair:
    before, after = pair
    return FramePair(before, after, flow_between(before, after) if before and after else None)


def _with_temporal_adjacency(
    frame: AnalysedFrame, earlier: AnalysedFrame | None, steps: list[FlowStep]
) -> AnalysedFrame:
    if frame.flow_back is None or not (
        earlier and earlier.superpixels and frame.superpixels and frame.saliency
    ):
        return frame
    temporal = temporal_adjacency(frame.superpixels, earlier.superpixels, steps[0], frame.saliency)
    return AnalysedFrame(
        frame.picture, frame.flow_back, frame.saliency, frame.superpixels, temporal
    )


def _windows(frames: Iterable[AnalysedFrame]) -> Iterator[tuple[list[AnalysedFrame], slice]]:
    """Runs of frames that cross no cut, and the part of each that is to be decided."""
    held: list[AnalysedFrame] = []
    start = 0
    for frame in frames:
        if held and frame.flow_back is None:
            yield held, slice(start, None)
            held, start = [], 0
        held.append(frame)
        if len(held) == PIPELINE.window + 2 * PIPELINE.context:
            yield held, slice(start, len(held) - PIPELINE.context)
            held, start = held[-2 * PIPELINE.context :], PIPELINE.context
    yield held, slice(start, None)


def _by_label_propagation(frames: list[AnalysedFrame], erased: np.ndarray) -> list[np.ndarray]:
    superpixels = [frame.superpixels for frame in frames if frame.superpixels]
    saliency = [frame.saliency for frame in frames if frame.saliency]
    clear = cv2.dilate(erased.astype(np.uint8), HALO) == 0
    speeds = np.array([p.mean(e.speed * clear) for p, e in zip(superpixels, saliency, strict=True)])
    residuals = [each.residual_scale for each in saliency]
    scores = propagate_labels(superpixels, [frame.temporal for frame in frames], speeds, residuals)

    def movers(index: int) -> np.ndarray:
        image = np.minimum(scores[index], 2 * PROPAGATION.threshold).astype(np.float32)[
            superpixels[index].index
        ]
        return cv2.blur(image, (3, 3)) > PROPAGATION.threshold

    return list(in_parallel(movers, range(len(frames))))


def enlarged(labels: np.ndarray, size: tuple[int, int], ignore: Any = None) -> np.ndarray:
    """Labels of the working size at the frame's, with smooth outlines."""
    if labels.shape[::-1] != size:
        values = labels.astype(np.float32)
        inside = cv2.resize((labels > 0).astype(np.uint8) * 255, size) > 127
        spread = np.where(labels > 0, values, cv2.dilate(values, np.ones((3, 3), np.uint8)))
        outside = cv2.resize(np.minimum(values, 0), size, interpolation=cv2.INTER_NEAREST_EXACT)
        nearest = cv2.resize(spread, size, interpolation=cv2.INTER_NEAREST_EXACT)
        labels = cv2.copyTo(nearest, inside.view(np.uint8), outside).astype(np.int32)
    erased = erasure_of(ignore, size)
    return labels if erased is None else np.where(erased, np.int32(-1), labels)


def motion_masks(
    frames: Iterable[Any], *, ignore: Any = None, rate: float = USUAL_RATE
) -> Iterator[np.ndarray]:
    """Yield a label image for each frame: 0 for the background, and from 1 for what moves.

    Frames are arrays, PIL images or CPU tensors of one size. They are read up to about 110 ahead
    of the image that is yielded, and no more are held, however long the video. An object keeps
    its label while hidden for up to two seconds at `rate` frames a second. Captions, bars and
    the non-zero pixels of the picture `ignore` are -1.

    Examples
    --------
    >>> from tsc_vision.datasets import make_video
    >>> images = list(motion_masks(make_video(n_frames=12)[0]))
    >>> len(images), images[5].shape, int(images[5].max())
    (12, (300, 400), 2)
    """
    if not rate > 0:
        raise ValueError(f"rate must be above 0, not {rate}")
    finder = VideoSegmenter(ignore, rate)
    return (
        enlarged(image, finder.statistics.size, ignore) for image in finder.label_images(frames)
    )
