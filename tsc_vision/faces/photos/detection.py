"""Finding, aligning and embedding the faces of a photo."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...core.points import unit_rows
from ...extensions import extractor
from ...networks.face_models import FaceModels
from ...networks.faces import Detection, Network, load_network
from ...pixels import as_rgb, shrunk

SEARCH_SIDE = 1600  # larger photos are searched at this size first
SMALL_SIDE = 900  # smaller photos are searched at twice their size
CLOSE_SIDE, TINIEST = 5400, 28  # a closer look goes up to this size, for faces down to this one
NEAR_LIMIT = 1.2  # times the smallest face that can be found: smaller ones are likely beside it
CONVINCING = 0.2  # the score that a face needs when it is one of many tries
SAME_SHOT = 0.985  # correlation of two faces of a video that say the same


@dataclass(frozen=True)
class PhotoFaces:
    """A photo's faces, left to right: `boxes` (n, 4) as x, y, width, height, and `embeddings`.

    For a video, `frames` has the number of each face's frame.
    """

    boxes: np.ndarray
    embeddings: np.ndarray
    frames: np.ndarray | None = None


def _best(detections: list[Detection]) -> float:
    return max((detection.score for detection in detections), default=-np.inf)


def _first_look(network: Network, pixels: np.ndarray) -> list[Detection]:
    small = shrunk(pixels, SEARCH_SIDE)
    detections = network.find(small, doubled=max(small.shape) < SMALL_SIDE)
    return [detection.scaled(max(pixels.shape) / max(small.shape)) for detection in detections]


def _overlaps(detection: Detection, others: list[Detection]) -> bool:
    middle = (detection.box[:2] + detection.box[2:]) / 2
    return any((each.box[:2] < middle).all() and (middle < each.box[2:]).all() for each in others)


def _closer_look(
    network: Network, pixels: np.ndarray, detections: list[Detection]
) -> list[Detection]:
    """The small faces, if there is none yet or some are barely large enough to have been found."""
    side = max(pixels.shape)
    searched = 2 if side < SMALL_SIDE else min(1, SEARCH_SIDE / side)
    scale = min(network.smallest / TINIEST, CLOSE_SIDE / side)
    narrowest = min((detection.box[2] - detection.box[0] for detection in detections), default=0)
    if scale < 1.3 * searched or narrowest * searched > NEAR_LIMIT * network.smallest:
        return []
    large = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)
    found = (
        detection.scaled(1 / scale)
        for detection in network.find(large)
        if detection.score > CONVINCING
    )
    return [detection for detection in found if not _overlaps(detection, detections)]


def _upright(network: Network, pixels: np.ndarray) -> tuple[int, list[Detection]]:
    """The quarter turns after which the faces stand upright, and the faces."""
    turns, detections = 0, _first_look(network, pixels)
    for tried in (1, 3, 2):
        if _best(detections) < CONVINCING:
            others = _first_look(network, np.rot90(pixels, tried).copy())
            if _best(others) > max(_best(detections), 0) + CONVINCING:
                turns, detections = tried, others
    return turns, detections


def _box_as_stored(box: np.ndarray, shape: tuple[int, ...], turns: int) -> tuple[int, ...]:
    """From edges in the turned picture of this `shape`."""
    height, width = shape[:2]
    left, top, right, bottom = np.clip(np.rint(box), 0, [width, height] * 2).astype(int)
    for _ in range(turns):
        left, top, right, bottom, width, height = (
            height - bottom,
            left,
            height - top,
            right,
            height,
            width,
        )
    return left, top, right - left, bottom - top


def find_faces(
    image: Any, models: FaceModels, features: Any = None, thorough: bool = True
) -> PhotoFaces:
    """Detect and embed. `features`, if given, embeds each aligned RGB face in the network's place.

    Unless `thorough`, faces that are turned or very small are not looked for.
    """
    network, pixels = load_network(models), as_rgb(image).copy()  # dlib refuses a read-only array
    turns, detections = _upright(network, pixels) if thorough else (0, _first_look(network, pixels))
    pixels = np.ascontiguousarray(np.rot90(pixels, turns))
    detections += _closer_look(network, pixels, detections) if thorough else []
    if not detections:
        return PhotoFaces(np.empty((0, 4), int), np.empty((1, 0), np.float32))
    boxes = np.array(
        [_box_as_stored(detection.box, pixels.shape, turns) for detection in detections]
    )
    order = np.argsort(boxes[:, 0], kind="stable")
    faces = [network.aligned(pixels, detections[index]) for index in order]
    if features is None:
        return PhotoFaces(boxes[order], network.embed(faces))
    embed = extractor(features)
    return PhotoFaces(boxes[order], np.array([np.ravel(embed(face)) for face in faces], np.float32))


def is_new(embedding: np.ndarray, earlier: Iterable[np.ndarray]) -> bool:
    """Whether a face of a video adds anything to those taken from it already."""
    unit = unit_rows(np.array([embedding, *earlier]))
    return bool((unit[1:] @ unit[0] < SAME_SHOT).all())


def gathered(found: list[PhotoFaces]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All faces' embeddings, photo numbers and boxes."""
    photos = np.repeat(np.arange(len(found)), [len(each.boxes) for each in found])
    if not len(photos):
        raise ValueError("no face was found in any photo")
    embeddings = np.vstack([each.embeddings for each in found if len(each.boxes)])
    return embeddings, photos, np.vstack([each.boxes for each in found])
