"""Motions drawn over pictures: masks and boxes over a frame, and matches over two photos."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...boxes import area_of
from ...core.subspaces.bases import subsample
from ...pixels import as_rgb, resized
from ...report.pictures import rgb
from ...times import clock
from ...video.objects.detections import region_boxes
from ...video.objects.measures import FrameObjects

FONT = cv2.FONT_HERSHEY_SIMPLEX
BLACK: tuple[int, ...] = (0, 0, 0)
BRIGHT = 330  # sum of red, green and blue from which a plate gets black letters
HEIGHT = 520  # pixels, of two photos side by side
WIDEST = 1000  # pixels, of each
MOST_LINES = 40  # matches of a motion; the rest are dots
MOST_ROWS = 3  # of plates above and below a box, among which its own may lie
Shades = Mapping[int, int]  # the labels that take another label's colour


def overlay(frame: np.ndarray, labels: np.ndarray, shades: Shades) -> np.ndarray:
    """A copy of the RGB frame, with each mover tinted and outlined."""
    picture = frame.copy()
    labels = cv2.resize(labels, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    for label, box in zip(*region_boxes(labels), strict=True):
        area = area_of(box)
        inside = (labels[area] == label).view(np.uint8)
        tint = rgb(shades.get(label, label))
        tinted = cv2.transform(picture[area], np.column_stack([np.eye(3), tint]) / 2)
        picture[area] = cv2.copyTo(tinted, inside, picture[area].copy())
        corner = box[:2].tolist()
        outlines = cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=corner)
        cv2.drawContours(picture, outlines[0], -1, tint, 1, cv2.LINE_AA)
    return picture


@dataclass(frozen=True)
class Plate:
    """A `text` on a `ground` of one colour. Its `box` is in pixels."""

    text: str
    ground: Sequence[int]
    box: tuple[int, int, int, int]


def _font_scale(shape: Sequence[int]) -> float:
    return max(0.35, max(shape) / 1700)


def _places_around(box: Sequence[int], width: int, height: int) -> Iterator[tuple[int, int]]:
    """The upper left corners at which a plate may stand for a box, the best first."""
    x, y, box_width, box_height = box
    for row in range(MOST_ROWS):
        for top in (y - (row + 1) * height, y + row * height, y + box_height + row * height):
            yield x, top
            yield x + box_width - width, top


def plates_for(objects: FrameObjects, shape: Sequence[int], shades: Shades) -> list[Plate]:
    """The time, and each object's number. None covers another, and the movers choose first.

    In a crowd, a number for which no place is left is not shown in this frame.
    """
    boxes = _scaled_boxes(objects, shape)
    wanted = [(f"{clock(objects.time)}  frame {objects.frame}", BLACK, [0, shape[0], 0, 0])]
    moving = np.zeros(len(boxes), bool) if objects.moving is None else objects.moving
    for index in np.argsort(~moving, kind="stable"):
        label = int(objects.labels[index])
        text = f"{label} moving" if moving[index] else str(label)
        wanted.append((text, rgb(shades.get(label, label)), boxes[index]))
    taken = np.zeros(shape[:2], bool)
    plates = []
    for text, ground, box in wanted:
        (width, height), below = cv2.getTextSize(text, FONT, _font_scale(shape), 1)
        size = width + 4, height + below + 2
        for left, top in _places_around(box, *size):
            place = max(min(left, shape[1] - size[0]), 0), max(min(top, shape[0] - size[1]), 0)
            if not (area := taken[area_of((*place, *size))]).any():
                area[:] = True
                plates.append(Plate(text, ground, (*place, *size)))
                break
    return plates


def _scaled_boxes(objects: FrameObjects, shape: Sequence[int]) -> list[list[int]]:
    return np.rint(objects.boxes * shape[0] / len(objects.label_image)).astype(int).tolist()


def annotate(pictures: Sequence[np.ndarray], objects: FrameObjects, shades: Shades) -> None:
    """Draw each object's box and number, and the time, into copies of its frame of one size."""
    shape = pictures[0].shape
    scale = _font_scale(shape)
    plates = plates_for(objects, shape, shades)
    for picture in pictures:
        for index, box in enumerate(_scaled_boxes(objects, shape)):
            label = int(objects.labels[index])
            is_mover = objects.moving is not None and objects.moving[index]
            cv2.rectangle(picture, box, rgb(shades.get(label, label)), 3 if is_mover else 1)
        for plate in plates:
            left, top, _, height = plate.box
            cv2.rectangle(picture, plate.box, plate.ground, -1)
            ink = BLACK if sum(plate.ground) > BRIGHT else (255, 255, 255)
            baseline = top + height - cv2.getTextSize(plate.text, FONT, scale, 1)[1]
            cv2.putText(picture, plate.text, (left + 2, baseline), FONT, scale, ink, 1, cv2.LINE_AA)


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
