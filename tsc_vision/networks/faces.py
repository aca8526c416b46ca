"""The two kinds of face model behind one interface: find faces, align them, embed them."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import cv2
import numpy as np

from .dlib_resnet import CHIP, as_onnx
from .face_models import FaceModels

BATCH = 16
_lock = threading.Lock()


@dataclass(frozen=True)
class Detection:
    """A face's `box` (left, top, right, bottom), and how far its `score` is above the limit.

    A plain face scores about 1. `landmarks` are five landmarks, if the detector gives them.
    """

    box: np.ndarray
    score: float
    landmarks: np.ndarray | None = None

    def scaled(self, factor: float) -> "Detection":
        return Detection(
            self.box * factor,
            self.score,
            None if self.landmarks is None else self.landmarks * factor,
        )


class Network(Protocol):
    smallest: int  # pixels across the smallest face that it finds
    side: int  # of an aligned face

    def find(
        self, pixels: np.ndarray, doubled: bool = False, lenient: bool = False
    ) -> list[Detection]:
        """The faces in an RGB picture, searched at twice its size if `doubled`."""

    def aligned(self, pixels: np.ndarray, detection: Detection) -> np.ndarray: ...

    def embed(self, faces: Sequence[np.ndarray]) -> np.ndarray: ...


class Dlib:
    """dlib's HOG detector and landmarks, with its network on ONNX Runtime."""

    smallest, side = 80, CHIP

    def __init__(self, models: FaceModels) -> None:
        import dlib
        import onnxruntime

        onnxruntime.disable_telemetry_events()
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # callers work on several faces side by side
        self._dlib, self._detector = dlib, dlib.get_frontal_face_detector()
        self._landmarks = dlib.shape_predictor(str(models.finder))
        graph = as_onnx(models.embedder.read_bytes())
        self._session = onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])

    def find(
        self, pixels: np.ndarray, doubled: bool = False, lenient: bool = False
    ) -> list[Detection]:
        with _lock:
            boxes, scores, _ = self._detector.run(pixels, int(doubled), -0.5 * lenient)
        box = (np.array([box.left(), box.top(), box.right(), box.bottom()]) for box in boxes)
        return list(map(Detection, box, scores))

    def aligned(self, pixels: np.ndarray, detection: Detection) -> np.ndarray:
        box = self._dlib.rectangle(*np.rint(detection.box).astype(int).tolist())
        return self._dlib.get_face_chip(pixels, self._landmarks(pixels, box), CHIP)

    def embed(self, faces: Sequence[np.ndarray]) -> np.ndarray:
        planes = np.ascontiguousarray(np.transpose(faces, (0, 3, 1, 2)), np.float32)
        batches = (planes[start : start + BATCH] for start in range(0, len(planes), BATCH))
        return np.vstack([self._session.run(None, {"chips": batch})[0] for batch in batches])


class OpenCV:
    """A detector with YuNet's outputs and an embedder with SFace's input, which OpenCV runs."""

    smallest, side = 20, 112
    SURE, DOUBTFUL = 0.8, 0.5

    def __init__(self, models: FaceModels) -> None:
        self._models = models
        self._detector = self._ran(cv2.FaceDetectorYN.create, str(models.finder), "", (320, 320))
        self._embedder = self._ran(cv2.FaceRecognizerSF.create, str(models.embedder), "")

    def _ran(self, step: Any, *arguments: Any) -> Any:
        try:
            return step(*arguments)
        except cv2.error as error:
            raise ValueError(
                f"{self._models.finder.name} and {self._models.embedder.name} do not run as"
                f" OpenCV's YuNet and SFace do: {error.err}"
            ) from error

    def find(
        self, pixels: np.ndarray, doubled: bool = False, lenient: bool = False
    ) -> list[Detection]:
        with _lock:
            self._detector.setScoreThreshold(self.DOUBTFUL if lenient else self.SURE)
            self._detector.setInputSize(pixels.shape[1::-1])
            rows = self._ran(self._detector.detect, pixels[..., ::-1].copy())[1]
        return [
            Detection(np.append(row[:2], row[:2] + row[2:4]), 10 * (row[14] - self.SURE), row[4:14])
            for row in (() if rows is None else rows)
        ]

    def aligned(self, pixels: np.ndarray, detection: Detection) -> np.ndarray:
        assert detection.landmarks is not None
        row = np.concatenate([detection.box, detection.landmarks, [1]]).astype(np.float32)
        return self._embedder.alignCrop(pixels, row[None])

    def embed(self, faces: Sequence[np.ndarray]) -> np.ndarray:
        with _lock:
            return np.vstack(
                [self._ran(self._embedder.feature, f[..., ::-1].copy()).flatten() for f in faces]
            )


@lru_cache(maxsize=2)
def load_network(models: FaceModels) -> Network:
    return OpenCV(models) if models.are_onnx else Dlib(models)
