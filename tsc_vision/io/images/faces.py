"""From an image file to what the face estimators need, as steps that can run on any worker."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...extensions import extractor
from ...faces.crops.describe import Face, describe, erasures
from ...faces.photos.detection import PhotoFaces, find_faces, repeated_face
from ...networks.face_models import FaceModels
from ...pixels import as_pixels, thumbnail
from ..errors import InputError, Limits
from ..video.containers import VIDEO_SUFFIXES, duration_of, read_header
from ..video.frames import timed_frames
from .folders import Source

MOST_FRAMES = 120  # of one video, that are searched for faces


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
        assert self.models is not None
        try:
            if source.array is None and is_video(source.path):
                return self._video(source.path, self.models)
            pixels = as_pixels(source.load(self.limits))[0]
        except InputError as error:
            return error
        found = find_faces(pixels, self.models, self.features)
        return found, np.array([face_thumbnail(pixels, box) for box in found.boxes], np.uint8)

    def _video(self, path: Path, models: FaceModels) -> tuple[PhotoFaces, np.ndarray]:
        """Search a frame a second, or fewer of a long video. Keep one of faces that look alike."""
        aspect = float(read_header(path).pixel_aspect)
        duration = duration_of(path)
        step = seconds_between_frames(duration)
        stretch = np.array([max(aspect, 1), max(1 / aspect, 1)])
        due = 0.0
        rows: list[tuple[Any, ...]] = []
        sightings = []
        for number, frame in enumerate(timed_frames(path, self.limits, [])):
            if frame.time < due - 1e-3:
                continue
            due = (round(frame.time / step, 3) // 1 + 1) * step
            square = cv2.resize(frame.pixels, None, fx=stretch[0], fy=stretch[1])
            found = find_faces(square, models, self.features, thorough=False)
            for box, embedding, quality in zip(
                found.boxes, found.embeddings, found.quality, strict=True
            ):
                place = repeated_face(embedding, (row[1] for row in rows))
                if place is None:
                    place = len(rows)
                    stored = np.rint(box / np.tile(stretch, 2))
                    rows.append((stored, embedding, quality, number, face_thumbnail(square, box)))
                sightings.append((place, frame.time, max(min(due, duration), frame.time)))
        boxes, embeddings, quality, frames, tiles = (
            np.array([row[i] for row in rows]) for i in range(5)
        )
        boxes = boxes.reshape(-1, 4).astype(int)
        return PhotoFaces(boxes, embeddings, quality, frames, np.reshape(sightings, (-1, 3))), tiles


def seconds_between_frames(duration: float) -> float:
    return max(1, duration / MOST_FRAMES)


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_SUFFIXES


def face_thumbnail(photo: np.ndarray, box: np.ndarray) -> np.ndarray:
    x, y, w, h = box
    return thumbnail(
        photo[max(y - h // 4, 0) : y + h + h // 4, max(x - w // 4, 0) : x + w + w // 4]
    )
