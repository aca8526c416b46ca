"""From an image file to what the face estimators need, as steps that can run on any worker."""

from dataclasses import dataclass

import numpy as np

from ..extensions import extractor
from ..faces.crops.describe import Face, describe, erasures
from ..faces.photos.detection import Detections, find_faces
from ..pixels import as_pixels, thumbnail
from .errors import InputError, Limits
from .folders import Source


@dataclass(frozen=True)
class Aligned:
    face: Face
    thumbnail: np.ndarray
    shape: tuple[int, ...]
    damaged: bool


@dataclass(frozen=True)
class FaceReader:
    """Each step returns, in place of its result, the error of an image that cannot be read."""

    limits: Limits
    detect_damage: bool = True
    features: str | None = None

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
        return Aligned(face, thumbnail(pixels, erased), pixels.shape, erased is not None)

    def photo(self, source: Source) -> tuple[Detections, np.ndarray] | InputError:
        try:
            pixels = as_pixels(source.load(self.limits))[0]
        except InputError as error:
            return error
        found = find_faces(pixels, self.features)
        return found, np.array([face_thumbnail(pixels, box) for box in found.boxes], np.uint8)


def face_thumbnail(photo: np.ndarray, box: np.ndarray) -> np.ndarray:
    x, y, w, h = box
    return thumbnail(
        photo[max(y - h // 4, 0) : y + h + h // 4, max(x - w // 4, 0) : x + w + w // 4]
    )
