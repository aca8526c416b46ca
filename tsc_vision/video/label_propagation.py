"""Foreground by label propagation on a graph of superpixels (Zhou et al., 2004).

A superpixel is linked to those adjacent to it, to those that it flows from, and to the few
anywhere in the window that correlate most with it, as in TSC. The last links let a resting limb
join its body. The result is the smoothest function on the graph that stays near the motion
saliency.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np
from scipy import sparse

from ..core.neighbors.inverted_file import strongest_nearby
from ..core.points import lifted
from ..core.subspaces.bases import subsample
from ..core.threads import in_parallel
from .motion_saliency import SALIENCY
from .superpixels import SLIC, Adjacency, Superpixels


@dataclass(frozen=True)
class PropagationParams:
    """The graph on superpixels. Pixels are those of the working size."""

    min_speed: float = 0.3  # pixels a frame; slower motion cannot be told from flow error
    colour_scale: int = 6  # Lab distance that leaves a link a quarter of its weight
    velocity_scale: float = 0.5  # share of the movers' speed that leaves a link half its weight
    spatial_weight: int = 8  # weight of links between adjacent superpixels; the data term has 1
    temporal_weight: int = 32  # weight of links along the flow
    appearance_weight: int = 2  # weight of links between superpixels that look alike
    n_similar: int = 8  # appearance links of a superpixel, q in the paper
    pool_size: int = 12_000  # superpixels among which those are searched
    # cells of the inverted file that are searched; they hold about 98% of the most similar
    probes: int = 6
    position_weight: float = 0.1  # Lab units that a pixel of distance counts for
    time_weight: float = 0.3  # Lab units that a frame of distance counts for
    reach: int = 40  # pixels from any motion beyond which a superpixel is background outright
    sweeps: int = 60  # Jacobi iterations
    neighborhood: int = 80  # pixels within which a slow mover is measured against a fast one
    # share of the frame's movers' speed that a separate mover needs
    min_relative_speed: float = 0.35
    threshold: float = 0.55  # share of the movers' score from which a superpixel is foreground
    min_score: float = 0.25  # score of the movers below which a frame has none


PROPAGATION = PropagationParams()


def upper_mean(values: np.ndarray) -> float:
    """Return the mean of the values above Otsu's threshold.

    The threshold is exact. scikit-image's `threshold_otsu` bins the values, which merges the
    many near-zero speeds of a frame with those of a slow mover.
    """
    ordered = np.sort(values).astype(float)
    below, sums = np.arange(1, len(ordered)), np.cumsum(ordered)
    lower, upper = sums[:-1] / below, (sums[-1] - sums[:-1]) / below[::-1]
    return float(upper[np.argmax(below * below[::-1] * (upper - lower) ** 2)])


def typical_speed(speeds: np.ndarray, residual_scale: float) -> float:
    """Return the speed of a frame's movers, or the least that would count as motion."""
    return max(upper_mean(speeds), SALIENCY.noise_multiple * residual_scale, PROPAGATION.min_speed)


