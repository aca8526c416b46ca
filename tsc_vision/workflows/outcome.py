"""What a job gives: labels with their summary, which can be saved or shown."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grouping import Grouping
from ..io.store.results import (
    ALTERNATIVES,
    LABELS,
    VERSION,
    OutputFolder,
    Result,
    write_alternatives,
    write_labels,
)
from ..progress import counted
from ..report.page import Page
from .workers import within

# Writes a job's own files into the folder, if one is given, and returns the values of its page.
Draw = Callable[[Path | None], dict[str, Any]]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Outcome(Result):
    """What a job gives. A notebook shows its report.

    Attributes
    ----------
    items, labels, confidence, boxes, summary, names, quality
        As for `tsc_vision.io.Result`.

    Examples
    --------
    >>> from tsc_vision.datasets import make_subspaces
    >>> from tsc_vision.workflows import cluster_rows
    >>> cluster_rows(make_subspaces(3, 4, 30, 80)[0]).summary["n_clusters"]
    3
    """

    grouping: Grouping
    noun: str
    sources: list[Path]
    draw: Draw
    regroup: "Callable[[Grouping], Outcome] | None" = None

    @property
    def alternatives(self) -> dict[int, np.ndarray]:
        """The labels of the coarser and finer runners-up, by their number of groups."""
        return {each.n_groups: each.labels for each in self.grouping.alternatives}

    def with_alternative(self, n_clusters: int) -> "Outcome":
        """Return the outcome in which a runner-up is the result. Nothing is fitted again.

        Parameters
        ----------
        n_clusters : int
            One of the counts in `alternatives`.

        Returns
        -------
        Outcome
            For rows and pictures. For faces, use `alternatives` or give the count.
        """
        if self.regroup is None:
            raise ValueError(f"a {self.noun} outcome cannot be regrouped; run with n_clusters")
        outcome = self.regroup(self.grouping.with_count(n_clusters))
        lasting = [each for each in self.summary["warnings"] if each not in self.grouping.warnings]
        outcome.summary["warnings"] = [*lasting, *outcome.grouping.warnings]
        return outcome

    def __repr__(self) -> str:
        how = "given" if self.summary["settings"]["n_clusters"] else "found"
        groups = counted(self.summary["n_clusters"], "group")
        return f"{counted(len(self.items), self.noun)} in {groups} (count {how})"

    def _page(self, folder: Path | None) -> Page:
        values = {"result": self, "grouping": self.grouping, "summary": self.summary}
        with within(self.summary["settings"].get("n_jobs")):
            values |= self.draw(folder)
        return Page(self.summary["command"], repr(self), values)

    def _repr_html_(self) -> str:
        return self._page(None).framed()

    def save(self, folder: str | PathLike[str]) -> None:
        """Write labels.csv, summary.json, report.html and the job's own files, all or nothing."""
        summary = self.summary if self.names is None else self.summary | {"version": VERSION}
        with OutputFolder(Path(folder), self.sources).drafting(summary) as draft:
            write_labels(draft / LABELS, self)
            if self.alternatives:
                write_alternatives(draft / ALTERNATIVES, self.items, self.alternatives)
            self._page(draft).write(draft)
