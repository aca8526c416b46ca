"""Subspaces that share their strongest directions, as faces share the light, overlap in the graph.

Whitening is linear, so subspaces stay subspaces, and it draws such ones apart. It also raises
noise, so it is kept only where the graph then cuts plainly better.
"""

from typing import Any

import numpy as np

from ..clustering import COUNT_NEIGHBORS, GraphOptions, cluster
from ..grouping import CountConstraint, Grouping
from ..subspaces.whitening import in_own_span, whitened, whitener

RIDGE = 0.1  # directions with less energy than this share of one row are left as they are
LEAKY = 0.05  # share of a group's edge weight that leads to others
CLEANER = 0.8  # of the cut; a smaller gain is chance
MOST_POINTS, MOST_RANK = 20_000, 3000  # beyond these the second try costs too much


def checked_against_whitening(
    unit: Any, found: Grouping, constraint: CountConstraint, graph_options: GraphOptions
) -> Grouping:
    """`found`, or the whitened rows' grouping if that cuts far better or parts a lone group."""
    if not isinstance(unit, np.ndarray) or not 2 * COUNT_NEIGHBORS < len(unit) <= MOST_POINTS:
        return found
    if found.graph is None or found.graph.shape[0] < len(unit):
        return found  # copies were merged, and whitening would set them apart again
    lone = found.n_groups == 1 and constraint.clamp(2) == 2 and constraint.count is None
    if min(unit.shape) > MOST_RANK or not (lone or LEAKY < found.cut_per_group() < np.inf):
        return found
    rows = in_own_span(unit)
    rows = whitened(rows, whitener(rows, RIDGE))
    if lone:
        other = cluster(rows, constraint, graph_options)
        return other if other.cut_per_group() < LEAKY else found
    other = cluster(rows, CountConstraint(found.n_groups), graph_options)
    if other.cut_per_group() > CLEANER * found.cut_per_group():
        return found
    return other if constraint.count else cluster(rows, constraint, graph_options)
