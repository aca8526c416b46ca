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
    """Draw unit vectors uniformly from uniformly random subspaces, as the paper does.

    Parameters
    ----------
    n_subspaces, dimension, n_features : int
        Their number, their dimension, and that of the space.
    n_points : int or list of int
        In each subspace.
    n_shared : int
        Dimensions in which all subspaces intersect.
    noise : float
        The length of a random vector that is added to each point.
    n_erased : int
        Entries of each point that are set to NaN.
    n_outliers : int
        Uniformly random directions, which are labelled -1.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    X : ndarray of shape (n, n_features)
        Shuffled, as float32.
    labels : ndarray of shape (n,)
        Each row's subspace.

    References
    ----------
    R. Heckel and H. Bölcskei, "Subspace Clustering via Thresholding and Spectral Clustering".

    Examples
    --------
    >>> make_subspaces(3, 4, 30, 50)[0].shape
    (150, 30)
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
