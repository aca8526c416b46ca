"""Pictures as arrays: colours, contact sheets and overlays."""

import base64

import cv2
import numpy as np

from ..core.spectral.graph import groups_of
from ..pixels import THUMBNAIL

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. Beyond
# these seven, groups differ in their marker too.
PALETTE = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#0072B2", "#D55E00")
NO_GROUP = "#999999"


def colour(label: int) -> str:
    return NO_GROUP if label < 0 else PALETTE[label % len(PALETTE)]


def rgb(label: int) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour(label)[1:]))


def least_certain_first(labels: np.ndarray, confidence: np.ndarray) -> dict[int, np.ndarray]:
    """Each group's members, the least certain first; then those of no group."""
    groups = dict(enumerate(groups_of(labels))) | {-1: np.flatnonzero(labels < 0)}
    return {
        label: members[np.argsort(confidence[members], kind="stable")]
        for label, members in groups.items()
        if len(members)
    }


def tiled(rows: list[list[np.ndarray]]) -> np.ndarray:
    """Rows of thumbnails as one picture."""
    sheet = np.full((len(rows) * THUMBNAIL, max(map(len, rows)) * THUMBNAIL, 3), 255, np.uint8)
    for index, row in enumerate(rows):
        sheet[index * THUMBNAIL : (index + 1) * THUMBNAIL, : len(row) * THUMBNAIL] = np.hstack(row)
    return sheet


def _data_url(picture: np.ndarray, kind: str, *settings: int) -> str:
    swapped = picture if picture.ndim == 2 else cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
    data = cv2.imencode(f".{kind}", swapped, settings)[1]
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def jpeg_url(picture: np.ndarray) -> str:
    return _data_url(picture, "jpeg", cv2.IMWRITE_JPEG_QUALITY, 80)


def png_url(picture: np.ndarray) -> str:
    return _data_url(picture.astype(np.uint8), "png")
