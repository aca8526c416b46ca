"""Which of the three neighbour searches serves a request."""

from dataclasses import dataclass
from typing import Any

from ..points import Points, distinct_points
from .approximate import approximate_correlations
from .distributed import RemoteRows, is_dask, remote_correlations, remote_points
from .distributed_regions import regional_correlations
from .exact import Neighbors, strongest_correlations


@dataclass(frozen=True)
class SearchCostParams:
    """Costs in multiplications, from `test_the_two_searches` in benchmarks/bench_core.py."""

    per_correlation: int = 40  # of comparing one correlation with a point's list
    setup: float = 1.4e10  # of building the inverted file
    per_entry: int = 3000  # of the approximate search, for each entry of the matrix
    per_point: float = 7e5  # of the approximate search, for each row


SEARCH_COST = SearchCostParams()
SEARCHES = ("auto", "exact", "approximate")


def prepare_points(data: Any, signed: bool = False, collapse: bool = True) -> Points:
    return (remote_points if is_dask(data) else distinct_points)(data, signed, collapse)


def exact_is_quicker(n_points: int, n_features: int) -> bool:
    """By expected cost. The approximate search measures its recall, and turns exact if need be."""
    exact = n_points**2 * (n_features + SEARCH_COST.per_correlation)
    return exact <= SEARCH_COST.setup + n_points * (
        n_features * SEARCH_COST.per_entry + SEARCH_COST.per_point
    )


def find_neighbors(
    points: Any, n_neighbors: int, signed: bool = False, search: str = "auto"
) -> Neighbors:
    """Up to `n_neighbors` for each unit row."""
    if search not in SEARCHES:
        raise ValueError(f"search must be one of {', '.join(SEARCHES)}, not {search!r}")
    n_neighbors = min(n_neighbors, len(points) - 1)
    if isinstance(points, RemoteRows):
        found = None if search == "exact" else regional_correlations(points, n_neighbors, signed)
        return found or remote_correlations(points, n_neighbors, signed)
    if search == "approximate" or (search == "auto" and not exact_is_quicker(*points.shape)):
        return approximate_correlations(points, n_neighbors, signed)
    return strongest_correlations(points, n_neighbors, signed)
