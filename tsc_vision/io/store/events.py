"""Events on disk: the two tables, and the finished parts from which a stopped run goes on."""

import hashlib
import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path

from ..tables.text import guarded
from ..writing import replacing, write_csv

TABLE = "events.csv"
RECORDINGS = "recordings.csv"
PROGRESS = ".tsc-vision-progress-v1"  # a folder, named for its format's version


@dataclass(frozen=True)
class Event:
    """Something moves in `file` from `start` to `end`, in seconds from its first frame.

    `objects` is how many movers were told apart, and `confidence` goes from 0 to 1. `picture` is
    the data URL of its clearest moment.
    """

    file: str
    start: float
    end: float
    objects: int
    confidence: float
    picture: str = field(default="", repr=False)


@dataclass(frozen=True)
class Scanned:
    """What a part of a file holds. It was read up to the time `reached`, and any `error`.

    `faults` say where movement could not be seen: "cut off", "damaged" or "blank".
    """

    events: list[Event]
    warnings: list[str]
    reached: float
    error: str = ""
    faults: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Recording:
    """The `seconds` that were read of a `file`, its number of `events`, and its `status`.

    That is the first of these that holds: "unreadable", "cut off", "damaged", "blank", "events",
    "short events" if all were under the least length, and "empty".
    """

    file: str
    seconds: float
    events: int
    status: str


def write_events(path: Path, events: Sequence[Event], clips: Sequence[str]) -> None:
    """`clips` has each event's clip, or is empty."""
    header = ["file", "start", "end", "objects", "confidence"] + ["clip"] * bool(clips)
    rows = (
        [guarded(each.file), f"{each.start:.2f}", f"{each.end:.2f}", each.objects]
        + [f"{each.confidence:.3f}", *clips[place : place + 1]]
        for place, each in enumerate(events)
    )
    write_csv(path, header, rows)


def write_recordings(path: Path, recordings: Sequence[Recording]) -> None:
    rows = ((guarded(each.file), each.seconds, each.events, each.status) for each in recordings)
    write_csv(path, ["file", "seconds", "events", "status"], rows)


@dataclass(frozen=True)
class Progress:
    """Finished parts, each under a key that covers its file and the settings."""

    result: str | PathLike[str] | None

    def _entry(self, key: str) -> Path | None:
        name = hashlib.sha256(key.encode(errors="backslashreplace")).hexdigest()[:32]
        return Path(self.result, PROGRESS, f"{name}.json") if self.result else None

    def load(self, key: str) -> Scanned | None:
        if entry := self._entry(key):
            with suppress(OSError, ValueError, TypeError, KeyError):
                stored = json.loads(entry.read_bytes())
                return Scanned(**stored | {"events": [Event(**each) for each in stored["events"]]})
        return None

    def store(self, key: str, scanned: Scanned) -> None:
        """A part that failed is not kept, since the next run may be able to read it."""
        if (entry := self._entry(key)) and not scanned.error:
            with replacing(entry) as draft:
                draft.write_text(json.dumps(asdict(scanned)), encoding="ascii")

    def clear(self) -> None:
        if self.result:
            shutil.rmtree(Path(self.result, PROGRESS), ignore_errors=True)
