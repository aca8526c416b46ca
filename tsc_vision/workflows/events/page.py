"""The page of events: for each file a timeline, and a picture that plays each event."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

import cv2
import numpy as np

from ...io.store.events import Event
from ...pixels import shrunk
from ...report.page import Page
from ...report.pictures import jpeg_url, rgb

SIDE = 256  # pixels across an event's picture


def event_picture(colour: np.ndarray, boxes: np.ndarray) -> str:
    picture = shrunk(colour, SIDE).copy()
    for x, y, width, height in np.rint(boxes * len(picture) / len(colour)).astype(int).tolist():
        cv2.rectangle(picture, (x - 2, y - 2), (x + width + 1, y + height + 1), rgb(1), 1)
    return jpeg_url(picture)


def events_page(
    headline: str, summary: dict[str, Any], events: Sequence[Event], clips: Sequence[str]
) -> Page:
    """`clips` has each event's file, or is empty if the outcome is not saved."""
    by_file: dict[str, list[tuple[int, Event, str]]] = {name: [] for name in summary["seconds"]}
    for number, event in enumerate(events, 1):
        address = quote(clips[number - 1], errors="surrogateescape") if clips else ""
        by_file[event.file].append((number, event, address))
    return Page("events", headline, {"summary": summary, "by_file": by_file, "plays": bool(clips)})
