"""Face embedders: dlib's network, and any ONNX model with ArcFace's usual input."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Protocol

import cv2
import numpy as np

from .dlib_resnet import CHIP, as_onnx
from .face_detectors import Detection
from .onnx_runtime import load_onnx, session_for

BATCH = 16
# Where ArcFace and SFace expect the five landmarks, in a picture of 112 by 112 pixels.
ARCFACE_SIDE = 112
ARCFACE_EYES = [[38.2946, 51.6963], [73.5318, 51.5014]]
ARCFACE_MOUTH = [[41.5493, 92.3655], [70.7299, 92.2041]]
ARCFACE_LANDMARKS = np.array([*ARCFACE_EYES, [56.0252, 71.7366], *ARCFACE_MOUTH])
# Medians over LFW faces: where YuNet's landmarks fall in dlib's aligned face, and how far below
# the centre of YuNet's box that of HOG's lies, as a share of its size.
DLIB_LANDMARKS = np.array([[44.3, 45], [102.8, 45], [73.5, 74.5], [49.6, 101], [97.5, 101]])
HOG_OFFSET = 0.076
FRONTAL = 0.8  # eye distance over the eyes' height above the mouth, from which both eyes show


class Embedder(Protocol):
    side: int  # of an aligned face, in pixels

    def aligned(self, pixels: np.ndarray, detection: Detection) -> np.ndarray:
        """Cut the face out of an RGB picture, as the network expects it."""

    def views(self, pixels: np.ndarray, detection: Detection) -> list[np.ndarray]:
        """The aligned face and its mirror image, whose embeddings are averaged."""

    def embed(self, faces: Sequence[np.ndarray]) -> np.ndarray:
        """Return a row for each aligned face."""


def warped_to(
    pixels: np.ndarray, landmarks: np.ndarray, targets: np.ndarray, side: int
) -> np.ndarray:
    """Apply the similarity transform that takes `landmarks` nearest to `targets`."""
    own = landmarks @ [1, 1j]
    wanted = targets @ [1, 1j]
    centred = own - own.mean()
    factor = np.vdot(centred, wanted) / max(np.vdot(centred, centred).real, 1e-9)
    shift = wanted.mean() - factor * own.mean()
    matrix = [[factor.real, -factor.imag, shift.real], [factor.imag, factor.real, shift.imag]]
    return cv2.warpAffine(pixels, np.array(matrix), (side, side))


class DlibEmbedder:
    """dlib's landmarks, and its network on ONNX Runtime."""

    side = CHIP

    def __init__(self, landmarks: Path, network: Path) -> None:
        import dlib

        # dlib cannot open a path that is not ASCII on Windows, but its pickled state is the file.
        self._dlib = dlib
        self._landmarks = dlib.shape_predictor.__new__(dlib.shape_predictor)
        self._landmarks.__setstate__((landmarks.read_bytes(),))
        self._session = session_for(as_onnx(network.read_bytes()), network)

    def aligned(self, pixels: np.ndarray, detection: Detection) -> np.ndarray:
        box = self._dlib.rectangle(*np.rint(detection.box).astype(int).tolist())
        return self._dlib.get_face_chip(pixels, self._landmarks(pixels, box), CHIP)

    def views(self, pixels: np.ndarray, detection: Detection) -> list[np.ndarray]:
        """The two views are aligned by different landmarks, so that their errors average out.

        dlib's own landmarks know no profiles, and expect a square box as HOG gives it.
        """
        if not detection.measured:
            return [face := self.aligned(pixels, detection), face[:, ::-1]]
        face = other = warped_to(pixels, detection.landmarks, DLIB_LANDMARKS, CHIP)
        if detection.frontality > FRONTAL:
            side = np.sqrt(np.prod(detection.box[2:] - detection.box[:2]))
            centre = detection.centre + [0, HOG_OFFSET * side]
            face = self.aligned(
                pixels, replace(detection, box=np.append(centre - side / 2, centre + side / 2))
            )
        return [face, other[:, ::-1]]

    def embed(self, faces: Sequence[np.ndarray]) -> np.ndarray:
        planes = np.ascontiguousarray(np.transpose(faces, (0, 3, 1, 2)), np.float32)
        batches = (planes[start : start + BATCH] for start in range(0, len(planes), BATCH))
        return np.vstack([self._session.run(None, {"chips": batch})[0] for batch in batches])


class OnnxEmbedder:
    """It takes RGB from -1 to 1; or from 0 to 255 if it scales that itself, as SFace does."""

    def __init__(self, path: Path) -> None:
        model = load_onnx(path)
        self._path = path
        self._session = session_for(model, path)
        inputs = self._session.get_inputs()
        if len(inputs) != 1 or len(inputs[0].shape) != 4 or 3 not in inputs[0].shape[1::2]:
            raise ValueError(f"{path}: a face embedder must take one batch of RGB pictures")
        self._input = inputs[0].name
        shape = inputs[0].shape
        self._axes = (0, 3, 1, 2) if shape[1] == 3 else (0, 1, 2, 3)
        self.side = shape[2] if isinstance(shape[2], int) else ARCFACE_SIDE
        steps = (node.op_type for node in model.graph.node)
        first = next(
            step for step in steps if step not in ("Constant", "Identity", "Cast", "Transpose")
        )
        self._scales_itself = first in ("Sub", "Add", "Mul", "Div")

    def aligned(self, pixels: np.ndarray, detection: Detection) -> np.ndarray:
        targets = ARCFACE_LANDMARKS * self.side / ARCFACE_SIDE
        return warped_to(pixels, detection.landmarks, targets, self.side)

    def views(self, pixels: np.ndarray, detection: Detection) -> list[np.ndarray]:
        return [face := self.aligned(pixels, detection), face[:, ::-1]]

    def embed(self, faces: Sequence[np.ndarray]) -> np.ndarray:
        planes = np.ascontiguousarray(np.transpose(faces, self._axes), np.float32)
        planes = planes if self._scales_itself else planes / 127.5 - 1
        try:  # many such models take one face at a time
            rows = [
                self._session.run(None, {self._input: each[None]})[0].ravel() for each in planes
            ]
        except Exception as error:
            raise ValueError(
                f"{self._path}: it does not run as a face embedder: {error}"
            ) from error
        return np.array(rows, np.float32)
