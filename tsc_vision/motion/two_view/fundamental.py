"""Each motion's fundamental matrix, and whether its matches settle one."""

from dataclasses import dataclass

import cv2
import numpy as np

from ...core.spectral.graph import groups_of
from ..geometry.models import EPIPOLAR, HOMOGRAPHY
from .segmentation import errors_to, robust_fit


@dataclass(frozen=True)
class DegeneracyParams:
    """When matches fail to determine a fundamental matrix."""

    # times the epipolar error within which a homography fits; noise alone gives 1.75
    planar_ratio: int = 3
    collinear_ratio: float = 0.02  # width over length of a set of points that counts as a line


DEGENERACY = DegeneracyParams()
NOTES = {
    "general": "",
    "planar": "a homography fits as well, so its fundamental matrix is one of many",
    "degenerate": "its matches are too few, on one line, or do not move, so it has no matrix",
}


@dataclass(frozen=True)
class Fundamental:
    """`matrix` has ``[x2, y2, 1] @ matrix @ [x1, y1, 1] == 0``; `kind` is a key of `NOTES`."""

    matrix: np.ndarray | None
    kind: str


def _fundamental(matches: np.ndarray) -> Fundamental:
    matches = np.unique(matches[~np.isnan(matches).any(axis=1)], axis=0)
    if len(matches) < 8:
        return Fundamental(None, "degenerate")
    unit = matches - matches.mean(axis=0)
    spread = np.sqrt((unit**2).mean()) + 1e-300
    unit /= spread
    widths = [np.linalg.svd(view, compute_uv=False) for view in np.hsplit(unit, 2)]
    unmoved = np.abs(matches[:, 2:] - matches[:, :2]).max() < 1e-6 * spread
    if unmoved or any(width <= DEGENERACY.collinear_ratio * length for length, width in widths):
        return Fundamental(None, "degenerate")
    off_line, off_plane = (
        errors_to(kind, robust_fit(kind, unit), unit) for kind in (EPIPOLAR, HOMOGRAPHY)
    )
    noise = np.median(off_line) * len(unit) / (len(unit) - 7) + 1e-6
    # A few points off a plane are enough to settle the matrix.
    kind = (
        "planar" if np.quantile(off_plane, 0.8) < 2 * DEGENERACY.planar_ratio * noise else "general"
    )
    good = matches[off_line <= max(6 * noise, np.sort(off_line)[7])]
    matrix = cv2.findFundamentalMat(good[:, :2].copy(), good[:, 2:].copy(), cv2.FM_8POINT)[0]
    if matrix is None:  # exactly planar, so any epipole will do
        plane = cv2.findHomography(good[:, :2].copy(), good[:, 2:].copy())[0]
        matrix = np.cross(plane.T, [1, 0, 0]).T
        kind = "planar"
    return Fundamental(matrix, kind)


def fundamentals(two_views: np.ndarray, labels: np.ndarray) -> list[Fundamental]:
    """For each label, from tracks of shape (n, 2, 2)."""
    matches = two_views.reshape(-1, 4).astype(float)
    return [_fundamental(matches[members]) for members in groups_of(labels)]
