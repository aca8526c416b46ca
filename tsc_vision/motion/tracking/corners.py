"""Frames to tracks: corners followed by pyramidal Lucas-Kanade."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...pixels import ImageLike, as_pixels, on_one_scale, shrunk, to_bytes, to_gray
from ..tracks import Tracks


@dataclass(frozen=True)
class CornerParams:
    """The Kanade-Lucas-Tomasi tracker."""

    work_side: int = 960  # pixels; larger frames are tracked at this size
    max_points: int = 4000  # live tracks, which bounds the cost of a frame
    # share of the best corner's response; low, so that weak texture gets corners
    corner_quality: float = 0.005
    patch: int = 11  # pixels across the Lucas-Kanade window
    at_rest: float = 0.1  # pixels of a step that is not worth tracking back
    max_round_trip: float = 0.25  # pixels of forward-backward error at which a track ends
    occlusion_ratio: int = 2  # times its usual change at which a patch counts as covered
    detect_every: int = 4  # frames between searches for new corners
    # share of the tracks; fewer survivors are chance matches across a scene cut
    min_survivors: float = 0.1
    min_likeness: float = 0.8  # of the survivors' patches, if most tracks end at once


CORNERS = CornerParams()


class CornerTracker:
    """Follows corners from frame to frame and starts new ones where there are none.

    Pixels that are true in `ignore` have no corners, and end the tracks that come near them.
    """

    def __init__(self, ignore: np.ndarray | None = None, most: int = CORNERS.max_points) -> None:
        self._most = most
        self._ignored = self._near_ignored = None
        if ignore is not None:
            self._ignored = shrunk(ignore.astype(np.float32), CORNERS.work_side) > 0
            reach = np.ones((CORNERS.patch, CORNERS.patch), np.uint8)
            self._near_ignored = cv2.dilate(self._ignored.astype(np.uint8), reach)
        self.ids = np.empty(0, np.int32)
        self._points = np.empty((0, 2), np.float32)
        self._change = np.empty(0)  # each patch's usual change in a step, against all patches'
        self._previous: np.ndarray | None = None
        self._shape: tuple[int, ...] = ()
        self._n_frames = self._n_started = 0

    def checked_size(self, frame: Any) -> tuple[int, int]:
        height, width = as_pixels(frame)[0].shape[:2]
        if self._n_frames and (height, width) != self._shape:
            raise ValueError(
                f"frame {self._n_frames} is {width}x{height}, but the frames"
                f" before it are {self._shape[1]}x{self._shape[0]}"
            )
        return width, height

    def push(self, frame: Any) -> np.ndarray:
        """The live tracks' places in this frame, in its pixels; `ids` then names them."""
        self.checked_size(frame)
        full = to_gray(to_bytes(as_pixels(frame)[0]))
        gray = shrunk(full, CORNERS.work_side)
        if self._ignored is not None:
            gray = np.where(self._ignored, np.uint8(128), gray)
        if self._previous is not None and len(self.ids):
            self._follow(self._previous, gray)
        if self._n_frames % CORNERS.detect_every == 0 or not len(self.ids):
            self._top_up(gray)
        self._previous = gray.copy()
        self._shape = full.shape
        self._n_frames += 1
        scale = np.divide(full.shape, gray.shape)[::-1].astype(np.float32)
        return (self._points + 0.5) * scale - 0.5

    def _follow(self, before: np.ndarray, after: np.ndarray) -> None:
        there, found, change = _flow(before, after, self._points)
        back, returned = there.copy(), found.copy()
        if (moved := np.hypot(*(there - self._points).T) > CORNERS.at_rest).any():
            back[moved], returned[moved], _ = _flow(after, before, there[moved])
        inside = ((there >= 0) & (there <= np.subtract(after.shape[::-1], 1))).all(axis=1)
        comes_home = np.hypot(*(back - self._points).T) < CORNERS.max_round_trip
        alive = found & returned & inside & comes_home
        if self._near_ignored is not None:
            columns, rows = np.rint(there[alive]).astype(int).T
            alive[alive] = self._near_ignored[rows, columns] == 0
        if alive.mean() < 0.5:
            alive &= (
                _likeness(before, after, self._points[alive], there[alive]) >= CORNERS.min_likeness
            )
        alive &= alive.mean() >= CORNERS.min_survivors
        if alive.any():
            # A patch that changes all at once is being covered, and would be dragged along.
            change = change / (np.median(change[alive]) + 1)
            alive &= ~(change > CORNERS.occlusion_ratio * np.maximum(self._change, 1))
        usual = np.where(np.isnan(self._change), change, 0.7 * self._change + 0.3 * change)
        self._points = there[alive]
        self.ids = self.ids[alive]
        self._change = usual[alive]

    def _top_up(self, gray: np.ndarray) -> None:
        # Spaced so that no textured part of the frame can use up the points of the rest.
        spacing = max(4, round((gray.size / self._most) ** 0.5 * 0.7))
        taken = np.zeros_like(gray)
        columns, rows = np.rint(self._points).astype(int).T
        taken[rows, columns] = 1
        free = 1 - cv2.dilate(taken, np.ones((2 * spacing - 1, 2 * spacing - 1), np.uint8))
        if self._near_ignored is not None:
            free[self._near_ignored > 0] = 0
        room = self._most - len(self.ids)
        if not room:
            return
        corners = cv2.goodFeaturesToTrack(gray, room, CORNERS.corner_quality, spacing, mask=free)
        if corners is not None:
            fresh = self._n_started + np.arange(len(corners), dtype=np.int32)
            self._points = np.vstack([self._points, corners.reshape(-1, 2)])
            self.ids = np.concatenate([self.ids, fresh])
            self._change = np.concatenate([self._change, np.full(len(corners), np.nan)])
            self._n_started += len(corners)


