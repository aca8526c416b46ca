"""TIFF as its tags mean it: depth, sign, byte order, polarity, previews and a stack's axes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..errors import Limits

MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
MIN_IS_WHITE = 0
MIN_IS_BLACK = 1
RGB = 2
SENSOR_DATA = (32803, 34892)  # colour filter array, and linear raw
DNG_VERSION = 50706
ORIENTATION = 274
RAW = "it is a camera's raw or DNG file; develop it, and save it as JPEG, PNG or TIFF"


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in MARKS


def _open(path: Path) -> Any:
    import tifffile

    return tifffile.TiffFile(path)


def full_pages(path: Path) -> list[int]:
    """The numbers of the pages that are pictures of their own, not previews or masks."""
    with _open(path) as tiff:
        if len(tiff.series) == 1 and len(tiff.series[0]) == len(tiff.pages):
            return list(range(len(tiff.pages)))
        pages = (page.aspage() for page in tiff.pages)
        return [i for i, page in enumerate(pages) if not (page.is_reduced or page.is_mask)] or [0]


def upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    """Apply one of the eight orientations that TIFF and EXIF share."""
    pixels = pixels.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else pixels
    pixels = pixels[:, ::-1] if orientation in (2, 3, 6, 7) else pixels
    return pixels[::-1] if orientation in (3, 4, 7, 8) else pixels


def from_opencv(pixels: np.ndarray) -> np.ndarray:
    return pixels if pixels.ndim == 2 else pixels[..., [2, 1, 0, 3][: pixels.shape[2]]]


def _largest_version(tiff: Any, page: Any) -> Any:
    versions = [page, *(each.aspage() for each in page.pages or ())]
    sensed = any(each.photometric in SENSOR_DATA for each in versions)
    tiff.filehandle.seek(8)
    canon = tiff.filehandle.read(3) == b"CR\x02"
    if sensed or canon or DNG_VERSION in tiff.pages[0].aspage().tags:
        raise ValueError(RAW)
    return max(versions, key=lambda each: each.size) if page.is_reduced else page


def _samples(path: Path, number: int, page: Any) -> np.ndarray:
    try:
        pixels = page.asarray()
    except (ValueError, ImportError, NotImplementedError):  # a codec that tifffile lacks
        read, images = cv2.imreadmulti(str(path), number, 1, flags=cv2.IMREAD_UNCHANGED)
        if not read:
            raise
        return from_opencv(images[0])
    return np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels


def deep_page(path: Path, number: int, limits: Limits) -> np.ndarray | None:
    """A page's upright pixels, or None if it is a plain 8-bit one, which Pillow reads better."""
    with _open(path) as tiff:
        first = tiff.pages[number].aspage()
        page = _largest_version(tiff, first)
        limits.check_pixels(
            page.imagewidth, page.size // page.imagewidth // min(page.samplesperpixel, 4)
        )
        plain = page is first and page.dtype in (np.uint8, bool) and page.samplesperpixel <= 4
        if plain or page.photometric not in (MIN_IS_WHITE, MIN_IS_BLACK, RGB):
            return None
        pixels = _samples(path, number, page)
        if page.photometric == MIN_IS_WHITE:
            white = (1 << page.bitspersample) - 1 if pixels.dtype.kind == "u" else pixels.max()
            pixels = (white - pixels.astype(float)).astype(pixels.dtype if white > 255 else "f4")
        pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
        return upright(pixels, int(first.tags.valueof(ORIENTATION, 1)))


def described_frames(path: Path, limits: Limits) -> Iterator[np.ndarray] | None:
    """The frames of a stack that names its axes, as ImageJ and OME do; None for any other.

    Up to three channels become red, green and blue, and more are averaged.
    """
    with _open(path) as tiff:
        series = tiff.series[0]
        sizes = dict(zip(series.axes, series.shape, strict=True))
    outer = [axis for axis in sizes if axis not in "YXS"]
    along = [axis for axis in outer if axis != "C"]
    if len(along) > 1 and "T" in along:
        raise ValueError(
            f"it has both time and depth (axes {series.axes}); save one slice or a projection"
        )
    if "C" not in outer or len(along) != 1 or "S" in sizes:
        return None
    limits.check_pixels(sizes["X"], sizes["Y"] * sizes["C"])
    numbers = np.arange(sizes["C"] * sizes[along[0]]).reshape([sizes[axis] for axis in outer])

    def frames() -> Iterator[np.ndarray]:
        with _open(path) as tiff:
            for pages in numbers.T if outer[0] == "C" else numbers:
                planes = np.dstack([tiff.asarray(key=int(page)) for page in pages])
                if len(pages) == 2:
                    planes = np.dstack([planes, planes.mean(axis=2).astype(planes.dtype)])
                yield planes if len(pages) <= 3 else planes.mean(axis=2)

    return frames()
