"""Candidate partitions of one graph."""

from dataclasses import dataclass, replace

import numpy as np

from ..grouping import CountConstraint
from ..spectral.graph import Graph, groups_of, labels_of, membership
from ..spectral.labels import Joiner, spectral_cuts
from .louvain import fine_to_coarse, refined
from .merging import merge_by_links

# How a candidate was made.
LOUVAIN = "louvain"
LINKAGE = "linkage"
SPECTRAL = "spectral"
SUBSPACES = "subspaces"


@dataclass(frozen=True)
class CandidateParams:
    """Which partitions are tried beside Louvain's."""

    # Normalised cuts down to which groups are merged. Unlike modularity, this favours no size.
    links: tuple[float, ...] = (0.25, 0.1, 0.03)
    max_pieces: int = 1500  # groups from which merging may start, as its table is dense
    surpluses: tuple[float, ...] = (1, 2.5)  # times a given count, from which merging starts
    max_embedding: int = 2_000_000  # points times groups up to which a spectral cut is tried
    pieces_per_group: int = 8  # mean number of pieces from which a group's cohesion is judged


CANDIDATES = CandidateParams()


@dataclass(frozen=True)
class Candidate:
    """A partition of graph number `graph`, made by `method`, with finer `pieces` of that graph.

    One that `is_asked_for` was made only because a constraint names its count.
    """

    labels: np.ndarray
    graph: int
    method: str
    pieces: np.ndarray
    is_asked_for: bool = False

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1

    def has_groups_of(self, other: "Candidate") -> bool:
        if self.count != other.count:
            return False
        return (membership(self.labels).T @ membership(other.labels)).nnz == self.count


def join_smallest(groups: list[np.ndarray], count: int) -> list[np.ndarray]:
    """Reduce groups that share no edge to `count`, by joining the smallest ones."""
    ordered = sorted(groups, key=len, reverse=True)
    return [*ordered[: count - 1], np.sort(np.concatenate(ordered[count - 1 :]))]


class Ladder:
    """The Louvain levels of graph number `number`, from which its candidates are derived."""

    def __init__(self, graph: Graph, number: int) -> None:
        self.graph = graph
        self.number = number
        self.resolutions, self.levels = zip(*fine_to_coarse(graph), strict=True)
        self.counts = np.array([labels.max() + 1 for labels in self.levels])

    def _finest_within(self, count: int) -> np.ndarray:
        return self.levels[min(int(np.sum(self.counts > count)), len(self.levels) - 1)]

    def candidate(self, labels: np.ndarray, method: str) -> Candidate:
        pieces = self._finest_within(CANDIDATES.pieces_per_group * (labels.max() + 2))
        return Candidate(labels, self.number, method, pieces)

    def with_any_count(self) -> list[Candidate]:
        """Every level, and the partitions at which merging by links stops."""
        found = [self.candidate(labels, LOUVAIN) for labels in self.levels]
        labels = self._finest_within(CANDIDATES.max_pieces)
        for link in CANDIDATES.links if labels.max() < CANDIDATES.max_pieces else ():
            labels = merge_by_links(self.graph, labels, link)[0]
            if labels.max() + 1 != found[-1].count:
                found.append(self.candidate(self._polished(labels), LINKAGE))
        return found

    def with_count(self, count: int, join: Joiner) -> list[Candidate]:
        """Partitions into exactly `count` groups: finer levels merged, and the spectral cut."""
        found = []
        starts = {int(np.sum(self.counts >= surplus * count)) for surplus in CANDIDATES.surpluses}
        for start in sorted(starts - {0}):
            labels = merge_by_links(self.graph, self.levels[start - 1], fewest=count)[0]
            if labels.max() + 1 > count:
                labels = labels_of(join(groups_of(labels), count), len(labels))
            found.append(self.candidate(self._polished(labels), LINKAGE))
        if not found or self.graph.shape[0] * count <= CANDIDATES.max_embedding:
            labels = spectral_cuts(self.graph, [count], join, tolerance=0.1)[0]
            found.append(self.candidate(labels, SPECTRAL))
        return found

    def _polished(self, labels: np.ndarray) -> np.ndarray:
        """Move single nodes at the resolution that suits this count, unless a group vanishes."""
        level = np.abs(np.log(self.counts / (labels.max() + 1))).argmin()
        moved = refined(self.graph, labels, min(self.resolutions[level], 1))
        return moved if moved.max() == labels.max() else labels


def candidates_of(ladder: Ladder, constraint: CountConstraint, join: Joiner) -> list[Candidate]:
    """Partitions with any count, and with each count that the `constraint` names."""
    found = ladder.with_any_count()
    named = [constraint.count] if constraint.count else [constraint.minimum, constraint.maximum]
    for count in sorted(set(filter(None, named))):
        if 1 < count <= ladder.graph.shape[0]:
            found += [replace(each, is_asked_for=True) for each in ladder.with_count(count, join)]
    return found
