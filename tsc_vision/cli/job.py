"""What the three grouping commands share: checks before the work, and the results after it."""

import json
import time
import warnings
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..core.contract import Grouping, Wanted
from ..core.threads import thread_limit
from ..io import InputError, Limits, Result
from ..io.results import LABELS, OutputFolder, write_labels
from .console import counted, noting_warnings, progress_bars, say

CONNECT_SECONDS = 5


@dataclass
class Job:
    options: Namespace
    inputs: list[Path]
    out: OutputFolder
    limits: Limits
    client: Any = None
    warnings: list[str] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)
    started: float = field(default_factory=time.perf_counter)

    def given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self.options, name) for name in names}

    @property
    def counts(self) -> dict[str, Any]:
        return self.given("n_clusters", "min_clusters", "max_clusters")

    def check_skipped(self) -> None:
        if self.skipped and self.options.strict:
            raise InputError(
                self.skipped[0][0], f"{self.skipped[0][1]} (stopping, as --strict is on)"
            )

    @contextmanager
    def blaming_input(self) -> Iterator[None]:
        """Put the input's name before an error that is about its content."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            raise InputError(", ".join(map(str, self.inputs[:3])), str(error)) from error

    def result(
        self, items: list[str], grouping: Grouping, boxes: np.ndarray | None = None
    ) -> Result:
        return Result(items, grouping.labels, grouping.confidence, boxes, {})

    def finish(
        self, result: Result, grouping: Grouping, noun: str, write_own: Callable[[Path], str]
    ) -> None:
        """Write everything. `write_own` adds the command's files and returns its report section."""
        from ..report.page import result_page

        summary = self._summary(result, grouping)
        how = "given" if self.options.n_clusters else "found"
        headline = f"{counted(len(result.items), noun)} in {counted(grouping.n_groups, 'group')}"
        headline += f" (count {how})"
        with self.out.drafting(summary) as draft:
            write_labels(draft / LABELS, result)
            html = result_page(headline, summary, grouping, write_own(draft))
            (draft / "report.html").write_text(html, "utf-8", "backslashreplace")
        say(f"{headline}, {time.perf_counter() - self.started:.1f} s")
        if grouping.background is not None:
            say(f"  the background is group {grouping.background}")
        for reason, count in Counter(grouping.reasons.values()).most_common():
            say(f"  {count:,} in no group: {reason}")
        if self.skipped:
            say(f"  {counted(len(self.skipped), 'file')} skipped; summary.json says why")
        say(f"  results are in {self.out.path}; open {self.out.path / 'report.html'}")

    def _summary(self, result: Result, grouping: Grouping) -> dict[str, Any]:
        settings = {
            k: v for k, v in vars(self.options).items() if k not in ("command", "path", "paths")
        }
        labels, sizes = np.unique(result.labels[result.labels >= 0], return_counts=True)
        return {
            "tsc_vision": __version__,
            "command": self.options.command,
            "inputs": list(map(str, self.inputs)),
            "working_directory": str(Path.cwd()),
            "settings": json.loads(json.dumps(settings | vars(self.limits), default=str)),
            "n_items": len(result.items),
            "n_clusters": grouping.n_groups,
            "n_unassigned": len(grouping.reasons),
            "n_neighbors": grouping.n_neighbors,
            "recall": grouping.recall,
            "group_sizes": dict(zip(map(str, labels), sizes.tolist(), strict=True)),
            "count_scores": [
                {"count": k, "score": round(s, 4)} for k, s in grouping.count_scores.items()
            ],
            **self.details,
            "warnings": self.warnings,
            "skipped": [{"item": item, "reason": reason} for item, reason in self.skipped],
            "unassigned": [
                {"item": result.items[i], "reason": why}
                for i, why in sorted(grouping.reasons.items())
            ],
        }


@contextmanager
def _connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('--scheduler needs the "dask" extra: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(address, "no Dask scheduler answers at this address") from error
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(address, "the Dask scheduler has no workers") from error
        yield client


@contextmanager
def running(options: Namespace, inputs: list[Path]) -> Iterator[Job]:
    Wanted(options.n_clusters, options.min_clusters, options.max_clusters)
    chosen = {each.name: getattr(options, each.name, None) for each in fields(Limits)}
    limits = Limits(**{name: value for name, value in chosen.items() if value})
    also_read = [getattr(options, name, None) for name in ("masks", "flags")]
    job = Job(
        options, inputs, OutputFolder(options.out, [*inputs, *filter(None, also_read)]), limits
    )
    with (
        noting_warnings(job.warnings),
        progress_bars(),
        thread_limit(options.n_jobs),
        _connected(getattr(options, "scheduler", None)) as job.client,
    ):
        yield job
