"""Long recordings in parts of a few minutes, each of which can be scanned on any worker."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from ... import __version__
from ...core.threads import pools_only
from ...io.errors import InputError, Limits
from ...io.images.decoding import is_image
from ...io.images.folders import Listing, walk
from ...io.store.events import Event, Scanned
from ...io.store.results import FileState, state_of
from ...io.video.containers import VIDEO_SUFFIXES, Excerpt, duration_of, read_header, video_frames
from ...pixels import resized
from ...video.cues.picture import work_size
from ...video.events import EVENTS, events_in
from ...video.frames import Frame, erasure_of
from .page import event_picture

PART_SECONDS = 300
LEAD_SECONDS = 4  # before and after a part, in which the scene is learnt


@dataclass(frozen=True)
class Part:
    """The time from `start` to `end` of the file `name`. About `seconds` of video lie in it.

    `lead` is the time before and after it that is also read.
    `state` is that of the file when it was listed, so a file that grows is scanned anew.
    """

    path: Path
    name: str
    start: float
    end: float
    seconds: float
    lead: float
    state: FileState

    def key(self, settings: str) -> str:
        return repr((__version__, self.state, self.name, self.start, self.end, settings))


def _why_no_recording(path: Path) -> str | None:
    """A file with a video's suffix is always tried, so that a warning names its damage."""
    if path.suffix.lower() in VIDEO_SUFFIXES:
        return None
    if not path.is_file():
        return "it is no regular file, or a link to nothing"
    if is_image(path):
        return "it is a picture, and no recording"
    try:
        read_header(path)
    except InputError:
        return "it is no video"
    return None


def recordings_in(paths: Sequence[Path]) -> tuple[dict[str, Path], list[tuple[str, str]]]:
    """Each recording by its name, and the other files with the reason why they are left out.

    A name is the path as it was given, or from the only folder that was.
    """
    found: dict[Path, tuple[str, Path]] = {}
    others = Listing()
    for given in paths:
        given.stat()  # so that a wrong path is an error and not a skipped file
        is_folder = given.is_dir()
        for short, path in walk(given, set(), others) if is_folder else [(given.name, given)]:
            name = short if len(paths) == 1 else path.as_posix()
            if reason := _why_no_recording(path) if is_folder else None:
                others.skipped.append((name, reason))
            elif (first := found.setdefault(path.resolve(), (name, path.absolute()))[0]) != name:
                others.skipped.append((name, f"it is the same file as {first}"))
    if not found:
        raise InputError(paths[0], "holds no video")
    return dict(found.values()), others.skipped


def parts_of(name: str, path: Path) -> list[Part]:
    """The last part has no end, since a header may be wrong. A time-lapse has longer parts."""
    header = read_header(path)
    state = state_of(path)
    seconds = duration_of(path) if header.seconds is None else header.seconds
    stretch = 1 / header.rate / EVENTS.step if header.rate < 1 else 1
    length = PART_SECONDS * stretch
    starts = [length * float(number) for number in range(max(round(seconds / length), 1))]
    lead = LEAD_SECONDS * stretch
    return [
        Part(path, name, start, end, max(min(end, seconds) - start, 1), lead, state)
        for start, end in pairwise([*starts, np.inf])
    ]


@dataclass(frozen=True)
class Scanner:
    """`ignore` is the user's mask, at the size of the frames."""

    ignore: np.ndarray | None
    limits: Limits

    def _ignored(self, part: Part, size: tuple[int, int]) -> np.ndarray | None:
        erased = erasure_of(self.ignore, read_header(part.path).size)
        return None if erased is None else resized(erased.astype(np.float32), size) > 0

    def _events(
        self, part: Part, frames: Iterator[Frame], note: Callable[[str, str], None]
    ) -> Iterator[Event]:
        first = next(frames, None)
        if first is None:
            return

        def warn(message: str) -> None:
            note(f"{part.name}: {message}", "blank")

        for each in events_in(chain([first], frames), self._ignored(part, first.size), warn):
            start = max(each.start, part.start)
            end = min(each.end, part.end)
            if start < end and each.picture is not None and each.boxes is not None:
                picture = event_picture(each.picture, each.boxes)
                confidence = float(np.mean(each.evidence))
                yield Event(part.name, start, end, len(each.labels), confidence, picture)

    def __call__(self, part: Part) -> Scanned:
        events: list[Event] = []
        notes: dict[str, str] = {}  # each warning's fault
        reached = 0.0
        since = max(part.start - part.lead, 0)
        excerpt = Excerpt(since, part.end + part.lead, EVENTS.step, size_for=work_size)

        def note(message: str, fault: str) -> None:
            notes[message] = fault

        def frames() -> Iterator[Frame]:
            nonlocal reached
            for frame in video_frames(part.path, self.limits, excerpt, note):
                reached = frame.time + EVENTS.step
                yield frame

        cause = ""
        try:
            with pools_only():
                events.extend(self._events(part, frames(), note))
        except ValueError as error:
            cause = getattr(error, "cause", str(error))
        return Scanned(events, list(notes), reached, cause, list(filter(None, notes.values())))
