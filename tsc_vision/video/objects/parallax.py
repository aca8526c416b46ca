"""Telling a still thing that stands out from a wall or a floor, by its parallax.

Over a plane, any rigid mover fits some epipolar geometry, so the cues cannot tell the two apart.
But the plane's homography shows which way the camera travels, and a still thing follows that.
A mover may keep pace with the camera along a line, but not through its changes of direction.
"""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from ...core.points import unit_rows
from ..cues.camera import fit_homography, flow_matches, transformed
from ..foreground.observation import Observed
from ..track_labels import labels_under

FOCAL = 1.8  # the focal length in halves of the longer side, which is a usual lens
MIN_AGREEMENT = 0.98  # cosine similarity of an object's parallax and that of a still thing
MIN_SPREAD = 0.2  # of that parallax across its main direction, as a share of that along it
MIN_STEPS = 6  # in which an object must be measured
MIN_POINTS = 4  # of an object in a step
RIM = np.ones((15, 15), np.uint8)  # how far an object drags the flow around it


def _parallaxes(seen: Observed, numbers: np.ndarray) -> dict[int, list[float]]:
    """For each object: how well its parallax agrees with a still thing's, and its direction."""
    if seen.still or seen.flow_on is None or not numbers.any():
        return {}
    matches = flow_matches(seen.flow_on, seen.frame.picture)
    near = cv2.dilate((numbers > 0).view(np.uint8), RIM)
    owners, is_near = (labels_under(matches.starts, each, matches.size) for each in (numbers, near))
    plane = fit_homography(replace(matches, weights=matches.weights * (1 - is_near) + 1e-9))
    to_rays = np.diag([1, 1, FOCAL]) @ matches.normaliser()
    on_plane = transformed(matches.starts, to_rays @ plane)
    parallax = unit_rows(transformed(matches.ends, to_rays) - on_plane)
    # A homography allows two travels of the camera with the plane in front of it.
    _, _, travels, normals = cv2.decomposeHomographyMat(
        to_rays @ plane @ np.linalg.inv(to_rays), np.eye(3)
    )
    agreements = [
        np.sum(parallax * unit_rows(travel[:2].T - travel[2] * on_plane), axis=1)
        for travel, normal in zip(travels, normals, strict=True)
        if normal[2] > 0
    ]
    return {
        int(number): [
            max((np.median(each[owners == number]) for each in agreements), default=0),
            *np.median(parallax[owners == number], axis=0),
        ]
        for number in 1 + np.flatnonzero(np.bincount(owners)[1:] >= MIN_POINTS)
    }


def _is_static(steps: np.ndarray) -> bool:
    agreeing = steps[steps[:, 0] > MIN_AGREEMENT, 1:]
    if len(agreeing) < max(MIN_STEPS, len(steps) / 2):
        return False
    along, across = np.linalg.svd(agreeing, compute_uv=False)
    return bool(across > MIN_SPREAD * along)


def without_static_objects(
    frames: Sequence[Observed], numbers: list[np.ndarray]
) -> list[np.ndarray]:
    """Take the still things out of the `numbers`, in which an object has one number throughout."""
    measured = list(map(_parallaxes, frames, numbers))
    still = [
        number
        for number in set().union(*measured)
        if _is_static(np.array([each[number] for each in measured if number in each]))
    ]
    return [each * ~np.isin(each, still) for each in numbers] if still else numbers
