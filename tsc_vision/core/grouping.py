"""The constraint that callers put on the number of groups, and the result that they get back."""

from dataclasses import dataclass, field, replace
from numbers import Integral
from warnings import warn

import numpy as np

from .selection.metrics import Metric
from .spectral.graph import Graph, largest_first

CLOSE = 0.5  # a runner-up with this share of the chosen count's score is worth a warning
SLIGHT = 0.12  # unless it differs by less than this share, which would regroup few items


def check_count(name: str, value: object) -> None:
    if value is not None and (not isinstance(value, Integral) or int(value) < 1):
        raise ValueError(f"{name} must be a whole number from 1, not {value!r}")


@dataclass(frozen=True)
class CountConstraint:
    """The number of groups if it is known, or else bounds on it."""

    count: int | None = None
    minimum: int | None = None
    maximum: int | None = None

    def __post_init__(self) -> None:
        check_count("the number of groups (n_clusters)", self.count)
        check_count("the fewest groups (min_clusters)", self.minimum)
        check_count("the most groups (max_clusters)", self.maximum)
        if self.minimum and self.maximum and self.minimum > self.maximum:
            raise ValueError(f"no count is at least {self.minimum} and at most {self.maximum}")
        if self.count and self.clamp(self.count) != self.count:
            raise ValueError(f"the number of groups, {self.count}, is outside its own bounds")

    def clamp(self, count: int) -> int:
        return min(max(count, self.minimum or 1), self.maximum or np.iinfo(int).max)

    def allows(self, count: int) -> bool:
        return count == (self.count or self.clamp(count))

    def check(self, n_usable: int, what: str) -> None:
        least = self.count or self.minimum or 1
        if least > n_usable:
            raise ValueError(f"cannot make {least} group{'s' * (least > 1)} of {n_usable} {what}")


@dataclass(frozen=True)
class Grouping:
    """A label and a confidence per item, and the evidence.

    `reasons` says why an item is labelled -1. `count_scores` is empty if the count was given.
    `nodes[i]` is item i's row in `graph`, or -1. `warnings` say why the whole may be wrong.
    If the selection's `score` chose the groups, `alternatives` are the runners-up by count.
    `expected_error` is that score, but for a given count that was not taken for the true one.
    `metric` compares items, unless subspaces do.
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
    warnings: tuple[str, ...] = ()
    score: float | None = None
    expected_error: float | None = None
    metric: Metric | None = None
    alternatives: tuple["Grouping", ...] = ()

    @property
    def n_groups(self) -> int:
        return len(np.unique(self.labels[self.labels >= 0]))

    def spread(self, owner: np.ndarray, reasons: dict[int, str]) -> "Grouping":
        """Expand the result to more items, where item i takes the result of item `owner[i]`.

        An owner of -1 means no group, and `reasons` then says why.
        """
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
            alternatives=tuple(each.spread(owner, reasons) for each in self.alternatives),
        )

    def largest_first(self) -> "Grouping":
        labels = largest_first(self.labels)
        background = self.background
        if background is not None:
            background = int(labels[self.labels == background][0])
        others = tuple(each.largest_first() for each in self.alternatives)
        return replace(self, labels=labels, background=background, alternatives=others)

    def with_count(self, count: int) -> "Grouping":
        """Put the alternative with `count` groups in this one's place."""
        options = {each.n_groups: each for each in (*self.alternatives, self)}
        if count not in options:
            kept = ", ".join(map(str, sorted(options)))
            raise ValueError(f"no grouping into {count} was kept, only into {kept}; fit with it")
        chosen = options.pop(count)
        scores = self.count_scores
        others = tuple(replace(options[k], alternatives=()) for k in scores if k in options)
        return replace(chosen, count_scores=scores, alternatives=others)

    def warn(self) -> None:
        """Raise the `warnings`, and one more if the count is a close call."""
        messages = list(self.warnings)
        if len(self.count_scores) > 1 and self.expected_error is None:
            (chosen, best), (other, second) = list(self.count_scores.items())[:2]
            if second > CLOSE * best and abs(other - chosen) > SLIGHT * chosen:
                messages.append(
                    f"the number of groups is a close call: {chosen} was chosen, but {other} fits"
                    " about as well; give the number if you know it"
                )
        for message in messages:
            warn(message, stacklevel=4)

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


def reasons_for(flagged: np.ndarray, reason: str) -> dict[int, str]:
    """Map the index of each flagged item to `reason`."""
    return dict.fromkeys(np.flatnonzero(flagged).tolist(), reason)


def kept_rows(kept: np.ndarray) -> np.ndarray:
    """Return the `owner` array that expands a result on the `kept` items to all items."""
    return np.where(kept, np.cumsum(kept) - 1, -1)
