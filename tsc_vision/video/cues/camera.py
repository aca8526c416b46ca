"""The camera's own motion: a homography for a turn or a plane, and epipolar lines for depth."""

from dataclasses import dataclass

import cv2
import numpy as np

from .flow import pixel_grid
from .picture import Picture

CELL = 6  # pixels between the flow vectors that are fitted
ROUNDS = 4  # of reweighting, for each model
FLOW_ERROR = 0.02  # pixels; no optical flow is more exact
# A motion that rests on less than this share of the picture is an object's, not the camera's.
MIN_SUPPORT = 0.03
STILL_TOLERANCE = 0.08  # pixels within which flow follows a motion exactly
STILL_SHARE = 0.6  # of the fitted motion's support, from which no motion is preferred
IDENTITY = np.eye(3)


@dataclass(frozen=True)
class Matches:
    """Points that go from `starts` to `ends`, in an image of `size`.

    The `weights` sum to the share of the image that has texture.
    """

    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray
    size: tuple[int, int]

    def normaliser(self) -> np.ndarray:
        """The matrix that takes pixels to about -1 to 1, where the fits are well conditioned."""
        width, height = self.size
        scale = 2 / max(width, height)
        return np.array(
            [[scale, 0, -scale * width / 2], [0, scale, -scale * height / 2], [0, 0, 1]]
        )

    def errors(self, homography: np.ndarray) -> np.ndarray:
        return np.hypot(*(transformed(self.starts, homography) - self.ends).T)


def transformed(points: np.ndarray, homography: np.ndarray) -> np.ndarray:
    return cv2.perspectiveTransform(points.reshape(1, -1, 2), homography).reshape(points.shape)


def border_weights(points: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Weights with a mean of about 1 that favour the border, as movers are mostly in the middle."""
    outward = np.maximum(*np.abs(2 * points / size - 1).T)
    return (0.1 + outward**3) * 2


def flow_matches(flow: np.ndarray, picture: Picture) -> Matches:
    grid = np.s_[CELL // 2 :: CELL, CELL // 2 :: CELL]
    size = (flow.shape[1], flow.shape[0])
    starts = pixel_grid(*flow.shape[:2])[grid].reshape(-1, 2).astype(float)
    weights = picture.reliability[grid].ravel() * border_weights(starts, size) / len(starts)
    return Matches(starts, starts + flow[grid].reshape(-1, 2), weights + 1e-9, size)


def weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    passed = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(passed, passed[-1] / 2)]])


def _robust_weights(errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Geman-McClure weights, at the scale of the median error."""
    scale = 1.5 * max(weighted_median(errors, weights), FLOW_ERROR)
    return weights / (1 + (errors / scale) ** 2) ** 2


def fit_homography(matches: Matches, guess: np.ndarray | None = None) -> np.ndarray:
    """Fit by iteratively reweighted least squares: first an affine map, then the whole."""
    if guess is None:
        guess = np.eye(3)
        steps = (matches.ends - matches.starts).T
        guess[:2, 2] = [weighted_median(axis, matches.weights) for axis in steps]
    normaliser = matches.normaliser()
    to_pixels = np.linalg.inv(normaliser)
    x, y = transformed(matches.starts, normaliser).T
    u, v = transformed(matches.ends, normaliser).T
    one = np.ones_like(x)
    zero = np.zeros_like(x)
    across = [x, y, one, zero, zero, zero, -x * u, -y * u]
    down = [zero, zero, zero, x, y, one, -x * v, -y * v]
    terms = np.hstack([across, down])
    steps = np.concatenate([u - x, v - y])
    homography = guess
    for count in [6] * ROUNDS + [8] * (ROUNDS // 2):
        weights = _robust_weights(matches.errors(homography), matches.weights)
        weighted = terms[:count] * np.concatenate([weights, weights])
        normal = weighted @ terms[:count].T + 1e-4 * weights.sum() * np.eye(count)
        change = np.zeros(9)
        change[:count] = np.linalg.solve(normal + 1e-30 * np.eye(count), weighted @ steps)
        homography = to_pixels @ (IDENTITY + change.reshape(3, 3)) @ normaliser
    return homography


def support(matches: Matches, homography: np.ndarray, tolerance: float) -> float:
    """The share of the picture that follows a homography to within about `tolerance` pixels."""
    return float(matches.weights @ np.exp(-((matches.errors(homography) / tolerance) ** 2)))


def camera_motion(matches: Matches) -> np.ndarray:
    """The homography of a step.

    Water or a crowd may drag the fit along. So the camera stands still if that explains nearly as
    much, and also if there is too little texture to tell.
    """
    if matches.weights.sum() < 2 * MIN_SUPPORT:
        return IDENTITY
    fitted = fit_homography(matches)
    unmoved = support(matches, IDENTITY, STILL_TOLERANCE)
    if unmoved > max(STILL_SHARE * support(matches, fitted, STILL_TOLERANCE), MIN_SUPPORT):
        return IDENTITY
    return fitted


def epipolar_distance(flow: np.ndarray, matches: Matches, homography: np.ndarray) -> np.ndarray:
    """Each pixel's distance from its epipolar line, which is 0 for scenery at any depth.

    The fundamental matrix is fitted by the reweighted eight-point algorithm. Only points off the
    plane of the `homography` show the epipole, so their larger errors are allowed for.
    """
    normaliser = matches.normaliser()
    starts, ends = (
        np.column_stack([transformed(each, normaliser), np.ones(len(each))])
        for each in (matches.starts, matches.ends)
    )
    terms = (ends[:, :, None] * starts[:, None, :]).reshape(-1, 9)
    parallax = matches.errors(homography)
    noise = max(weighted_median(parallax, matches.weights) / 2, FLOW_ERROR)
    errors = np.zeros(len(terms))
    for share in np.geomspace(0.5, 0.1, ROUNDS):
        scales = noise + share * parallax
        weighted = terms.T * (matches.weights * (scales / (scales**2 + errors**2)) ** 2)
        fundamental = np.linalg.eigh(weighted @ terms)[1][:, 0].reshape(3, 3)
        lines = starts @ fundamental.T
        slopes = np.hypot(lines[:, 0], lines[:, 1]) * normaliser[0, 0]
        errors = np.abs(terms @ fundamental.ravel()) / (slopes + 1e-12)
    grid = pixel_grid(*flow.shape[:2])
    in_pixels = normaliser.T @ fundamental @ normaliser
    a, b, c = cv2.split(cv2.transform(grid, in_pixels / np.abs(in_pixels[:2]).max()))
    x, y = cv2.split(grid + flow)
    return np.abs(a * x + b * y + c) / (cv2.magnitude(a, b) + np.float32(1e-9))
