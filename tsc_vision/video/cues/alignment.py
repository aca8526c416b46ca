"""The homography between a key frame and a frame that is many steps away from it."""

from dataclasses import dataclass

import cv2
import numpy as np

from .camera import (
    IDENTITY,
    MIN_SUPPORT,
    Matches,
    border_weights,
    fit_homography,
    support,
    transformed,
)
from .lighting import match_brightness
from .picture import Picture

CELL = 16  # pixels at half the working size; each cell gives its best corner
TOLERANCE = 0.3  # pixels within which a corner follows a homography
PATCH = 9  # pixels across the patch that is followed
MAX_CHANGE = 0.5  # mean change of a patch, over its contrast, at which its match counts half
MIN_OVERLAP = 0.05  # share of the corners that must follow a homography, in two frames of one view
TO_HALF = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]])


@dataclass(frozen=True)
class Alignment:
    """The `homography` from the key frame to another frame, at half the working size."""

    homography: np.ndarray
    same_view: bool

    @property
    def still(self) -> bool:
        return self.homography is IDENTITY


def at_work_size(homography: np.ndarray) -> np.ndarray:
    return np.linalg.inv(TO_HALF) @ homography @ TO_HALF


class KeyFrame:
    """A frame with corners spread over it, to which other frames are aligned."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        height, width = picture.half_gray.shape
        strength = cv2.cornerMinEigenVal(picture.half_gray, 5) * picture.reliability
        cells = strength.reshape(height // CELL, CELL, width // CELL, CELL).swapaxes(1, 2)
        rows, columns = np.divmod(cells.reshape(*cells.shape[:2], -1).argmax(axis=2), CELL)
        top, left = CELL * np.indices(rows.shape)
        rows = (rows + top).ravel()
        columns = (columns + left).ravel()
        self._size = (width, height)
        self._corners = np.column_stack([columns, rows]).astype(np.float32)
        weights = picture.reliability[rows, columns] * border_weights(self._corners, self._size)
        self._weights = weights / len(weights) + 1e-9
        gray = picture.half_gray.astype(np.float32)
        variance = cv2.blur(gray**2, (PATCH, PATCH)) - cv2.blur(gray, (PATCH, PATCH)) ** 2
        self._contrast = np.sqrt(variance[rows, columns].clip(0))

    def _matches(self, other: Picture, guess: np.ndarray) -> Matches:
        own = self.picture.half_gray
        ends, found, change = cv2.calcOpticalFlowPyrLK(
            own,
            match_brightness(other.half_gray, own),
            self._corners,
            transformed(self._corners, guess).clip(-1e4, 1e4),
            winSize=(PATCH, PATCH),
            maxLevel=2,
            criteria=(cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.02),
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        # A corner on water or on a limb is found somewhere too, but it no longer looks the same.
        unlike = np.where(found, change, 255).ravel() / (MAX_CHANGE * self._contrast + 1)
        weights = self._weights / (1 + unlike**4) + 1e-12
        return Matches(self._corners.astype(float), ends.astype(float), weights, self._size)

    def align(self, other: Picture, guess: np.ndarray = IDENTITY) -> Alignment:
        """Take the best of no motion, the `guess`, and a homography that is fitted from it.

        Steps that are chained drift, and water or traffic may have dragged them along. No motion
        has a head start, since a lone mover on plain ground would otherwise pass for the scene.
        """
        unmoved = self._matches(other, IDENTITY)
        best = IDENTITY
        most = support(unmoved, IDENTITY, TOLERANCE) + MIN_SUPPORT
        if most < self._weights.sum() / 2:
            matches = unmoved if guess is IDENTITY else self._matches(other, guess)
            fitted = fit_homography(matches, None if guess is IDENTITY else guess)
            for candidate in (guess, fitted):
                own = support(matches, candidate, TOLERANCE)
                if own > most:
                    best = candidate
                    most = own
        same_view = most > MIN_OVERLAP * self._weights.sum() + MIN_SUPPORT
        return Alignment(best if same_view else guess, same_view)
