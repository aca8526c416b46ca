"""Finding the heads of a photo at any angle, with a detector that knows only upright ones."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from ...networks.face_detectors import Detection, Detector
from ...pixels import shrunk


@dataclass(frozen=True)
class SearchParams:
    """The sizes at which a photo is searched, and the scores that a face needs."""

    side: int = 1280  # pixels; a larger photo is searched at this size first
    turned_side: int = 14  # times the detector's smallest face, at which turned copies are searched
    closest_side: int = 5400  # pixels up to which a second search looks for small faces
    tiniest: int = 24  # pixels across the smallest face that is worth a second search
    # A face within this factor of the smallest that can be found suggests smaller ones beside it.
    near_limit: float = 1.35
    min_size: int = 20  # pixels; a smaller face tells nothing of its person
    candidate: float = 0.5  # score from which a detection is looked at again, upright
    upright: float = 0.7  # score that an upright face needs
    turned: float = 0.85  # score that a turned face needs, as it is one of many tries
    max_roll: float = 15  # degrees of tilt up to which a head counts as upright
    verified_size: int = 3  # times the detector's smallest face, at which a candidate is judged


SEARCH = SearchParams()


@dataclass(frozen=True)
class Head:
    """A face's `detection` in a copy of the photo that was turned about the origin by `angle`.

    The angle is in degrees, anticlockwise. The copy has the photo's scale.
    """

    detection: Detection
    angle: float = 0

    def in_photo(self, points: np.ndarray) -> np.ndarray:
        return points @ _rotation(self.angle)

    @property
    def centre(self) -> np.ndarray:
        return self.in_photo(self.detection.centre)

    @property
    def roll(self) -> float:
        """The further angle that would put the eyes above the mouth."""
        marks = self.detection.landmarks
        across, down = marks[3:].mean(axis=0) - marks[:2].mean(axis=0)
        return float(np.degrees(np.arctan2(-across, down)))

    def box(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return x, y, width and height in the photo."""
        half = (self.detection.box[2:] - self.detection.box[:2]) / 2
        half = np.sqrt(half**2 @ _rotation(self.angle) ** 2)
        corners = (
            np.rint([self.centre - half, self.centre + half]).clip(0, shape[1::-1]).astype(int)
        )
        return np.append(corners[0], corners[1] - corners[0])


def _rotation(angle: float) -> np.ndarray:
    return cv2.getRotationMatrix2D((0, 0), angle, 1)[:, :2]


def _moved(detection: Detection, shift: np.ndarray) -> Detection:
    return replace(
        detection, box=detection.box + np.tile(shift, 2), landmarks=detection.landmarks + shift
    )


