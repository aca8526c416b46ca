"""The parts of the page that show the items themselves. All text goes through `escape`."""

import base64
import json
from collections.abc import Iterable
from html import escape
from typing import Any

import cv2
import numpy as np

from ..core.subspaces import thinned
from ..io.results import Result
from ..motion.tracks import Tracks
from ..pixels import THUMBNAIL, as_rgb, shrunk
from .pictures import PALETTE, colour, doubtful_first, tiled

SHEET = 16  # thumbnails along a side of one embedded picture
FOLDED = 40  # faces of a person that show before "Show all"
MOST_FACES = 20_000
MOST_ROWS = 500
MOST_FRAMES = 60
MOST_TRACKS = 1500  # of each group, in any one frame


def data_url(data: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _jpeg(picture: np.ndarray) -> str:
    data = cv2.imencode(".jpg", picture[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 80])[1]
    return data_url(data.tobytes(), "jpeg")


def table(header: list[str], rows: Iterable[Iterable[Any]]) -> str:
    """A table of the first `MOST_ROWS` rows, which says how many it leaves out."""
    rows = list(rows)
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>"
        for row in rows[:MOST_ROWS]
    )
    more = f"<p>{len(rows) - MOST_ROWS:,} more are in the output files.</p>" * (
        len(rows) > MOST_ROWS
    )
    return f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>{more}'


def _chip(label: int) -> str:
    return f'<span class="chip" style="background:{colour(label)}"></span>'


def contact_sheets(result: Result, thumbnails: Any, reasons: dict[int, str], noun: str) -> str:
    """A sheet per group. Thumbnails share a few large pictures, so that thousands load quickly."""
    groups = doubtful_first(result.labels, result.confidence)
    each = MOST_FACES if len(result.labels) <= MOST_FACES else max(1, MOST_FACES // len(groups))
    shown: list[np.ndarray] = []
    sections = []
    for label, members in groups.items():
        tiles = []
        for item in members[:each].tolist():
            sheet, place = divmod(len(shown), SHEET * SHEET)
            top, left = (THUMBNAIL * step for step in divmod(place, SHEET))
            note = reasons.get(item, f"confidence {result.confidence[item]:.2f}")
            tiles.append(
                f'<i class="s{sheet}" style="background-position:-{left}px -{top}px"'
                f' title="{escape(result.items[item])}&#10;{escape(note)}"></i>'
            )
            shown.append(thumbnails[item])
        title = "No group" if label < 0 else f"{noun} {label}"
        count = f"{len(members):,}" if len(members) <= each else f"{each} of {len(members):,}"
        button = '<button class="unfold">Show all</button>' * (len(tiles) > FOLDED)
        sections.append(
            f'<section class="group"><h3>{_chip(label)}{title} <small>{count}</small> {button}</h3>'
            f'<div class="tiles">{"".join(tiles)}</div></section>'
        )
    styles = [f".group:not(.open) .tiles i:nth-child(n+{FOLDED + 1}){{display:none}}"]
    for sheet, start in enumerate(range(0, len(shown), SHEET * SHEET)):
        stop = min(len(shown), start + SHEET * SHEET)
        rows = [shown[first : first + SHEET] for first in range(start, stop, SHEET)]
        styles.append(f".s{sheet}{{background-image:url({_jpeg(tiled(rows))})}}")
    return (
        f"<style>{''.join(styles)}</style><h2>Groups</h2><p>The least certain come first. Erased"
        ' pixels are vermilion. Point at a picture for its name.</p><p><input id="find"'
        ' type="search" placeholder="Find by name" aria-label="Find by name"></p>'
        f'<div id="groups">{"".join(sections)}</div>'
    )


def group_table(result: Result, dimensions: list[int]) -> str:
    rows = [
        (
            "no group" if label < 0 else label,
            f"{len(members):,}",
            dimensions[label] if 0 <= label < len(dimensions) else "",
            f"{result.confidence[members].mean():.2f}",
            ", ".join(result.items[item] for item in members[:6]),
        )
        for label, members in doubtful_first(result.labels, result.confidence).items()
    ]
    header = ["Group", "Items", "Dimension", "Mean confidence", "Least certain"]
    return "<h2>Groups</h2>" + table(header, rows)


def shown_frames(tracks: Tracks) -> list[int]:
    return thinned(np.unique(tracks.frame), MOST_FRAMES).tolist()


def still(frame: np.ndarray) -> str:
    return _jpeg(shrunk(as_rgb(frame), 720))


def motion_player(
    tracks: Tracks,
    labels: np.ndarray,
    background: int | None,
    stills: dict[int, str],
    size: tuple[int, int] | None,
) -> str:
    """Tracks over the `stills` of a video of this `size`, or over nothing, with a frame slider."""
    corner = np.zeros(2) if size else tracks.xy.min(axis=0)
    extent = np.array(size) if size else np.maximum(np.ptp(tracks.xy, axis=0), 1e-30)
    scale = 2000 / extent.max()
    frames = []
    strides = -(-np.bincount(labels + 1) // MOST_TRACKS)
    for number in shown_frames(tracks):
        rows = tracks.rows(number, number)
        ids = tracks.track[rows]
        places = np.rint((tracks.xy[rows] - corner) * scale).astype(int)
        points = np.column_stack([ids, labels[ids], places])
        if len(ids) > MOST_TRACKS:
            points = points[ids % np.minimum(strides[labels[ids] + 1], len(ids) // 700) == 0]
        frames.append({"number": number, "image": stills.get(number), "points": points.tolist()})
    data = {"frames": frames, "palette": PALETTE, "none": colour(-1)}
    width, height = np.maximum(np.rint(extent * scale), 40).astype(int)
    switches = "".join(
        f'<label><input type="checkbox" checked value="{label}">{_chip(label)}'
        f"{'no group' if label < 0 else f'group {label}'}{' (background)' * (label == background)}"
        f" <small>{count:,}</small></label>"
        for label, count in np.column_stack(np.unique(labels, return_counts=True)).tolist()
    )
    return (
        f'<h2>Tracks</h2><canvas id="view" width="{width}" height="{height}"></canvas>'
        '<p class="controls"><button id="play">Play</button><input id="frame" type="range"'
        f' aria-label="Frame" min="0" max="{len(frames) - 1}" value="0"><output id="number">'
        f'</output></p><p id="switches">{switches}</p><script id="tracks"'
        f' type="application/json">{json.dumps(data, separators=(",", ":"))}</script>'
    )
