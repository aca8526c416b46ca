"""Each track's peers, the tracks that move most like it, and how far it strays from them."""

import warnings
from dataclasses import dataclass

import numpy as np

from ...core.neighbors.exact import Neighbors, blocks
from ...core.threads import in_parallel
from .peers import RESOLUTION, nearest, unexplained

N_PEERS = 10
STRAY = 4  # times the usual jitter; good tracks on weak corners reach about three
REJECTED = 7  # times the usual jitter, from which a track is an outlier
FOLLOWING = (
    0.15  # share of its steps that may be its own in a rough track that still follows a body
)
ROUGHEST = 2  # a group that is rougher than this, all told, is strays keeping each other company
LEAP = 20  # times a track's ordinary difference from its peers; a bump of the camera moves them too


@dataclass(frozen=True)
class Company:
    """Per track: its `peers`, its `jitter` as a multiple of the usual, and its `rarity`.

    Rarity is the distance in velocity to the farthest peer: large where few tracks move alike.
    `own_share` is the part of its steps that the peers leave unexplained.
    """

    peers: np.ndarray
    jitter: np.ndarray
    rarity: np.ndarray
    own_share: np.ndarray


def pace_of(tracks: np.ndarray) -> np.ndarray:
    """The root mean square of each track's steps along an axis; 0 if it has none."""
    steps = np.ma.masked_invalid(np.diff(tracks, axis=1))
    return np.sqrt(np.ma.filled((steps**2).mean(axis=(1, 2)), 0))


def compare(tracks: np.ndarray, rows: np.ndarray, pool: np.ndarray) -> list[np.ndarray]:
    """For `rows`: the peers among `pool`, the unexplained motion, and the rarity."""

    def moves(chosen: np.ndarray) -> np.ndarray:
        return np.dstack([np.diff(tracks[chosen], axis=1), tracks[chosen, :-1]]).astype(np.float32)

    pool_moves = moves(pool)
    by_step = np.ascontiguousarray(pool_moves.transpose(1, 2, 0))
    pool_steps = pool_moves[..., :2].reshape(len(pool), -1)
    place = np.full(len(tracks), -1)
    place[pool] = np.arange(len(pool))

    def of_part(part: slice) -> tuple[np.ndarray, ...]:
        own = moves(rows[part])
        found = Neighbors.empty(len(own), N_PEERS)
        nearest(own, place[rows[part]], by_step, found.correlations, found.indices)
        amount = unexplained(own[..., :2].reshape(len(own), -1), pool_steps, found.indices)
        rarity = np.sqrt(-found.correlations[:, -1])
        return pool[found.indices], np.maximum(amount, RESOLUTION), rarity

    parts = in_parallel(of_part, blocks(len(rows), 256))
    return [np.concatenate(values) for values in zip(*parts, strict=True)]


def company(tracks: np.ndarray, pool: np.ndarray) -> Company:
    """Compare normalised tracks with the tracks numbered in `pool`."""
    everyone, ones = np.arange(len(tracks)), np.ones(len(tracks))
    if len(pool) <= N_PEERS:
        return Company(np.tile(pool, (len(tracks), 1)), ones, ones, ones)
    amount = compare(tracks, pool, pool)[1]
    calm = pool[amount < STRAY * np.median(amount)]  # a stray is no peer to judge others by
    peers, amount, rarity = compare(tracks, everyone, calm if len(calm) > N_PEERS else pool)
    # A body that bends or blurs makes all its tracks rough, and those are no strays.
    overall = np.median(amount[pool])
    usual = np.clip(np.median(amount[peers], axis=1), overall, ROUGHEST * overall)
    return Company(peers, amount / usual, rarity, amount / (pace_of(tracks) + RESOLUTION))


def strays(tracks: np.ndarray, among: Company) -> np.ndarray:
    """Flag the tracks that drift, and those that leap in one step while most of their peers do not.

    Leaps need their own test: tracks that leap in the same frame explain each other's jitter.
    """
    steps = np.diff(tracks, axis=1).astype(np.float32)
    flagged = (among.jitter > REJECTED) & (among.own_share > FOLLOWING)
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
