"""Compiled loops that find a track's peers, and the part of its motion that they leave over."""

import numpy as np

from ...core.neighbors.kernels import offer, vectorized

RANK = 3  # a small patch of a rigid body varies in three directions: the point's place in space
RESOLUTION = 1e-4  # of the tracks' spread, some 0.02 pixels: no tracker is more exact


@vectorized
def _dot(one: np.ndarray, other: np.ndarray) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@vectorized
def nearest(
    rows: np.ndarray, own: np.ndarray, pool: np.ndarray, best: np.ndarray, who: np.ndarray
) -> None:
    """`rows` (n, n_steps, 4) and `pool` (n_steps, 4, p) hold each step's motion and place."""
    size = pool.shape[2]
    for track in range(len(rows)):
        motion, place, shared = np.zeros((3, size), np.float32)
        for step in range(len(pool)):
            dx, dy, x, y = rows[track, step]
            if np.isnan(dx):
                continue
            for j in range(size):
                apart = (pool[step, 0, j] - dx) ** 2 + (pool[step, 1, j] - dy) ** 2
                away = (pool[step, 2, j] - x) ** 2 + (pool[step, 3, j] - y) ** 2
                seen = apart == apart
                motion[j] += apart if seen else np.float32(0)
                place[j] += away if seen else np.float32(0)
                shared[j] += np.float32(seen)
        most = max(shared.max(), 1)
        for j in range(size):
            if j != own[track]:
                count = max(shared[j], 1e-3)
                gap = (motion[j] / count + RESOLUTION**2) * (1 + np.sqrt(place[j] / count / 2))
                offer(best, who, track, np.float32(-gap * (most / count) ** 4), j)


@vectorized
def _leading(gram: np.ndarray, rank: int) -> np.ndarray:
    """Rows that mix the peers into orthonormal directions, near their `rank` strongest."""
    size = len(gram)
    mixes = np.zeros((rank, size))
    images = np.zeros((rank, size))
    for axis in range(rank):
        for i in range(size):
            images[axis, i] = np.cos((axis + 1) * (i + 0.5) * np.pi / size)
    for _ in range(6):
        for axis in range(rank):
            for i in range(size):
                mixes[axis, i] = images[axis, i]
            for earlier in range(axis):
                overlap = _dot(mixes[axis], images[earlier])
                for i in range(size):
                    mixes[axis, i] -= overlap * mixes[earlier, i]
            for i in range(size):
                images[axis, i] = _dot(gram[i], mixes[axis])
            energy = _dot(mixes[axis], images[axis])
            gain = energy**-0.5 if energy > 1e-18 * _dot(mixes[axis], mixes[axis]) else 0.0
            for i in range(size):
                mixes[axis, i] *= gain
                images[axis, i] *= gain
    return mixes


@vectorized
def _unexplained(own: np.ndarray, pool: np.ndarray, peers: np.ndarray) -> float:
    """Root mean square of the steps `own` (m,) outside the span of those of `pool[peers]`."""
    size = len(peers)
    gram = np.zeros((size, size))
    along = np.zeros(size)
    column = np.zeros(size)
    left = 0.0
    judged = 0
    for step in range(len(own)):
        centre = 0.0
        witnesses = 0
        for peer in peers:
            if not np.isnan(pool[peer, step]):
                centre = centre + pool[peer, step]
                witnesses = witnesses + 1
        if witnesses < 2 or np.isnan(own[step]):
            continue
        centre /= witnesses
        left = left + (own[step] - centre) ** 2
        judged = judged + 1
        for i in range(size):
            column[i] = 0 if np.isnan(pool[peers[i], step]) else pool[peers[i], step] - centre
        for i in range(size):
            along[i] += column[i] * (own[step] - centre)
            for j in range(size):
                gram[i, j] += column[i] * column[j]
    mixes = _leading(gram, min(RANK, judged // 3))
    for axis in range(len(mixes)):
        left -= _dot(mixes[axis], along) ** 2
    return np.sqrt(max(left, 0) / max(judged - len(mixes), 1))


@vectorized
def unexplained(own: np.ndarray, pool: np.ndarray, peers: np.ndarray) -> np.ndarray:
    amounts = np.zeros(len(own))
    for track in range(len(own)):
        amounts[track] = _unexplained(own[track], pool, peers[track])
    return amounts
