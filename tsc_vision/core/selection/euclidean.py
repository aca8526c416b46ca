"""Rows that are no union of subspaces: say so, and group them by distance if that works."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..clustering import CLUSTERING, GraphOptions, cluster, first_search
from ..grouping import CountConstraint, Grouping, kept_rows
from ..points import dense, distinct_points, lifted, unit_rows
from ..spectral.graph import groups_of, margin_graph, membership
from ..spectral.spectrum import components
from ..subspaces.bases import fit_subspace, subsample
from .flats import are_flat
from .separated import centres_of


@dataclass(frozen=True)
class EuclideanParams:
    """When distances are tried beside correlations, and when they win."""

    few_features: int = 16  # with more, a row's length is a small part of what it says
    narrow_cone: float = 0.999  # rows whose directions all agree this well leave float32 few digits
    max_length_ratio: float = 20  # rows whose lengths differ by more would be grouped by length
    max_entries: int = 20_000_000  # beyond this, the dense copy costs too much
    clean_leak: float = 0.02  # share of a group's edge weight that may lead to others
    few_groups: int = 12  # so few separated groups are not taken for near-duplicates
    max_sine: float = 0.08  # median sine of the angle between rows and their subspace


EUCLIDEAN = EuclideanParams()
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
    return bool(
        np.median(sines) < EUCLIDEAN.max_sine * min(1, 2 / len(groups) if unit.shape[1] == 2 else 1)
    )


def _by_distance(
    rows: np.ndarray, constraint: CountConstraint, graph_options: GraphOptions
) -> tuple[Grouping, np.ndarray]:
    points = distinct_points(lifted(rows), signed=True)
    options = replace(graph_options, signed=True, subspaces=False, derive=False)
    neighbors = None
    if constraint.count is None and len(points.unit) > 2 * CLUSTERING.n_neighbors:
        neighbors = first_search(points.unit, options)
        graph = margin_graph(neighbors, max(neighbors.indices.shape[1] - 1, 1))
        if (n_apart := len(components(graph))) > 1:
            constraint = CountConstraint(constraint.clamp(n_apart))
    found = cluster(points.unit, constraint, options, neighbors)
    others = tuple(replace(each, metric=None) for each in found.alternatives)
    return replace(found, metric=None, alternatives=others), points.owner


def checked_against_distance(
    data: Any,
    unit: np.ndarray,
    owner: np.ndarray,
    found: Grouping,
    constraint: CountConstraint,
    graph_options: GraphOptions,
) -> tuple[Grouping, np.ndarray]:
    """`found` and the rows' `owner`s in it; or a grouping by distance, if that is far cleaner."""
    if (
        not isinstance(unit, np.ndarray)
        or np.sum(owner >= 0) < CLUSTERING.n_neighbors
        or unit.size > EUCLIDEAN.max_entries
    ):
        return found, owner
    # Rows on both sides of the origin are one line through it, unless several groups are asked for.
    agreement = subsample(unit) @ unit[0]
    narrow = (
        agreement if constraint.clamp(1) == 1 else np.abs(agreement)
    ).min() > EUCLIDEAN.narrow_cone
    if not narrow and (
        data.shape[1] > EUCLIDEAN.few_features or len(unit) < CLUSTERING.n_neighbors
    ):
        return found, owner
    # In the plane, directions form one circle, which near neighbours alone cut anywhere.
    planar = data.shape[1] == 2
    rows = dense(data)[owner >= 0]
    if not np.ptp(rows, axis=0).any():
        return found, owner
    if planar and graph_options.n_neighbors is None and not narrow:
        wide = replace(
            graph_options, n_neighbors=min(len(unit) // (3 * (constraint.count or 3)) + 1, 200)
        )
        other = cluster(unit, constraint, wide)
        if _lie_in_subspaces(unit, groups_of(other.labels)):
            return replace(other, warnings=()), owner
    groups = groups_of(found.labels)
    flat = not planar and are_flat(unit, groups)
    if not narrow and (flat or _lie_in_subspaces(unit, groups)):
        return found, owner
    short, long = np.quantile(np.linalg.norm(rows, axis=1), [0.1, 0.9])
    # Erasures make the lengths NaN, and so rule distances out.
    if long < EUCLIDEAN.max_length_ratio * short and constraint.count != 1:
        other, other_owner = _by_distance(rows, constraint, graph_options)
        is_offset = narrow and long < 1.01 * short  # so directions say nothing
        if is_offset or other.cut_per_group() < min(
            EUCLIDEAN.clean_leak, np.inf if planar else found.cut_per_group() / 4
        ):
            spread = np.append(other_owner, -1)[kept_rows(owner >= 0)]
            return replace(other, warnings=(*other.warnings, BY_DISTANCE)), spread
    if not flat:
        return replace(found, warnings=(*found.warnings, NOT_SUBSPACES)), owner
    return found, owner


def separation_wins(data: np.ndarray, separated: np.ndarray, found: np.ndarray) -> bool:
    """Choose between groups that lie plainly apart and those that were `found` by direction.

    In many dimensions, a separated group may hold several subspaces, and many small ones may be
    sets of near-duplicates. The directions then know better, unless they cut across the gaps.
    """
    kept = found >= 0
    shared = (membership(separated[kept]).T @ membership(found[kept])).toarray() > 0
    splits = shared.sum(axis=1).max() > 1
    joins = shared.sum(axis=0).max() > 1
    if data.shape[1] <= EUCLIDEAN.few_features or (splits and joins):
        return bool(splits or joins)
    return bool(joins and len(shared) <= EUCLIDEAN.few_groups)


def grouping_by_separation(data: np.ndarray, labels: np.ndarray) -> Grouping:
    """Such groups leave no doubt. The graph is that of the distances."""
    rows = dense(data)
    points = distinct_points(lifted(rows), signed=True)
    neighbors = first_search(points.unit, GraphOptions(signed=True))
    width = max(neighbors.indices.shape[1] - 1, 1)
    directions = unit_rows(centres_of(rows, labels))
    share_a_line = np.triu(np.abs(directions @ directions.T), 1).max() > EUCLIDEAN.narrow_cone
    return Grouping(
        labels,
        np.ones(len(labels)),
        graph=margin_graph(neighbors, width),
        nodes=points.owner,
        n_neighbors=width,
        recall=neighbors.recall,
        warnings=(BY_DISTANCE,) * bool(share_a_line),
    )
