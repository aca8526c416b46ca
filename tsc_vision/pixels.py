"""Images in memory, from NumPy, PIL, OpenCV or a CPU tensor, as arrays that OpenCV takes."""

from collections.abc import Iterable, Iterator, Sized
from typing import Any, TypeAlias

import cv2
import numpy as np
from numpy.typing import ArrayLike
from PIL.Image import Image

ImageLike: TypeAlias = ArrayLike | Image  # a CPU tensor is array-like too

THUMBNAIL = 64
GLINT = 8  # times the brightest thousandth, beyond which a value is a hot pixel and may clip
LIGHT_INK = 230  # grey level from which a drawing would be lost on white
VERMILION = np.array([213, 94, 0])


def as_pixels(image: Any) -> tuple[np.ndarray, np.ndarray | None]:
    """Return (h, w) or (h, w, 3) pixels, and which are erased: NaN, masked or transparent.

    The pixels are uint8, uint16 or float32. The mask is None if nothing is erased.
    """
    if hasattr(image, "getbands") and image.mode not in ("L", "RGB", "F", "I", "I;16", "I;16B"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    elif hasattr(image, "getbands") and "transparency" in image.info and image.mode in "L RGB":
        image = image.convert("RGBA")
    if hasattr(image, "detach"):
        image = image.detach()
    holes: Any = np.ma.getmaskarray(image) if np.ma.isMaskedArray(image) else None
    pixels = np.asarray(image)
    if pixels.dtype.kind in "iu" and pixels.itemsize > 1 and pixels.size:
        deep = pixels.min() >= 0 and pixels.max() < 1 << 16  # Pillow widens 16-bit PGM to int32
        pixels = pixels.astype(np.uint16) if deep else pixels
    if pixels.ndim == 3 and pixels.shape[0] <= 4 < pixels.shape[2]:
        pixels = np.moveaxis(pixels, 0, 2)
        holes = None if holes is None else np.moveaxis(holes, 0, 2)
    if pixels.dtype.kind not in "buif" or pixels.ndim not in (2, 3) or not pixels.size:
        raise ValueError(f"not an image: {pixels.dtype} values of shape {pixels.shape}")
    if pixels.ndim == 3 and pixels.shape[2] > 4:
        raise ValueError(f"not an image: shape {pixels.shape} has more than 4 channels")
    if pixels.dtype not in (np.uint8, np.uint16):
        pixels = pixels.astype(np.float32)
        if np.isinf(pixels).any():
            raise ValueError("the image holds infinity; use NaN for a pixel that is missing")
        missing = np.isnan(pixels)
        pixels[missing] = 0
        holes = missing if holes is None else holes | missing
    if pixels.ndim == 3:
        holes = None if holes is None else holes.any(axis=2)
        if pixels.shape[2] in (2, 4):
            clear = pixels[..., -1] <= pixels[..., -1].max() / 2
            holes = clear if holes is None else holes | clear
        pixels = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., 0]
    return np.ascontiguousarray(pixels), holes if holes is not None and holes.any() else None


def to_gray(pixels: np.ndarray) -> np.ndarray:
    """Weighs red and blue alike, so that RGB and OpenCV's BGR give the same result."""
    return pixels if pixels.ndim == 2 else cv2.transform(pixels, np.array([[0.25, 0.5, 0.25]]))


def value_range(images: Iterable[np.ndarray]) -> tuple[float, float]:
    """Black and white for all `images`: 0 to 1, 0 to 255, a sensor's depth, or their own range."""
    low = 0.0
    high = 0.0
    usual = 0.0
    counts = True
    for pixels in images:
        low = min(low, float(pixels.min()))
        high = max(high, float(pixels.max()))
        usual = max(usual, float(np.quantile(pixels.flat[:: 1 + pixels.size // 10_000], 0.999)))
        counts &= pixels.dtype == np.uint16
    if high > GLINT * usual > 0:
        high = 2 * usual
    if low == 0 and high <= 255:
        return 0, 1 if high <= 1 else 255
    return low, 2 ** int(high).bit_length() - 1 if counts else high


def to_bytes(pixels: np.ndarray, scale: tuple[float, float] | None = None) -> np.ndarray:
    """As uint8, with black and white as in `scale`, or else by `value_range`."""
    if pixels.dtype == np.uint8:
        return pixels
    low, high = scale or value_range([pixels])
    return np.rint(np.clip((pixels - low) * (255 / max(high - low, 1e-30)), 0, 255)).astype("u1")


def on_one_scale(frames: Iterable[Any]) -> Iterator[np.ndarray]:
    """Frames as uint8. Those that can be gone through twice share one scale."""
    scale = None
    for frame in frames:
        pixels = as_pixels(frame)[0]
        if pixels.dtype != np.uint8 and scale is None and isinstance(frames, Sized):
            scale = value_range(as_pixels(each)[0] for each in frames)
        yield to_bytes(pixels, scale)


def resized(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """To (width, height), averaging over areas."""
    return cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)


def shrunk(pixels: np.ndarray, longest: int) -> np.ndarray:
    """Scaled down, if need be, until the longer side is `longest`."""
    scale = longest / max(pixels.shape[:2])
    if scale >= 1:
        return pixels
    size = (max(1, round(pixels.shape[1] * scale)), max(1, round(pixels.shape[0] * scale)))
    return resized(pixels, size)


def as_rgb(image: Any) -> np.ndarray:
    pixels = to_bytes(as_pixels(image)[0])
    return pixels if pixels.ndim == 3 else cv2.cvtColor(pixels, cv2.COLOR_GRAY2RGB)


def thumbnail(
    pixels: np.ndarray, erased: np.ndarray | None = None, side: int = THUMBNAIL
) -> np.ndarray:
    """A square RGB tile on white, with the erased pixels in vermilion."""
    scale = side / max(pixels.shape[:2])
    width, height = (max(1, round(length * scale)) for length in pixels.shape[1::-1])
    small = as_rgb(resized(pixels, (width, height)))
    if erased is not None:
        share = resized(erased.astype(np.float32), (width, height))
        small = small + share[..., None] * (VERMILION - small)
    tile = np.full((side, side, 3), 255, np.uint8)
    top = (side - height) // 2
    left = (side - width) // 2
    tile[top : top + height, left : left + width] = small
    return tile


def on_plain_ground(image: Any) -> np.ndarray:
    """RGB, with what is transparent or erased made white; or black, if the rest is nearly white."""
    pixels, clear = as_pixels(image)
    pixels = as_rgb(pixels)
    if clear is None:
        return pixels
    is_light = not clear.all() and np.quantile(pixels[~clear], 0.1) > LIGHT_INK
    return np.where(clear[..., None], np.uint8(0 if is_light else 255), pixels)
