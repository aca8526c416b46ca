"""Two-view models, fitted from sums over tracks so that merging groups is an addition.

A track seen at `a` in one frame and at `b` in another, both homogeneous, contributes the outer
product of `kron(b, a)` with itself. That 9 by 9 moment matrix is all that an affine map, a
homography or a fundamental matrix needs. Every model comes out as 9 numbers, row by row.

The loops are written out because Numba needs seconds to compile each array expression.
"""

import numpy as np
from numba import njit

AFFINE, AFFINE_EPIPOLAR, HOMOGRAPHY, EPIPOLAR = range(4)
MINIMAL = (3, 4, 4, 8)  # tracks that determine each kind of model
compiled = njit(cache=True, nogil=True, error_model="numpy")


@compiled
def add_moments(total: np.ndarray, match: np.ndarray, weight: float) -> None:
    """Add one match `(ax, ay, bx, by)` to a moment matrix."""
    ax = match[0]
    ay = match[1]
    bx = match[2]
    by = match[3]
    lifted = (bx * ax, bx * ay, bx, by * ax, by * ay, by, ax, ay, 1.0)
    for i in range(9):
        scaled = weight * lifted[i]
        for j in range(9):
            total[i, j] += scaled * lifted[j]


@compiled
def _cholesky(matrix: np.ndarray) -> np.ndarray:
    size = len(matrix)
    lower = np.zeros((size, size))
    jitter = 1e-13 * matrix[-1, -1] + 1e-30
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = np.sqrt(max(rest, 0) + jitter) if i == j else rest / lower[j, j]
    return lower


