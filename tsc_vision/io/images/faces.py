"""From an image file to what the face estimators need, as steps that can run on any worker."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...extensions import extractor
from ...faces.crops.describe import Face, describe, erasures
from ...faces.photos.detection import PhotoFaces, find_faces
from ...networks.face_models import FaceModels
from ...pixels import as_pixels, thumbnail
from ..errors import InputError, Limits
from ..video.containers import VIDEO_SUFFIXES, duration_of, read_header
from ..video.frames import timed_frames
from .folders import Source


@dataclass(frozen=True)
class Aligned:
    face: Face
    thumbnail: np.ndarray
    damaged: bool


@dataclass(frozen=True)
class FaceReader:
    """Each step returns, in place of its result, the error of an image that cannot be read."""

    limits: Limits
    detect_damage: bool = True
    features: Any = None
    models: FaceModels | None = None

    def erasures(self, source: Source, image: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        if source.mask is None:
            return erasures(image, None, self.detect_damage)
        # Painted on a transparent layer, a mask is its opaque part, whatever the colour.
        paint, clear = as_pixels(source.mask.load(self.limits))
        try:
            return erasures(image, paint if clear is None else ~clear, self.detect_damage)
        except ValueError as error:
            raise InputError(source.mask.path, str(error)) from error

    def aligned(self, source: Source) -> Aligned | InputError:
        try:
            image = source.load(self.limits)
        except InputError as error:
            return error
        pixels, erased = self.erasures(source, image)
        face = describe(pixels, erased, None if self.features is None else extractor(self.features))
        return Aligned(face, thumbnail(pixels, erased), erased is not None)

    def photo(self, source: Source) -> tuple[PhotoFaces, np.ndarray] | InputError:
        try:
            if source.array is None and is_video(source.path):
                return self._video(source.path)
            pixels = as_pixels(source.load(self.limits))[0]
        except InputError as error:
            return error
        return self._found(pixels)

    def _found(self, pixels: np.ndarray, thorough: bool = True) -> tuple[PhotoFaces, np.ndarray]:
        assert self.models is not None
        found = find_faces(pixels, self.models, self.features, thorough)
        return found, np.array([face_thumbnail(pixels, box) for box in found.boxes], np.uint8)

    def _video(self, path: Path) -> tuple[PhotoFaces, np.ndarray]:
        from .heads import faces_in_video  # slow to load

        frames = timed_frames(path, self.limits, [])
        aspect = float(read_header(path).pixel_aspect)
        return faces_in_video(
            frames, partial(self._found, thorough=False), aspect, duration_of(path)
        )


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_SUFFIXES


def face_thumbnail(photo: np.ndarray, box: np.ndarray) -> np.ndarray:
    x, y, w, h = box
    return thumbnail(
        photo[max(y - h // 4, 0) : y + h + h // 4, max(x - w // 4, 0) : x + w + w // 4]
    )
