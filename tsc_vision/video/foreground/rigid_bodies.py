"""Correcting the network's masks by the rigid motions of the tracked corners.

The cues span a second or so. They miss a body that is very slow or rests under a moving camera, and
take near scenery for a mover. Over a whole window, the corners tell these apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...core.threads import in_parallel
from ..frames import BACKGROUND
from ..track_labels import labels_under
from ..watershed import WATERSHED, label_image
from .observation import MOSTLY_STILL, Observed


@dataclass(frozen=True)
class RigidBodyParams:
    """When a rigid motion is a mover's, and not that of scenery at another depth."""

    min_frames: int = 8  # in which a corner must be seen
    min_tracks: int = 10  # of a body, and of the scenery that it is measured against
    min_travel: float = 12  # pixels by which a body's median corner shifts against that scenery
    max_parallax: float = 0.8  # cosine similarity of that shift and the scenery's own motion
    margin: float = 0.1  # share of the picture along each border, which near scenery reaches
    min_marked: float = 0.2  # share of a body's corners that the network must have found
    max_in_margin: float = 0.3  # share of a body's corners
    reach: int = 7  # pixels from a mover within which its edge drags a corner of the ground along
    max_dragged: float = 0.33  # share of a body's corners that lie off the mask, but within reach
    max_missed: float = 0.1  # share that may lie beyond that reach, if the body is in the margin
    max_lacking: float = 0.6  # share that may do so in a frame of a still camera


RIGID_BODIES = RigidBodyParams()
NEAR_SCENERY = -2
# A corner lies beyond the mask's reach, within it, or on the mask.
MISSED, DRAGGED, MARKED = range(3)
REACH = np.ones((2 * RIGID_BODIES.reach + 1,) * 2, np.uint8)


def _long_tracks(frames: Sequence[Observed]) -> np.ndarray:
    """Shape (n_tracks, n_frames, 2), with NaN where a corner is unseen."""
    ids, points = zip(*(each.frame.corners for each in frames), strict=True)
    _, rows, lengths = np.unique(np.concatenate(ids), return_inverse=True, return_counts=True)
    tracks = np.full((len(lengths), len(frames), 2), np.nan, np.float32)
    tracks[rows, np.repeat(np.arange(len(frames)), list(map(len, ids)))] = np.vstack(points)
    return tracks[lengths >= RIGID_BODIES.min_frames].astype(float)


