"""How much a detected face tells of its person, from 0 to 1."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...networks.face_detectors import Detection
from ...pixels import resized, to_gray


@dataclass(frozen=True)
class QualityParams:
    """For each measure, the value at which a face is useless and that from which it is ideal."""

    size: tuple[float, float] = (12, 60)  # pixels across the face
    sharpness: tuple[float, float] = (0.05, 0.3)  # deviation of its Laplacian over its contrast
    bareness: tuple[float, float] = (0.18, 0.35)  # see `bareness`
    eye_brightness: tuple[float, float] = (0.35, 0.6)  # see `eye_brightness`
    frontality: tuple[float, float] = (0.5, 0.9)  # see `Detection.frontality`
    score: tuple[float, float] = (0.5, 0.85)  # the detector's
    floor: float = 0.1  # of each factor, so that the others still rank the faces
    good: float = 0.5  # quality from which a face may found a person, or link two groups


QUALITY = QualityParams()


def sharpness(face: np.ndarray) -> float:
    """Measure the middle of an aligned face at a fixed size, relative to its contrast."""
    margin = len(face) // 8
    middle = resized(to_gray(np.ascontiguousarray(face[margin:-margin, margin:-margin])), (56, 56))
    return float(cv2.Laplacian(middle, cv2.CV_32F).std() / max(middle.std(), 1))


def _coarse(face: np.ndarray) -> np.ndarray:
    return resized(to_gray(np.ascontiguousarray(face)), (24, 24)).astype(float)


def bareness(face: np.ndarray) -> float:
    """The contrast of the nose and the mouth over that of the eyes. A mask has little."""
    gray = _coarse(face)
    return float(gray[12:18, 8:16].std() / max(gray[4:13, 5:19].std(), 1))


def eye_brightness(face: np.ndarray) -> float:
    """The brightness of the eyes over that of the cheeks. Sunglasses have little."""
    gray = _coarse(face)
    return float(np.median(gray[5:9, 5:19]) / max(np.median(gray[11:15, 5:19]), 1))


def face_quality(detection: Detection, face: np.ndarray) -> float:
    """The product of the factors for size, sharpness, cover, pose and the detector's score."""
    measures = (
        (detection.size, QUALITY.size),
        (sharpness(face), QUALITY.sharpness),
        (bareness(face), QUALITY.bareness),
        (eye_brightness(face), QUALITY.eye_brightness),
        (detection.frontality, QUALITY.frontality),
        (detection.score, QUALITY.score),
    )
    return float(np.prod([np.interp(value, span, (QUALITY.floor, 1)) for value, span in measures]))
