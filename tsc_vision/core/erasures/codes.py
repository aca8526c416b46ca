"""Numbers such as -9999, which many tables write where a value is missing."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..points import dense


@dataclass(frozen=True)
class CodeParams:
    """When a column's lowest or highest value is taken for a code."""

    n_sampled: int = 4000  # rows that are searched, or fewer if they are wide
    max_entries: int = 1_000_000
    min_distance: float = 3  # from the column's other values, in their range
    min_distinct: int = 5  # of those values; with fewer, the column may be a flag or a category
    min_repeats: int = 3  # in all columns together


CODES = CodeParams()


def likely_codes(data: Any) -> list[int]:
    """The whole numbers other than 0 that are repeated far outside their columns' range."""
    n_rows = min(CODES.n_sampled, CODES.max_entries // data.shape[1] + 1)
    ordered = np.sort(dense(data[:: -(-data.shape[0] // n_rows)]), axis=0)  # NaN comes last
    n_distinct = 1 + np.sum(ordered[1:] > ordered[:-1], axis=0)
    found = []
    for sign in (1, -1):
        values = sign * ordered
        lowest = np.fmin.reduce(values)
        others = np.where(values > lowest, values, np.nan)
        nearest, farthest = np.fmin.reduce(others), np.fmax.reduce(others)
        is_far = nearest - lowest > CODES.min_distance * (farthest - nearest)
        is_code = is_far & (n_distinct > CODES.min_distinct) & (lowest % 1 == 0) & (lowest != 0)
        found.append(ordered[(values == lowest) & is_code])
    codes, repeats = np.unique(np.concatenate(found), return_counts=True)
    return [int(code) for code in codes[repeats >= CODES.min_repeats]]


def warn_of_codes(data: Any) -> None:
    for code in likely_codes(data)[:3]:
        warnings.warn(
            f"the value {code} is repeated far outside its columns' range, and may make a group of"
            f" its own; if it means a missing value, replace it with NaN, or give it as `missing`",
            stacklevel=5,
        )
