"""Movers and scenery as a cut of the graph on the pieces of many frames.

A piece is linked to those beside it, to those that it flows from, and, as in the paper's first
step, to the few anywhere in the window that correlate most with it. The last links let a resting
limb join its body. The cut is the graph's smoothest function that stays near the motion evidence.
"""

from collections.abc import Sequence
from itertools import chain

import cv2
import numpy as np
from scipy import sparse

from ...core.neighbors.cells import strongest_nearby
from ...core.points import lifted
from ...core.subspaces import thinned
from ...core.threads import in_parallel
from .evidence import MISFITS
from .pieces import SIDE, Contacts, Pieces

SLOWEST = 0.3  # pixels a frame at the working size; slower motion is not told from error
COLOUR_STEP, VELOCITY_STEP = 6, 0.5  # differences that leave a link a quarter and half its weight
BESIDE, CARRIED, ALIKE = 8, 32, 2  # weights of the three kinds of link; a piece's evidence has 1
N_ALIKE, POOL = 8, 12_000
PROBES = 6  # cells of the pool that are searched; they hold some 98% of the most alike
PLACE, TIME = 0.1, 0.3  # what a pixel's and a frame's distance count against a step of colour
REACH = 40  # pixels from any evidence, beyond which a piece is scenery unasked
SWEEPS = 60
NEIGHBORHOOD = 80  # pixels within which a slow mover is measured against a fast one
SLOWER = 0.35  # of the frame's movers' speed, down to which one that is on its own counts
LEVEL = 0.55  # of the movers' score, from which a piece is one
FAINTEST = 0.25  # movers' score below which a frame has none


def upper_mean(values: np.ndarray) -> float:
    """The mean of the upper class, by Otsu's rule."""
    ordered = np.sort(values).astype(float)
    below, sums = np.arange(1, len(ordered)), np.cumsum(ordered)
    lower, upper = sums[:-1] / below, (sums[-1] - sums[:-1]) / below[::-1]
    return float(upper[np.argmax(below * below[::-1] * (upper - lower) ** 2)])


def typical_speed(speeds: np.ndarray, misfit: float) -> float:
    """That of a frame's movers, or what they would need to be believed."""
    return max(upper_mean(speeds), MISFITS * misfit, SLOWEST)


def _local_pace(pieces: Pieces, speeds: np.ndarray, pace: float, misfit: float) -> np.ndarray:
    """What each piece's speed is measured against: the fastest around it, within bounds."""
    coarse = cv2.blur(speeds.astype(np.float32)[pieces.index[::4, ::4]], (5, 5))
    near = cv2.dilate(coarse, np.ones((NEIGHBORHOOD // 2 + 1,) * 2, np.uint8))
    columns, rows = (pieces.place // 4).astype(int).T
    least = max(SLOWER * pace, 3 * MISFITS * misfit, SLOWEST)
    return np.minimum(np.maximum(near[rows, columns], least), pace)


def _local_links(
    frames: Sequence[Pieces], carried: Sequence[Contacts | None], paces: np.ndarray
) -> sparse.csr_array:
    count = len(frames[0].area)

    def likeness(one: Pieces, other: Pieces, contacts: Contacts) -> np.ndarray:
        gaps = ((one.colour[contacts.one] - other.colour[contacts.other]) ** 2).sum(axis=1)
        return contacts.pixels / (1 + gaps / COLOUR_STEP**2) ** 2

    def links_of(time: int) -> Sequence[tuple[np.ndarray, ...]]:
        pieces, back = frames[time], carried[time]
        beside, start = pieces.beside, time * count
        slips = ((pieces.velocity[beside.one] - pieces.velocity[beside.other]) ** 2).sum(axis=1)
        weights = likeness(pieces, pieces, beside) / (
            1 + slips / (VELOCITY_STEP * paces[time]) ** 2
        )
        parts = [(BESIDE / SIDE * weights, start + beside.one, start + beside.other)]
        if time and back is not None:
            weights = CARRIED / SIDE**2 * likeness(pieces, frames[time - 1], back)
            parts.append((weights, start + back.one, start - count + back.other))
        return parts

    parts = chain.from_iterable(in_parallel(links_of, range(len(frames))))
    weights, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    half = sparse.csr_array((weights.astype("f4"), (rows, columns)), (len(frames) * count,) * 2)
    return half + half.T


def _near_evidence(pieces: Pieces, evidence: np.ndarray) -> np.ndarray:
    coarse = (evidence > 0.25).astype(np.uint8)[pieces.index[::4, ::4]]
    near = cv2.dilate(coarse, np.ones((REACH // 2 + 1,) * 2, np.uint8))
    columns, rows = (pieces.place // 4).astype(int).T
    return near[rows, columns] > 0


def _alike_links(frames: Sequence[Pieces], asking: np.ndarray) -> sparse.csr_array:
    features = [
        np.column_stack([p.colour, p.looks, PLACE * p.place, np.full(len(p.area), TIME * time)])
        for time, p in enumerate(frames)
    ]
    points = lifted(np.vstack(features))
    rows = np.flatnonzero(asking)
    pool = thinned(np.random.default_rng(0).permutation(len(points)), POOL)
    count = min(N_ALIKE, len(pool))
    found = strongest_nearby(points[rows], points[pool], count, PROBES, signed=True)
    weights = np.full(found.indices.size, ALIKE / N_ALIKE, np.float32)
    places = rows.repeat(found.indices.shape[1]), pool[found.indices.ravel()]
    return sparse.csr_array((weights, places), (len(points),) * 2)


def mover_scores(
    frames: Sequence[Pieces],
    carried: Sequence[Contacts | None],
    speeds: np.ndarray,
    misfits: Sequence[float],
) -> np.ndarray:
    """From `speeds` (n_frames, n_pieces), a score of the same shape; movers exceed `LEVEL`."""
    paces = np.array([typical_speed(*each) for each in zip(speeds, misfits, strict=True)])
    local = np.array(
        [_local_pace(*each) for each in zip(frames, speeds, paces, misfits, strict=True)]
    )
    evidence = np.minimum(speeds / local, 1).astype(np.float32)
    asking = np.concatenate([_near_evidence(*each) for each in zip(frames, evidence, strict=True)])
    if not asking.any():
        return np.zeros_like(evidence)
    graph = (_local_links(frames, carried, paces) + _alike_links(frames, asking))[asking]
    mismatch = np.array([pieces.mismatch for pieces in frames]) / paces[:, None]
    # Rest says less than motion does: a mover's parts stand still at times.
    trust = ((1 + evidence) / 2 / (1 + 10 * mismatch**2)).astype(np.float32).ravel()[asking]
    scores = evidence.flatten()
    anchors, totals = trust * scores[asking], graph.sum(axis=1) + trust
    for _ in range(SWEEPS):
        scores[asking] = (graph @ scores + anchors) / totals
    scores = scores.reshape(evidence.shape)
    tops = np.array([upper_mean(frame) for frame in scores])
    return scores / np.maximum(tops, max(0.6 * np.median(tops), FAINTEST))[:, None]
