"""Two photos side by side, with their matches by motion."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ..core.subspaces.bases import subsample
from ..pixels import as_rgb, resized
from .pictures import chip, jpeg_url, rgb

HEIGHT = 520
WIDEST = 1000
MOST_LINES = 40  # of a motion; the rest are dots


def pair_picture(photos: Sequence[Any], matches: np.ndarray, labels: np.ndarray) -> np.ndarray:
    halves: list[np.ndarray] = []
    places = []
    for view, photo in enumerate(map(as_rgb, photos)):
        scale = min(HEIGHT / photo.shape[0], WIDEST / photo.shape[1])
        width, height = (max(1, round(side * scale)) for side in photo.shape[1::-1])
        small = resized(photo, (width, height))
        left = sum(half.shape[1] for half in halves)
        places.append(np.rint(matches[:, view] * scale + [left, 0]).astype(int).tolist())
        margins = (0, HEIGHT - len(small)), (0, 12 * (view == 0)), (0, 0)
        halves.append(np.pad(small, margins, constant_values=255))
    picture = np.ascontiguousarray(np.hstack(halves))
    for label in np.unique(labels).tolist():
        members = np.flatnonzero(labels == label)
        for row in subsample(members, MOST_LINES) if label >= 0 else ():
            cv2.line(picture, places[0][row], places[1][row], rgb(label), 1, cv2.LINE_AA)
        for place in (view[row] for view in places for row in members):
            cv2.circle(picture, place, 4 if label >= 0 else 2, rgb(label), -1, cv2.LINE_AA)
    return picture


def pair_section(photos: Sequence[Any], matches: np.ndarray, labels: np.ndarray) -> str:
    key = " ".join(
        f"<span>{chip(label)}{'wrong matches' if label < 0 else f'motion {label}'}"
        f" <small>{count:,}</small></span>"
        for label, count in np.column_stack(np.unique(labels, return_counts=True)).tolist()
    )
    picture = jpeg_url(pair_picture(photos, matches, labels))
    return f'<h2>Matches</h2><img alt="Matches by motion" src="{picture}"><p class="key">{key}</p>'
