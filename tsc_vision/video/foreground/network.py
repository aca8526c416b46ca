"""The fitted networks that read the cues. They ship as ONNX, and OpenCV runs them.

The two are built alike but err in different places, so their logits are averaged.
"""

import threading
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ..cues.planes import Cues

FOLDER = Path(__file__).parent
NETWORKS = ("first.onnx", "second.onnx")
# The first network counts twice in the mean, since the second is worse on people who cross.
SHARES = np.array([2, 1], np.float32)
_local = threading.local()


@dataclass(frozen=True)
class Logits:
    """That a pixel is `moving`, at the working size; and at half of it, that two movers touch."""

    moving: np.ndarray
    contact: np.ndarray


def checksum(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


def _checked(path: Path) -> bytes:
    """OpenCV would run a network with damaged weights, so its file is checked."""
    try:
        content = path.read_bytes()
        if checksum(content) == path.with_suffix(".crc32").read_text(encoding="ascii").strip():
            return content
    except (OSError, ValueError):
        pass
    raise OSError(f"{path}: the foreground model is missing or damaged; reinstall tsc-vision")


@cache
def weights() -> list[bytes]:
    return [_checked(FOLDER / name) for name in NETWORKS]


def _networks() -> list[Any]:
    """Return this thread's networks, since one cannot run two frames at once."""
    contents = weights()
    if getattr(_local, "contents", None) is not contents:
        _local.networks = [
            cv2.dnn.readNetFromONNX(np.frombuffer(each, np.uint8)) for each in contents
        ]
        _local.contents = contents
    return _local.networks


def as_cells(planes: np.ndarray) -> np.ndarray:
    """Turn each plane into four of half the size, one for each place in a 2 by 2 cell."""
    return np.stack(
        [plane[row::2, column::2] for plane in planes for row, column in np.ndindex(2, 2)]
    )


def network_input(cues: Cues) -> np.ndarray:
    return np.vstack([cues.coarse, as_cells(cues.fine)])


def predict(cues: Cues, first_only: bool = False) -> Logits:
    """Return the weighted mean of the networks' logits. The first alone takes half the time."""
    inputs = network_input(cues)[None]
    outputs = []
    for network in _networks()[: 1 if first_only else None]:
        network.setInput(inputs)
        outputs.append(network.forward()[0])
    *cells, contact = np.average(outputs, axis=0, weights=SHARES[: len(outputs)])
    moving = np.empty(cues.fine.shape[1:], np.float32)
    for plane, (row, column) in zip(cells, np.ndindex(2, 2), strict=True):
        moving[row::2, column::2] = plane
    return Logits(moving, contact.copy())
