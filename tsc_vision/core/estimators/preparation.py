"""From a user's matrix to the complete rows that are grouped or scored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..erasures.codes import warn_of_codes
from ..erasures.filling import Filler
from ..erasures.gaps import Gaps, filled, filler_of
from ..points import dense, dominant_constants


@dataclass(frozen=True)
class Columns:
    """Which columns are `kept`, and the `constants` that are subtracted from those."""

    kept: np.ndarray
    constants: np.ndarray | None = None

    def of(self, data: Any) -> Any:
        data = data if self.kept.all() else data[:, self.kept]
        return data if self.constants is None else dense(data) - self.constants

    def restored(self, rows: np.ndarray) -> np.ndarray:
        """Undo `of`, with NaN in the columns that were left out."""
        whole = np.full((len(rows), len(self.kept)), np.nan)
        whole[:, self.kept] = rows if self.constants is None else rows + self.constants
        return whole


@dataclass(frozen=True)
class Prepared:
    """The `usable` rows of a matrix in its `columns`, with their gaps filled by the `filler`.

    `seen` is the share of each such row's entries that needed no filling.
    """

    rows: Any
    usable: np.ndarray
    seen: np.ndarray
    columns: Columns
    filler: Filler | None = None


def as_given(data: Any) -> Prepared:
    """The paper keeps every row and column, and reads an erased entry as 0."""
    n_rows, n_columns = data.shape
    return Prepared(data, np.ones(n_rows, bool), np.ones(n_rows), Columns(np.ones(n_columns, bool)))


def prepared(data: Any, gaps: Gaps, names: Sequence[str] | None) -> Prepared:
    """Leave out what is empty, and fill the other gaps. `names` are those of the columns."""
    kept = ~gaps.empty_columns
    usable = ~gaps.unusable_rows
    if not kept.any() or not usable.any():
        raise ValueError("nearly all entries are missing, so no row has enough left to be placed")
    gaps.warn_of_empty_columns(names)
    warn_of_codes(data)
    rows = Columns(kept).of(data if usable.all() else data[usable])
    columns = Columns(kept, dominant_constants(rows))
    rows = rows if columns.constants is None else dense(rows) - columns.constants
    seen = (len(kept) - gaps.by_row[usable]) / kept.sum()
    if seen.min() == 1:
        return Prepared(rows, usable, seen, columns)
    filler = filler_of(rows)
    return Prepared(filled(rows, filler), usable, seen, columns, filler)
