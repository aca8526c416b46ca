"""Pictures as arrays: colours, contact sheets and overlays."""

import cv2
import numpy as np

from ..core.spectral.graph import groups_of
from ..pixels import THUMBNAIL, as_rgb, shrunk

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness. Beyond
# these seven, groups differ in their marker too.
PALETTE = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#0072B2", "#D55E00")
NO_GROUP = "#999999"


def colour(label: int) -> str:
    return NO_GROUP if label < 0 else PALETTE[label % len(PALETTE)]


def rgb(label: int) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour(label)[1:]))


def doubtful_first(labels: np.ndarray, confidence: np.ndarray) -> dict[int, np.ndarray]:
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


def overlay(frame: np.ndarray, points: np.ndarray, labels: np.ndarray, longest: int) -> np.ndarray:
    """The frame, at most `longest` wide or high, with a dot on each point in its group's colour."""
    small = shrunk(as_rgb(frame), longest)
    picture = cv2.convertScaleAbs(small, alpha=0.8)
    places = np.rint(points * 4 * small.shape[1] / frame.shape[1]).astype(int).tolist()
    radius = max(5, max(small.shape) // 80)
    for place, label in zip(places, labels.tolist(), strict=True):
        cv2.circle(picture, place, radius, rgb(label), -1, cv2.LINE_AA, shift=2)
    return picture
