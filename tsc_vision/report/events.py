"""The page of events: for each file a timeline, and a picture that plays each event."""

from collections.abc import Sequence
from html import escape
from typing import Any
from urllib.parse import quote

import cv2
import numpy as np

from ..io.store.events import Event
from ..pixels import shrunk
from ..times import clock
from .page import page, settings_section, warning_notes
from .pictures import jpeg_url, rgb
from .tables import table

SIDE = 256  # pixels across an event's picture


def event_picture(colour: np.ndarray, boxes: np.ndarray) -> str:
    picture = shrunk(colour, SIDE).copy()
    for x, y, width, height in np.rint(boxes * len(picture) / len(colour)).astype(int).tolist():
        cv2.rectangle(picture, (x - 2, y - 2), (x + width + 1, y + height + 1), rgb(1), 1)
    return jpeg_url(picture)


def _file_section(name: str, seconds: float, events: Sequence[tuple[int, Event, str]]) -> str:
    marks = []
    cards = []
    for number, event, clip in events:
        span = f"{clock(event.start)} to {clock(event.end)}"
        left = 100 * event.start / seconds
        width = 100 * (event.end - event.start) / seconds
        marks.append(
            f'<button data-event="{number}" tabindex="-1" title="{span}"'
            f' style="left:{left:.3f}%;width:{width:.3f}%"></button>'
        )
        address = quote(clip, errors="surrogateescape")
        cards.append(
            f'<button id="event-{number}" data-clip="{address}" data-file="{escape(name)}">'
            f'<img alt="Event {number}" loading="lazy" src="{event.picture}"><b>{span}</b><small>'
            f"{event.objects} moving, confidence {event.confidence:.2f}</small></button>"
        )
    return (
        f'<section class="recording"><h2>{escape(name)} <small>{clock(seconds)} long</small></h2>'
        f'<div class="lane">{"".join(marks)}</div>'
        f'<div class="events">{"".join(cards) or "<p>Nothing moves.</p>"}</div></section>'
    )


def events_page(
    headline: str, summary: dict[str, Any], events: Sequence[Event], clips: Sequence[str]
) -> str:
    """`clips` has each event's file, or is empty if the outcome is not saved."""
    by_file: dict[str, list[tuple[int, Event, str]]] = {name: [] for name in summary["seconds"]}
    for number, event in enumerate(events, 1):
        by_file[event.file].append((number, event, clips[number - 1] if clips else ""))
    body = [warning_notes(summary)]
    if clips:
        body.append(
            "<p>Click a picture or a mark on a timeline to play that event.</p>"
            '<dialog id="screen"><video controls muted playsinline></video>'
            '<form method="dialog"><span></span> <button>Close</button></form></dialog>'
        )
    body += [_file_section(name, summary["seconds"][name], own) for name, own in by_file.items()]
    if skipped := [(each["item"], each["reason"]) for each in summary["skipped"]]:
        body.append(
            "<h2>Files that were skipped, or not read whole</h2>"
            + table(["File", "Reason"], skipped)
        )
    return page(headline, "".join(body) + settings_section(summary))
