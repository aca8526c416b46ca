"""The job for long recordings: when something moves, with a picture and a clip of each event."""

import hashlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

from ...core.threads import in_parallel, thread_limit
from ...io.errors import InputError
from ...io.store.events import TABLE, Event, Progress, Scanned, write_events
from ...io.store.results import MADE_FROM, OutputFolder
from ...io.video.containers import Excerpt, read_header, video_frames
from ...io.video.encoding import write_timed_video
from ...progress import announce, counted, report, tracked
from ...video.events import EVENTS
from ...video.frames import erasure_of
from ..job import Job, ignored_pixels, paths_in, running
from ..options import EventOptions, File, taking
from ..workers import in_processes, opencv_threads
from .page import events_page
from .scanning import Part, Scanner, parts_of, recordings_in

PREVIEW_SIDE = 640  # pixels
PREVIEW_STEP = 0.1  # seconds between the frames of a preview


def _preview_size(width: int, height: int) -> tuple[int, int]:
    scale = min(PREVIEW_SIDE / max(width, height), 1)
    return max(round(scale * width), 2), max(round(scale * height), 2)


@dataclass(frozen=True, repr=False, eq=False)
class EventsOutcome:
    """What `find_events` gives. A notebook shows its report.

    Attributes
    ----------
    events : list
        The rows of ``events.csv``, each with ``file``, ``start``, ``end``, ``objects`` and
        ``confidence``.
    summary : dict
        The content of ``summary.json``.

    Examples
    --------
    .. code-block:: python

        find_events("recordings", clips=True).save("events")
    """

    events: list[Event]
    summary: dict[str, Any]
    _job: Job[EventOptions] = field(kw_only=True)
    _paths: dict[str, Path] = field(kw_only=True)

    def __repr__(self) -> str:
        files = counted(len(self.summary["seconds"]), "file")
        return f"{counted(len(self.events), 'event')} in {files}"

    def _repr_html_(self) -> str:
        return events_page(repr(self), self.summary, self.events, []).framed()

    def _cut(self, event: Event, target: Path) -> str | None:
        """Write the event's clip, or say why that failed."""
        options = self._job.options
        path = self._paths[event.file]
        padding = max(options.padding, EVENTS.step)
        excerpt = Excerpt(since=max(event.start - padding, 0), until=event.end + padding)
        if not options.clips:
            excerpt = replace(excerpt, step=PREVIEW_STEP, size_for=_preview_size)
        frames = video_frames(path, options.limits, excerpt, warn=lambda _: None)
        target.parent.mkdir(exist_ok=True)
        try:
            write_timed_video(target, frames, read_header(path).pixel_aspect)
        except InputError as error:
            target.unlink(missing_ok=True)
            return f"{event.file}: {error.cause}; its events have no clip"
        return None

    def _clip_names(self) -> list[str]:
        folder = "clips" if self._job.options.clips else "previews"
        stems = (Path(event.file).stem[:40].replace("\\", "_") for event in self.events)
        return [f"{folder}/{number:05}-{stem}.mp4" for number, stem in enumerate(stems, 1)]

    def save(self, folder: str | PathLike[str]) -> None:
        """Write events.csv, summary.json, report.html and the clips or previews, all or nothing."""
        names = self._clip_names()
        options = self._job.options
        with (
            OutputFolder(Path(folder), self._paths.values()).drafting(self.summary) as draft,
            thread_limit(options.n_jobs),
            opencv_threads(1),
        ):
            jobs = [(event, draft / name) for event, name in zip(self.events, names, strict=True)]
            cuts = in_parallel(lambda job: self._cut(*job), jobs)
            failures = list(tracked(cuts, "Cutting", len(jobs)))
            for message in dict.fromkeys(filter(None, failures)):
                warnings.warn(message, stacklevel=2)
            names = ["" if failure else name for name, failure in zip(names, failures, strict=True)]
            write_events(draft / TABLE, self.events, names if options.clips else [])
            events_page(repr(self), self.summary, self.events, names).write(draft)
        Progress(options.progress_in).clear()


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
        It has ``events``, ``summary`` and ``save(folder)``.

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
    # Frames and files run side by side, and OpenCV's idle threads would only spin.
    with running("events", paths, options) as job, opencv_threads(1):
        files, others = recordings_in(paths)
        ignore = ignored_pixels(options.ignore, options.limits)
        parts = list(_parts(job, files, ignore))
        pairs = zip(parts, _scanned(job, parts, ignore), strict=True)
        for name, own in groupby(pairs, key=lambda pair: pair[0].name):
            scans = [scanned for _, scanned in own]
            for message in (message for each in scans for message in each.warnings):
                warnings.warn(message, stacklevel=2)
            if causes := [each.error for each in scans if each.error]:
                _skip(job, name, causes[0])
            if reached := max(each.reached for each in scans):
                seconds[name] = round(reached, 2)
            found = _merged(event for each in scans for event in each.events)
            events += [each for each in found if each.end - each.start >= options.min_length]
        if not seconds:
            name, cause = job.skipped[0]
            raise InputError(files[name], cause)
    job.skipped += others
    shown = {event.file for event in events}
    states = {part.name: part.state for part in parts if part.name in shown}
    made_from = list(map(list, states.values()))
    found_in = {"n_events": len(events), "seconds": seconds, MADE_FROM: made_from}
    summary = job.preamble() | found_in | job.notes()
    return EventsOutcome(events, summary, _job=job, _paths=files)
