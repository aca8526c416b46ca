"""Who is in a scene: a few movers of any size, a subject that the camera follows, or a crowd."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from .cameras import Camera
from .chance import Chance
from .sprites import Sprite, any_sprite, bank, boat, cutout, person, post, shape
from .things import Thing


@dataclass(frozen=True)
class Stage:
    """What a cast is placed in. `depth_at` gives the scenery's depth behind a pixel at time 0."""

    chance: Chance
    data: Path
    camera: Camera
    depth_at: Callable[[np.ndarray], float]
    n_frames: int

    def standing(self, pixel: np.ndarray, pixels_high: float) -> tuple[np.ndarray, float]:
        """The foot and the height of a thing that stands on the scenery or in front of it."""
        depth = min(self.depth_at(pixel), 8) * self.chance.pick([1, 1, self.chance.between(0.5, 1)])
        return self.camera.at(0).point_at(pixel, depth), pixels_high * depth / self.camera.focal

    def anywhere(self, pixels_high: float, spread: float = 0.5) -> np.ndarray:
        """The pixel of the foot of a thing whose centre is within `spread` of the middle."""
        centre = self.camera.size * (0.5 + self.chance.rng.uniform(-spread, spread, 2) * [1, 0.7])
        return centre + [0, pixels_high / 2]


def running(time: float) -> float:
    return time


def along(start: np.ndarray, step: np.ndarray, time: float) -> np.ndarray:
    return start + step * time


def _resting(stage: Stage) -> Callable[[float], float]:
    """A clock that stops around time 0. Only under a still camera can a long rest be told."""
    chance = stage.chance
    if stage.camera.kind in ("stands", "shakes"):
        start, end = -chance.scale(3, 140), chance.scale(3, 140)
        start, end = chance.pick([(start, end), (-1e3, min(end, 130)), (max(start, -130), 1e3)])
    else:
        start, end = -chance.between(0, stage.n_frames / 3), chance.between(0, stage.n_frames / 3)
    fidget = chance.pick([0, 0.02])
    return lambda time: min(time - start, 0) + max(time - end, 0) + fidget * time


def mover(
    stage: Stage, label: int, sprite: Sprite, pixels_high: float, rests: bool = False
) -> Thing:
    chance = stage.chance
    foot, height = stage.standing(
        stage.anywhere(pixels_high, chance.pick([0.35, 0.55])), pixels_high
    )
    pixel = foot[2] / stage.camera.focal
    speed = (
        chance.scale(1.5, 6) if rests else chance.scale(0.3, 12) * min(pixels_high / 50, 1) ** 0.5
    )
    if chance.happens(0.04):
        speed = chance.between(15, 40)
    angle = chance.between(0, 2 * np.pi)
    direction = np.array([np.cos(angle), 0.45 * np.sin(angle), chance.rng.normal(0, 1)])
    if chance.happens(0.15):  # towards the camera or away from it
        direction = np.array([0.3, 0.3, 3]) * chance.rng.normal(size=3)
    bobbing = chance.wobble(3, (10, 70))
    bob = chance.pick([0, 1, 3]) * speed * pixel
    clock = _resting(stage) if rests else running
    spin = chance.pick([0, 0, 0, chance.rng.normal(0, 0.015)])

    def place(time: float) -> np.ndarray:
        return foot + speed * pixel * direction * clock(time) + bob * bobbing(clock(time))

    turning = chance.pick([0, 0, chance.rng.normal(0, 0.02)])
    return Thing(sprite, label, height, place, clock, spin, turning=turning)


def followed(
    stage: Stage,
    label: int,
    sprite: Sprite,
    pixels_high: float,
    at: np.ndarray | None = None,
    error: float = 0,
) -> Thing:
    """A subject that stays where it is in the picture, give or take the operator's aim."""
    chance = stage.chance
    pixel = stage.anywhere(pixels_high, 0.25) if at is None else at
    foot, height = stage.standing(pixel, pixels_high)
    aim = chance.wobble(2, (12, 90))
    error = error or chance.scale(1, 10)

    def place(time: float) -> np.ndarray:
        return stage.camera.at(time).point_at(pixel + error * aim(time), foot[2])

    return Thing(sprite, label, height, place, running)


def few(stage: Stage) -> list[Thing]:
    chance = stage.chance
    cast = []
    for label in range(1, chance.pick([1, 1, 1, 2, 2, 3, 5]) + 1):
        high = chance.scale(10, 50) if chance.happens(0.3) else chance.scale(45, 220 / label**0.5)
        sprite = any_sprite(chance, stage.data)
        if stage.camera.kind in ("pans", "passes", "drives") and label == 1 and chance.happens(0.6):
            cast.append(followed(stage, label, sprite, high))
        else:
            cast.append(mover(stage, label, sprite, high, rests=chance.happens(0.2)))
    return cast


def huge(stage: Stage) -> list[Thing]:
    sprite = stage.chance.pick([shape, any_sprite])(stage.chance, stage.data)
    aspect = sprite(0).shape[1] / len(sprite(0))
    return [mover(stage, 1, sprite, stage.chance.between(170, 270) / max(aspect, 1) ** 0.5)]


