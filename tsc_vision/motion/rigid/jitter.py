"""Jitter: how far a track departs from its peers, which are the tracks that move most like it."""

import warnings
from dataclasses import dataclass

import numpy as np

from ...core.neighbors.exact import Neighbors, blocks
from ...core.threads import in_parallel
from .kernels import RESOLUTION, nearest, unexplained


@dataclass(frozen=True)
class JitterParams:
    """When a track drifts or jumps. Jitter is measured in multiples of the usual."""

    n_peers: int = 10  # tracks with the most similar motion that a track is compared with
    # jitter of a usable peer; good tracks on weak corners reach about three
    max_peer_jitter: int = 4
    outlier_jitter: int = 7  # jitter from which a track is an outlier
    # unexplained share of its steps with which a rough track still follows a body
    max_own_share: float = 0.15
    # jitter of a whole neighbourhood beyond which it consists of outliers
    max_group_jitter: int = 2
    # multiple of a track's usual difference from its peers that counts as a jump
    jump_ratio: int = 20


JITTER = JitterParams()


@dataclass(frozen=True)
class PeerStatistics:
    """Per track: its `peers`, its `jitter` as a multiple of the usual, and its `rarity`.

    Rarity is the distance in velocity to the farthest peer: large where few tracks move alike.
    `own_share` is the part of its steps that the peers leave unexplained.
    """

    peers: np.ndarray
    jitter: np.ndarray
    rarity: np.ndarray
    own_share: np.ndarray


def speed_of(tracks: np.ndarray) -> np.ndarray:
    """The root mean square of each track's steps along an axis; 0 if it has none."""
    steps = np.ma.masked_invalid(np.diff(tracks, axis=1))
    return np.sqrt(np.ma.filled((steps**2).mean(axis=(1, 2)), 0))


def compare(tracks: np.ndarray, rows: np.ndarray, pool: np.ndarray) -> list[np.ndarray]:
    """For each of `rows`, return its peers among `pool`, its residual and its rarity."""

    def moves(chosen: np.ndarray) -> np.ndarray:
        return np.dstack([np.diff(tracks[chosen], axis=1), tracks[chosen, :-1]]).astype(np.float32)

    pool_moves = moves(pool)
    by_step = np.ascontiguousarray(pool_moves.transpose(1, 2, 0))
    pool_steps = pool_moves[..., :2].reshape(len(pool), -1)
    place = np.full(len(tracks), -1)
    place[pool] = np.arange(len(pool))

    def of_part(part: slice) -> tuple[np.ndarray, ...]:
        own = moves(rows[part])
        found = Neighbors.empty(len(own), JITTER.n_peers)
        nearest(own, place[rows[part]], by_step, found.correlations, found.indices)
        amount = unexplained(own[..., :2].reshape(len(own), -1), pool_steps, found.indices)
        rarity = np.sqrt(-found.correlations[:, -1])
        return pool[found.indices], np.maximum(amount, RESOLUTION), rarity

    parts = in_parallel(of_part, blocks(len(rows), 256))
    return [np.concatenate(values) for values in zip(*parts, strict=True)]


def peer_statistics(tracks: np.ndarray, pool: np.ndarray) -> PeerStatistics:
    """Compare normalised tracks with the tracks numbered in `pool`."""
    everyone = np.arange(len(tracks))
    ones = np.ones(len(tracks))
    if len(pool) <= JITTER.n_peers:
        return PeerStatistics(np.tile(pool, (len(tracks), 1)), ones, ones, ones)
    amount = compare(tracks, pool, pool)[1]
    calm = pool[
        amount < JITTER.max_peer_jitter * np.median(amount)
    ]  # a stray is no peer to judge others by
    peers, amount, rarity = compare(tracks, everyone, calm if len(calm) > JITTER.n_peers else pool)
    # A body that bends or blurs makes all its tracks rough, and those are no strays.
    overall = np.median(amount[pool])
    usual = np.clip(np.median(amount[peers], axis=1), overall, JITTER.max_group_jitter * overall)
    return PeerStatistics(peers, amount / usual, rarity, amount / (speed_of(tracks) + RESOLUTION))


def drifting_tracks(tracks: np.ndarray, peer_stats: PeerStatistics) -> np.ndarray:
    """Flag the tracks that drift, and those that jump in one step while most peers do not.

    Jumps need their own test, because tracks that jump in one frame explain each other's jitter.
    """
    steps = np.diff(tracks, axis=1).astype(np.float32)
    flagged = (peer_stats.jitter > JITTER.outlier_jitter) & (
        peer_stats.own_share > JITTER.max_own_share
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # steps that no peer shares
        for part in blocks(len(tracks)):
            peers = steps[peer_stats.peers[part]]
            common = np.nanmedian(peers, axis=1)
            theirs = np.nanmedian(np.linalg.norm(peers - common[:, None], axis=3), axis=1)
            own = np.linalg.norm(steps[part] - common, axis=2)
            ordinary = theirs + np.nanmedian(own, axis=1, keepdims=True) + RESOLUTION
            flagged[part] |= (own > JITTER.jump_ratio * ordinary).any(axis=1)
    return flagged
