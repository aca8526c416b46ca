"""A group's subspace: its dimension, its basis, and how well it explains a point."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SubspaceParams:
    """How subspaces are fitted and recognised."""

    noise_floor: float = 1e-11  # variance that float32 rounding leaves on a unit vector's entries
    sample_size: int = 2000  # members that determine a subspace; more only cost time
    refill_rounds: int = 30  # alternations between filling erased entries and fitting
    # ratio of the strongest to the weakest direction within a subspace
    max_energy_ratio: int = 200
    # energy ratio of a subspace's weakest direction to the strongest of its noise
    min_noise_gap: int = 2


SUBSPACES = SubspaceParams()


@dataclass(frozen=True)
class Subspace:
    """Orthonormal `basis` (m, d), the variance along each column, and that of the rest.

    `centre` is the mean of the rows, which says on which side of the origin they lie.
    """

    basis: np.ndarray
    variances: np.ndarray
    noise: float
    centre: np.ndarray

    def project(self, rows: np.ndarray) -> np.ndarray:
        return rows @ self.basis @ self.basis.T

    def distance(self, rows: np.ndarray) -> np.ndarray:
        """Sine of the angle between each unit row and the subspace."""
        return np.linalg.norm(rows - self.project(rows), axis=1)

    def negative_log_likelihood(self, rows: np.ndarray) -> np.ndarray:
        """Negative log-likelihood of each unit row, up to a shared constant."""
        variances = self.variances + self.noise
        within = np.sum((rows @ self.basis) ** 2 / variances, axis=1)
        volume = np.log(variances).sum() + (rows.shape[1] - len(variances)) * np.log(self.noise)
        return (within + self.distance(rows) ** 2 / self.noise + volume) / 2


def subsample(members: np.ndarray, size: int = SUBSPACES.sample_size) -> np.ndarray:
    """Return at most `size` evenly spaced entries of `members`."""
    return members[:: max(1, -(-len(members) // size))]


def _dimension(energies: np.ndarray, n_samples: int) -> int:
    """Estimate the dimension by minimum description length (Wax and Kailath, 1985)."""
    size = len(energies)
    kept = np.arange(size)
    remaining = size - kept
    tail_mean = np.cumsum(energies[::-1])[::-1] / remaining
    spread = remaining * np.log(tail_mean) - np.cumsum(np.log(energies)[::-1])[::-1]
    length = n_samples * spread + kept * (2 * size - kept + 1) / 2 * np.log(n_samples)
    return max(1, int(length.argmin()))


def _principal(rows: np.ndarray, dimension: int | None = None) -> Subspace:
    n_rows, n_features = rows.shape
    wide = n_rows < n_features
    energies, axes = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    energies = np.maximum(energies[::-1], SUBSPACES.noise_floor * max(rows.shape))
    dimension = dimension or _dimension(energies, max(rows.shape))
    basis = axes[:, ::-1][:, :dimension]
    if wide:
        basis = np.linalg.qr(rows.T @ basis)[0]
    freedom = max((n_rows - dimension) * (n_features - dimension), 1)
    noise = max(energies[dimension:].sum() / freedom, SUBSPACES.noise_floor)
    return Subspace(basis, energies[:dimension] / n_rows, noise, rows.mean(axis=0))


def has_noise_floor(rows: np.ndarray) -> bool:
    """Tell whether the rows are a subspace plus noise, so that their spectrum has a clear step.

    The spectrum of real pictures and embeddings falls smoothly instead.
    """
    if min(rows.shape) < 2:
        return False
    tall = (rows if len(rows) > rows.shape[1] else rows.T).astype(np.float64)
    energies = np.linalg.eigvalsh(tall.T @ tall)[::-1]
    energies = np.maximum(energies, SUBSPACES.noise_floor * max(rows.shape))
    dimension = _dimension(energies, max(rows.shape))
    weakest = energies[dimension - 1]
    even = (
        weakest > energies[min(1, dimension - 1)] / SUBSPACES.max_energy_ratio
    )  # the first may be an offset
    return bool(even and weakest > SUBSPACES.min_noise_gap * energies[dimension])


def fit_subspace(rows: np.ndarray) -> Subspace:
    """Fit unit rows."""
    return _principal(rows.astype(np.float64))


def _refilled(rows: np.ndarray, erased: np.ndarray, subspace: Subspace, dimension: int) -> Subspace:
    """Take the `erased` entries of `rows` from the subspace and fit it again, in turns."""
    noise = np.inf
    for _ in range(SUBSPACES.refill_rounds):
        np.copyto(rows, subspace.project(rows), where=erased)
        subspace = _principal(rows, dimension)
        if subspace.noise > 0.98 * noise:
            break
        noise = subspace.noise
    return subspace


def fit_seen_entries(rows: np.ndarray, erased: np.ndarray) -> Subspace:
    """Fit unit rows whose `erased` entries hold guesses.

    The errors of those guesses pass for dimensions, which go while the rest is described better.
    """
    subspace = fit_subspace(rows)
    rows = rows.astype(np.float64)
    while len(subspace.variances) > 1 and erased.any():
        smaller = _refilled(rows, erased, subspace, len(subspace.variances) - 1)
        if description_length(smaller, len(rows)) > description_length(subspace, len(rows)):
            break
        subspace = smaller
    return subspace


def description_length(subspace: Subspace, n_points: int) -> float:
    """Nats needed for `n_points` that the subspace was fitted to, and for the subspace."""
    n_features, dimension = subspace.basis.shape
    per_point = np.log(subspace.variances).sum() + (n_features - dimension) * np.log(subspace.noise)
    parameters = dimension * (n_features - (dimension - 1) / 2)
    return float(n_points * per_point + parameters * np.log(n_points)) / 2


def affinities(subspaces: list[Subspace]) -> np.ndarray:
    """The paper's `aff` between every two subspaces, with the smaller dimension as d."""
    dimensions = np.array([len(subspace.variances) for subspace in subspaces])
    stacked = np.hstack([subspace.basis for subspace in subspaces]).astype(np.float32)
    starts = np.cumsum(dimensions) - dimensions
    overlaps = [
        np.add.reduceat(((stacked[:, start : start + size].T @ stacked) ** 2).sum(axis=0), starts)
        for start, size in zip(starts, dimensions, strict=True)
    ]
    return np.sqrt(np.array(overlaps) / np.minimum.outer(dimensions, dimensions))
