"""Motions drawn over pictures: masks and boxes over a frame, and matches over two photos."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np
from scipy.ndimage import find_objects

from ...core.subspaces.bases import subsample
from ...pixels import as_rgb, resized, shrunk
from ...report.pictures import rgb
from ...times import clock
from ...video.objects.measures import FrameObjects

FONT = cv2.FONT_HERSHEY_SIMPLEX
BRIGHT = 330  # sum of red, green and blue from which a plate gets black letters
HEIGHT = 520  # pixels, of two photos side by side
WIDEST = 1000  # pixels, of each
MOST_LINES = 40  # matches of a motion; the rest are dots


def overlay(
    frame: np.ndarray, labels: np.ndarray, background: int | None, longest: int
) -> np.ndarray:
    """The RGB frame, at most `longest` wide or high, with each mover tinted and outlined."""
    picture = shrunk(frame, longest).copy()
    codes = np.where(labels == background, 0, labels + 2).astype(np.uint16)
    codes = cv2.resize(codes, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    for code, area in enumerate(find_objects(codes), 1):
        if area is None:
            continue
        inside = (codes[area] == code).view(np.uint8)
        tinted = cv2.transform(picture[area], np.column_stack([np.eye(3), rgb(code - 2)]) / 2)
        picture[area] = cv2.copyTo(tinted, inside, picture[area].copy())
        corner = (area[1].start, area[0].start)
        outlines = cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=corner)
        cv2.drawContours(picture, outlines[0], -1, rgb(code - 2), 1, cv2.LINE_AA)
    return picture


def _write(picture: np.ndarray, text: str, corner: tuple[int, int], ground: Sequence[int]) -> None:
    """Write on a plate whose lower left corner is at `corner`, or as near as the picture allows."""
    scale = max(0.35, max(picture.shape) / 1700)
    (width, height), below = cv2.getTextSize(text, FONT, scale, 1)
    left = max(min(corner[0], picture.shape[1] - width - 4), 0)
    bottom = max(corner[1], height + below + 2)
    top = bottom - height - below - 2
    cv2.rectangle(picture, (left, top), (left + width + 3, bottom), ground, -1)
    ink = (0, 0, 0) if sum(ground) > BRIGHT else (255, 255, 255)
    cv2.putText(picture, text, (left + 2, bottom - below), FONT, scale, ink, 1, cv2.LINE_AA)


def annotate(picture: np.ndarray, objects: FrameObjects) -> None:
    """Draw each object's box and number, and the time, into a copy of its frame of any size."""
    boxes = np.rint(objects.boxes * len(picture) / len(objects.label_image)).astype(int).tolist()
    for index, (x, y, width, height) in enumerate(boxes):
        label = int(objects.labels[index])
        is_still = objects.moving is not None and not objects.moving[index]
        cv2.rectangle(picture, (x, y), (x + width - 1, y + height - 1), rgb(label), 1)
        _write(picture, f"{label}{' still' * is_still}", (x, y), rgb(label))
    _write(picture, f"{clock(objects.time)}  frame {objects.frame}", (0, len(picture)), (0, 0, 0))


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