def _local_reference_speed(
    superpixels: Superpixels, speeds: np.ndarray, reference_speed: float, residual_scale: float
) -> np.ndarray:
    """Return the speed that each superpixel is measured against: the highest nearby, within
    bounds.
    """
    coarse = cv2.blur(speeds.astype(np.float32)[superpixels.index[::4, ::4]], (5, 5))
    near = cv2.dilate(coarse, np.ones((PROPAGATION.neighborhood // 2 + 1,) * 2, np.uint8))
    columns, rows = (superpixels.place // 4).astype(int).T
    least = max(
        PROPAGATION.min_relative_speed * reference_speed,
        3 * SALIENCY.noise_multiple * residual_scale,
        PROPAGATION.min_speed,
    )
    return np.minimum(np.maximum(near[rows, columns], least), reference_speed)


def _local_links(
    frames: Sequence[Superpixels],
    temporal: Sequence[Adjacency | None],
    reference_speeds: np.ndarray,
) -> sparse.csr_array:
    count = len(frames[0].area)

    def similarity(one: Superpixels, other: Superpixels, adjacency: Adjacency) -> np.ndarray:
        gaps = ((one.colour[adjacency.one] - other.colour[adjacency.other]) ** 2).sum(axis=1)
        return adjacency.pixels / (1 + gaps / PROPAGATION.colour_scale**2) ** 2

    def links_of(time: int) -> Sequence[tuple[np.ndarray, ...]]:
        superpixels, back = frames[time], temporal[time]
        adjacent, start = superpixels.adjacent, time * count
        slips = (
            (superpixels.velocity[adjacent.one] - superpixels.velocity[adjacent.other]) ** 2
        ).sum(axis=1)
        weights = similarity(superpixels, superpixels, adjacent) / (
            1 + slips / (PROPAGATION.velocity_scale * reference_speeds[time]) ** 2
        )
        parts = [
            (
                PROPAGATION.spatial_weight / SLIC.side * weights,
                start + adjacent.one,
                start + adjacent.other,
            )
        ]
        if time and back is not None:
            weights = (
                PROPAGATION.temporal_weight
                / SLIC.side**2
                * similarity(superpixels, frames[time - 1], back)
            )
            parts.append((weights, start + back.one, start - count + back.other))
        return parts

    parts = chain.from_iterable(in_parallel(links_of, range(len(frames))))
    weights, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    half = sparse.csr_array((weights.astype("f4"), (rows, columns)), (len(frames) * count,) * 2)
    return half + half.T


def _near_motion(superpixels: Superpixels, saliency: np.ndarray) -> np.ndarray:
    coarse = (saliency > 0.25).astype(np.uint8)[superpixels.index[::4, ::4]]
    near = cv2.dilate(coarse, np.ones((PROPAGATION.reach // 2 + 1,) * 2, np.uint8))
    columns, rows = (superpixels.place // 4).astype(int).T
    return near[rows, columns] > 0


def _appearance_links(frames: Sequence[Superpixels], unknown: np.ndarray) -> sparse.csr_array:
    features = [
        np.column_stack(
            [
                p.colour,
                p.appearance,
                PROPAGATION.position_weight * p.place,
                np.full(len(p.area), PROPAGATION.time_weight * time),
            ]
        )
        for time, p in enumerate(frames)
    ]
    points = lifted(np.vstack(features))
    rows = np.flatnonzero(unknown)
    pool = subsample(np.random.default_rng(0).permutation(len(points)), PROPAGATION.pool_size)
    count = min(PROPAGATION.n_similar, len(pool))
    found = strongest_nearby(points[rows], points[pool], count, PROPAGATION.probes, signed=True)
    weights = np.full(
        found.indices.size, PROPAGATION.appearance_weight / PROPAGATION.n_similar, np.float32
    )
    places = rows.repeat(found.indices.shape[1]), pool[found.indices.ravel()]
    return sparse.csr_array((weights, places), (len(points),) * 2)


def propagate_labels(
    frames: Sequence[Superpixels],
    temporal: Sequence[Adjacency | None],
    speeds: np.ndarray,
    residuals: Sequence[float],
) -> np.ndarray:
    """Turn `speeds` (n_frames, n_superpixels) into foreground scores of the same shape."""
    reference_speeds = np.array(
        [typical_speed(*each) for each in zip(speeds, residuals, strict=True)]
    )
    local = np.array(
        [
            _local_reference_speed(*each)
            for each in zip(frames, speeds, reference_speeds, residuals, strict=True)
        ]
    )
    saliency = np.minimum(speeds / local, 1).astype(np.float32)
    unknown = np.concatenate([_near_motion(*each) for each in zip(frames, saliency, strict=True)])
    if not unknown.any():
        return np.zeros_like(saliency)
    graph = (_local_links(frames, temporal, reference_speeds) + _appearance_links(frames, unknown))[
        unknown
    ]
    mismatch = (
        np.array([superpixels.mismatch for superpixels in frames]) / reference_speeds[:, None]
    )
    # Rest says less than motion does: a mover's parts stand still at times.
    trust = ((1 + saliency) / 2 / (1 + 10 * mismatch**2)).astype(np.float32).ravel()[unknown]
    scores = saliency.flatten()
    anchors, totals = trust * scores[unknown], graph.sum(axis=1) + trust
    for _ in range(PROPAGATION.sweeps):
        scores[unknown] = (graph @ scores + anchors) / totals
    scores = scores.reshape(saliency.shape)
    tops = np.array([upper_mean(frame) for frame in scores])
    return scores / np.maximum(tops, max(0.6 * np.median(tops), PROPAGATION.min_score))[:, None]
