"""The count that suits the groups' shape and size."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..neighbors.exact import Neighbors
from ..shapes import are_flat, cohesion, local_dimension
from ..spectral.graph import Graph, groups_of, margin_graph, normalized_cut
from ..subspaces import thinned
from .splitting import Count, find_groups

CLEAN_CUT = 0.01  # of a group's edge weight: stray edges
SMALLEST_LUMP, LARGE, MANY = 24, 100, 500  # points
CURVED = 4.5  # dimensions
CLUMPY = 0.55  # the cohesion below which a group is not one
NARROW = 12, 3  # the second look's neighbours, and the power of their weights
NARROW_LINK = 0.08
SMALL = 14  # points in a group whose wide lists are filled with strangers
FEWEST_SMALL = 4  # groups; fewer may be the parts of one
LUMP_RISE = 3  # times the count; the second look doubles that of ordinary groups too
LUMP_DOUBT = (
    "the groups touch so much that their number is a guess; give the number if you know it,"
    " or use features that set the groups further apart"
)
LONE_DOUBT = (
    "the rows form one group that is no subspace, so it may hold several that touch; give their"
    " number if you know it"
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


def _usual_size(labels: np.ndarray) -> float:
    return float(np.median(np.bincount(labels)[labels]))


def _leak(graph: Graph, labels: np.ndarray) -> float:
    """The share of a group's edge weight that leads to others; a single group proves nothing."""
    return normalized_cut(graph, labels) / (labels.max() + 1) if labels.max() else np.inf


def estimate_count(
    points: np.ndarray, neighbors: Neighbors, wide: int, signed: bool, subspaces: bool, adapt: bool
) -> Count:
    """Split and merge with `wide` neighbours, or if it may `adapt` with fewer for small groups."""
    graph = margin_graph(neighbors, wide, power=2)
    found = find_groups(graph, None)
    groups = groups_of(found.labels)
    if subspaces and are_flat(points, groups):
        return find_groups(graph, points)
    if subspaces and len(groups) == 1 and len(points) >= SMALLEST_LUMP:
        found = replace(found, doubts=(LONE_DOUBT,))
    curved = local_dimension(neighbors) < CURVED  # a curve parts easily, and is still one
    lumpy = cache(lambda: not curved and _hold_many_clumps(points, groups, signed))
    if not adapt or (len(points) > MANY and _usual_size(found.labels) > LARGE and not lumpy()):
        return found

    narrow = margin_graph(neighbors, min(wide, NARROW[0]), NARROW[1])
    finer = find_groups(narrow, None, NARROW_LINK)
    count = finer.labels.max() + 1
    if count >= LUMP_RISE * len(groups) and lumpy():
        return replace(finer, doubts=(LUMP_DOUBT,))
    if count <= len(groups) or _usual_size(finer.labels) > SMALL:
        return found
    leak = _leak(graph, found.labels)
    if _leak(narrow, finer.labels) < min(CLEAN_CUT, leak):
        return finer
    # Among more groups than a list is long, its strangers are spread too thinly to join any two.
    settled = curved or leak < CLEAN_CUT or (len(groups) > wide and not lumpy())
    return found if settled or count < FEWEST_SMALL else finer
