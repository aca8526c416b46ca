"""Overlap of masks with the truth (J), beside OpenCV's MOG2."""

import time
from collections.abc import Callable, Iterable, Iterator

import cv2
import numpy as np

from ...datasets.public import Masked
from ...io import read_frames, read_image
from ...pixels import to_gray
from ...progress import tracked
from ...video.pipeline import motion_masks
from .cases import Measured

Method = Callable[[Iterable[np.ndarray]], Iterable[np.ndarray]]


def ours(frames: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    return (image > 0 for image in motion_masks(frames))


def mog2(frames: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """With its defaults, shadows as background, and a 5 by 5 median filter."""
    model = cv2.createBackgroundSubtractorMOG2()
    return (cv2.medianBlur((model.apply(each) == 255).astype(np.uint8), 5) > 0 for each in frames)


METHODS: dict[str, Method] = {"tsc-vision": ours, "MOG2": mog2}


def overlap(clip: Masked, movers: Iterable[np.ndarray], pooled: bool) -> float:
    """The mean over the frames, or if `pooled` that of all their pixels together."""
    counts = []
    for path, found in zip(clip.truth, movers, strict=True):
        truth = to_gray(read_image(path))
        found = found & ((truth == 0) | (truth == 255))
        counts.append((np.sum(found & (truth == 255)), np.sum(found | (truth == 255))))
    both, either = np.sum(counts, axis=0, keepdims=True).T if pooled else np.transpose(counts)
    return float(np.mean(np.where(either > 0, both / np.maximum(either, 1), 1)))


def measure_masks(name: str, clips: list[Masked], method: Method) -> Measured:
    started = time.perf_counter()
    pooled = name == "sbi2015"
    scores = {
        clip.name: overlap(clip, method(read_frames(clip.frames)), pooled)
        for clip in tracked(clips, "Measuring", len(clips))
    }
    return Measured(scores, time.perf_counter() - started, np.nan)
