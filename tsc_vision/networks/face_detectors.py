"""Face detectors: YuNet (Wu, Peng and Yu, 2023), and dlib's HOG for when that cannot be had."""

import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import cv2
import numpy as np

from .onnx_runtime import load_onnx, session_for

STRIDES = (8, 16, 32)  # of YuNet's three grids, in pixels
YUNET_OUTPUTS = [f"{head}_{stride}" for stride in STRIDES for head in ("cls", "obj", "bbox", "kps")]
SUPPRESSION = 0.3  # overlap from which the weaker of two boxes is dropped
# The eyes, the nose and the mouth's corners of a frontal face, as shares of a HOG box.
USUAL_LANDMARKS = np.array([[0.3, 0.3], [0.7, 0.3], [0.5, 0.53], [0.33, 0.75], [0.67, 0.75]])


@dataclass(frozen=True)
class Detection:
    """An upright face's `box` (left, top, right, bottom), `score` from 0 to 1, and `landmarks`.

    The landmarks (5, 2) are the eyes, the nose and the mouth's corners, each from the picture's
    left. If the detector gives none, `measured` is False and they are where they usually lie.
    """

    box: np.ndarray
    score: float
    landmarks: np.ndarray
    measured: bool = True

    @property
    def centre(self) -> np.ndarray:
        return (self.box[:2] + self.box[2:]) / 2

    @property
    def size(self) -> float:
        return float((self.box[2:] - self.box[:2]).max())

    @property
    def frontality(self) -> float:
        """Eye distance over the eyes' height above the mouth: 1 frontal, 0.5 in profile."""
        eyes = self.landmarks[:2]
        mouth = self.landmarks[3:].mean(axis=0)
        return float(np.hypot(*eyes[0] - eyes[1]) / max(np.hypot(*eyes.mean(axis=0) - mouth), 1e-9))

    def scaled(self, factor: float) -> "Detection":
        return replace(self, box=self.box * factor, landmarks=self.landmarks * factor)


class Detector(Protocol):
    smallest: int  # pixels across the smallest face that it finds reliably
    n_angles: int  # turns of a picture at which it must look in order to find any head

    def find(self, pixels: np.ndarray, least: float) -> list[Detection]:
        """The faces in an RGB picture that score at least `least`."""


class Hog:
    """dlib's detector. Its margin is scaled so that its usual limit is a score of 0.7."""

    smallest = 80
    n_angles = 4
    LIMIT = 0.7
    PER_MARGIN = 0.25

    def __init__(self) -> None:
        import dlib

        self._detector = dlib.get_frontal_face_detector()
        self._lock = threading.Lock()

    def find(self, pixels: np.ndarray, least: float) -> list[Detection]:
        margin = max((least - self.LIMIT) / self.PER_MARGIN, -0.5)
        with self._lock:
            boxes, margins, _ = self._detector.run(np.array(pixels, order="C"), 0, margin)
        edges = (
            np.array([box.left(), box.top(), box.right(), box.bottom()], float) for box in boxes
        )
        found = []
        for box, lead in zip(edges, margins, strict=True):
            score = 1 - (1 - self.LIMIT) * np.exp(-lead * self.PER_MARGIN / (1 - self.LIMIT))
            landmarks = box[:2] + USUAL_LANDMARKS * (box[2:] - box[:2])
            found.append(Detection(box, score, landmarks, measured=False))
        return found


class YuNet:
    """Any model with YuNet's outputs. ONNX Runtime runs it faster than OpenCV does."""

    smallest = 24
    n_angles = 8

    def __init__(self, path: Path) -> None:
        model = load_onnx(path)
        # The file declares one picture size, though its layers take any.
        for axis in model.graph.input[0].type.tensor_type.shape.dim[2:]:
            axis.Clear()
        for output in model.graph.output:
            output.type.tensor_type.ClearField("shape")
        del model.graph.value_info[:]
        self._input = model.graph.input[0].name
        self._session = session_for(model, path)

    def find(self, pixels: np.ndarray, least: float) -> list[Detection]:
        height, width = (-(-side // STRIDES[-1]) * STRIDES[-1] for side in pixels.shape[:2])
        planes = np.zeros((1, 3, height, width), np.float32)
        planes[0, ::-1, : pixels.shape[0], : pixels.shape[1]] = cv2.split(pixels)
        outputs = self._session.run(YUNET_OUTPUTS, {self._input: planes})
        found = []
        for level, stride in enumerate(STRIDES):
            classes, objects, boxes, marks = (
                each[0] for each in outputs[4 * level : 4 * level + 4]
            )
            scores = np.sqrt(classes.clip(0, 1) * objects.clip(0, 1))[:, 0]
            for index in np.flatnonzero(scores >= least):
                cell = np.array(divmod(index, width // stride)[::-1])
                centre = cell + boxes[index, :2]
                half = np.exp(boxes[index, 2:]) / 2
                box = np.append(centre - half, centre + half)
                points = cell + marks[index].reshape(5, 2)
                found.append(Detection(box * stride, float(scores[index]), points * stride))
        rectangles = [[*each.box[:2], *each.box[2:] - each.box[:2]] for each in found]
        kept = cv2.dnn.NMSBoxes(rectangles, [each.score for each in found], 0, SUPPRESSION)
        return [found[index] for index in kept]
