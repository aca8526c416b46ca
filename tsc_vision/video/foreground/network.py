"""The fitted network that reads the cues. It ships as ONNX, and OpenCV runs it."""

import threading
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..cues.planes import Cues

MODEL = Path(__file__).with_name("model.onnx")
CHECKSUM = Path(__file__).with_name("model.crc32")
_local = threading.local()


@dataclass(frozen=True)
class Logits:
    """That a pixel is `moving`, at the working size; and at half of it, that two movers touch."""

    moving: np.ndarray
    contact: np.ndarray


@cache
def weights() -> bytes:
    """The model's file. OpenCV would run one with damaged weights, so it is checked."""
    try:
        content = MODEL.read_bytes()
        if zlib.crc32(content) == int(CHECKSUM.read_text(encoding="ascii"), 16):
            return content
    except (OSError, ValueError):
        pass
    raise OSError(f"{MODEL}: the foreground model is missing or damaged; reinstall tsc-vision")


def _network() -> Any:
    """Return this thread's network, since one cannot run two frames at once."""
    content = weights()
    if getattr(_local, "content", None) is not content:
        _local.network = cv2.dnn.readNetFromONNX(np.frombuffer(content, np.uint8))
        _local.content = content
    return _local.network


def as_cells(planes: np.ndarray) -> np.ndarray:
    """Turn each plane into four of half the size, one for each place in a 2 by 2 cell."""
    return np.stack(
        [plane[row::2, column::2] for plane in planes for row, column in np.ndindex(2, 2)]
    )


def network_input(cues: Cues) -> np.ndarray:
    return np.vstack([cues.coarse, as_cells(cues.fine)])


def predict(cues: Cues) -> Logits:
    network = _network()
    network.setInput(network_input(cues)[None])
    *cells, contact = network.forward()[0]
    moving = np.empty(cues.fine.shape[1:], np.float32)
    for plane, (row, column) in zip(cells, np.ndindex(2, 2), strict=True):
        moving[row::2, column::2] = plane
    return Logits(moving, contact.copy())