def _relative_motion(tracks: np.ndarray, scenery: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far each track travels relative to the `scenery` beside it, and its parallax.

    The parallax is the cosine similarity of the relative motion and the scenery's own motion. It is
    near 1 for nearer scenery, which moves the same way but faster.
    """
    shifts, steps = np.zeros((2, *tracks.shape))
    for time in range(1, tracks.shape[1]):
        own, others = (each[:, time] - each[:, time - 1] for each in (tracks, scenery))
        here = ~np.isnan(own[:, 0])
        known = ~np.isnan(others[:, 0])
        if here.any() and known.sum() >= RIGID_BODIES.min_tracks:
            nearest = cKDTree(scenery[known, time]).query(tracks[here, time], 3)[1]
            steps[here, time] = np.median(others[known][nearest], axis=1)
            shifts[here, time] = own[here] - steps[here, time]
    lengths = np.linalg.norm([shifts, steps], axis=(2, 3)).prod(axis=0)
    travel = np.hypot(*np.ptp(np.cumsum(shifts, axis=1), axis=1).T)
    return travel, np.sum(shifts * steps, axis=(1, 2)) / (lengths + 1e-30)


def _connected(tracks: np.ndarray, motions: np.ndarray) -> np.ndarray:
    """Number the sets of tracks that have one of the `motions` above 0, and are neighbours."""
    pairs = [np.zeros((2, 0), int)]
    count = WATERSHED.n_voters
    for places in tracks.swapaxes(0, 1)[:: RIGID_BODIES.min_frames // 2]:
        rows = np.flatnonzero(~np.isnan(places[:, 0]))
        own = rows[motions[rows] > 0]
        if len(own) >= count:
            nearest = rows[cKDTree(places[rows]).query(places[own], count)[1]]
            pairs.append(np.array([own.repeat(count), nearest.ravel()]))
    one, other = np.hstack(pairs)
    alike = motions[one] == motions[other]
    graph = sparse.csr_array((alike[alike], (one[alike], other[alike])), (len(tracks),) * 2)
    graph.sum_duplicates()  # SciPy 1.13.0 keeps them, and then never returns
    return connected_components(graph, directed=False)[1]


def _body_labels(tracks: np.ndarray, states: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Each track's body from 1, or 0 for the background, `NEAR_SCENERY`, or -1 for none.

    `states` (n_tracks, n_frames) says where a track is `MISSED`, `DRAGGED` or `MARKED`.
    """
    from ...motion.rigid.segmentation import RigidOptions, segment_clip  # slow to load

    motions = segment_clip(tracks, RigidOptions())
    scenery = motions.labels == motions.background
    travel, parallax = np.zeros((2, len(tracks)))
    travel[~scenery], parallax[~scenery] = _relative_motion(tracks[~scenery], tracks[scenery])
    # A corner of the ground may have joined a body's motion by chance. It goes nowhere.
    sure = (travel > RIGID_BODIES.min_travel / 4) & (motions.confidence > 0.5)
    spans = np.hypot(*(np.nanmax(tracks, axis=1) - np.nanmin(tracks, axis=1)).T)
    parts = _connected(tracks, (motions.labels + 1) * sure)
    labels = np.where(scenery, 0, -1)
    for part in np.flatnonzero(np.bincount(parts) >= RIGID_BODIES.min_tracks):
        own = parts == part
        outward = np.abs(tracks[own] / size - 0.5).max(axis=2)
        seen = ~np.isnan(outward)
        in_margin = np.mean(outward[seen] > 0.5 - RIGID_BODIES.margin)
        missed, dragged, marked = np.bincount(states[own][seen], minlength=3) / seen.sum()
        if in_margin > RIGID_BODIES.max_in_margin and missed > RIGID_BODIES.max_missed:
            labels[own] = NEAR_SCENERY
        elif (
            marked > RIGID_BODIES.min_marked
            and dragged < RIGID_BODIES.max_dragged
            and np.median(travel[own]) > RIGID_BODIES.min_travel
            # A caption shifts against the scenery too, but stays where it is in the picture.
            # No camera follows its subject that well.
            and np.median(spans[own]) > RIGID_BODIES.min_travel / 2
            and np.median(parallax[own]) < RIGID_BODIES.max_parallax
        ):
            labels[own] = labels.max() + 1
    return labels


def _without_scenery(
    mask: np.ndarray, frame: Observed, corners: np.ndarray, is_scenery: np.ndarray
) -> np.ndarray:
    """Share the blobs that hold scenery among the mask's `corners`, and keep the movers' part."""
    if is_scenery.sum() < RIGID_BODIES.min_tracks:
        return mask
    blobs = cv2.connectedComponents(mask.view(np.uint8))[1]
    mixed = np.isin(blobs, labels_under(corners[is_scenery], blobs, mask.shape[::-1]))
    # Neither side is held to the hull of its corners, since a mover's legs have none.
    scenery = label_image(frame.frame.picture.colour, corners, is_scenery.astype(int), None) > 0
    return mask & ~(mixed & scenery)


def with_rigid_bodies(
    frames: Sequence[Observed], movers: Sequence[np.ndarray]
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Return the corrected `movers`, and for each frame a label image of the bodies.

    Under a still camera the outlines are exact, and a car's shadow was left out on purpose. So a
    body is added there only if most of it is missing.
    """
    tracks = _long_tracks(frames)
    height, width = movers[0].shape
    seen = ~np.isnan(tracks[..., 0])
    states = np.full(seen.shape, MISSED)
    labels = np.zeros(len(tracks), int)
    for time, (rows, mask) in enumerate(zip(seen.T, movers, strict=True)):
        zones = cv2.dilate(mask.view(np.uint8), REACH) + mask
        states[rows, time] = labels_under(tracks[rows, time], zones, (width, height))
    n_followed = (seen[:, 1:] & seen[:, :-1]).sum(axis=0).max(initial=0)
    if (states == MARKED).any() and n_followed >= 2 * RIGID_BODIES.min_tracks:
        labels = _body_labels(tracks, states, (width, height))
    still = np.mean([each.still for each in frames]) > MOSTLY_STILL
    allowed = RIGID_BODIES.max_lacking if still else 0

    def grown(time: int) -> tuple[np.ndarray, np.ndarray]:
        mask = movers[time]
        points = tracks[seen[:, time], time]
        own = labels[seen[:, time]]
        state = states[seen[:, time], time]
        if not still:
            marked = state == MARKED
            mask = _without_scenery(mask, frames[time], points[marked], own[marked] == NEAR_SCENERY)
        own = np.maximum(own, -1)
        counts = np.bincount(own[own > 0])
        n_missed = np.bincount(own[own > 0], state[own > 0] == MISSED)
        lacking = (n_missed > allowed * counts) & (n_missed >= RIGID_BODIES.min_tracks)
        if not (own == BACKGROUND).any() or not (lacking.any() or np.count_nonzero(counts) > 1):
            return mask, np.zeros((height, width), np.uint8)
        image = label_image(frames[time].frame.picture.colour, points, own, BACKGROUND)
        added = cv2.medianBlur(lacking[image].view(np.uint8), 7)  # the watershed is ragged
        return mask | (added > 0), image

    completed, images = zip(*in_parallel(grown, range(len(frames))), strict=True)
    return list(completed), list(images)
