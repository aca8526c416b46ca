"""Frames to dense flow, at a size that keeps its cost fixed."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from ...pixels import as_rgb, resized, to_gray

WORK_PIXELS = 427 * 240  # a quarter of 854 by 480, where flow still resolves a limb
FINE_PIXELS = 256 * 160  # beyond these, small patches at half the size find as much for less
SMALLEST_SIDE = 32  # the flow's pyramid needs this much
SAME_SCENE = 0.3  # correlation of fine detail that flow does not reach between unrelated pictures
BLANK = 1.0  # grey levels of deviation below which a frame shows nothing
_local = threading.local()


@dataclass(frozen=True)
class Picture:
    """A frame at the working size: `colour` (h, w, 3) and `gray` (h, w), both uint8."""

    colour: np.ndarray
    gray: np.ndarray


def work_size(width: int, height: int, n_pixels: int) -> tuple[int, int]:
    scale = min(1, (n_pixels / (width * height)) ** 0.5)
    return max(SMALLEST_SIDE, round(width * scale)), max(SMALLEST_SIDE, round(height * scale))


def picture_of(frame: Any, n_pixels: int = WORK_PIXELS) -> Picture:
    pixels = as_rgb(frame)
    colour = resized(pixels, work_size(pixels.shape[1], pixels.shape[0], n_pixels))
    return Picture(colour, to_gray(colour))


@lru_cache(maxsize=4)
def pixel_grid(height: int, width: int) -> np.ndarray:
    """Each pixel's own x and y."""
    return np.dstack(np.meshgrid(np.arange(width), np.arange(height))).astype(np.float32)


def warped(image: np.ndarray, flow: np.ndarray, smooth: bool = True) -> np.ndarray:
    """For each pixel, the value of `image` where `flow` takes it."""
    places = pixel_grid(*flow.shape[:2]) + flow
    how = cv2.INTER_LINEAR if smooth else cv2.INTER_NEAREST
    return cv2.remap(image, places, None, how, borderMode=cv2.BORDER_REPLICATE)


def length(vectors: np.ndarray) -> np.ndarray:
    return np.abs(np.ascontiguousarray(vectors, np.float32).view(np.complex64))[..., 0]


def relit(image: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`image` with the brightness of `like`, so that a fade or a flash is no change."""
    own, wanted = (each[::5, ::5].astype(np.float32) + 4 for each in (image, like))
    gain = float(np.median(wanted / own))
    if abs(gain - 1) < 0.02:
        return image
    return cv2.addWeighted(image, gain, image, 0, 4 * gain - 4)


def _solver(shape: tuple[int, ...]) -> Any:
    """One for each thread, since a solver's buffers cost a third of a call to set up."""
    if getattr(_local, "shape", None) != shape:
        solver = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        halved = shape[0] * shape[1] > FINE_PIXELS and min(shape) >= 2 * SMALLEST_SIDE
        solver.setFinestScale(int(halved))
        solver.setPatchSize(5 if halved else 8)
        solver.setPatchStride(3 if halved else 4)
        solver.setGradientDescentIterations(12)
        solver.setVariationalRefinementIterations(3)
        _local.solver, _local.shape = solver, shape
    return _local.solver


def dense_flow(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Where each pixel of the grey `source` is in `target`, by dense inverse search."""
    return _solver(source.shape).calc(source, relit(target, source), None)


def _detail(gray: np.ndarray) -> np.ndarray:
    values = gray.astype(np.float32)
    return cv2.blur(values, (3, 3)) - cv2.blur(values, (9, 9))


def same_scene(source: np.ndarray, target: np.ndarray, flow: np.ndarray) -> bool:
    """False across a cut, and beside a blank frame."""
    if min(source.std(), target.std()) < BLANK:
        return False
    # Unrestrained flow can fold any picture into a likeness of another.
    ours, theirs = _detail(source), warped(_detail(target), cv2.blur(flow, (25, 25)))
    return bool((ours * theirs).sum() > SAME_SCENE * np.sqrt((ours**2).sum() * (theirs**2).sum()))


@dataclass(frozen=True)
class Link:
    """The flow from a frame to the next, and back."""

    forward: np.ndarray
    backward: np.ndarray


def link_between(before: Picture, after: Picture) -> Link | None:
    forward = dense_flow(before.gray, after.gray)
    if not same_scene(before.gray, after.gray, forward):
        return None
    return Link(forward, dense_flow(after.gray, before.gray))
