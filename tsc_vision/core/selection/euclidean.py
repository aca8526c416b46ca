"""Rows that are no union of subspaces: say so, and group them by distance if that works."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..clustering import COUNT_NEIGHBORS, GraphOptions, cluster
from ..grouping import CountConstraint, Grouping, kept_rows
from ..neighbors.search import find_neighbors
from ..points import dense, distinct_points, lifted
from ..spectral.graph import groups_of, margin_graph
from ..spectral.spectrum import components
from ..subspaces.bases import fit_subspace, subsample
from .shapes import are_flat

FEW_FEATURES = 16  # with more, a row's length is a small part of what it says
NARROW_CONE = 0.999  # rows whose directions all agree this well leave float32 few digits
ONE_SCALE = 20  # rows whose lengths differ by more would be grouped by length alone
MOST_ENTRIES = 20_000_000
CLEAN = 0.02  # of a group's edge weight, that may lead to others
CLOSE = 0.08  # sine of the angle within which half the rows lie to their subspace, if they have one
BY_DISTANCE = (
    "the rows do not look like a union of subspaces through the origin, so they were grouped by"
    " distance; predict, transform and impute still rely on subspaces"
)
NOT_SUBSPACES = (
    "the rows do not look like a union of subspaces, so these groups may be arbitrary; try"
    " features with more dimensions, or a method that compares distances, such as HDBSCAN"
)


def _lie_in_subspaces(unit: np.ndarray, groups: list[np.ndarray]) -> bool:
    samples = [unit[subsample(members)] for members in groups]
    sines = np.concatenate([fit_subspace(rows).distance(rows) for rows in samples])
    # Narrow sectors of a plane each lie near a line too.
    return bool(np.median(sines) < CLOSE * min(1, 2 / len(groups) if unit.shape[1] == 2 else 1))


def _by_distance(
    rows: np.ndarray, constraint: CountConstraint, graph_options: GraphOptions
) -> tuple[Grouping, np.ndarray]:
    points = distinct_points(lifted(rows), signed=True)
    if constraint.count is None and len(points.unit) > 2 * COUNT_NEIGHBORS:
        near = find_neighbors(points.unit, COUNT_NEIGHBORS + 1, True, graph_options.search)
        if (n_apart := len(components(margin_graph(near, COUNT_NEIGHBORS)))) > 1:
            constraint = CountConstraint(constraint.clamp(n_apart))
    return cluster(
        points.unit, constraint, replace(graph_options, signed=True, subspaces=False)
    ), points.owner


def checked_against_distance(
    data: Any,
    unit: np.ndarray,
    owner: np.ndarray,
    found: Grouping,
    constraint: CountConstraint,
    graph_options: GraphOptions,
) -> tuple[Grouping, np.ndarray]:
    """`found` and the rows' `owner`s in it; or a grouping by distance, if that is far cleaner."""
    if not isinstance(unit, np.ndarray) or len(unit) < COUNT_NEIGHBORS or unit.size > MOST_ENTRIES:
        return found, owner
    # Rows on both sides of the origin are one line through it, unless several groups are asked for.
    agreement = subsample(unit) @ unit[0]
    narrow = (agreement if constraint.clamp(1) == 1 else np.abs(agreement)).min() > NARROW_CONE
    if not narrow and data.shape[1] > FEW_FEATURES:
        return found, owner
    # In the plane, directions form one circle, which near neighbours alone cut anywhere.
    planar, rows = data.shape[1] == 2, dense(data)[owner >= 0]
    if planar and graph_options.n_neighbors is None and not narrow:
        wide = replace(
            graph_options, n_neighbors=min(len(unit) // (3 * (constraint.count or 3)) + 1, 200)
        )
        other = cluster(unit, constraint, wide)
        if _lie_in_subspaces(unit, groups_of(other.labels)):
            return other, owner
    groups = groups_of(found.labels)
    flat = not planar and are_flat(unit, groups)
    if not narrow and (flat or _lie_in_subspaces(unit, groups)):
        return found, owner
    short, long = np.quantile(np.linalg.norm(rows, axis=1), [0.1, 0.9])
    if (
        long < ONE_SCALE * short and constraint.count != 1
    ):  # and so not with erasures, which give NaN
        other, other_owner = _by_distance(rows, constraint, graph_options)
        if other.cut_per_group() < min(CLEAN, np.inf if planar else found.cut_per_group() / 4):
            spread = np.append(other_owner, -1)[kept_rows(owner >= 0)]
            return replace(other, warnings=(*other.warnings, BY_DISTANCE)), spread
    if not flat:
        return replace(found, warnings=(*found.warnings, NOT_SUBSPACES)), owner
    return found, owner
