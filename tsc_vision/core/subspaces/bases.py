"""A group's subspace: its dimension, its basis, and how well it explains a point."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SubspaceParams:
    """How subspaces are fitted and recognised."""

    noise_floor: float = 1e-11  # variance that float32 rounding leaves on a unit vector's entries
    sample_size: int = 2000  # members that determine a subspace; more only cost time
    imputation_rounds: int = 30  # alternations between imputing erased entries and fitting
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
        """The likeliest point of the subspace for each row, from its entries that are not NaN."""
        return self._coordinates(rows)[0] @ self.basis.T

    def distance(self, rows: np.ndarray) -> np.ndarray:
        """Sine of the angle between each row and the subspace, over its observed entries."""
        left = rows - self.project(rows)
        whole = ~np.isnan(rows).any(axis=1)
        left[whole] = rows[whole] - rows[whole] @ self.basis @ self.basis.T
        return np.sqrt(np.nansum(left**2, axis=1) / np.maximum(np.nansum(rows**2, axis=1), 1e-30))

    def negative_log_likelihood(self, rows: np.ndarray) -> np.ndarray:
        """Negative log-likelihood of each row's observed entries, up to a shared constant."""
        coordinates, volume = self._coordinates(rows)
        left = np.nansum((rows - coordinates @ self.basis.T) ** 2, axis=1) / self.noise
        spare = (~np.isnan(rows)).sum(axis=1) - len(self.variances)
        volume = volume + np.log(self.variances).sum() + spare * np.log(self.noise)
        return (left + (coordinates**2 / self.variances).sum(axis=1) + volume) / 2

    def _coordinates(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        seen = ~np.isnan(rows)
        ridge = self.noise / self.variances
        raw = np.where(seen, rows, 0) @ self.basis
        coordinates = raw / (1 + ridge)
        volume = np.full(len(rows), np.log1p(ridge).sum())
        holed = np.flatnonzero(~seen.all(axis=1))
        for part in np.array_split(holed, 1 + len(holed) * self.basis.size // 2**22):
            grams = (self.basis.T * seen[part, None, :]) @ self.basis + np.diag(ridge)
            coordinates[part] = np.linalg.solve(grams, raw[part, :, None])[..., 0]
            volume[part] = np.linalg.slogdet(grams)[1]
        return coordinates, volume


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


def _filled_in(rows: np.ndarray, subspace: Subspace, dimension: int) -> Subspace:
    noise = np.inf
    for _ in range(SUBSPACES.imputation_rounds):
        subspace = _principal(np.where(np.isnan(rows), subspace.project(rows), rows), dimension)
        if subspace.noise > 0.98 * noise:
            break
        noise = subspace.noise
    return subspace


def fit_subspace(rows: np.ndarray) -> Subspace:
    """Fit unit rows. Erased entries (NaN) are filled in from the fit, in turns."""
    erased = np.isnan(rows)
    subspace = _principal(np.where(erased, 0, rows).astype(np.float64))
    if not erased.any():
        return subspace
    # Zeros in place of erasures look like noise, but uneven noise can pass for a dimension.
    subspace = _filled_in(rows, subspace, len(subspace.variances))
    while len(subspace.variances) > 1:
        smaller = _filled_in(rows, subspace, len(subspace.variances) - 1)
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
