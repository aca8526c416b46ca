"""The paper's random models."""

import numpy as np


def _on_sphere(rng: np.random.Generator, count: int, dimension: int) -> np.ndarray:
    points = rng.standard_normal((count, dimension))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def make_subspaces(
    n_subspaces: int,
    dimension: int,
    n_features: int,
    n_points: int | list[int],
    *,
    n_shared: int = 0,
    noise: float = 0.0,
    n_erased: int = 0,
    n_outliers: int = 0,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors drawn uniformly from uniformly random subspaces, shuffled, and their labels.

    `n_points` is per subspace. All subspaces intersect in `n_shared` dimensions. `noise` is the
    length of a random vector added to each point, `n_erased` entries of each are set to NaN,
    and `n_outliers` uniformly random directions are labelled -1. The result is float32.
    """
    if not 0 <= n_shared <= dimension <= n_features or not 0 <= n_erased <= n_features:
        raise ValueError("need n_shared <= dimension <= n_features, and n_erased <= n_features")
    rng = np.random.default_rng(seed)
    sizes = np.broadcast_to(n_points, n_subspaces)
    labels = rng.permutation(np.repeat([*range(n_subspaces), -1], [*sizes, n_outliers]))
    shared = rng.standard_normal((n_features, n_shared))
    data = np.empty((len(labels), n_features), np.float32)
    for label, size in enumerate(sizes):
        own = rng.standard_normal((n_features, dimension - n_shared))
        points = _on_sphere(rng, size, dimension) @ np.linalg.qr(np.hstack([shared, own]))[0].T
        data[labels == label] = points + noise * _on_sphere(rng, size, n_features)
    data[labels == -1] = _on_sphere(rng, n_outliers, n_features)
    if n_erased:
        data[rng.permuted(np.tile(np.arange(n_features) < n_erased, (len(data), 1)), axis=1)] = (
            np.nan
        )
    return data, labels
