"""The page's list of a video's objects, each with a picture and a row of the timeline."""

from dataclasses import dataclass, field
from html import escape

import numpy as np

from ..pixels import thumbnail
from ..video.objects.measures import FrameObjects, mask_in_box
from .pictures import chip, colour, jpeg_url

MOST_LISTED = 1000
SIDE = 112  # pixels across an object's picture


@dataclass
class _Entry:
    """An object's first and last (frame, time), and the frame that shows most of it.

    `runs` are the places among the frames at which each stretch of its sightings starts and stops.
    """

    first: tuple[int, float]
    last: tuple[int, float]
    name: str
    runs: list[list[int]] = field(default_factory=list)
    best_frame: int = 0
    best_area: float = -1
    picture: str = ""


class ObjectList:
    """Give `add` each frame in turn."""

    def __init__(self) -> None:
        self._entries: dict[int, _Entry] = {}
        self._n_frames = 0
        self._has_more = False

    def add(self, objects: FrameObjects, pixels: np.ndarray) -> None:
        now = objects.frame, objects.time
        for index, label in enumerate(objects.labels.tolist()):
            if label not in self._entries and len(self._entries) == MOST_LISTED:
                self._has_more = True
                continue
            if objects.filled is not None and objects.filled[index]:
                continue
            kind = "" if objects.classes is None else objects.classes[index]
            name = f"Object {label}" + f" ({kind})" * bool(kind)
            entry = self._entries.setdefault(label, _Entry(now, now, escape(name)))
            entry.last = now
            if not entry.runs or entry.runs[-1][1] < self._n_frames:
                entry.runs.append([self._n_frames, self._n_frames])
            entry.runs[-1][1] += 1
            steady_area = objects.areas[index] * objects.confidence[index] ** 2
            if steady_area > 1.1 * entry.best_area:
                x, y, width, height = objects.boxes[index]
                crop = pixels[y : y + height, x : x + width]
                inside = mask_in_box(objects, index)
                faded = np.where(inside[..., None], crop, crop // 3 + 170)
                entry.best_frame = objects.frame
                entry.best_area = steady_area
                entry.picture = jpeg_url(thumbnail(faded, side=SIDE))
        self._n_frames += 1

    def timeline(self) -> str:
        """A row for each object, which is blank where the object is not seen."""
        rows = []
        for label, entry in sorted(self._entries.items()):
            shape = "".join(f"M{start} 0H{stop}V1H{start}z" for start, stop in entry.runs)
            rows.append(
                f'<div><span>{entry.name}</span><div class="lane"><svg preserveAspectRatio="none"'
                f' viewBox="0 0 {self._n_frames} 1">'
                f'<path d="{shape}" fill="{colour(label)}"/></svg>'
                "</div></div>"
            )
        return f'<div id="timeline">{"".join(rows)}</div>' if rows else ""

    def section(self) -> str:
        cards = [
            f'<button data-frame="{entry.best_frame}"><img alt="" src="{entry.picture}">'
            f"<b>{chip(label)}{entry.name}</b><small>frames {entry.first[0]} to {entry.last[0]}"
            f"</small><small>{entry.first[1]:.1f} to {entry.last[1]:.1f} s</small></button>"
            for label, entry in sorted(self._entries.items())
        ]
        note = "Click an object to see it in the video." if cards else "Nothing moves."
        note += " objects.csv lists the rest." * self._has_more
        return f'<h2>Objects</h2><p>{note}</p><div id="objects">{"".join(cards)}</div>'
