"""Sprites in the world: where they are at each time, and how they are drawn with their shadows."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from tsc_vision.video.cues.flow import warped

from .cameras import Pose
from .chance import Chance
from .scenery import blended
from .sprites import Sprite

CORNERS = np.array([[-0.5, -1], [0.5, -1], [0.5, 0], [-0.5, 0]])  # from a thing's foot


@dataclass(frozen=True)
class Shadow:
    """The share of the light that it leaves, and where the top of a thing of height 1 falls.

    A `mirror` of 1 makes it a reflection, as in water or on a wet floor.
    """

    light: float
    offset: np.ndarray
    mirror: float


def any_shadow(chance: Chance, is_wet: bool) -> Shadow:
    if is_wet or chance.happens(0.15):
        return Shadow(chance.between(0.3, 0.85), np.array([0, chance.between(0.5, 1)]), mirror=1)
    return Shadow(chance.between(0.25, 0.85), chance.rng.uniform([-1, -0.25], [1, 0.35]), mirror=0)


@dataclass(frozen=True)
class Thing:
    """An upright picture that stands on the 3-D point `foot`. A `label` of 0 makes it scenery.

    `clock` gives its own time, which stops while it rests. `spin` in its own plane and `turning`
    about its upright axis are in radians a frame.
    """

    sprite: Sprite
    label: int
    height: float
    foot: Callable[[float], np.ndarray]
    clock: Callable[[float], float]
    spin: float = 0
    yaw: float = 0
    turning: float = 0

    def corners(self, time: float, aspect: float) -> np.ndarray:
        angle = self.spin * self.clock(time)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        flat = (((CORNERS + [0, 0.5]) * [aspect, 1]) @ turn - [0, 0.5]) * self.height
        yaw = self.yaw + np.sin(self.turning * self.clock(time))
        axes = np.array([[np.cos(yaw), 0, np.sin(yaw)], [0, 1, 0]])
        return self.foot(time) + flat @ axes


def _placed(picture: np.ndarray, quad: np.ndarray, size: tuple[int, int]):  # type: ignore[no-untyped-def]
    """Warp an RGBA picture to the corners `quad`. Return its area in the frame, and its pixels."""
    start = np.maximum(np.floor(quad.min(axis=0)), 0).astype(int)
    end = np.minimum(np.ceil(quad.max(axis=0)) + 1, size).astype(int)
    if (end - start).min() < 2:
        return None
    while len(picture) > 1.7 * np.hypot(*(quad[3] - quad[0])) and min(picture.shape[:2]) > 8:
        picture = cv2.pyrDown(picture)
    source = (CORNERS + [0.5, 1]) * picture.shape[1::-1] - 0.5
    matrix = cv2.getPerspectiveTransform(np.float32(source), np.float32(quad - start))
    area = np.s_[start[1] : end[1], start[0] : end[0]]
    colour = cv2.warpPerspective(
        picture, matrix, (end - start).tolist(), borderMode=cv2.BORDER_REPLICATE
    )
    inside = cv2.warpPerspective(picture[..., 3].copy(), matrix, (end - start).tolist())
    return area, np.ascontiguousarray(colour[..., :3]), inside / np.float32(255)


def _rippled(colour: np.ndarray, alpha: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray]:
    rows = np.arange(len(alpha))[:, None]
    sway = np.zeros((*alpha.shape, 2), np.float32)
    sway[..., 0] = (
        (np.sin(0.9 * rows + 0.5 * time) + np.sin(0.37 * rows - 0.3 * time)) * rows**0.3 / 2
    )
    return warped(colour, sway), warped(alpha, sway)


def draw(
    frame: np.ndarray, things: list[Thing], pose: Pose, time: float, shadow: Shadow | None
) -> np.ndarray:
    """Paint the things into the frame from far to near, and return their labels."""
    labels = np.zeros(frame.shape[:2], np.uint8)
    size = (frame.shape[1], frame.shape[0])
    visible = []
    for thing in sorted(things, key=lambda each: -(each.foot(time) - pose.centre) @ pose.matrix[2]):
        picture = thing.sprite(thing.clock(time))
        quad = pose.project(thing.corners(time, picture.shape[1] / len(picture)))
        if quad is not None:
            visible.append((thing, picture, quad))
    for _, picture, quad in visible if shadow else []:
        assert shadow
        fallen = quad - [0, 0.05 * (quad[3, 1] - quad[0, 1])]
        fallen[:2] = fallen[[3, 2]] + shadow.offset * (quad[3, 1] - quad[0, 1])
        if abs(shadow.offset[1]) > 0.02 and (placed := _placed(picture, fallen, size)):
            area, colour, alpha = placed
            if shadow.mirror:
                colour, alpha = _rippled(colour, alpha, time)
            alpha = cv2.blur(alpha, (3, 3)) * (1 - shadow.light)
            frame[area] = blended(frame[area], colour * np.uint8(shadow.mirror), alpha)
    for thing, picture, quad in visible:
        if placed := _placed(picture, quad, size):
            area, colour, alpha = placed
            frame[area] = blended(frame[area], colour, alpha)
            labels[area][alpha > 0.5] = thing.label
    return labels
