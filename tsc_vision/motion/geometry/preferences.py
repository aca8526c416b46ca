"""Preference vectors, which mark the sampled local motion models that each track fits best.

The representation is that of J-linkage (Toldo and Fusiello, 2008).
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .models import (
    AFFINE,
    AFFINE_EPIPOLAR,
    EPIPOLAR,
    HOMOGRAPHY,
    MINIMAL,
    distances,
    fit_samples,
    frame_pairs,
    matches_of,
)

KINDS = (AFFINE, AFFINE_EPIPOLAR, HOMOGRAPHY, EPIPOLAR)


@dataclass(frozen=True)
class PreferenceParams:
    """The sampling of motion hypotheses."""

    n_models: int = 1800  # hypotheses of each kind, shared among the frame pairs
    preferred_share: float = 0.1  # share of the hypotheses that a track counts as fitting
    # weight of velocity against position when a sample's tracks are picked
    velocity_weight: float = 0.4
    # gap as a share of a track's length, and number of pairs: short gaps reach every track, and
    # long gaps rise above the noise
    frame_pairs: tuple[tuple[float, int], tuple[float, int]] = ((0.0, 12), (0.4, 6))


PREFERENCES = PreferenceParams()


@dataclass(frozen=True)
class Hypotheses:
    """For each frame pair, models of one kind as an array (9, m)."""

    kind: int
    pairs: list[tuple[int, int]]
    models: list[np.ndarray]

    def vectors(self, tracks: np.ndarray) -> np.ndarray:
        """1 for a track's best-fitting models, 0 for the rest and for pairs that miss it."""
        parts = []
        for matches, models in zip(matches_of(tracks, self.pairs), self.models, strict=True):
            errors = distances(self.kind, models, matches)
            rank = int(PREFERENCES.preferred_share * models.shape[1])
            parts.append(errors <= np.sort(errors, axis=1)[:, rank : rank + 1])
        vectors = np.hstack(parts).astype(np.float32)
        vectors /= np.sqrt(np.maximum(vectors.sum(axis=1, keepdims=True), 1))
        return vectors


def _nearest(matches: np.ndarray, count: int) -> np.ndarray:
    """Find neighbours in both position and velocity, which seldom lie on two bodies."""
    places = matches[:, :2]
    steps = matches[:, 2:] - matches[:, :2]
    steps = steps * (
        PREFERENCES.velocity_weight * places.std(axis=0).mean() / (steps.std(axis=0).mean() + 1e-9)
    )
    joint = np.hstack([places, steps])
    return cKDTree(joint).query(joint, range(1, min(count, len(joint)) + 1))[1]


def draw_hypotheses(tracks: np.ndarray, rng: np.random.Generator) -> list[Hypotheses]:
    """Fit models of every kind to random small neighbourhoods of normalised tracks."""
    spaced = (frame_pairs(tracks, share, count) for share, count in PREFERENCES.frame_pairs)
    pairs = sorted(set().union(*spaced))
    per_pair = PREFERENCES.n_models // len(pairs)
    models: dict[int, list[np.ndarray]] = {kind: [] for kind in KINDS}
    for matches in matches_of(tracks, pairs):
        matches = matches[~np.isnan(matches[:, 0])]
        nearest = _nearest(matches, 2 * (max(MINIMAL) + 1))
        for kind in KINDS:
            size = MINIMAL[kind] + 1
            around = nearest[np.resize(rng.permutation(len(matches)), per_pair), : 2 * size]
            samples = np.ascontiguousarray(rng.permuted(around, axis=1)[:, :size])
            models[kind].append(fit_samples(kind, matches, samples))
    return [Hypotheses(kind, pairs, models[kind]) for kind in KINDS]
