"""The job for long recordings: when something moves, with a picture and a clip of each event."""

import hashlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

from ...io.errors import InputError
from ...io.store.events import Event, Progress, Recording, Scanned
from ...io.store.results import MADE_FROM
from ...io.video.containers import read_header
from ...progress import announce, report, tracked
from ...video.events import EVENTS
from ...video.frames import erasure_of
from ..job import Job, ignored_pixels, paths_in, running
from ..options import EventOptions, File, taking
from ..workers import in_processes, opencv_threads
from .outcome import EventsOutcome
from .scanning import Part, Scanner, parts_of, recordings_in

FAULTS = ("unreadable", "cut off", "damaged", "blank")  # the gravest first


def _merged(events: Iterable[Event]) -> Iterator[Event]:
    """Join one file's events that only a short pause or the end of a part divides."""
    last = None
    for event in events:
        if last and event.start - last.end <= EVENTS.pause:
            longer = max(last, event, key=lambda each: each.end - each.start)
            objects = max(last.objects, event.objects)
            event = replace(longer, start=last.start, end=event.end, objects=objects)
        elif last:
            yield last
        last = event
    if last:
        yield last


def _status(scans: list[Scanned], kept: list[Event]) -> str:
    faults = {fault for each in scans for fault in each.faults}
    if not any(each.reached for each in scans):
        faults.add("unreadable")
    if any(each.error for each in scans):
        faults.add("cut off")
    if faults:
        return min(faults, key=FAULTS.index)
    if kept:
        return "events"
    return "short events" if any(each.events for each in scans) else "empty"


def _skip(job: Job[EventOptions], name: str, cause: str) -> None:
    job.skipped.append((name, cause))
    job.check_skipped()
    warnings.warn(f"{name}: {cause}; the other files go on", stacklevel=2)


def _parts(job: Job[EventOptions], paths: dict[str, Path], ignore: Any) -> Iterator[Part]:
    for name, path in tracked(paths.items(), "Listing", len(paths)):
        try:
            erasure_of(ignore, read_header(path).size)
            yield from parts_of(name, path)
        except (ValueError, OSError) as error:
            _skip(job, name, getattr(error, "cause", str(error)))


def _scanned(job: Job[EventOptions], parts: list[Part], ignore: Any) -> list[Scanned]:
    """Scan the parts that no earlier run has finished."""
    progress = Progress(job.options.progress_in)
    settings = "" if ignore is None else hashlib.sha256(ignore.tobytes()).hexdigest()
    results = {part: progress.load(part.key(settings)) for part in parts}
    waiting = [part for part in parts if results[part] is None]
    if len(waiting) < len(parts):
        announce(f"Going on from an earlier run: {len(waiting)} of {len(parts)} parts are left")
    total = round(sum(part.seconds for part in waiting))
    done = 0.0
    report("Seconds scanned", 0, total)
    scans = in_processes(Scanner(ignore, job.options.limits), waiting, job.client)
    for part, scanned in zip(waiting, scans, strict=True):
        progress.store(part.key(settings), scanned)
        results[part] = scanned
        done += part.seconds
        report("Seconds scanned", round(done), total)
    return [each for each in results.values() if each]


@taking(EventOptions)
def find_events(recordings: File | Iterable[File], options: EventOptions) -> EventsOutcome:
    """Find when something moves in long recordings, as ``tsc-vision events`` does.

    Parameters
    ----------
    recordings : path or list of paths
        Videos, and folders that are searched for them.
    ignore : path or image, optional
        A picture of the frames' size, whose non-zero pixels are erased in every frame.
    min_length : float
        Seconds that an event must last.
    padding : float
        Seconds that a clip shows before and after its event.
    clips : bool
        When the outcome is saved, cut each event into ``clips/`` at full size.
    progress_in : path, optional
        The output folder. Finished parts are kept there until the outcome is saved, so that a run
        that was stopped goes on.
    strict, scheduler, n_jobs, limits
        As for `group_faces`.

    Returns
    -------
    EventsOutcome
        It has ``events``, ``recordings``, ``summary``, ``save(folder)`` and ``sort_into(folder)``.

    Examples
    --------
    .. code-block:: python

        for event in find_events("recordings").events:
            print(event.file, event.start, event.end)
    """
    paths = paths_in(recordings if isinstance(recordings, str | PathLike) else list(recordings))
    if not paths:
        raise ValueError("give the path of a video or of a folder, or a list of such paths")
    if options.min_length < 0 or options.padding < 0:
        raise ValueError("min_length and padding are seconds, and cannot be negative")
    events: list[Event] = []
    seconds: dict[str, float] = {}
    scanned: dict[str, Recording] = {}
    # Frames and files run side by side, and OpenCV's idle threads would only spin.
    with running("events", paths, options) as job, opencv_threads(1):
        files, others = recordings_in(paths)
        ignore = ignored_pixels(options.ignore, options.limits)
        parts = list(_parts(job, files, ignore))
        pairs = zip(parts, _scanned(job, parts, ignore), strict=True)
        for name, own in groupby(pairs, key=lambda pair: pair[0].name):
            scans = [each for _, each in own]
            for message in (message for each in scans for message in each.warnings):
                warnings.warn(message, stacklevel=2)
            if causes := [each.error for each in scans if each.error]:
                _skip(job, name, causes[0])
            if reached := max(each.reached for each in scans):
                seconds[name] = round(reached, 2)
            found = _merged(event for each in scans for event in each.events)
            kept = [each for each in found if each.end - each.start >= options.min_length]
            events += kept
            scanned[name] = Recording(name, round(reached, 2), len(kept), _status(scans, kept))
        if not seconds:
            name, cause = job.skipped[0]
            raise InputError(files[name], cause)
    job.skipped += others
    shown = {event.file for event in events}
    states = {part.name: part.state for part in parts if part.name in shown}
    made_from = list(map(list, states.values()))
    found_in = {"n_events": len(events), "seconds": seconds, MADE_FROM: made_from}
    summary = job.preamble() | found_in | job.notes()
    rows = [scanned.get(name) or Recording(name, 0, 0, "unreadable") for name in files]
    return EventsOutcome(events, summary, recordings=rows, _job=job, _paths=files)
