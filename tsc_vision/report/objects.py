"""The page's list of a video's objects, each with a picture and its span."""

from dataclasses import dataclass

import numpy as np

from ..pixels import thumbnail
from ..video.objects import FrameObjects, mask_in_box
from .pictures import chip, jpeg_url

MOST_LISTED = 500
SIDE = 112  # pixels across an object's picture


@dataclass
class _Entry:
    """An object's first and last (frame, time), and the frame that shows most of it."""

    first: tuple[int, float]
    last: tuple[int, float]
    best_frame: int = 0
    best_area: float = 0
    picture: str = ""


class ObjectList:
    """Give `add` each frame in turn."""

    def __init__(self) -> None:
        self._entries: dict[int, _Entry] = {}

    def add(self, objects: FrameObjects, pixels: np.ndarray) -> None:
        now = objects.frame, objects.time
        for index, label in enumerate(objects.labels.tolist()):
            entry = self._entries.setdefault(label, _Entry(now, now))
            entry.last, steady_area = now, objects.areas[index] * objects.confidence[index] ** 2
            if steady_area > 1.1 * entry.best_area and label <= MOST_LISTED:
                x, y, width, height = objects.boxes[index]
                crop, inside = pixels[y : y + height, x : x + width], mask_in_box(objects, index)
                faded = np.where(inside[..., None], crop, crop // 3 + 170)
                entry.best_frame, entry.best_area = objects.frame, steady_area
                entry.picture = jpeg_url(thumbnail(faded, side=SIDE))

    def section(self) -> str:
        cards = [
            f'<button data-frame="{entry.best_frame}"><img alt="" src="{entry.picture}">'
            f"<b>{chip(label)}Object {label}</b><small>frames {entry.first[0]} to {entry.last[0]}"
            f"</small><small>{entry.first[1]:.1f} to {entry.last[1]:.1f} s</small></button>"
            for label, entry in sorted(self._entries.items())
            if entry.picture
        ]
        note = "Click an object to see it in the video." if cards else "Nothing moves."
        note += " objects.csv lists the rest." * (len(cards) < len(self._entries))
        return f'<h2>Objects</h2><p>{note}</p><div id="objects">{"".join(cards)}</div>'
