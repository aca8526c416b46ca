"""What every adapter asks of the core, and what it gets back."""

import warnings
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np

from .spectral.graph import Graph, largest_first, normalized_cut

CLOSE = 0.5  # a runner-up with this share of the chosen count's score is worth a warning
SLIGHT = 0.12  # unless it differs by less than this share, which would regroup few items


def check_count(name: str, value: object) -> None:
    if value is not None and (not isinstance(value, Integral) or int(value) < 1):
        raise ValueError(f"{name} must be a whole number from 1, not {value!r}")


@dataclass(frozen=True)
class Wanted:
    """The number of groups, or bounds on it."""

    count: int | None = None
    fewest: int | None = None
    most: int | None = None

    def __post_init__(self) -> None:
        check_count("the number of groups (n_clusters)", self.count)
        check_count("the fewest groups (min_clusters)", self.fewest)
        check_count("the most groups (max_clusters)", self.most)
        if self.fewest and self.most and self.fewest > self.most:
            raise ValueError(f"no count is at least {self.fewest} and at most {self.most}")
        if self.count and self.clamp(self.count) != self.count:
            raise ValueError(f"the number of groups, {self.count}, is outside its own bounds")

    def clamp(self, count: int) -> int:
        return min(max(count, self.fewest or 1), self.most or np.iinfo(int).max)

    def check(self, n_usable: int, what: str) -> None:
        least = self.count or self.fewest or 1
        if least > n_usable:
            raise ValueError(f"cannot make {least} group{'s' * (least > 1)} of {n_usable} {what}")


@dataclass(frozen=True)
class Grouping:
    """A label and a confidence per item, and the evidence.

    `reasons` says why an item is labelled -1. `count_scores` is empty if the count was given.
    `nodes[i]` is item i's row in `graph`, or -1. `doubts` say why the whole may be wrong.
    """

    labels: np.ndarray
    confidence: np.ndarray
    reasons: dict[int, str] = field(default_factory=dict)
    count_scores: dict[int, float] = field(default_factory=dict)
    graph: Graph | None = None
    nodes: np.ndarray | None = None
    n_neighbors: int | None = None
    recall: float = 1.0
    background: int | None = None
    doubts: tuple[str, ...] = ()

    @property
    def n_groups(self) -> int:
        return len(np.unique(self.labels[self.labels >= 0]))

    def spread(self, owner: np.ndarray, reasons: dict[int, str]) -> "Grouping":
        """For items whose `owner` is one of these; -1 is none, with one of `reasons`."""
        labels = np.append(self.labels, -1)[owner]
        inherited = {
            int(item): self.reasons[owner[item]]
            for item in np.flatnonzero((labels < 0) & (owner >= 0))
        }
        return replace(
            self,
            labels=labels,
            confidence=np.append(self.confidence, 0)[owner],
            reasons=dict(sorted((inherited | reasons).items())),
            nodes=None if self.nodes is None else np.append(self.nodes, -1)[owner],
        )

    def largest_first(self) -> "Grouping":
        labels = largest_first(self.labels)
        if self.background is None:
            return replace(self, labels=labels)
        background = int(labels[self.labels == self.background][0])
        return replace(self, labels=labels, background=background)

    def warn(self) -> None:
        """Raise the `doubts` as warnings, and one more if the count is a close call."""
        doubts = list(self.doubts)
        if len(self.count_scores) > 1:
            (chosen, best), (other, second) = list(self.count_scores.items())[:2]
            if second > CLOSE * best and abs(other - chosen) > SLIGHT * chosen:
                doubts.append(
                    f"the number of groups is a close call: {chosen} was chosen, but {other} fits"
                    " about as well; give the number if you know it"
                )
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=4)

    def cut_per_group(self) -> float:
        """The share of a group's edge weight that leads to others; a single group has no cut."""
        if self.graph is None or self.n_groups < 2:
            return np.inf
        return normalized_cut(self.affinity(), self.labels) / self.n_groups

    def affinity(self) -> Graph:
        """The graph with a row and a column per item."""
        n_items = len(self.labels)
        if self.graph is None or self.nodes is None:
            return Graph((n_items, n_items), dtype=np.float32)
        if np.array_equal(self.nodes, np.arange(self.graph.shape[0])):
            return self.graph.copy()
        items = np.flatnonzero(self.nodes >= 0)
        entries = np.ones(len(items), np.float32), (items, self.nodes[items])
        select = Graph(entries, (n_items, self.graph.shape[0]))
        return select @ self.graph @ select.T


def because(flagged: np.ndarray, reason: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(flagged).tolist(), reason)


def only(kept: np.ndarray) -> np.ndarray:
    """The owners, for `Grouping.spread`, of a result computed on the `kept` items alone."""
    return np.where(kept, np.cumsum(kept) - 1, -1)
