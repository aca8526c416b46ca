"""The entry for graphs: partition each in many ways, and rank the partitions by one score."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...progress import tracked
from ..grouping import CountConstraint
from ..spectral.graph import Graph
from ..spectral.labels import Joiner
from ..threads import in_parallel
from .candidates import LINKAGE, SUBSPACES, Candidate, Ladder, candidates_of, join_smallest
from .features import describe
from .score import fitted_score


@dataclass(frozen=True)
class ChoiceParams:
    """Which runners-up are kept."""

    n_kept: int = 5  # partitions, the winner included
    count_ratio: float = 1.15  # two counts closer than this factor are much the same answer


CHOICE = ChoiceParams()


@dataclass(frozen=True)
class Pool:
    """The candidates that meet a constraint, and the features of each.

    `error_without_count` is what the score expects of a candidate among those of every count.
    """

    candidates: list[Candidate]
    features: list[dict[str, float]]
    error_without_count: Callable[[Candidate], float]


@dataclass(frozen=True)
class Choice:
    """A candidate, and the share of the items that it is expected to get wrong."""

    candidate: Candidate
    expected_error: float


def candidate_pool(
    graphs: Sequence[Graph],
    constraint: CountConstraint,
    traits: Sequence[dict[str, float]] = (),
    join: Joiner = join_smallest,
    by_subspace: np.ndarray | None = None,
) -> Pool:
    """Make and describe the candidates of `graphs`, which all have the same nodes.

    `traits` are further features of each graph. `join` merges groups that share no edge.
    `by_subspace` are labels under which the groups are subspaces, if there are such.
    """

    def partitions(number: int) -> list[Candidate]:
        ladder = Ladder(graphs[number], number)
        found = candidates_of(ladder, constraint, join)
        if number == 0:
            found.append(ladder.candidate(np.zeros(graphs[0].shape[0], int), LINKAGE))
            found += [] if by_subspace is None else [ladder.candidate(by_subspace, SUBSPACES)]
        return found

    made = tracked(in_parallel(partitions, range(len(graphs))), "Choosing groups", len(graphs))
    candidates = [candidate for own in made for candidate in own]

    def features_of(judged: list[Candidate], is_given: bool) -> list[dict[str, float]]:
        features = describe(graphs, candidates, judged)
        for candidate, own in zip(judged, features, strict=True):
            own["count given"] = is_given
            own["subspaces fit"] = by_subspace is not None
            own |= traits[candidate.graph] if traits else {}
        return features

    def error_without_count(chosen: Candidate) -> float:
        rivals = [each for each in candidates if not each.is_asked_for]
        if not any(each.has_groups_of(chosen) for each in rivals):
            rivals.append(chosen)
        order, errors = fitted_score().ranked(features_of(rivals, is_given=False))
        return next(float(errors[index]) for index in order if rivals[index].has_groups_of(chosen))

    judged = [each for each in candidates if constraint.allows(each.count)]
    return Pool(judged, features_of(judged, constraint.count is not None), error_without_count)


def ranked_choices(pool: Pool) -> list[Choice]:
    """The best candidate, then the best ones with clearly other counts."""
    order, errors = fitted_score().ranked(pool.features)
    kept: list[Choice] = []
    for index in order:
        count = pool.candidates[index].count
        ratios = [abs(np.log(count / each.candidate.count)) for each in kept]
        if min(ratios, default=np.inf) > np.log(CHOICE.count_ratio) and len(kept) < CHOICE.n_kept:
            kept.append(Choice(pool.candidates[index], float(errors[index])))
    return kept
