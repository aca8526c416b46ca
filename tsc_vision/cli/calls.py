"""Flags to a workflow's options, and its outcome to the terminal."""

import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..io.errors import InputError, Limits
from ..io.store.results import OutputFolder, add_warnings
from ..io.writing import check_writable
from ..progress import announce, counted
from ..workflows.job import plain
from ..workflows.workers import within
from .console import compile_notice, plain_warnings, progress_bars, with_flags

FOLDERS = ("sort_into", "write_xmp", "static_masks", "save_frames")  # filled beside the result
LIMITS = [each.name for each in fields(Limits)]


def arguments_for(options: type, flags: Namespace) -> dict[str, Any]:
    """The flags that are fields of a job's `options`, and the limits."""
    given = vars(flags)
    limits = Limits(**{name: given[name] for name in LIMITS if given.get(name)})
    names = {each.name for each in fields(options)}
    return {name: given[name] for name in names & given.keys()} | {"limits": limits}


def picture_arguments(options: type, flags: Namespace) -> dict[str, Any]:
    """The same for a command on folders of pictures, which has a cache and can sort its input."""
    cache = False if flags.no_cache else flags.cache or True
    return arguments_for(options, flags) | {"cache": cache, "own_folders": [flags.out]}


@contextmanager
def working(flags: Namespace, inputs: list[Path]) -> Iterator[None]:
    """Refuse an output folder before the work is done, and show the work while it lasts."""
    if vars(flags).get("link") and not flags.sort_into:
        raise ValueError("--link needs --sort-into")
    OutputFolder(flags.out, inputs)
    for name in filter(vars(flags).get, FOLDERS):
        if (folder := getattr(flags, name)).is_file():
            raise InputError(folder, f"is a file; `{name}` needs a folder")
        check_writable(folder)
    flags.started = time.perf_counter()
    n_jobs = vars(flags).get("n_jobs")
    with plain_warnings(flags) as shown, progress_bars(), compile_notice(), within(n_jobs):
        yield
    add_warnings(flags.out, shown)


def save_and_tell(outcome: Any, flags: Namespace, *notes: str) -> None:
    summary = outcome.summary
    names = vars(flags).keys() - {"command", "path", "paths", "started", *LIMITS}
    summary["settings"] |= {name: plain(getattr(flags, name)) for name in sorted(names)}
    summary["warnings"] = [with_flags(each, flags) for each in summary["warnings"]]
    for each in summary["skipped"]:
        each["reason"] = with_flags(each["reason"], flags)
    outcome.save(flags.out)
    announce(f"{outcome!r}, {time.perf_counter() - flags.started:.1f} s")
    if counts := ", ".join(map(str, getattr(outcome, "alternatives", ()))):
        announce(f"  coarser or finer counts: {counts}; see the report")
    for note in filter(None, notes):
        announce(f"  {note}")
    reasons = Counter(each["reason"] for each in summary.get("unassigned", ()))
    for reason, count in reasons.most_common():
        announce(f"  {count:,} in no group: {reason}")
    if skipped := summary["skipped"]:
        announce(
            f"  {counted(len(skipped), 'file')} skipped or read in part; summary.json says why"
        )
    announce(f"  results are in {flags.out}; open {flags.out / 'report.html'}")
