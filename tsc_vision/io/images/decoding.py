"""Decoding and writing images, which are recognised by content."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image, UnidentifiedImageError

from ...pixels import as_pixels, to_bytes
from ..errors import DEFAULT_LIMITS, Limits, reading
from ..tables.arrays import choose, container, last_name, read_arrays
from . import tiff

FORMATS = ["PPM", "JPEG", "PNG", "TIFF", "BMP", "GIF", "WEBP"]
HEIF_BRANDS = (b"heic", b"heix", b"hevc", b"heim", b"heis", b"mif1", b"msf1")
DEEP_PPM = re.compile(rb"P6\s+(#.*\s+)*\d+\s+\d+\s+(?!255\s)\d{3,5}\s")
PLAIN_PGM = re.compile(rb"P5\s+([1-9]\d*)\s+([1-9]\d*)\s+255\s")
NOT_AN_IMAGE = "not an image in a supported format"


@cache
def _enable_heif() -> None:
    try:
        from pillow_heif import register_heif_opener
    except ImportError:
        raise ValueError('HEIC needs the "heic" extra: pip install ".[heic]"') from None
    register_heif_opener()


def _formats_for(start: bytes) -> list[str]:
    """AVIF and HEIC share a container, whose first box lists the brands that the file meets."""
    brands = start[8 : int.from_bytes(start[:4], "big")] if start[4:8] == b"ftyp" else b""
    if b"avif" in brands or b"avis" in brands:
        return ["AVIF"]
    if brands[:4] in HEIF_BRANDS:
        _enable_heif()
        return ["HEIF"]
    return FORMATS


@contextmanager
def opened(path: Path, limits: Limits) -> Iterator[Image.Image]:
    if Image.MAX_IMAGE_PIXELS is not None:  # our own check below takes the place of Pillow's
        Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, limits.max_pixels)
    with path.open("rb") as file:
        try:
            image = Image.open(file, formats=_formats_for(file.read(64)))
        except Image.DecompressionBombError:
            cause = f"it has more pixels than the limit of {limits.max_pixels:,}"
            raise ValueError(cause + "; raise it with `max_pixels`") from None
        except UnidentifiedImageError:
            raise ValueError(NOT_AN_IMAGE) from None
        yield image


def decode(path: Path, page: int, limits: Limits) -> tuple[np.ndarray, np.ndarray | None]:
    """Upright pixels, and which of them are transparent or NaN."""
    with reading(path, "an image"):
        plain = _plain_pgm(path, limits)
        return _by_library(path, page, limits) if plain is None else (plain, None)


def _plain_pgm(path: Path, limits: Limits) -> np.ndarray | None:
    """Face sets are mostly 8-bit PGM, whose header takes Pillow longer than all later steps."""
    with path.open("rb") as file:
        if (header := PLAIN_PGM.match(file.read(32))) is None:
            return None
        width, height = map(int, header.groups())
        limits.check_pixels(width, height)
        file.seek(header.end())
        pixels = np.empty((height, width), np.uint8)
        return pixels if file.readinto(pixels.data) == pixels.size else None


def _has_deep_colour(path: Path) -> bool:
    """Pillow keeps only the high byte of 16-bit colour."""
    with path.open("rb") as file:
        start = file.read(200)
    png = start.startswith(b"\x89PNG") and start[24:25] == b"\x10" and start[25:26] != b"\0"
    return png or DEEP_PPM.match(start) is not None


def _by_library(path: Path, page: int, limits: Limits) -> tuple[np.ndarray, np.ndarray | None]:
    paged = tiff.is_tiff(path)
    if paged and (deep := tiff.deep_page(path, page, limits)) is not None:
        return as_pixels(deep)
    with opened(path, limits) as image:
        if paged:  # any other file opens at its primary image
            image.seek(page)
        limits.check_pixels(*image.size)
        if image.format != "PPM":
            image.load()
        if image.format in ("PNG", "PPM") and _has_deep_colour(path):
            pixels = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_UNCHANGED)
            if pixels is None:
                raise ValueError("it is damaged or cut short")
            return as_pixels(tiff.upright(tiff.from_opencv(pixels), orientation_of(image)))
        # Pillow's exif_transpose writes all tags again, and fails on one of an unusual type.
        turn = 1 if image.format == "PPM" else orientation_of(image)
        pixels, holes = as_pixels(image)
        pixels = np.ascontiguousarray(tiff.upright(pixels, turn))
        return pixels, None if holes is None else np.ascontiguousarray(tiff.upright(holes, turn))


def orientation_of(image: Image.Image) -> int:
    """The EXIF orientation. Viewers show a photo as it is stored if that cannot be read."""
    try:
        turn = image.getexif().get(tiff.ORIENTATION, 1)
    except Exception:
        return 1
    return turn if turn in range(1, 9) else 1


def is_image(path: Path) -> bool:
    """Tell from its first bytes whether a file is meant to be an image."""
    try:
        with opened(path, DEFAULT_LIMITS):
            return True
    except (ValueError, OSError) as error:
        return str(error) != NOT_AN_IMAGE


def pages_of(path: Path) -> list[int]:
    return tiff.full_pages(path) if tiff.is_tiff(path) else [0]


def masked(pixels: np.ndarray, holes: np.ndarray | None) -> np.ndarray:
    if holes is None:
        return pixels
    return np.ma.masked_array(pixels, np.broadcast_to(holes.T, pixels.T.shape).T)


def read_image(path: str | PathLike[str], *, limits: Limits = DEFAULT_LIMITS) -> np.ndarray:
    """Read an image as viewers show it.

    Parameters
    ----------
    path : str or path
        The file, whose format is told from its content.
    limits : Limits
        Sizes beyond which a file is refused.

    Returns
    -------
    ndarray of shape (height, width) or (height, width, 3)
        Upright grey or RGB. It is a masked array if parts of it are transparent or NaN.

    Examples
    --------
    .. code-block:: python

        height, width = read_image("photo.jpg").shape[:2]
    """
    with reading(Path(path), "an image"):
        return masked(*decode(Path(path), pages_of(Path(path))[0], limits))


def _as_faces(matrix: np.ndarray, shape: tuple[int, int] | None, order: str) -> np.ndarray:
    side = round(matrix.shape[1] ** 0.5)
    height, width = shape or (side, side)
    if height * width != matrix.shape[1] and height * width == len(matrix) and shape:
        matrix = matrix.T
    if height * width != matrix.shape[1]:
        raise ValueError(
            f"rows of {matrix.shape[1]} pixels are not {height}x{width} images;"
            " give their height and width as `image_shape`"
        )
    if order == "C":
        return matrix.reshape(-1, height, width)
    return matrix.reshape(-1, width, height).swapaxes(1, 2)


def _images_last(sizes: tuple[int, ...], shape: tuple[int, int] | None, matlab: bool) -> bool:
    """MATLAB counts its images along the last axis, and NumPy along the first."""
    if shape in (sizes[:2], sizes[1:3]) and sizes[:2] != sizes[1:3]:
        return shape == sizes[:2]
    if len(sizes) == 4:
        return sizes[2] <= 4 < sizes[3] or (matlab and sizes[2] <= 4 and sizes[1] > 4)

    def elongation(height: int, width: int) -> float:
        return max(height / width, width / height)

    # An array that Python saved for MATLAB keeps its order, which shows as strips for images.
    return matlab and elongation(*sizes[:2]) <= max(2, elongation(*sizes[1:]))


def read_stack(
    path: Path, variable: str | None, shape: tuple[int, int] | None, limits: Limits
) -> np.ndarray:
    """Images from an array file: a stack, or a matrix with an image a row (`fea`)."""
    arrays = read_arrays(path, limits)
    stacks = {name: each for name, each in arrays.items() if isinstance(each, np.ndarray)}
    stacks = {name: each for name, each in stacks.items() if 2 <= each.ndim <= 4}
    fitting = [name for name, each in stacks.items() if min(each.shape[-2:]) > (each.ndim == 2)]
    name = choose(arrays, fitting, ("fea", "images", "faces"), variable, "stack of images")
    stack = arrays[name]
    matlab = container(path) in ("mat", "mat4", "hdf5")
    if stack.ndim == 2:
        stack = _as_faces(stack, shape, "F" if matlab or last_name(name) == "fea" else "C")
    elif _images_last(stack.shape, shape, matlab):
        stack = np.moveaxis(stack, -1, 0)
    limits.check_pixels(stack.shape[2], stack.shape[1])
    return stack


def write_png(path: Path, pixels: Any) -> None:
    """Grey uint16 keeps its depth; everything else is written with 8 bits."""
    deep = pixels.dtype == np.uint16 and pixels.ndim == 2
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels if deep else to_bytes(pixels)).save(path, "PNG", compress_level=3)
