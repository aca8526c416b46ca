"""Each track's peers, the tracks that move most like it, and how far it strays from them."""

import warnings
from dataclasses import dataclass

import numpy as np
from numba import njit

from ..core.neighbors import Neighbors, blocks
from ..core.scan import offer
from ..core.threads import in_parallel

N_PEERS = 10
RANK = 3  # a small patch of a rigid body varies in three directions: the point's place in space
STRAY = 4  # times the usual jitter; good tracks on weak corners reach about three
ROUGHEST = 2  # a group that is rougher than this, all told, is strays keeping each other company
LEAP = 20  # times a track's ordinary difference from its peers; a bump of the camera moves them too
RESOLUTION = 1e-4  # of the tracks' spread, some 0.02 pixels: no tracker is more exact


@dataclass(frozen=True)
class Company:
    """Per track: its `peers`, its `jitter` as a multiple of the usual, and its `rarity`.

    Rarity is the distance in velocity to the farthest peer: large where few tracks move alike.
    """

    peers: np.ndarray
    jitter: np.ndarray
    rarity: np.ndarray


@njit(cache=True, nogil=True, fastmath={"contract", "reassoc"}, error_model="numpy")
def _nearest(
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


def _unexplained(own: np.ndarray, peers: np.ndarray) -> np.ndarray:
    """Root mean square of the steps (n, m) outside the span of their peers' (n, p, m)."""
    seen = ~np.isnan(peers) & ~np.isnan(own)[:, None]
    peers, witnesses = np.where(seen, peers, 0), seen.sum(axis=1)
    centre = peers.sum(axis=1) / np.maximum(witnesses, 1)
    judged = witnesses >= 2
    peers = (peers - centre[:, None]) * (seen & judged[:, None])
    own = np.where(judged, own - centre, 0)
    energies, mixes = np.linalg.eigh(peers @ peers.transpose(0, 2, 1))
    along = ((peers @ own[..., None]).transpose(0, 2, 1) @ mixes)[:, 0] ** 2
    along /= np.maximum(energies, 1e-18)
    rank = np.minimum(RANK, judged.sum(axis=1) // 3)
    explained = (along[:, ::-1] * (np.arange(along.shape[1]) < rank[:, None])).sum(axis=1)
    left = np.maximum((own**2).sum(axis=1) - explained, 0)
    return np.sqrt(left / np.maximum(judged.sum(axis=1) - rank, 1))


def _compare(tracks: np.ndarray, rows: np.ndarray, pool: np.ndarray) -> list[np.ndarray]:
    """For `rows`: the peers among `pool`, the unexplained motion, and the rarity."""

    def moves(chosen: np.ndarray) -> np.ndarray:
        return np.dstack([np.diff(tracks[chosen], axis=1), tracks[chosen, :-1]]).astype(np.float32)

    pool_moves = moves(pool)
    by_step = np.ascontiguousarray(pool_moves.transpose(1, 2, 0))
    pool_steps = pool_moves[..., :2].reshape(len(pool), -1)
    place = np.full(len(tracks), -1)
    place[pool] = np.arange(len(pool))

    def compare(part: slice) -> tuple[np.ndarray, ...]:
        own = moves(rows[part])
        found = Neighbors.empty(len(own), N_PEERS)
        _nearest(own, place[rows[part]], by_step, found.correlations, found.indices)
        amount = _unexplained(own[..., :2].reshape(len(own), -1), pool_steps[found.indices])
        rarity = np.sqrt(-found.correlations[:, -1])
        return pool[found.indices], np.maximum(amount, RESOLUTION), rarity

    parts = in_parallel(compare, blocks(len(rows), 256))
    return [np.concatenate(values) for values in zip(*parts, strict=True)]


def company(tracks: np.ndarray, pool: np.ndarray) -> Company:
    """Compare normalised tracks with the tracks numbered in `pool`."""
    everyone, ones = np.arange(len(tracks)), np.ones(len(tracks))
    if len(pool) <= N_PEERS:
        return Company(np.tile(pool, (len(tracks), 1)), ones, ones)
    amount = _compare(tracks, pool, pool)[1]
    calm = pool[amount < STRAY * np.median(amount)]  # a stray is no peer to judge others by
    peers, amount, rarity = _compare(tracks, everyone, calm if len(calm) > N_PEERS else pool)
    # A body that bends or blurs makes all its tracks rough, and those are no strays.
    overall = np.median(amount[pool])
    usual = np.clip(np.median(amount[peers], axis=1), overall, ROUGHEST * overall)
    return Company(peers, amount / usual, rarity)


def strays(tracks: np.ndarray, among: Company) -> np.ndarray:
    """Flag the tracks that drift, and those that leap in one step while most of their peers do not.

    Leaps need their own test: tracks that leap in the same frame explain each other's jitter.
    """
    steps = np.diff(tracks, axis=1).astype(np.float32)
    flagged = among.jitter > STRAY
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # steps that no peer shares
        for part in blocks(len(tracks)):
            peers = steps[among.peers[part]]
            common = np.nanmedian(peers, axis=1)
            theirs = np.nanmedian(np.linalg.norm(peers - common[:, None], axis=3), axis=1)
            own = np.linalg.norm(steps[part] - common, axis=2)
            ordinary = theirs + np.nanmedian(own, axis=1, keepdims=True) + RESOLUTION
            flagged[part] |= (own > LEAP * ordinary).any(axis=1)
    return flagged
