"""What the workflows share: threads, a Dask cluster, and a record of warnings and skipped input."""

import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeGuard, TypeVar

import numpy as np

from .. import __version__
from ..core.grouping import Grouping
from ..io.errors import InputError, Limits, blaming
from ..io.images.decoding import read_image
from ..notes import noting_warnings
from .options import Given, Options
from .workers import within

JobOptions = TypeVar("JobOptions", bound=Options, covariant=True)
SIDE_INPUTS = ("masks", "flags", "ignore", "detections")  # options that may name files to read
CONNECT_SECONDS = 5


def is_path(given: object) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(given, str | os.PathLike)


def paths_in(given: Any) -> list[Path]:
    """The path or paths that were given; none if data were given instead."""
    listed = given if isinstance(given, list | tuple) else [given]
    return list(map(Path, listed)) if all(map(is_path, listed)) else []


def ignored_pixels(ignore: Any, limits: Limits) -> np.ndarray | None:
    """The picture that the option `ignore` means."""
    if not is_path(ignore):
        return None if ignore is None else np.asarray(ignore)
    picture = read_image(ignore, limits=limits)
    is_layer = np.ma.isMaskedArray(picture)  # paint on a clear layer
    return ~np.ma.getmaskarray(picture) if is_layer else picture


@dataclass
class Job(Generic[JobOptions]):
    """One run of a command. Its `details` go into the summary."""

    command: str
    inputs: list[Path]
    options: JobOptions
    client: Any = None
    warnings: list[str] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)

    def check_skipped(self) -> None:
        if self.skipped and vars(self.options).get("strict"):
            item, cause = self.skipped[0]
            raise InputError(item, f"{cause} (stopping, as `strict` is on)")

    def blaming_input(self) -> AbstractContextManager[None]:
        """Put the input's name before an error that is about its content."""
        return blaming(", ".join(map(str, self.inputs[:3])))

    def fields(self, items: list[str], grouping: Grouping, noun: str) -> dict[str, Any]:
        """What every `Outcome` holds."""
        also_read = map(vars(self.options).get, SIDE_INPUTS)
        return {
            "items": items,
            "labels": grouping.labels,
            "confidence": grouping.confidence,
            "boxes": None,
            "summary": self._summary(items, grouping),
            "grouping": grouping,
            "noun": noun,
            "sources": self.inputs + [Path(path) for path in also_read if is_path(path)],
        }

    def preamble(self) -> dict[str, Any]:
        """How it was run, with which a summary starts."""
        settings = dict(vars(self.options))
        for unlisted in ("own_folders", "progress_in", "pictures"):
            settings.pop(unlisted, None)
        settings |= vars(settings.pop("limits"))
        return {
            "tsc_vision": __version__,
            "command": self.command,
            "inputs": list(map(str, self.inputs)),
            "working_directory": str(Path.cwd()),
            "settings": {name: plain(value) for name, value in settings.items()},
        }

    def notes(self) -> dict[str, Any]:
        skipped = [{"item": item, "reason": reason} for item, reason in self.skipped]
        return {"warnings": self.warnings, "skipped": skipped}

    def _summary(self, items: list[str], grouping: Grouping) -> dict[str, Any]:
        labels, sizes = np.unique(grouping.labels[grouping.labels >= 0], return_counts=True)
        return {
            **self.preamble(),
            "n_items": len(items),
            "n_clusters": grouping.n_groups,
            "n_unassigned": len(grouping.reasons),
            "n_neighbors": grouping.n_neighbors,
            "recall": grouping.recall,
            "group_sizes": dict(zip(map(str, labels), sizes.tolist(), strict=True)),
            "count_scores": [
                {"count": k, "score": round(s, 4)} for k, s in grouping.count_scores.items()
            ],
            "expected_error": grouping.expected_error,
            "metric": grouping.metric and grouping.metric.name,
            **self.details,
            **self.notes(),
            "unassigned": [
                {"item": items[i], "reason": why} for i, why in sorted(grouping.reasons.items())
            ],
        }


def plain(setting: Any) -> Any:
    """Convert a setting to what JSON can hold. An array or a function gives its type's name."""
    if isinstance(setting, list | tuple):
        simple = all(is_path(each) or np.isscalar(each) for each in setting)
        return list(map(plain, setting)) if simple else type(setting).__name__
    if setting is None or np.isscalar(setting):
        return setting.item() if isinstance(setting, np.generic) else setting
    return str(setting) if is_path(setting) else type(setting).__name__


@contextmanager
def _connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('`scheduler` needs the "dask" extra: pip install ".[dask]"') from None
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
def running(command: str, inputs: list[Path], options: Given) -> Iterator[Job[Given]]:
    job = Job(command, inputs, options)
    with (
        noting_warnings(job.warnings, stacklevel=7),
        within(options.n_jobs),
        _connected(vars(options).get("scheduler")) as job.client,
    ):
        yield job
