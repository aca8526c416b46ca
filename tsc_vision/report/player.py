"""Motions for the page and for the overlay: masks and tracks over the frames."""

import json

import cv2
import numpy as np

from ..core.subspaces.bases import subsample
from ..motion.tracks import Tracks
from ..pixels import shrunk
from .pictures import PALETTE, chip, colour, jpeg_url, rgb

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
    for code in np.unique(codes[::2, ::2][codes[::2, ::2] > 0]).tolist():
        inside = (codes == code).view(np.uint8)
        left, top, width, height = cv2.boundingRect(inside)
        area = np.s_[top : top + height, left : left + width]
        tinted = cv2.transform(picture[area], np.column_stack([np.eye(3), rgb(code - 2)]) / 2)
        picture[area] = cv2.copyTo(tinted, inside[area], picture[area].copy())
        outlines = cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
        cv2.drawContours(picture, outlines, -1, rgb(code - 2), 1, cv2.LINE_AA)
    return picture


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
        f"<h2>{'Video' if stills else 'Tracks'}</h2>"
        f'<canvas id="view" width="{width}" height="{height}"></canvas>'
        '<p class="controls"><button id="play">Play</button><input id="frame" type="range"'
        f' aria-label="Frame" min="0" max="{len(frames) - 1}" value="0"><output id="number">'
        f'</output></p><p id="switches">{switches}</p><script id="tracks"'
        f' type="application/json">{json.dumps(data, separators=(",", ":"))}</script>'
    )
