"""False tracks, however many they are: those that their peers explain no better than chance."""

import numpy as np

from ...core.subspaces import thinned
from .jitter import N_PEERS, REJECTED, compare, pace_of

POOL = 2500
FEWEST_GOOD = 0.04  # share of the tracks from which the level of the good ones is first read
CHANCE = 0.3  # of its own steps that peers leave unexplained in a track that follows nothing
AIMLESS, CROWD = 0.5, 0.05  # the same share for a random walk; and the share that is a crowd
ROUGH = 2  # times their median, within which most good tracks lie
LONG = 12  # frames
FAINT = 0.002  # of the tracks' spread: steps this small are a tracker's noise


def _good_level(amounts: np.ndarray) -> float:
    """The median of the smoothest tracks, widened for as long as more of their kind turn up."""
    level = float(np.quantile(amounts, FEWEST_GOOD))
    for _ in range(20):
        level = float(np.median(amounts[amounts <= ROUGH * level]))
    return level


def false_tracks(tracks: np.ndarray) -> np.ndarray:
    """Flag, among normalised tracks, those whose steps are plainly their own."""
    everyone, flagged = np.arange(len(tracks)), np.zeros(len(tracks), bool)
    # A random walk changes its step by more than the step's length; a body has inertia.
    erratic = pace_of(np.diff(tracks, axis=1)) >= pace_of(tracks)
    if np.isfinite(tracks).all(axis=2).sum(axis=1).min() >= LONG:
        tracks = (tracks[:, 2:] + tracks[:, 1:-1] + tracks[:, :-2]) / 3  # calms noise, not a walk
    pace = pace_of(tracks)
    for _ in range(2):  # the second time with peers that are not false themselves
        pool = thinned(everyone[~flagged], POOL)
        if len(pool) <= N_PEERS:
            break
        amounts = compare(tracks, everyone, pool)[1]
        level, wayward = _good_level(amounts[pool]), amounts > CHANCE * pace
        if level > FAINT and wayward.mean() > 1 - FEWEST_GOOD and _wander(tracks, pace):
            return np.ones(len(tracks), bool)
        # A crowd of tracks that follow nothing sets its own level, and the limit lies between.
        aimless = amounts[(amounts > AIMLESS * pace) & (amounts > ROUGH * level)]
        limit = np.full(len(tracks), REJECTED * level)
        if len(aimless) > CROWD * len(tracks):
            between = np.sqrt(level * np.median(aimless))
            limit[erratic] = np.clip(between, ROUGH * level, REJECTED * level)
        flagged = wayward & (amounts > limit)
    return flagged


def _wander(tracks: np.ndarray, pace: np.ndarray) -> bool:
    """Tracks of a still scene only tremble, in which no peer can follow them either."""
    reach = np.sqrt(np.nanvar(tracks, axis=1).mean(axis=1))
    return bool(np.median(reach) > min(np.median(pace), 0.1))
