"""The count that suits the groups' shape and size."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..neighbors.exact import Neighbors
from ..spectral.graph import Graph, groups_of, margin_graph, normalized_cut
from ..subspaces.bases import subsample
from .shapes import are_flat, cohesion, local_dimension
from .splitting import Count, find_groups

CLEAN_CUT = 0.01  # of a group's edge weight: stray edges
SMALLEST_LUMP, LARGE, MANY = 24, 100, 500  # points
CURVED = 4.5  # dimensions
CLUMPY = 0.55  # the cohesion below which a group is not one
NARROW, SHARP = 12, 3  # the second look's neighbours, and the power of their weights
NARROW_LINK, FAINT_LINK = 0.08, 0.02
# Points in a group: half a narrow list, most of one, and so few that a wide list holds strangers.
TINY, FILLING, SMALL = 6, 9, 14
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
    ratios = [cohesion(points[subsample(each, 1000)], signed) for each in largest]
    return bool(np.average(ratios, weights=sizes) < CLUMPY)


def _usual_size(labels: np.ndarray) -> float:
    return float(np.median(np.bincount(labels)[labels]))


def _leak(graph: Graph, labels: np.ndarray) -> float:
    """The share of a group's edge weight that leads to others; a single group proves nothing."""
    return normalized_cut(graph, labels) / (labels.max() + 1) if labels.max() else np.inf


def _second_look(neighbors: Neighbors, wide: int) -> tuple[Graph, Count, float]:
    """A narrow graph, its groups, and their usual size."""
    graph = margin_graph(neighbors, min(wide, NARROW), SHARP)
    found = find_groups(graph, None, NARROW_LINK)
    if (size := _usual_size(found.labels)) <= TINY:
        graph = margin_graph(neighbors, min(wide, TINY + 1), SHARP)
        found = find_groups(graph, None)
    return graph, found, size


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
        found = replace(found, warnings=(LONE_DOUBT,))
    curved = local_dimension(neighbors) < CURVED  # a curve parts easily, and is still one
    lumpy = cache(lambda: not curved and _hold_many_clumps(points, groups, signed))
    if not adapt or (len(points) > MANY and _usual_size(found.labels) > LARGE and not lumpy()):
        return found

    narrow, finer, size = _second_look(neighbors, wide)
    count, leak = finer.labels.max() + 1, _leak(graph, found.labels)
    if count >= LUMP_RISE * len(groups) and lumpy():
        return replace(finer, warnings=(LUMP_DOUBT,))
    if count <= len(groups) or size > SMALL:
        return found
    if _leak(narrow, finer.labels) < min(CLEAN_CUT, leak):
        # Lists that their own group nearly fills hold few strangers, so a weak link is real too.
        return find_groups(narrow, None, FAINT_LINK) if size >= FILLING else finer
    # Among more groups than a list is long, its few strangers are spread too thinly to join two.
    crowd = size >= FILLING and len(groups) > wide and not lumpy()
    return found if curved or crowd or leak < CLEAN_CUT or count < FEWEST_SMALL else finer
