"""The fitted network that reads the cues. It ships as ONNX, and OpenCV runs it."""

import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import cv2
import numpy as np

from ..core.threads import borrowed
from .cues.planes import Cues, as_cells, stacked

MODEL = Path(__file__).with_name("model.onnx")
SURE = 2  # the logit from which a pixel surely moves
_idle: SimpleQueue = SimpleQueue()  # networks, since one cannot run two frames at once


@dataclass(frozen=True)
class Prediction:
    """The `logits` that the pixels move.

    `extents` has half that size. Its channels are the logarithms of a pixel's distances from the
    left, top, right and bottom of its object's box.
    """

    logits: np.ndarray
    extents: np.ndarray


def checksum(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


@cache
def weights() -> bytes:
    """OpenCV would run a network with damaged weights, so its file is checked."""
    try:
        content = MODEL.read_bytes()
        if checksum(content) == MODEL.with_suffix(".crc32").read_text(encoding="ascii").strip():
            return content
    except (OSError, ValueError):
        pass
    raise OSError(f"{MODEL}: the foreground model is missing or damaged; reinstall tsc-vision")


def _network() -> Any:
    return cv2.dnn.readNetFromONNX(np.frombuffer(weights(), np.uint8))


def predict(cues: Cues) -> Prediction:
    with borrowed(_idle, _network) as network:
        network.setInput(stacked(cues)[None])
        [outputs] = network.forward()
        logits = np.empty(np.multiply(outputs.shape[1:], 2), np.float32)
        for cell, values in zip(as_cells(logits), outputs, strict=False):
            cell[:] = values
        return Prediction(logits, cv2.merge(list(outputs[4:8])))
