"""Detection of false tracks, whose steps their peers explain no better than chance."""

from dataclasses import dataclass

import numpy as np

from ...core.subspaces.bases import subsample
from .jitter import JITTER, compare, speed_of


@dataclass(frozen=True)
class FalseTrackParams:
    """When a track follows no body. A residual is the part of a track's steps that its peers do
    not explain.
    """

    max_peers: int = 2500  # tracks among which peers are searched
    # share of the tracks from which the residual of good tracks is first estimated
    min_good_share: float = 0.04
    chance_residual: float = 0.3  # residual over speed from which a track may be false
    random_walk_residual: float = 0.5  # residual over speed that a random walk has
    crowd_share: float = 0.05  # share of random walks from which they set their own threshold
    good_spread: int = 2  # multiple of their median residual within which most good tracks lie
    min_frames_to_smooth: int = 12  # frames that a track needs before it is smoothed over three
    noise_level: float = 0.002  # share of the tracks' spread below which a step is tracker noise


FALSE_TRACKS = FalseTrackParams()


def _good_level(amounts: np.ndarray) -> float:
    """Estimate the median residual of good tracks, starting from the smoothest and widening."""
    level = float(np.quantile(amounts, FALSE_TRACKS.min_good_share))
    for _ in range(20):
        level = float(np.median(amounts[amounts <= FALSE_TRACKS.good_spread * level]))
    return level


def false_tracks(tracks: np.ndarray) -> np.ndarray:
    """Flag the normalised tracks whose steps follow no other tracks."""
    everyone = np.arange(len(tracks))
    flagged = np.zeros(len(tracks), bool)
    # A random walk changes its step by more than the step's length; a body has inertia.
    erratic = speed_of(np.diff(tracks, axis=1)) >= speed_of(tracks)
    if np.isfinite(tracks).all(axis=2).sum(axis=1).min() >= FALSE_TRACKS.min_frames_to_smooth:
        tracks = (tracks[:, 2:] + tracks[:, 1:-1] + tracks[:, :-2]) / 3  # calms noise, not a walk
    speed = speed_of(tracks)
    for _ in range(2):  # the second time with peers that are not false themselves
        pool = subsample(everyone[~flagged], FALSE_TRACKS.max_peers)
        if len(pool) <= JITTER.n_peers:
            break
        amounts = compare(tracks, everyone, pool)[1]
        level = _good_level(amounts[pool])
        wayward = amounts > FALSE_TRACKS.chance_residual * speed
        are_all_wayward = wayward.mean() > 1 - FALSE_TRACKS.min_good_share
        if level > FALSE_TRACKS.noise_level and are_all_wayward and _wander(tracks, speed):
            return np.ones(len(tracks), bool)
        # A crowd of tracks that follow nothing sets its own level, and the limit lies between.
        is_walk = amounts > FALSE_TRACKS.random_walk_residual * speed
        aimless = amounts[is_walk & (amounts > FALSE_TRACKS.good_spread * level)]
        limit = np.full(len(tracks), JITTER.outlier_jitter * level)
        if len(aimless) > FALSE_TRACKS.crowd_share * len(tracks):
            between = np.sqrt(level * np.median(aimless))
            limit[erratic] = np.clip(
                between, FALSE_TRACKS.good_spread * level, JITTER.outlier_jitter * level
            )
        flagged = wayward & (amounts > limit)
    return flagged


def _wander(tracks: np.ndarray, speed: np.ndarray) -> bool:
    """Tell wandering tracks from those of a still scene, whose noise no peer explains either."""
    reach = np.sqrt(np.nanvar(tracks, axis=1).mean(axis=1))
    return bool(np.median(reach) > min(np.median(speed), 0.1))