def _turned(pixels: np.ndarray, angle: float, corner: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The part of the turned picture that starts at `corner`."""
    matrix = np.column_stack([_rotation(angle), -corner])
    return cv2.warpAffine(pixels, matrix, np.ceil(size - 1e-6).astype(int).tolist())


def _scaled(pixels: np.ndarray, scale: float) -> np.ndarray:
    if scale <= 1:
        return shrunk(pixels, max(1, round(scale * max(pixels.shape[:2]))))
    return cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_CUBIC)


def close_up(pixels: np.ndarray, head: Head, size: float) -> tuple[np.ndarray, Detection]:
    """The upright surroundings of a head, in which the face is `size` across; and its detection."""
    reach = head.detection.size
    scale = size / head.detection.size
    left, top = start = np.maximum(head.centre - 1.5 * reach, 0).astype(int)
    right, bottom = np.maximum(head.centre + 1.5 * reach, start).astype(int) + 1
    part = pixels[min(top, len(pixels) - 1) : bottom, min(left, pixels.shape[1] - 1) : right]
    corner = (head.detection.centre - reach - _rotation(head.angle) @ start) * scale
    picture = _turned(_scaled(part, scale), head.angle, corner, np.full(2, 2 * size))
    return picture, _moved(head.detection, reach - head.detection.centre).scaled(scale)


def _search(detector: Detector, pixels: np.ndarray, scale: float, angle: float = 0) -> list[Head]:
    """Search `pixels`, which show the photo at this `scale`."""
    corner = np.zeros(2)
    if angle:
        corners = (
            np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * pixels.shape[1::-1] @ _rotation(angle).T
        )
        corner = corners.min(axis=0)
        pixels = _turned(pixels, angle, corner, np.ptp(corners, axis=0))
    found = detector.find(pixels, SEARCH.candidate)
    return [Head(_moved(each, corner).scaled(1 / scale), angle) for each in found]


def _verified(detector: Detector, pixels: np.ndarray, head: Head) -> Head | None:
    """Judge a tilted or turned candidate again, upright and at a size that suits the detector."""
    if not head.angle and head.detection.score >= SEARCH.upright:
        return head
    if not head.angle and abs(head.roll) < SEARCH.max_roll:
        return None
    angle = head.angle + head.roll
    reach = head.detection.size
    centre = _rotation(angle) @ head.centre
    upright = Head(_moved(head.detection, centre - head.detection.centre), angle)
    size = min(SEARCH.verified_size * detector.smallest, 120)
    found = detector.find(close_up(pixels, upright, size)[0], SEARCH.turned)
    heads = (Head(_moved(each.scaled(reach / size), centre - reach), angle) for each in found)
    return next(
        (each for each in heads if _coincide(each, head) and each.detection.size > reach / 2), None
    )


def _coincide(one: Head, other: Head) -> bool:
    reach = max(one.detection.size, other.detection.size)
    return bool(np.hypot(*one.centre - other.centre) < 0.4 * reach)


def _with_new(
    detector: Detector, pixels: np.ndarray, heads: list[Head], more: list[Head]
) -> list[Head]:
    """Add the candidates that hold. One replaces a head in its place only if that is in doubt."""
    for candidate in sorted(more, key=lambda each: -each.detection.score):
        rivals = [each for each in heads if _coincide(each, candidate)]
        best = max((each.detection.score for each in rivals), default=0)
        if candidate.detection.size < SEARCH.min_size or best >= SEARCH.turned:
            continue
        if rivals and abs((candidate.angle - rivals[0].angle + 180) % 360 - 180) < SEARCH.max_roll:
            continue
        if head := _verified(detector, pixels, candidate):
            heads = [each for each in heads if not _coincide(each, candidate)] + [head]
    return heads


def find_heads(detector: Detector, pixels: np.ndarray, thorough: bool) -> list[Head]:
    """Search an RGB photo. Unless `thorough`, turned and very small faces are not looked for."""
    side = max(pixels.shape[:2])
    needed = detector.smallest / SEARCH.tiniest
    scale = min(SEARCH.side / side, np.clip(needed, 1, 2))
    first = _scaled(pixels, scale)
    heads = _with_new(detector, pixels, [], _search(detector, first, scale))
    if not thorough:
        return heads
    coarse = min(scale, SEARCH.turned_side * detector.smallest / side)
    small = _scaled(first, coarse / scale)
    angles = np.arange(1, detector.n_angles) * 360 / detector.n_angles
    turned = [head for angle in angles for head in _search(detector, small, coarse, angle)]
    heads = _with_new(detector, pixels, heads, turned)
    # If most heads are turned one way, so is the photo, and its small faces with it.
    usual = int(np.bincount([round(each.angle / 90) % 4 for each in heads], minlength=4).argmax())
    for quarter in [usual] if heads else range(4):
        if quarter and coarse < scale:
            heads = _with_new(
                detector, pixels, heads, _search(detector, first, scale, 90 * quarter)
            )
    closer = min(needed, SEARCH.closest_side / side)
    smallest = min((each.detection.size for each in heads), default=0)
    if closer > 1.3 * scale and smallest * scale < SEARCH.near_limit * detector.smallest:
        found = _search(detector, _scaled(pixels, closer), closer, 90 * usual)
        heads = _with_new(detector, pixels, heads, found)
    return heads
