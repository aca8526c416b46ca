"""What the job for long recordings gives, and the clips that are cut when it is saved."""

import warnings
from dataclasses import dataclass, field, replace
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from ...core.threads import in_parallel, thread_limit
from ...io.errors import InputError
from ...io.exports.sorting import place_in_folders
from ...io.store.events import (
    RECORDINGS,
    TABLE,
    Event,
    Progress,
    Recording,
    write_events,
    write_recordings,
)
from ...io.store.results import OutputFolder
from ...io.video.containers import Excerpt, read_header, video_frames
from ...io.video.encoding import write_timed_video
from ...progress import counted, tracked
from ...video.events import EVENTS
from ..job import Job
from ..options import EventOptions, File
from ..workers import opencv_threads
from .page import Clip, events_page

PREVIEW_SIDE = 640  # pixels
PREVIEW_STEP = 0.1  # seconds between the frames of a preview


def _preview_size(width: int, height: int) -> tuple[int, int]:
    scale = min(PREVIEW_SIDE / max(width, height), 1)
    return max(round(scale * width), 2), max(round(scale * height), 2)


def _folder_of(recording: Recording) -> str:
    if recording.events:
        return "events"
    return "empty" if recording.status == "empty" else "unsure"


@dataclass(frozen=True, repr=False, eq=False)
class EventsOutcome:
    """What `find_events` gives. A notebook shows its report.

    Attributes
    ----------
    events : list
        The rows of ``events.csv``, each with ``file``, ``start``, ``end``, ``objects`` and
        ``confidence``.
    recordings : list
        The rows of ``recordings.csv``, each with ``file``, ``seconds``, ``events`` and ``status``.
    summary : dict
        The content of ``summary.json``.

    Examples
    --------
    .. code-block:: python

        find_events("recordings", clips=True).save("events")
    """

    events: list[Event]
    summary: dict[str, Any]
    recordings: list[Recording] = field(kw_only=True)
    _job: Job[EventOptions] = field(kw_only=True)
    _paths: dict[str, Path] = field(kw_only=True)

    def __repr__(self) -> str:
        files = counted(len(self.summary["seconds"]), "file")
        return f"{counted(len(self.events), 'event')} in {files}"

    def _repr_html_(self) -> str:
        return events_page(repr(self), self.summary, self.recordings, self.events, []).framed()

    def sort_into(self, folder: File, *, link: bool = False) -> None:
        """Copy or link each recording into ``events``, ``empty`` or, if in doubt, ``unsure``."""
        files = ((self._paths[each.file], _folder_of(each)) for each in self.recordings)
        place_in_folders(Path(folder), files, link)

    def _cut(self, event: Event, draft: Path, name: str) -> Clip:
        target = draft / name
        options = self._job.options
        path = self._paths[event.file]
        padding = max(options.padding, EVENTS.step)
        excerpt = Excerpt(since=max(event.start - padding, 0), until=event.end + padding)
        if not options.clips:
            excerpt = replace(excerpt, step=PREVIEW_STEP, size_for=_preview_size)
        frames = video_frames(path, options.limits, excerpt, warn=lambda *_: None)
        target.parent.mkdir(exist_ok=True)
        try:
            first = next(frames, None)
            if first is None:
                raise InputError(path, "it no longer reaches that time")
            write_timed_video(target, chain([first], frames), read_header(path).pixel_aspect)
        except InputError as error:
            target.unlink(missing_ok=True)
            return Clip("", 0, f"{event.file}: {error.cause}; its events have no clip")
        return Clip(name, first.time)

    def _clip_names(self) -> list[str]:
        folder = "clips" if self._job.options.clips else "previews"
        stems = (Path(event.file).stem[:40].replace("\\", "_") for event in self.events)
        return [f"{folder}/{number:05}-{stem}.mp4" for number, stem in enumerate(stems, 1)]

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the tables, summary.json, report.html and the clips or previews, all or nothing."""
        names = self._clip_names()
        options = self._job.options
        with (
            OutputFolder(Path(folder), self._paths.values()).drafting(self.summary) as draft,
            thread_limit(options.n_jobs),
            opencv_threads(1),
        ):
            jobs = [(event, draft, name) for event, name in zip(self.events, names, strict=True)]
            cuts = in_parallel(lambda job: self._cut(*job), jobs)
            clips = list(tracked(cuts, "Cutting", len(jobs)))
            for message in dict.fromkeys(clip.failure for clip in clips if clip.failure):
                warnings.warn(message, stacklevel=2)
            write_events(draft / TABLE, self.events, [clip.name for clip in clips] * options.clips)
            write_recordings(draft / RECORDINGS, self.recordings)
            events_page(repr(self), self.summary, self.recordings, self.events, clips).write(draft)
        Progress(options.progress_in).clear()
