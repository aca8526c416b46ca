"""The count that suits the groups' shape and size."""

from dataclasses import replace

import numpy as np

from ..neighbors.exact import Neighbors
from ..shapes import are_flat, cohesion, local_dimension
from ..spectral.graph import groups_of, margin_graph, normalized_cut
from ..subspaces import thinned
from .splitting import WEAKEST_LINK, Count, find_groups

NARROWEST = 7  # neighbours; with fewer, chance cuts a group in two
RISE = 1.2  # times the count; narrowing any graph adds a few groups
CLEAN_CUT = 0.01  # of a group's edge weight: stray edges
SMALLEST_LUMP, LARGE = 24, 100  # points
CURVED = 4.5  # dimensions
CLUMPY = 0.55  # the cohesion below which a group is not one
LUMP_LINK = 1.6 * WEAKEST_LINK
LUMP_DOUBT = (
    "the groups touch so much that their number is a guess; give the number if you know it,"
    " or use features that set the groups further apart"
)


def _hold_many_clumps(points: np.ndarray, groups: list[np.ndarray], signed: bool) -> bool:
    """Whether the largest groups are really many small ones that touch."""
    largest = [each for each in sorted(groups, key=len)[-4:] if len(each) >= SMALLEST_LUMP]
    sizes = list(map(len, largest))
    # Large groups side by side have clumps of their own, as a digit has its styles.
    if sum(sizes) < len(points) / 3 or (min(sizes) > LARGE and max(sizes) < len(points) / 2):
        return False
    ratios = [cohesion(points[thinned(each, 1000)], signed) for each in largest]
    return bool(np.average(ratios, weights=sizes) < CLUMPY)


def estimate_count(
    points: np.ndarray, neighbors: Neighbors, wide: int, signed: bool, subspaces: bool, adapt: bool
) -> Count:
    """Split and merge with `wide` neighbours, or if it may `adapt` with fewer for small groups."""
    graph = margin_graph(neighbors, wide, power=2)
    found = find_groups(graph, None)
    groups = groups_of(found.labels)
    if subspaces and are_flat(points, groups):
        return find_groups(graph, points)
    curved = local_dimension(neighbors) < CURVED  # a curve parts easily, and is still one
    if adapt and not curved and _hold_many_clumps(points, groups, signed):
        graph = margin_graph(neighbors, round(0.65 * wide), power=2)
        return replace(find_groups(graph, None, LUMP_LINK), doubts=(LUMP_DOUBT,))
    # A list that is longer than its point's group must hold strangers.
    usual_size = np.median(np.bincount(found.labels)[found.labels])
    narrow = max(NARROWEST, round(min(max(0.8 * usual_size, 0.65 * wide), len(points) / 3)))
    tries = [narrow] + [max(5, round(0.6 * usual_size))] * bool(usual_size < 0.8 * wide)
    cleanest = CLEAN_CUT
    settled = curved or (
        len(groups) > 1 and normalized_cut(graph, found.labels) < CLEAN_CUT * len(groups)
    )
    for n_neighbors in (each for each in tries if adapt and each < 0.8 * wide):
        graph = margin_graph(neighbors, n_neighbors, power=2)
        finer = find_groups(graph, None)
        count = finer.labels.max() + 1
        cut = normalized_cut(graph, finer.labels) / count
        if cut < cleanest or (n_neighbors == narrow and not settled and count > RISE * len(groups)):
            found, cleanest = finer, min(cut, cleanest)
    return found