def _flow(before: np.ndarray, after: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, ...]:
    search = {"winSize": (CORNERS.patch, CORNERS.patch), "maxLevel": 3}
    moved, found, change = cv2.calcOpticalFlowPyrLK(before, after, points, None, **search)
    return moved.reshape(-1, 2), found.ravel() > 0, np.where(found, change, 0).ravel()


def _likeness(before: np.ndarray, after: np.ndarray, starts: Any, ends: Any) -> float:
    """The median correlation between some patches and where they were tracked to."""
    scores = [0.0]
    for start, end in list(zip(starts, ends, strict=True))[:: 1 + len(starts) // 50]:
        one = cv2.getRectSubPix(before, (CORNERS.patch, CORNERS.patch), start.tolist())
        other = cv2.getRectSubPix(after, (CORNERS.patch, CORNERS.patch), end.tolist())
        scores.append(float(cv2.matchTemplate(one, other, cv2.TM_CCOEFF_NORMED)[0, 0]))
    return float(np.median(scores))


def check_followed(lasting: np.ndarray) -> None:
    """`lasting` says of each corner whether it was seen in more than one frame."""
    if not len(lasting):
        raise ValueError("the frames have no texture: there is no corner to track")
    if not lasting.any():
        raise ValueError("no corner could be followed from one frame to the next")


def track_frames(frames: Iterable[ImageLike]) -> Tracks:
    """Track corners through a video by pyramidal Lucas-Kanade, holding two frames at a time.

    Parameters
    ----------
    frames : iterable of images
        Arrays, PIL images or CPU tensors of one size, grey or colour.

    Returns
    -------
    Tracks
        In pixels with y down, and with frames from 0. Corners that are lost at once are left out.

    Examples
    --------
    >>> from tsc_vision.datasets import make_video
    >>> track_frames(make_video(n_frames=5)[0]).n_frames
    5
    """
    tracker = CornerTracker()
    ids = []
    places = []
    for frame in on_one_scale(frames):
        places.append(tracker.push(frame))
        ids.append(tracker.ids)
    if len(ids) < 2:
        raise ValueError(
            f"motion needs at least 2 frames, and there {['are none', 'is 1'][len(ids)]}"
        )
    track = np.concatenate(ids)
    lasting = np.bincount(track) > 1
    check_followed(lasting)
    kept = lasting[track]
    numbers = np.cumsum(lasting, dtype=np.int32) - 1
    frame = np.repeat(np.arange(len(ids), dtype=np.int32), [len(live) for live in ids])
    xy = np.concatenate(places)[kept]
    return Tracks(np.arange(lasting.sum()), numbers[track[kept]], frame[kept], xy)
