"""The candidate graphs of a set of points: each metric with each weighting."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..grouping import CountConstraint
from ..neighbors.duplicates import distances
from ..neighbors.exact import Neighbors
from ..spectral.graph import Graph
from ..subspaces.bases import subsample
from .choice import Pool, candidate_pool
from .merging import join_nearest
from .metrics import Metric, Weighting

MIN_WIDTH = 16  # neighbours; shorter lists mean too few points to show a dimension
# With fewer features, a row's direction leaves out much of it, so the score is told their number.
FEW_FEATURES = 16


@dataclass(frozen=True)
class View:
    """The points' `neighbors` under a `metric`, and the `graph` that a `weighting` makes."""

    metric: Metric
    neighbors: Neighbors
    weighting: Weighting
    graph: Graph


def local_dimension(neighbors: Neighbors) -> float:
    """In d dimensions, twice as many neighbours lie within 2 ** (1 / d) times the distance."""
    if neighbors.indices.shape[1] < MIN_WIDTH:
        return np.inf
    apart = distances(neighbors.correlations[subsample(np.arange(len(neighbors.indices)))])
    growth = np.median(apart[:, [3, 7]] / apart[:, [1, 3]], axis=0).min()
    return float(1 / max(np.log2(growth), 1e-9))


def _traits(view: View) -> dict[str, float]:
    rows = subsample(np.arange(len(view.neighbors.indices)), 500)
    nearest = view.neighbors.indices[:, :8]
    mutual = (nearest[nearest[rows]] == rows[:, None, None]).any(axis=2)
    return {
        view.metric.name: 1,
        view.weighting.name: 1,
        "log dimension": np.log(np.clip(local_dimension(view.neighbors), 1, 40)),
        "mutual neighbours": mutual.mean(),
    }


def views_of(metric: Metric, neighbors: Neighbors, weightings: Sequence[Weighting]) -> list[View]:
    return [View(metric, neighbors, each, each.graph(neighbors)) for each in weightings]


def pool_of(
    points: np.ndarray,
    views: list[View],
    constraint: CountConstraint,
    by_subspace: np.ndarray | None = None,
) -> Pool:
    graphs = [view.graph for view in views]
    traits = list(map(_traits, views))
    for name in ("log dimension", "mutual neighbours"):
        usual = np.mean([each[name] for each in traits])
        for each in traits:
            each[f"{name}, against other graphs"] = each[name] - usual
    for each in traits:
        each["few features"] = max(np.log(FEW_FEATURES / points.shape[1]), 0)
    return candidate_pool(graphs, constraint, traits, partial(join_nearest, points), by_subspace)
