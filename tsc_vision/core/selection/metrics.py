"""The ways to compare rows, and to weigh their neighbours, among which the selection chooses."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from ..neighbors.exact import Neighbors
from ..points import row_chunks, unit_rows
from ..spectral.graph import Graph, margin_graph
from ..subspaces.bases import subsample


@dataclass(frozen=True)
class MetricParams:
    """How far the derived metrics even out the principal directions."""

    n_half_whitened: int = 128  # directions kept; the weaker ones of an embedding are noise
    max_whitened: int = 1024  # directions kept by full whitening, which bounds its cost
    ridge: float = 0.1  # a direction with less energy than this share of a row is not amplified
    n_fitted: int = 4000  # rows from which the principal directions are estimated
    # Share of negative correlations with the nearest rows from which signs mean nothing. It is a
    # half in a subspace, and zero in embeddings and pixels.
    arbitrary_signs: float = 0.25
    # In radii of the data. A lower lift bends distances, and a higher one loses digits of float32.
    lift_height: float = 3


METRICS = MetricParams()
PLAIN = "plain"
DISTANCE = "distance"
STANDARDISED = "standardised distance"


@dataclass(frozen=True)
class Lift:
    """Centred and scaled rows in homogeneous coordinates, where near rows correlate strongly.

    Each column is divided by its entry of `units`, which is infinite for a constant column.
    """

    centre: np.ndarray
    units: np.ndarray

    @classmethod
    def fitted(cls, rows: np.ndarray, standardise: bool = False) -> Self:
        offsets = rows - rows[0]  # a constant column stays exactly 0
        ranges = np.maximum(np.abs(offsets).max(axis=0), np.finfo(float).tiny)
        deviations = (offsets / ranges).std(axis=0) * ranges
        is_varying = deviations > 0
        if standardise:
            units = deviations * np.sqrt(is_varying.sum())
        else:
            units = np.hypot.reduce(deviations)
        units = np.where(is_varying, METRICS.lift_height * units, np.inf)
        return cls(rows[0] + offsets.mean(axis=0), units)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return np.column_stack([(rows - self.centre) / self.units, np.ones(len(rows))])


@dataclass(frozen=True)
class Metric:
    """The correlation of unit rows after subtracting `mean` and multiplying by `projection`.

    With a `lift`, the unit rows are those of the lifted input.
    """

    name: str
    signed: bool
    mean: np.ndarray | None = None
    projection: np.ndarray | None = None
    lift: Lift | None = None

    def embed_input(self, rows: np.ndarray) -> np.ndarray:
        """As `embed`, for rows as the user gave them."""
        return self.embed(unit_rows(self.lift(rows) if self.lift else rows))

    def embed(self, unit: np.ndarray) -> np.ndarray:
        """Map unit rows to the unit rows whose correlations are this metric's."""
        if self.mean is None and self.projection is None:
            return unit

        def mapped(rows: np.ndarray) -> np.ndarray:
            rows = rows if self.mean is None else rows - self.mean
            return unit_rows(rows if self.projection is None else rows @ self.projection)

        return np.vstack([mapped(unit[part]) for part in row_chunks(unit.shape)])


@dataclass(frozen=True)
class Weighting:
    """The arguments of `margin_graph`."""

    name: str
    n_neighbors: int
    power: int
    one_sided: float

    def graph(self, neighbors: Neighbors) -> Graph:
        width = min(self.n_neighbors, max(1, neighbors.indices.shape[1] - 1))
        return margin_graph(neighbors, width, self.power, self.one_sided)


WEIGHTINGS = (
    Weighting("wide", 30, 1, 0.3),  # bridges the clumps inside large groups
    Weighting("sharp", 20, 3, 0.3),  # keeps small groups apart
    Weighting("narrow", 8, 1, 0.3),  # has no strangers where a group has a dozen members
    Weighting("chain", 20, 7, 0.02),  # follows curves, such as the views of a turning object
)


def has_arbitrary_signs(points: np.ndarray, neighbors: Neighbors) -> bool:
    """Tell whether the strongest absolute correlations are often negative, as in a subspace."""
    rows = subsample(np.arange(len(points)), 200)
    nearest = points[neighbors.indices[rows, :3].ravel()].reshape(len(rows), -1, points.shape[1])
    negative = np.einsum("id,iqd->iq", points[rows], nearest) < 0
    return bool(negative.mean() > METRICS.arbitrary_signs)


def _principal_axes(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The `count` largest energies, and their axes as columns."""
    wide = rows.shape[1] > len(rows)
    rows = rows.astype(np.float64)
    energies, axes = linalg.eigh(rows @ rows.T if wide else rows.T @ rows, driver="evd")
    kept = np.flatnonzero(energies >= 1e-9 * energies[-1])[-count:]
    energies = np.maximum(energies[kept], 1e-30)
    axes = axes[:, kept]
    return energies, rows.T @ (axes / np.sqrt(energies)) if wide else axes


def derived_metrics(points: np.ndarray, signed: bool, use_signs: bool) -> list[Metric]:
    """Fit the whitened metric, and with `use_signs` the centred and the half-whitened one."""
    sample = points[subsample(np.arange(len(points)), METRICS.n_fitted)]
    energies, axes = _principal_axes(sample, METRICS.max_whitened)
    whitening = (axes / np.sqrt(energies + METRICS.ridge)).astype(np.float32)
    metrics = [Metric("whitened", signed, None, whitening)]
    if use_signs:
        mean = sample.mean(axis=0)
        energies, inner = _principal_axes((sample - mean) @ axes, METRICS.n_half_whitened)
        half = (axes @ inner * energies**-0.25).astype(np.float32)
        metrics += [
            Metric("centred", signed=True, mean=mean),
            Metric("half-whitened", signed=True, mean=mean, projection=half),
        ]
    return metrics
