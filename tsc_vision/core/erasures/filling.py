"""Filling a row's erased entries from its nearest donors, which are a sample of the matrix.

A model estimates the row from those donors, and the subspace of the residuals corrects that.
The donors have gaps too, so they first fill each other in rounds.
Some of their entries are held out, and the error on those chooses the model and ends the rounds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..neighbors.exact import blocks
from ..points import CHUNK
from ..threads import in_parallel, pools_only
from .models import ByDistance, BySubspace, Donors, Frame, Model
from .residuals import Residuals


@dataclass(frozen=True)
class FillParams:
    """How many rows are donors, and when their rounds end."""

    rows_per_donor: int = 14  # so that filling costs no more than grouping
    n_donors: tuple[int, int] = (1400, 4000)  # fewest and most; the most keeps the cost linear
    max_entries: int = 10_000_000  # of all donors, so very wide rows get fewer
    n_widest: int = 100  # donors, however wide the rows are
    held_out: float = 0.05  # share of the donors' entries on which the error is measured
    first_rounds: int = 2  # by distance, after which subspaces are tried
    min_gain: float = 0.1  # share of the squared error that subspaces, or a round, must remove
    max_rounds: int = 20  # noiseless subspaces gain with every round


FILL = FillParams()


@cache
def _multipliers(n_features: int) -> np.ndarray:
    return np.random.default_rng(0).integers(2**63, size=n_features, dtype=np.uint64) * 2 + 1


def row_hashes(rows: np.ndarray) -> np.ndarray:
    """A number for each float64 row, which its entries and its gaps decide."""
    bits = np.fmin(rows, np.inf).view(np.uint64)
    return (bits ^ (bits >> np.uint64(32))) @ _multipliers(rows.shape[1])


def donor_rows(hashes: np.ndarray, n_features: int) -> np.ndarray:
    """Choose distinct rows in the order of their hashes, so that input order decides nothing."""
    count = np.clip(len(hashes) // FILL.rows_per_donor, *FILL.n_donors)
    count = min(count, max(FILL.max_entries // n_features, FILL.n_widest))
    return np.unique(hashes, return_index=True)[1][:count]


def _estimates(
    model: Model, rows: np.ndarray, seen: np.ndarray, donors: Donors, own: np.ndarray
) -> np.ndarray:
    """Estimate each row without the donor that is its `own` copy."""
    if len(donors.rows) == 1:
        return np.tile(donors.rows, (len(rows), 1))

    def estimate(part: slice) -> np.ndarray:
        return model.estimate(rows[part], seen[part], donors, own[part])

    parts = blocks(len(rows), max(1, CHUNK // 8 // rows.shape[1]))
    return np.vstack(list(in_parallel(estimate, parts)))


@dataclass(frozen=True)
class Filler:
    """What fills any row of a matrix. The `donors` are in the order of their `hashes`."""

    model: Model
    donors: Donors
    hashes: np.ndarray
    residuals: Residuals

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """A copy of the float64 `rows`, with their NaN filled in."""
        hashes = row_hashes(rows)
        places = np.searchsorted(self.hashes, hashes).clip(max=len(self.hashes) - 1)
        own = np.where(self.hashes[places] == hashes, places, -1)
        frame = self.model.frame(rows)
        scaled = frame.scaled(rows)
        seen = ~np.isnan(rows)
        estimates = _estimates(self.model, scaled, seen, self.donors, own)
        estimates += self.residuals.likeliest(scaled - estimates, seen)
        return np.where(seen, rows, frame.restored(estimates))


@dataclass(frozen=True)
class Round:
    """The donors' `estimates` in a model's frame, and their squared error on the held-out entries.

    `noise` is that error in the frame, and `error` is in ranges of the columns for every model.
    """

    model: Model
    estimates: np.ndarray
    residuals: Residuals
    noise: float
    error: float

    def gains_on(self, other: "Round") -> bool:
        return self.error < (1 - FILL.min_gain) * other.error


def _rounds(
    model: Model, rows: np.ndarray, held: np.ndarray, start: np.ndarray, columns: Frame
) -> Iterator[Round]:
    """Fill the donors again and again. `start` has the first values for their gaps."""
    frame = model.frame(rows)
    seen = ~np.isnan(rows) & ~held
    whole = frame.scaled(rows)
    scaled = whole * seen
    to_ranges = frame.unit / np.where(columns.unit > 0, columns.unit, np.inf)
    to_ranges = np.broadcast_to(to_ranges, held.shape)[held]
    estimates = frame.scaled(start)
    corrections = np.zeros_like(scaled)
    errors = (estimates - whole)[held]
    while True:
        donors = Donors(np.where(seen, scaled, estimates), seen, _mean_square(errors))
        estimates = _estimates(model, scaled, seen, donors, np.arange(len(rows)))
        left = np.where(seen, scaled - estimates, corrections)
        residuals = Residuals.fitted(left)
        corrections = residuals.likeliest(left, seen)
        estimates += corrections
        errors = (estimates - whole)[held]
        error = _mean_square(errors * to_ranges)
        yield Round(model, estimates, residuals, _mean_square(errors), error)


def _mean_square(values: np.ndarray) -> float:
    return float(values @ values) / max(len(values), 1)


@pools_only()  # the products are small, so threads of BLAS would mostly wait
def fit_filler(rows: np.ndarray) -> Filler:
    """Fit on the float64 rows that `donor_rows` chose, in that order."""
    seen = ~np.isnan(rows)
    held = seen & (np.random.default_rng(0).random(rows.shape) < FILL.held_out)
    columns = Frame.of_columns(rows)
    means = np.broadcast_to(columns.origin, rows.shape)
    rounds = _rounds(ByDistance(columns), rows, held, means, columns)
    *_, earlier, latest = (next(rounds) for _ in range(FILL.first_rounds))
    rival = _rounds(BySubspace(), rows, held, columns.restored(latest.estimates), columns)
    if (first := next(rival)).gains_on(latest):
        rounds, earlier, latest = rival, latest, first
    for _ in range(FILL.max_rounds):
        if not latest.gains_on(earlier):
            break
        earlier, latest = latest, next(rounds)
    filled = np.where(seen, latest.model.frame(rows).scaled(rows), latest.estimates)
    donors = Donors(filled, seen, latest.noise)
    return Filler(latest.model, donors, row_hashes(rows), latest.residuals)
