"""Dense optical flow by DIS (Kroeger et al., 2016), at a working size that bounds its cost."""

import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import cv2
import numpy as np

from ..pixels import as_rgb, resized, to_gray


@dataclass(frozen=True)
class FlowParams:
    """Dense inverse search (DIS) optical flow."""

    # pixels in the working frame: a quarter of 854 by 480, which still resolves a limb
    work_pixels: int = 427 * 240
    # pixels beyond which small patches at half the size are as good and cheaper
    fine_pixels: int = 256 * 160
    smallest_side: int = 32  # pixels that the image pyramid needs
    # correlation of fine detail after warping that unrelated pictures do not reach
    min_correlation: float = 0.3
    # grey levels of standard deviation below which a frame shows nothing
    blank_deviation: float = 1.0


FLOW = FlowParams()
_local = threading.local()


@dataclass(frozen=True)
class WorkingFrame:
    """A frame at the working size: `colour` (h, w, 3) and `gray` (h, w), both uint8."""

    colour: np.ndarray
    gray: np.ndarray


def work_size(width: int, height: int, n_pixels: int) -> tuple[int, int]:
    scale = min(1, (n_pixels / (width * height)) ** 0.5)
    return max(FLOW.smallest_side, round(width * scale)), max(
        FLOW.smallest_side, round(height * scale)
    )


def working_frame(frame: Any, n_pixels: int = FLOW.work_pixels) -> WorkingFrame:
    pixels = as_rgb(frame)
    colour = resized(pixels, work_size(pixels.shape[1], pixels.shape[0], n_pixels))
    return WorkingFrame(colour, to_gray(colour))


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


def match_brightness(image: np.ndarray, like: np.ndarray) -> np.ndarray:
    """`image` with the brightness of `like`, so that a fade or a flash is no change."""
    own, target = (each[::5, ::5].astype(np.float32) + 4 for each in (image, like))
    gain = float(np.median(target / own))
    if abs(gain - 1) < 0.02:
        return image
    return cv2.addWeighted(image, gain, image, 0, 4 * gain - 4)


def _solver(shape: tuple[int, ...]) -> Any:
    """Return this thread's solver. Setting one up costs a third of a call."""
    if getattr(_local, "shape", None) != shape:
        solver = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        halved = shape[0] * shape[1] > FLOW.fine_pixels and min(shape) >= 2 * FLOW.smallest_side
        solver.setFinestScale(int(halved))
        solver.setPatchSize(5 if halved else 8)
        solver.setPatchStride(3 if halved else 4)
        solver.setGradientDescentIterations(12)
        solver.setVariationalRefinementIterations(3)
        _local.solver, _local.shape = solver, shape
    return _local.solver


def dense_flow(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Where each pixel of the grey `source` is in `target`, by dense inverse search."""
    return _solver(source.shape).calc(source, match_brightness(target, source), None)


def fine_detail(gray: np.ndarray) -> np.ndarray:
    values = gray.astype(np.float32)
    return cv2.blur(values, (3, 3)) - cv2.blur(values, (9, 9))


def same_scene(source: np.ndarray, target: np.ndarray, flow: np.ndarray) -> bool:
    """Tell whether two frames show one scene, which they do not across a cut or if one is blank."""
    if min(source.std(), target.std()) < FLOW.blank_deviation:
        return False
    # Unrestrained flow can fold any picture into a likeness of another.
    ours, theirs = fine_detail(source), warped(fine_detail(target), cv2.blur(flow, (25, 25)))
    return bool(
        (ours * theirs).sum() > FLOW.min_correlation * np.sqrt((ours**2).sum() * (theirs**2).sum())
    )


@dataclass(frozen=True)
class FlowPair:
    """The flow from a frame to the next, and back."""

    forward: np.ndarray
    backward: np.ndarray


def flow_between(before: WorkingFrame, after: WorkingFrame) -> FlowPair | None:
    forward = dense_flow(before.gray, after.gray)
    if not same_scene(before.gray, after.gray, forward):
        return None
    return FlowPair(forward, dense_flow(after.gray, before.gray))
