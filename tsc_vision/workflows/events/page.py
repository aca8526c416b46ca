"""The page of events: for each file a timeline, and a picture that plays each event."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any
from urllib.parse import quote

import cv2
import numpy as np

from ...io.store.events import Event, Recording
from ...pixels import shrunk
from ...report.page import Page
from ...report.pictures import jpeg_url, rgb

SIDE = 256  # pixels across an event's picture


def event_picture(colour: np.ndarray, boxes: np.ndarray) -> str:
    picture = shrunk(colour, SIDE).copy()
    for x, y, width, height in np.rint(boxes * len(picture) / len(colour)).astype(int).tolist():
        cv2.rectangle(picture, (x - 2, y - 2), (x + width + 1, y + height + 1), rgb(1), 1)
    return jpeg_url(picture)


@dataclass(frozen=True)
class Clip:
    """An event's video, which starts at the time `since` of its recording, or why it has none."""

    name: str
    since: float
    failure: str = ""

    @property
    def address(self) -> str:
        return quote(self.name, errors="surrogateescape")


def events_page(
    headline: str,
    summary: dict[str, Any],
    recordings: Sequence[Recording],
    events: Sequence[Event],
    clips: Sequence[Clip],
) -> Page:
    """There are no `clips` if the outcome is not saved."""
    by_file = defaultdict(list)
    for number, (event, clip) in enumerate(zip_longest(events, clips), 1):
        by_file[event.file].append((number, event, clip))
    values = {"summary": summary, "recordings": recordings, "by_file": by_file}
    return Page("events", headline, values | {"plays": bool(clips)})
