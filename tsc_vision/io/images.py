"""Decoding and writing images, which are recognised by content."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from ..pixels import as_pixels, to_bytes
from .arrays import choose, container, last_name, read_arrays
from .errors import DEFAULT_LIMITS, Limits, reading

FORMATS = ["PPM", "JPEG", "PNG", "TIFF", "BMP", "GIF", "WEBP"]
HEIF_BRANDS = (b"heic", b"heix", b"hevc", b"heim", b"heis", b"mif1", b"msf1")
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
PLAIN_PGM = re.compile(rb"P5\s+([1-9]\d*)\s+([1-9]\d*)\s+255\s")
NOT_AN_IMAGE = "not an image in a supported format"


@cache
def _enable_heif() -> None:
    try:
        from pillow_heif import register_heif_opener
    except ImportError:
        raise ValueError('HEIC needs the "heic" extra: pip install ".[heic]"') from None
    register_heif_opener()


@contextmanager
def _opened(path: Path, limits: Limits) -> Iterator[Image.Image | None]:
    """The image, or None for a TIFF whose pixel layout Pillow lacks."""
    if Image.MAX_IMAGE_PIXELS is not None:  # our own check below takes the place of Pillow's
        Image.MAX_IMAGE_PIXELS = max(Image.MAX_IMAGE_PIXELS, limits.max_pixels)
    with path.open("rb") as file:
        start = file.read(12)
        heif = start[4:8] == b"ftyp" and start[8:] in HEIF_BRANDS
        if heif:
            _enable_heif()
        try:
            image = Image.open(file, formats=["HEIF"] if heif else FORMATS)
        except Image.DecompressionBombError:
            cause = f"it has more pixels than the limit of {limits.max_pixels:,}"
            raise ValueError(cause + "; raise it with --max-pixels") from None
        except UnidentifiedImageError:
            if not start.startswith(TIFF_MARKS):
                raise ValueError(NOT_AN_IMAGE) from None
            yield None
        else:
            yield image


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in TIFF_MARKS


def count_pages(path: Path) -> int:
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        return max(1, len(tiff.pages))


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


def _by_library(path: Path, page: int, limits: Limits) -> tuple[np.ndarray, np.ndarray | None]:
    with _opened(path, limits) as image:
        if image is None:
            import tifffile

            with tifffile.TiffFile(path) as tiff:
                sheet = tiff.pages[page].aspage()
                limits.check_pixels(sheet.imagewidth, sheet.size // sheet.imagewidth)
                return as_pixels(sheet.asarray())
        image.seek(page)
        limits.check_pixels(*image.size)
        if image.format != "PPM":
            image.load()
            ImageOps.exif_transpose(image, in_place=True)
        return as_pixels(image)


def masked(pixels: np.ndarray, holes: np.ndarray | None) -> np.ndarray:
    if holes is None:
        return pixels
    return np.ma.masked_array(pixels, np.broadcast_to(holes.T, pixels.T.shape).T)


def read_image(path: str | PathLike[str], *, limits: Limits = DEFAULT_LIMITS) -> np.ndarray:
    """An upright grey or RGB image; a masked array if parts of it are transparent or NaN."""
    return masked(*decode(Path(path), 0, limits))


def _as_faces(matrix: np.ndarray, shape: tuple[int, int] | None, order: str) -> np.ndarray:
    side = round(matrix.shape[1] ** 0.5)
    height, width = shape or (side, side)
    if height * width != matrix.shape[1] and height * width == len(matrix) and shape:
        matrix = matrix.T
    if height * width != matrix.shape[1]:
        raise ValueError(
            f"rows of {matrix.shape[1]} pixels are not {height}x{width} images;"
            " give their size with --image-shape HEIGHTxWIDTH"
        )
    if order == "C":
        return matrix.reshape(-1, height, width)
    return matrix.reshape(-1, width, height).swapaxes(1, 2)


def read_stack(
    path: Path, variable: str | None, shape: tuple[int, int] | None, limits: Limits
) -> np.ndarray:
    """Images from an array file: a stack, or a matrix with an image a row (`fea`)."""
    arrays = read_arrays(path, limits)
    fitting = [
        name
        for name, array in arrays.items()
        if isinstance(array, np.ndarray)
        and 2 <= array.ndim <= 4
        and min(array.shape[-2:]) > (array.ndim == 2)
    ]
    name = choose(arrays, fitting, ("fea", "images", "faces"), variable, "stack of images")
    stack, matlab = arrays[name], container(path) in ("mat", "hdf5")
    if stack.ndim == 2:
        stack = _as_faces(stack, shape, "F" if matlab or last_name(name) == "fea" else "C")
    elif matlab and stack.ndim == 3:
        if shape is None or shape not in (stack.shape[:2], stack.shape[1:]):
            raise ValueError(
                f"{name} has shape {stack.shape}, with the images first or last;"
                " give their size with --image-shape HEIGHTxWIDTH"
            )
        stack = stack if stack.shape[1:] == shape else np.moveaxis(stack, 2, 0)
    limits.check_pixels(stack.shape[2], stack.shape[1])
    return stack


def write_png(path: Path, pixels: Any) -> None:
    """Grey uint16 keeps its depth; everything else is written with 8 bits."""
    deep = pixels.dtype == np.uint16 and pixels.ndim == 2
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels if deep else to_bytes(pixels)).save(path, "PNG", compress_level=3)