@compiled
def _solve(lower: np.ndarray, vector: np.ndarray) -> None:
    size = len(lower)
    for i in range(size):
        for k in range(i):
            vector[i] -= lower[i, k] * vector[k]
        vector[i] /= lower[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= lower[k, i] * vector[k]
        vector[i] /= lower[i, i]


@compiled
def _least_ratio(error: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, float]:
    """Minimise v'(error)v / v'(scale)v by inverse iteration, from a start that suits mirrors."""
    size = len(error)
    lower = _cholesky(error)
    vector = np.zeros(size)
    pushed = np.zeros(size)
    pushed[-1] = 1
    ratio = 0.0
    for _ in range(8):
        for i in range(size):
            vector[i] = pushed[i]
        _solve(lower, vector)
        top = 0.0
        bottom = 1e-300
        for i in range(size):
            top += vector[i] * pushed[i]
            pushed[i] = 0
            for j in range(size):
                pushed[i] += scale[i, j] * vector[j]
            bottom += vector[i] * pushed[i]
        ratio = top / bottom
        for i in range(size):
            pushed[i] /= np.sqrt(bottom)
            vector[i] /= np.sqrt(bottom)
    return vector, ratio


@compiled
def _fit_affine(moments: np.ndarray) -> tuple[np.ndarray, float]:
    lower = _cholesky(moments[6:, 6:].copy())
    model = np.zeros(9)
    error = moments[2, 2] + moments[5, 5]
    for row in range(2):
        for i in range(3):
            model[3 * row + i] = moments[3 * row + 2, 6 + i]
        _solve(lower, model[3 * row : 3 * row + 3])
        for i in range(3):
            error -= model[3 * row + i] * moments[3 * row + 2, 6 + i]
    model[8] = 1
    return model, max(error, 0.0)


@compiled
def _fit_homography(moments: np.ndarray) -> tuple[np.ndarray, float]:
    error = np.zeros((9, 9))
    scale = np.zeros((9, 9))
    for i in range(3):
        for j in range(3):
            scale[6 + i, 6 + j] = moments[6 + i, 6 + j]
            for row in (0, 3):
                error[row + i, row + j] = moments[6 + i, 6 + j]
                error[row + i, 6 + j] = error[6 + j, row + i] = -moments[6 + i, row + j]
                error[6 + i, 6 + j] += moments[row + i, row + j]
    model, ratio = _least_ratio(error, scale)
    return model, ratio * moments[8, 8]


@compiled
def _fit_epipolar(moments: np.ndarray, affine: bool) -> tuple[np.ndarray, float]:
    """Taubin's fit: algebraic error over its squared gradient, each summed over the tracks."""
    scale = np.zeros((9, 9))
    for i in range(3):
        for j in range(3):
            for axis in range(2):
                scale[3 * axis + i, 3 * axis + j] += moments[6 + i, 6 + j]
                scale[3 * i + axis, 3 * j + axis] += moments[3 * i + 2, 3 * j + 2]
    if not affine:
        model, ratio = _least_ratio(moments, scale)
        return model, ratio * moments[8, 8]
    free = (2, 5, 6, 7, 8)
    model = np.zeros(9)
    free_error = np.zeros((5, 5))
    free_scale = np.zeros((5, 5))
    for i in range(5):
        for j in range(5):
            free_error[i, j] = moments[free[i], free[j]]
            free_scale[i, j] = scale[free[i], free[j]]
    entries, ratio = _least_ratio(free_error, free_scale)
    for i in range(5):
        model[free[i]] = entries[i]
    return model, ratio * moments[8, 8]


@compiled
def fit(kind: int, moments: np.ndarray) -> tuple[np.ndarray, float]:
    """The best model of this kind, and the sum of squared distances to it."""
    if kind == AFFINE:
        return _fit_affine(moments)
    if kind == HOMOGRAPHY:
        return _fit_homography(moments)
    return _fit_epipolar(moments, kind == AFFINE_EPIPOLAR)


@compiled
def distances(kind: int, models: np.ndarray, matches: np.ndarray) -> np.ndarray:
    """Squared distance of each match (n, 4) to each model (9, m): transfer or Sampson error."""
    result = np.empty((len(matches), models.shape[1]), np.float32)
    transfer = kind in (AFFINE, HOMOGRAPHY)
    for track in range(len(matches)):
        ax, ay, bx, by = matches[track]
        for m in range(models.shape[1]):
            u = models[0, m] * ax + models[1, m] * ay + models[2, m]
            v = models[3, m] * ax + models[4, m] * ay + models[5, m]
            w = models[6, m] * ax + models[7, m] * ay + models[8, m]
            if transfer:
                result[track, m] = ((u - w * bx) ** 2 + (v - w * by) ** 2) / (w * w + 1e-30)
            else:
                s = models[0, m] * bx + models[3, m] * by + models[6, m]
                t = models[1, m] * bx + models[4, m] * by + models[7, m]
                gradient = u * u + v * v + s * s + t * t + 1e-30
                result[track, m] = (u * bx + v * by + w) ** 2 / gradient
    return result


@compiled
def fit_samples(kind: int, matches: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """A model (9, m) for each row of track numbers in `samples`."""
    models = np.empty((9, len(samples)))
    moments = np.empty((9, 9))
    for index in range(len(samples)):
        moments[:] = 0
        for track in samples[index]:
            add_moments(moments, matches[track], 1.0)
        for entry, value in enumerate(fit(kind, moments)[0]):
            models[entry, index] = value
    return models


def frame_pairs(tracks: np.ndarray, share: float, count: int) -> list[tuple[int, int]]:
    """Up to `count` evenly spread pairs of frames, `share` of a shortish track's length apart."""
    seen = ~np.isnan(tracks[..., 0])
    needed = round(np.percentile(seen.sum(axis=1), 20) * share)
    for gap in [*range(max(1, needed), 0, -1), *range(2, tracks.shape[1])]:
        shared = (seen[:, gap:] & seen[:, :-gap]).sum(axis=0)
        starts = np.flatnonzero(shared >= max(min(10, len(tracks) // 2), 1))
        if len(starts):
            chosen = np.unique(np.linspace(0, len(starts) - 1, count).round().astype(int))
            return [(start, start + gap) for start in starts[chosen]]
    raise ValueError("too few tracks are seen together in any two frames to compare their motion")


def matches_of(tracks: np.ndarray, pairs: list[tuple[int, int]]) -> np.ndarray:
    """Shape (n_pairs, n_tracks, 4); NaN throughout where either end is unseen."""
    matches = np.stack([np.hstack([tracks[:, first], tracks[:, last]]) for first, last in pairs])
    matches[np.isnan(matches).any(axis=2)] = np.nan
    return matches