def crowd(stage: Stage) -> list[Thing]:
    """People on the ground, alone or side by side, who cross each other."""
    chance = stage.chance
    width, height = stage.camera.size
    tallest = chance.scale(50, 220)
    horizon = chance.pick([0.4, 0.4, -0.4])  # from above, people are seen all over the picture
    cast: list[Thing] = []
    for _ in range(chance.count(2, 8)):
        nearness = chance.between(0.4, 1)
        high = tallest * nearness
        pixel = np.array(
            [width * chance.between(0, 1), height * (horizon + (1.05 - horizon) * nearness)]
        )
        foot, size = stage.standing(pixel, high)
        angle = chance.pick([0, np.pi, chance.between(0, 2 * np.pi)])
        velocity = size * chance.scale(0.01, 0.04) * np.array([np.cos(angle), 0, np.sin(angle)])
        if stage.camera.kind == "drives" and chance.happens(0.5):
            velocity = (stage.camera.at(20).centre / 20) * chance.between(0.7, 1.1)
        for place in range(chance.pick([1, 1, 2, 2, 3])):
            start = foot + size * np.array(
                [place * chance.between(0.2, 0.33), 0, chance.between(-0.2, 0.2)]
            )
            pace = velocity * chance.between(0.92, 1.08)
            sprite = person(chance, stage.data)
            tall = size * chance.between(0.88, 1.08)
            cast.append(Thing(sprite, len(cast) + 1, tall, partial(along, start, pace), running))
    return cast


def traffic(stage: Stage) -> list[Thing]:
    """Vehicles on a road that is seen from above. They shrink towards its far end."""
    chance = stage.chance
    width, height = stage.camera.size
    pose = stage.camera.at(0)
    far = pose.point_at(
        np.array([width * chance.between(0, 1), height * chance.between(-0.4, 0.2)]), 8
    )
    size = chance.scale(14, 110) / stage.camera.focal
    pace = chance.scale(0.001, 0.012)
    cast: list[Thing] = []
    for _ in range(chance.count(2, 4)):
        near = pose.point_at(np.array([width * chance.between(-0.1, 1.1), height * 1.15]), 1)
        step = (far - near) * pace * chance.sign() * chance.between(0.7, 1.3)
        for _ in range(chance.count(1, 4)):
            start = near + (far - near) * chance.scale(0.01, 0.4)
            sprite = shape(chance, stage.data, chance.pick(["vehicle", "vehicle", "box"]))
            place = partial(along, start, step)
            cast.append(
                Thing(sprite, len(cast) + 1, size * chance.between(0.8, 1.3), place, running)
            )
    return cast


def afloat(stage: Stage) -> list[Thing]:
    """Boats and swimmers, which glide slowly and bob."""
    chance = stage.chance
    width, height = stage.camera.size
    cast = []
    for label in range(1, chance.pick([1, 1, 2]) + 1):
        pixel = np.array([width * chance.between(0.05, 0.95), height * chance.between(0.55, 0.9)])
        foot, size = stage.standing(pixel, chance.scale(25, 130))
        step = np.array([chance.sign() * chance.scale(0.5, 5), 0, 0]) * foot[2] / stage.camera.focal
        sprite = chance.pick([boat, any_sprite])(chance, stage.data)
        cast.append(Thing(sprite, label, size, partial(along, foot, step), running))
    return cast


def frozen(sprite: Sprite, height: float, foot: np.ndarray, yaw: float = 0) -> Thing:
    picture = sprite(0)
    return Thing(lambda _: picture, 0, height, lambda _: foot, running, yaw=yaw)


def exhibit(stage: Stage) -> list[Thing]:
    """A large still thing with parts at several depths, which the camera goes round."""
    chance = stage.chance
    high = chance.between(100, 260)
    pixel = stage.anywhere(high, 0.1)
    nearest = min(stage.camera.pivot_depth, stage.depth_at(pixel - [0, high / 2]))
    parts = []
    for _ in range(chance.count(1, 3)):
        depth = nearest * chance.between(0.65, 1)
        foot = stage.camera.at(0).point_at(pixel + chance.rng.normal(0, 20, 2), depth)
        sprite = any_sprite(chance, stage.data)
        parts.append(
            frozen(sprite, high * depth / stage.camera.focal, foot, chance.between(-0.8, 0.8))
        )
    return parts


def on_a_bank(stage: Stage) -> list[Thing]:
    """Near scenery that slides against the far scenery, and who stands on it."""
    chance = stage.chance
    width, height = stage.camera.size
    top = height * chance.between(0.42, 0.85)
    depth = min(stage.depth_at(np.array([width / 2, top])), 5) * chance.between(0.3, 0.75)
    high = width * chance.between(0.6, 0.8)
    pixel = np.array([width * chance.between(0.2, 0.8), top + 0.82 * high])
    foot = stage.camera.at(0).point_at(pixel, depth)
    ground = frozen(bank(chance, stage.data), high * depth / stage.camera.focal, foot)
    if chance.happens(0.25):
        return [ground]
    start = stage.camera.at(0).point_at(
        np.array([width * chance.between(0.25, 0.75), top + 15]), 0.99 * depth
    )
    unit = depth / stage.camera.focal
    step = unit * chance.scale(0.7, 6) * np.array([chance.sign(), chance.between(-0.3, 0.3), 0])
    sprite = chance.pick([cutout, any_sprite])(chance, stage.data)
    return [
        ground,
        Thing(sprite, 1, unit * chance.scale(50, 150), partial(along, start, step), running),
    ]


def nobody(stage: Stage) -> list[Thing]:
    return []


def props(stage: Stage) -> list[Thing]:
    """Things that look like movers and stand still, and posts that hide the movers."""
    chance = stage.chance
    things = []
    for _ in range(chance.pick([0, 1, 2, 4, 6])):
        is_post = chance.happens(0.35)
        high = chance.scale(120, 400) if is_post else chance.scale(25, 170)
        foot, height = stage.standing(stage.anywhere(high, 0.6), high)
        sprite = (post if is_post else any_sprite)(chance, stage.data)
        things.append(frozen(sprite, height, foot, yaw=chance.between(-0.6, 0.6)))
    return things
