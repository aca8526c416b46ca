"""Long recordings in parts of a few minutes, each of which can be scanned on any worker."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..core.threads import n_threads, pools_only
from ..io.errors import InputError, Limits
from ..io.images.folders import entries
from ..io.store.events import Event, Scanned
from ..io.store.results import own_summary
from ..io.video.containers import VIDEO_SUFFIXES, Excerpt, read_header, video_frames
from ..pixels import resized
from ..report.events import event_picture
from ..video.cues.picture import work_size
from ..video.events import EVENTS, events_in
from ..video.frames import Frame, erasure_of

PART_SECONDS = 300
LEAD_SECONDS = 4  # before and after a part, in which the scene is learnt


@dataclass(frozen=True)
class Part:
    """The time from `start` to `end` of the file `name`. About `seconds` of video lie in it."""

    path: Path
    name: str
    start: float
    end: float
    seconds: float

    def key(self, settings: str) -> str:
        status = self.path.stat()
        file = (str(self.path.resolve()), self.name, status.st_size, status.st_mtime_ns)
        return repr((__version__, file, self.start, self.end, settings))


def _videos_below(folder: Path, visited: set[Path]) -> Iterator[Path]:
    if folder.resolve() in visited or own_summary(folder):
        return
    visited.add(folder.resolve())
    for path in entries(folder):
        if os.path.isdir(path):
            yield from _videos_below(path, visited)
        elif path.suffix.lower() in VIDEO_SUFFIXES:
            yield path


def recordings_in(paths: Sequence[Path]) -> dict[str, Path]:
    """Each recording by its name: the path as it was given, or from the only folder that was."""
    found: dict[Path, tuple[str, Path]] = {}
    for given in paths:
        given.stat()  # so that a wrong path is an error and not a skipped file
        for path in _videos_below(given, set()) if given.is_dir() else [given]:
            short = path.relative_to(given) if given.is_dir() else Path(path.name)
            name = (short if len(paths) == 1 else path).as_posix()
            found.setdefault(path.resolve(), (name, path.absolute()))
    if not found:
        raise InputError(paths[0], f"holds no video ({', '.join(sorted(VIDEO_SUFFIXES))})")
    return dict(found.values())


def parts_of(name: str, path: Path) -> list[Part]:
    """The last part has no end, since a header may be wrong."""
    header = read_header(path)
    count = max(round(header.seconds / PART_SECONDS), 1) if header.can_seek else 1
    starts = [PART_SECONDS * float(number) for number in range(count)]
    return [
        Part(path, name, start, end, max(min(end, header.seconds) - start, 1))
        for start, end in pairwise([*starts, np.inf])
    ]


@dataclass(frozen=True)
class Scanner:
    """`ignore` is the user's mask, at the size of the frames."""

    ignore: np.ndarray | None
    limits: Limits

    def _ignored(self, part: Part, size: tuple[int, int]) -> np.ndarray | None:
        erased = (
            erasure_of(self.ignore, read_header(part.path).size)
            if self.ignore is not None
            else None
        )
        return None if erased is None else resized(erased.astype(np.float32), size) > 0

    def _events(self, part: Part, frames: Iterator[Frame], messages: list[str]) -> Iterator[Event]:
        first = next(frames, None)
        if first is None:
            return

        def warn(message: str) -> None:
            messages.append(f"{part.name}: {message}")

        for each in events_in(chain([first], frames), self._ignored(part, first.size), warn):
            start = max(each.start, part.start)
            end = min(each.end, part.end)
            if start < end and each.picture is not None and each.boxes is not None:
                picture = event_picture(each.picture, each.boxes)
                confidence = float(np.mean(each.evidence))
                yield Event(part.name, start, end, len(each.labels), confidence, picture)

    def __call__(self, part: Part) -> Scanned:
        events: list[Event] = []
        messages: list[str] = []
        reached = 0.0
        excerpt = Excerpt(
            since=max(part.start - LEAD_SECONDS, 0),
            until=part.end + LEAD_SECONDS,
            step=EVENTS.step,
            size_for=work_size,
        )

        def frames() -> Iterator[Frame]:
            nonlocal reached
            for frame in video_frames(part.path, self.limits, excerpt, messages.append):
                reached = frame.time + EVENTS.step
                yield frame

        try:
            with pools_only():
                events.extend(self._events(part, frames(), messages))
        except ValueError as error:
            return Scanned(events, messages, reached, getattr(error, "cause", str(error)))
        return Scanned(events, messages, reached)


def scanned_parts(scanner: Scanner, parts: Sequence[Part], client: Any) -> Iterator[Scanned]:
    """In order. Several parts get a process each, and a single one gets threads."""
    if client is not None:
        futures = [client.submit(scanner, part, pure=False) for part in parts]
        return (future.result() for future in futures)
    if len(parts) < 2 or n_threads() == 1:
        return map(scanner, parts)
    from joblib import Parallel, delayed

    pool = Parallel(min(n_threads(), len(parts)), return_as="generator", batch_size=1)
    return pool(delayed(scanner)(part) for part in parts)
