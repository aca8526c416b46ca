"""Motions for the page and for the overlay: masks and tracks over the frames."""

import json
from collections.abc import Sequence

import cv2
import numpy as np
from scipy.ndimage import find_objects

from ..core.subspaces.bases import subsample
from ..motion.tracks import Tracks
from ..pixels import shrunk
from ..times import clock
from ..video.objects.measures import FrameObjects
from .pictures import PALETTE, chip, colour, jpeg_url, rgb

FONT = cv2.FONT_HERSHEY_SIMPLEX
BRIGHT = 330  # sum of red, green and blue from which a plate gets black letters
MOST_FRAMES = 60
STILL_SIDE = 720  # pixels; a picture that is little larger is not worth resampling
MOST_TRACKS = 1500  # of each group, in any one frame


def overlay(
    frame: np.ndarray, labels: np.ndarray, background: int | None, longest: int
) -> np.ndarray:
    """The RGB frame, at most `longest` wide or high, with each mover tinted and outlined."""
    picture = shrunk(frame, longest).copy()
    codes = np.where(labels == background, 0, labels + 2).astype(np.uint16)
    codes = cv2.resize(codes, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    for code, area in enumerate(find_objects(codes), 1):
        if area is None:
            continue
        inside = (codes[area] == code).view(np.uint8)
        tinted = cv2.transform(picture[area], np.column_stack([np.eye(3), rgb(code - 2)]) / 2)
        picture[area] = cv2.copyTo(tinted, inside, picture[area].copy())
        corner = (area[1].start, area[0].start)
        outlines = cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=corner)
        cv2.drawContours(picture, outlines[0], -1, rgb(code - 2), 1, cv2.LINE_AA)
    return picture


def _write(picture: np.ndarray, text: str, corner: tuple[int, int], ground: Sequence[int]) -> None:
    """Write on a plate whose lower left corner is at `corner`, or as near as the picture allows."""
    scale = max(0.35, max(picture.shape) / 1700)
    (width, height), below = cv2.getTextSize(text, FONT, scale, 1)
    left = max(min(corner[0], picture.shape[1] - width - 4), 0)
    bottom = max(corner[1], height + below + 2)
    cv2.rectangle(
        picture, (left, bottom - height - below - 2), (left + width + 3, bottom), ground, -1
    )
    ink = (0, 0, 0) if sum(ground) > BRIGHT else (255, 255, 255)
    cv2.putText(picture, text, (left + 2, bottom - below), FONT, scale, ink, 1, cv2.LINE_AA)


def annotate(picture: np.ndarray, objects: FrameObjects) -> None:
    """Draw each object's box and number, and the time, into a copy of its frame of any size."""
    boxes = np.rint(objects.boxes * len(picture) / len(objects.label_image)).astype(int).tolist()
    for index, (label, (x, y, width, height)) in enumerate(
        zip(objects.labels.tolist(), boxes, strict=True)
    ):
        is_still = objects.moving is not None and not objects.moving[index]
        cv2.rectangle(picture, (x, y), (x + width - 1, y + height - 1), rgb(label), 1)
        _write(picture, f"{label}{' still' * is_still}", (x, y), rgb(label))
    _write(picture, f"{clock(objects.time)}  frame {objects.frame}", (0, len(picture)), (0, 0, 0))


def film_section(times: Sequence[float], numbers: Sequence[int], timeline: str) -> str:
    """The saved overlay, with controls that reach every frame."""
    data = {"times": [round(time - times[0], 5) for time in times], "numbers": list(numbers)}
    return (
        '<h2>Video</h2><video id="film" src="overlay.mp4" muted playsinline></video>'
        '<p id="missing" class="warning" hidden>The video plays only if overlay.mp4 and boxes.mp4'
        ' lie beside this page.</p><p class="controls"><button id="run">Play</button>'
        '<button id="back" aria-label="Frame before">‹</button>'
        '<button id="on" aria-label="Next frame">›</button>'
        f'<input id="moment" type="range" aria-label="Frame of the video" min="0"'
        f' max="{len(times) - 1}"'
        ' value="0"><output id="now"></output>'
        '<label><input id="masks" type="checkbox" checked>Masks</label></p>'
        f'{timeline}<script id="frames" type="application/json">{json.dumps(data)}</script>'
    )


def still(picture: np.ndarray) -> str:
    return jpeg_url(
        shrunk(picture, STILL_SIDE) if max(picture.shape) > 1.25 * STILL_SIDE else picture
    )


def motion_player(
    tracks: Tracks,
    labels: np.ndarray,
    background: int | None,
    stills: dict[int, str] | None = None,
    size: tuple[int, int] | None = None,
) -> str:
    """Tracks over the `stills` of a video of this `size`, or over nothing, with a frame slider."""
    corner = np.zeros(2) if size else tracks.xy.min(axis=0)
    extent = np.array(size) if size else np.maximum(np.ptp(tracks.xy, axis=0), 1e-30)
    scale = 2000 / extent.max()
    frames = []
    strides = -(-np.bincount(labels + 1) // MOST_TRACKS)
    for number in sorted(stills or subsample(np.unique(tracks.frame), MOST_FRAMES).tolist()):
        rows = tracks.rows(number, number)
        ids = tracks.track[rows]
        places = np.rint((tracks.xy[rows] - corner) * scale).astype(int)
        points = np.column_stack([ids, labels[ids], places])
        if len(ids) > MOST_TRACKS:
            points = points[ids % np.minimum(strides[labels[ids] + 1], len(ids) // 700) == 0]
        frames.append(
            {"number": number, "image": stills and stills[number], "points": points.tolist()}
        )
    data = {"frames": frames, "palette": PALETTE, "none": colour(-1)}
    width, height = np.maximum(np.rint(extent * scale), 40).astype(int)
    switches = "".join(
        f'<label><input type="checkbox" value="{label}"'
        f"{' checked' * (label != background or not stills)}>{chip(label)}"
        f"{'no group' if label < 0 else f'group {label}'}{' (background)' * (label == background)}"
        f" <small>{count:,}</small></label>"
        for label, count in np.column_stack(np.unique(labels, return_counts=True)).tolist()
    )
    return (
        "<h2>Tracks</h2>"
        f'<canvas id="view" width="{width}" height="{height}"></canvas>'
        '<p class="controls"><button id="play">Play</button><input id="frame" type="range"'
        f' aria-label="Frame" min="0" max="{len(frames) - 1}" value="0"><output id="number">'
        f'</output></p><p id="switches">{switches}</p><script id="tracks"'
        f' type="application/json">{json.dumps(data, separators=(",", ":"))}</script>'
    )
