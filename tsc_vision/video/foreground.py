"""The moving pixels of a window: by label propagation, and under a still camera by subtraction."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import cv2
import numpy as np

from ..core.subspaces.bases import subsample
from ..core.threads import in_parallel
from .analysis import AnalysedFrame
from .background_model import (
    BACKGROUND_MODEL,
    SMALL,
    WIDE,
    BackgroundModel,
    Sample,
    fit_background,
    streaks,
    subtract_background,
)
from .camera_motion import CAMERA
from .flow import WorkingFrame, length
from .forward_travel import epipolar_saliency, travels_forward
from .label_propagation import PROPAGATION, propagate_labels
from .motion_saliency import SALIENCY, MotionSaliency
from .overlays import HALO, bars, static_overlays
from .restless import RESTLESS, is_restless, standing_out
from .static_camera import camera_is_static, share_a_view


@dataclass(frozen=True)
class Foreground:
    """The `movers` of each frame of a window, and the `erased` pixels of all.

    `sure` marks in each frame the pixels whose motion needs no further proof. `still` says that
    the camera stands still, `restless` that no camera motion explains the background, and
    `forward` that the camera travels into the scene.
    """

    movers: list[np.ndarray]
    sure: list[np.ndarray]
    erased: np.ndarray
    still: bool
    restless: bool
    forward: bool


def _evidence(
    frames: list[AnalysedFrame], forward: bool, restless: bool
) -> tuple[Iterable[np.ndarray], list[float]]:
    """For each frame an image of what speaks for a mover, and the level of its noise."""
    if restless:
        return list(in_parallel(standing_out, frames)), [RESTLESS.contrast / 3] * len(frames)
    saliency = [frame.saliency for frame in frames if frame.saliency]
    speeds = [each.speed for each in saliency]
    if forward:
        pairs = zip(speeds, epipolar_saliency(frames), strict=True)
        return [np.minimum(np.add(*pair), 1) for pair in pairs], [CAMERA.flow_error] * len(frames)
    return speeds, [each.residual_scale for each in saliency]


def _by_label_propagation(
    frames: list[AnalysedFrame],
    erased: np.ndarray,
    images: Iterable[np.ndarray],
    residuals: list[float],
) -> list[np.ndarray]:
    """Spread the evidence of motion in `images`. `residuals` are the frames' levels of noise."""
    superpixels = [frame.superpixels for frame in frames if frame.superpixels]
    clear = cv2.dilate(erased.astype(np.uint8), HALO) == 0
    speeds = np.array(
        [own.mean(image * clear) for own, image in zip(superpixels, images, strict=True)]
    )
    scores = propagate_labels(superpixels, [frame.temporal for frame in frames], speeds, residuals)

    def movers(index: int) -> np.ndarray:
        capped = np.minimum(scores[index], 2 * PROPAGATION.threshold).astype(np.float32)
        return cv2.blur(capped[superpixels[index].index], (3, 3)) > PROPAGATION.threshold

    return list(in_parallel(movers, range(len(frames))))


@dataclass
class ForegroundFinder:
    """Call it on each window in turn. `other_times` are frames from all over the video."""

    other_times: list[WorkingFrame] = field(default_factory=list)
    _model: BackgroundModel | None = None
    _samples: list[Sample] = field(default_factory=list)

    def __call__(self, frames: list[AnalysedFrame], ignored: np.ndarray) -> Foreground:
        pictures = [frame.picture for frame in frames]
        saliency = [frame.saliency for frame in frames if frame.saliency]
        grays, pans = (
            [each.gray for each in pictures],
            np.mean([each.panning for each in saliency]) > 0.9,
        )
        still = camera_is_static(pictures, 2 if pans else 0.5 if self._model else 1)
        erased = bars(grays[::4]) | ignored
        if not still or (
            self._samples and not share_a_view(self._samples[-1].picture, pictures[-1])
        ):
            self._samples, self._model = [], None
        if not still:
            fixed = static_overlays(grays, [each.unexplained for each in saliency])
            erased |= fixed & (cv2.dilate(ignored.astype(np.uint8), HALO, iterations=2) == 0)
        forward = not still and travels_forward(frames)
        restless = not (still or forward) and is_restless(frames)
        movers = _by_label_propagation(frames, erased, *_evidence(frames, forward, restless))
        sure = [
            np.full(erased.shape, forward or restless or (each.panning and not still))
            for each in saliency
        ]
        if still:
            model, by_flow = self._fitted(pictures, saliency, movers), movers

            def subtracted(index: int) -> np.ndarray:
                beside = pictures[max(index - 1, 0) : index] + pictures[index + 1 : index + 2]
                passing = streaks(pictures[index], beside)
                return subtract_background(pictures[index], model, by_flow[index], passing)

            movers, sure = (
                list(in_parallel(subtracted, range(len(frames)))),
                [model.covered] * len(frames),
            )
        return Foreground(
            [each & ~erased for each in movers], sure, erased, still, restless, forward
        )

    def _fitted(
        self,
        pictures: list[WorkingFrame],
        saliency: list[MotionSaliency],
        by_flow: list[np.ndarray],
    ) -> BackgroundModel:
        def sample(index: int) -> Sample:
            own = saliency[index]
            busy = (own.unexplained > SALIENCY.sensor_noise) & (
                length(own.velocity) > PROPAGATION.min_speed
            )
            busy = cv2.morphologyEx(busy.astype(np.uint8), cv2.MORPH_CLOSE, WIDE)
            busy |= by_flow[index]
            if (model := self._model) is not None:
                busy |= subtract_background(pictures[index], model, busy > 1, busy > 1) & model.seen
            return Sample(pictures[index], cv2.dilate(busy, SMALL) == 0, by_flow[index])

        count = BACKGROUND_MODEL.n_samples
        fresh = list(in_parallel(sample, subsample(np.arange(len(pictures)), count)))
        others = [each.colour for each in self.other_times if share_a_view(each, pictures[0])]
        others += [pictures[0].colour, pictures[len(pictures) // 2].colour, pictures[-1].colour]
        others += [self._model.colour] if self._model else []
        self._model = fit_background(self._samples + fresh, others)
        self._samples = (self._samples + fresh[: count * 5 // 8])[-2 * count :]
        return self._model
