"""Flags to a workflow's arguments, and its outcome to the terminal."""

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
from ..progress import counted
from ..workflows.job import plain
from ..workflows.outcome import Outcome
from .console import compile_notice, plain_warnings, progress_bars, say

FOLDERS = ("sort_into", "write_xmp", "static_masks", "save_frames")  # filled beside the result
LIMITS = [each.name for each in fields(Limits)]


def limits_of(options: Namespace) -> Limits:
    return Limits(**{name: size for name in LIMITS if (size := getattr(options, name, None))})


def arguments_of(options: Namespace, *own: str) -> dict[str, Any]:
    """Every flag under its own name, but for the inputs, the limits and the command's `own`."""
    left_out = {"command", "path", "paths", "out", "started", *LIMITS, *own}
    flags = {name: value for name, value in vars(options).items() if name not in left_out}
    return flags | {"limits": limits_of(options)}


def picture_arguments(options: Namespace, *own: str) -> dict[str, Any]:
    """The same for a command on folders of pictures, which has a cache and can sort its input."""
    if options.link and not options.sort_into:
        raise ValueError("--link needs --sort-into")
    if options.sort_into and options.sort_into.is_file():
        raise InputError(options.sort_into, "is a file; --sort-into needs a folder")
    cache = False if options.no_cache else options.cache or True
    arguments = arguments_of(options, "sort_into", "link", "no_cache", *own)
    return arguments | {"cache": cache, "own_folders": [options.out]}


@contextmanager
def working(options: Namespace, inputs: list[Path]) -> Iterator[None]:
    """Refuse an output folder before the work is done, and show the work while it lasts."""
    OutputFolder(options.out, inputs)
    for name in FOLDERS:
        if folder := getattr(options, name, None):
            check_writable(folder)
    options.started = time.perf_counter()
    with plain_warnings() as shown, progress_bars(), compile_notice():
        yield
    add_warnings(options.out, shown)


def save_and_tell(outcome: Outcome, options: Namespace, *notes: str) -> None:
    summary = outcome.summary
    flags = vars(options).keys() - {"command", "path", "paths", "started", *LIMITS}
    summary["settings"] |= {name: plain(getattr(options, name)) for name in sorted(flags)}
    outcome.save(options.out)
    say(f"{outcome!r}, {time.perf_counter() - options.started:.1f} s")
    if outcome.alternatives:
        counts = ", ".join(map(str, outcome.alternatives))
        say(f"  coarser or finer counts: {counts}; see the report")
    for note in notes:
        say(f"  {note}")
    for reason, count in Counter(outcome.grouping.reasons.values()).most_common():
        say(f"  {count:,} in no group: {reason}")
    if summary["skipped"]:
        say(f"  {counted(len(summary['skipped']), 'file')} skipped; summary.json says why")
    say(f"  results are in {options.out}; open {options.out / 'report.html'}")
