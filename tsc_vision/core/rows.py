"""The rows of a user's matrix, compared by direction or by distance as the score prefers.

Each way to compare them is a space of unit points, with its own graphs and candidates. The
candidate with the least expected error in any space wins.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .clustering import CLUSTERING, GraphOptions, cluster, first_search, trial_of
from .grouping import CountConstraint, Grouping, kept_rows
from .points import Points, dense, distinct_points, unit_rows
from .selection.metrics import DISTANCE, PLAIN, STANDARDISED, Lift, Metric
from .selection.score import TIE
from .selection.separated import are_compact, centres_of
from .spectral.graph import margin_graph
from .subspaces.bases import subsample


@dataclass(frozen=True)
class SpaceParams:
    """When distances say something that directions do not."""

    few_features: int = 32  # with more, a row's length is a small part of what it says
    narrow_cone: float = 0.999  # rows whose directions all agree this well leave float32 few digits
    max_length_ratio: float = 20  # rows whose lengths differ by more would be grouped by length
    uneven_columns: float = 3  # ratio of the widest column's deviation to the narrowest one's
    dominant_column: float = 0.25  # among many features, the widest one's share of the variance
    n_sampled: int = 4000  # rows on which these are judged
    max_entries: int = 20_000_000  # beyond this, the dense copy costs too much


SPACES = SpaceParams()
BY_DISTANCE = (
    "the rows do not look like a union of subspaces through the origin, so they were grouped by"
    " distance; transform still relies on subspaces"
)


@dataclass(frozen=True)
class Space:
    """The `points` that stand for the rows. With a `lift`, their correlations show distances."""

    points: Points
    options: GraphOptions
    lift: Lift | None = None


def _share_one_direction(unit: np.ndarray, constraint: CountConstraint) -> bool:
    """Tell whether all rows point one way. If they must be split, opposite rows count as alike."""
    agreement = subsample(unit) @ unit[0]
    if unit.shape[1] == 1 or not constraint.allows(1):
        agreement = np.abs(agreement)
    return bool(agreement.min() > SPACES.narrow_cone)


def _distances_to_try(rows: np.ndarray, is_narrow: bool) -> list[str]:
    """The distances that are worth a trial: as the columns are, and with each at deviation 1."""
    rows = rows / np.abs(rows).max()
    deviations = (rows - rows[0]).std(axis=0)
    varying = deviations[deviations > 0]
    if not len(varying):
        return []
    short, long = np.quantile(np.linalg.norm(rows, axis=1), [0.1, 0.9])
    has_like_lengths = long < SPACES.max_length_ratio * short or rows.shape[1] == 1
    is_table = has_like_lengths and len(varying) <= SPACES.few_features
    is_uneven = is_table and varying.max() > SPACES.uneven_columns * varying.min()
    widest_share = varying.max() ** 2 / np.square(varying).sum()
    is_dominated = has_like_lengths and not is_table and widest_share > SPACES.dominant_column
    wanted = {DISTANCE: is_table or is_narrow, STANDARDISED: is_uneven or is_dominated}
    return [name for name, is_wanted in wanted.items() if is_wanted]


def _by_distance(rows: np.ndarray, kept: np.ndarray, metric: str, options: GraphOptions) -> Space:
    """The `rows` are those of the input that are `kept`."""
    lift = Lift.fitted(rows, standardise=metric == STANDARDISED)
    lifted = distinct_points(lift(rows), signed=True)
    owner = np.append(lifted.owner, -1)[kept_rows(kept)]
    own = replace(options, signed=True, subspaces=False, derive=False, centred=False, metric=metric)
    return Space(Points(lifted.unit, owner), own, lift)


def spaces_of(data: Any, directions: Space, constraint: CountConstraint) -> list[Space]:
    """The `directions` and the distances of the rows, as far as each can tell them apart."""
    unit = directions.points.unit
    kept = directions.points.owner >= 0
    is_local = isinstance(unit, np.ndarray) and np.prod(data.shape) <= SPACES.max_entries
    if not is_local or directions.options.signed or kept.sum() < CLUSTERING.n_neighbors:
        return [directions]
    is_narrow = _share_one_direction(unit, constraint)
    judged = np.flatnonzero(kept)
    if len(unit) > SPACES.n_sampled:  # the directions have an order that their content sets
        by_direction = np.argsort(directions.points.owner[kept], kind="stable")
        judged = subsample(judged[by_direction], SPACES.n_sampled)
    names = _distances_to_try(dense(data[judged]), is_narrow)
    if not names:
        return [directions]
    rows = dense(data)[kept]
    spaces = [_by_distance(rows, kept, name, directions.options) for name in names]
    if is_narrow:
        return spaces
    # Distinct rows that share their directions lie exactly on lines, as the paper assumes.
    if 2 * len(unit) < len(spaces[0].points.unit):
        return [directions]
    return [directions, *spaces]


def _best(spaces: list[Space], groupings: Iterable[Grouping]) -> tuple[Space, Grouping]:
    """Pick the least score. A grouping without one is clean subspaces, and wins."""
    judged = []
    for space, grouping in zip(spaces, groupings, strict=True):
        if grouping.score is None:
            return space, grouping
        is_plain = grouping.metric is None or grouping.metric.name == PLAIN
        judged.append((grouping.score - TIE * is_plain, space, grouping))
    return min(judged, key=lambda entry: entry[0])[1:]


def _with_lift(grouping: Grouping, lift: Lift) -> Grouping:
    """Let the grouping and its runners-up place new rows by their distances."""
    return replace(
        grouping,
        metric=grouping.metric and replace(grouping.metric, lift=lift),
        warnings=(*grouping.warnings, BY_DISTANCE),
        alternatives=tuple(_with_lift(each, lift) for each in grouping.alternatives),
    )


def cluster_in_best(spaces: list[Space], constraint: CountConstraint) -> tuple[Space, Grouping]:
    """The space that wins, and the grouping of its points. Many points compete on a sample."""
    if len(spaces) > 1 and len(spaces[0].points.unit) > CLUSTERING.max_all_metrics:
        trials = (cluster(*trial_of(each.points.unit, constraint, each.options)) for each in spaces)
        spaces = [_best(spaces, trials)[0]]
    groupings = (cluster(each.points.unit, constraint, each.options) for each in spaces)
    space, grouping = _best(spaces, groupings)
    return space, _with_lift(grouping, space.lift) if space.lift else grouping


def grouping_by_separation(data: np.ndarray, labels: np.ndarray) -> Grouping:
    """Groups that lie plainly apart leave no doubt. The graph is that of the distances."""
    rows = dense(data)
    lift = Lift.fitted(rows)
    name = DISTANCE
    if not are_compact(lift(rows), labels):
        name = STANDARDISED
        lift = Lift.fitted(rows, standardise=True)
    points = distinct_points(lift(rows), signed=True)
    neighbors = first_search(points.unit, GraphOptions(signed=True))
    width = max(neighbors.indices.shape[1] - 1, 1)
    directions = unit_rows(centres_of(rows, labels))
    share_a_line = np.triu(np.abs(directions @ directions.T), 1).max() > SPACES.narrow_cone
    return Grouping(
        labels,
        np.ones(len(labels)),
        graph=margin_graph(neighbors, width),
        nodes=points.owner,
        n_neighbors=width,
        recall=neighbors.recall,
        warnings=(BY_DISTANCE,) * bool(share_a_line),
        metric=Metric(name, signed=True, lift=lift),
    )
