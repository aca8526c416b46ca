"""One image to one description, so that no whole image has to be kept."""

from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Any

import cv2
import numpy as np

from ...core.threads import in_parallel
from ...pixels import as_pixels, resized, shrunk, to_bytes, to_gray
from ...progress import tracked
from .damage import find_damage
from .embedding import CROP_EMBEDDING, portrait
from .features import face_vector

MOSTLY_ERASED = 0.9
ERASED = "nearly all of the image is erased"
BLANK = "the image is blank"
Extractor = Callable[[np.ndarray], Any]


@dataclass(frozen=True)
class Face:
    """An image's vector, or zeros and the `problem` that prevents one.

    `portrait()` gives a small copy for a face network, which is seldom needed.
    """

    vector: np.ndarray
    problem: str | None
    shape: tuple[int, ...]
    portrait: Callable[[], np.ndarray]
    erased_share: float


def erasures(image: Any, mask: Any = None, detect: bool = True) -> tuple[np.ndarray, Any]:
    """The pixels, and which of them are erased (or None): masked, transparent, NaN or damaged."""
    pixels, erased = as_pixels(image)
    if mask is not None:
        given = np.asarray(mask) != 0
        given = given.any(axis=2) if given.ndim == 3 else given
        if given.shape != pixels.shape[:2]:
            sizes = ("x".join(map(str, shape[1::-1])) for shape in (given.shape, pixels.shape))
            raise ValueError("the mask is {} but its image is {}".format(*sizes))
        erased = given if erased is None else erased | given
    if detect:
        visible = pixels if erased is None else cv2.copyTo(pixels, (~erased).astype(np.uint8))
        erased = find_damage(to_gray(to_bytes(visible)), erased)
    return pixels, erased if erased is not None and erased.any() else None


def describe(pixels: np.ndarray, erased: Any, extract: Extractor | None = None) -> Face:
    small = shrunk(pixels, CROP_EMBEDDING.kept_side)
    holes = (
        None if erased is None else resized(erased.astype(np.uint8) * 255, small.shape[1::-1]) > 0
    )
    share = 0.0 if erased is None else float(erased.mean())
    kept = pixels.shape, partial(portrait, to_gray(small), holes), share
    if extract is None:
        vector = face_vector(to_gray(pixels), erased)
    else:
        if erased is not None:
            pixels = cv2.inpaint(to_bytes(pixels), erased.astype(np.uint8), 3, cv2.INPAINT_TELEA)
        vector = np.asarray(extract(pixels), np.float32).ravel()
    if share >= MOSTLY_ERASED:
        return Face(np.zeros_like(vector), ERASED, *kept)
    return Face(vector, None if vector.any() else BLANK, *kept)


def with_masks(images: Iterable[Any], masks: Iterable[Any] | None) -> Iterator[tuple[Any, Any]]:
    if isinstance(images, str | bytes) or (
        isinstance(images, np.ndarray) and images.ndim < 3 and images.dtype != object
    ):
        raise ValueError("expected a sequence of images, such as an array (n, height, width)")
    missing = object()
    for image, mask in zip_longest(images, () if masks is None else masks, fillvalue=missing):
        if masks is not None and (image is missing or mask is missing):
            raise ValueError("there must be as many masks as images; use None for no mask")
        yield image, None if mask is missing else mask


def describe_all(
    images: Iterable[Any], masks: Iterable[Any] | None, detect: bool, extract: Extractor | None
) -> list[Face]:
    def one(job: tuple[int, tuple[Any, Any]]) -> Face:
        try:
            return describe(*erasures(*job[1], detect), extract)
        except ValueError as error:
            raise ValueError(f"image {job[0]}: {error}") from error

    total = len(images) if isinstance(images, Sized) else None
    run = in_parallel if extract is None else map  # a user's function may not be thread-safe
    return list(tracked(run(one, enumerate(with_masks(images, masks))), "Describing faces", total))


def stacked(faces: list[Face]) -> np.ndarray:
    if not faces:
        raise ValueError("there are no images")
    return np.stack([face.vector for face in faces])
