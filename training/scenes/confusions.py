"""Casts in which scenery passes for a mover, or a mover for scenery."""

from dataclasses import replace
from functools import partial

import numpy as np

from .casts import Stage, along, followed, frozen, mover, running
from .likenesses import fence, plume, reflection, slices, swaying, upper_part
from .scenery import any_photo
from .sprites import Sprite, any_sprite, boat, cutout, person, post, shape
from .things import Thing

N_SLICES = 6  # of a solid thing


def _subject(stage: Stage, sprite: Sprite, pixels_high: float) -> Thing:
    """The main mover. A camera that turns or travels mostly follows it."""
    if stage.camera.kind in ("pans", "passes") and stage.chance.happens(0.8):
        return followed(stage, 1, sprite, pixels_high)
    return mover(stage, 1, sprite, pixels_high)


def _gliding(stage: Stage, label: int, sprite: Sprite, pixel: np.ndarray, high: float) -> Thing:
    """A mover that passes `pixel` at time 0, mostly sideways."""
    chance = stage.chance
    foot, height = stage.standing(pixel, high)
    heading = np.array([chance.sign(), chance.rng.normal(0, 0.2), 0])
    step = heading * chance.scale(0.5, 7) * foot[2] / stage.camera.focal
    return Thing(sprite, label, height, partial(along, foot, step), running)


def _at(stage: Stage, across: tuple[float, float], down: tuple[float, float]) -> np.ndarray:
    """A pixel within these shares of the picture's width and height."""
    shares = [stage.chance.between(*across), stage.chance.between(*down)]
    return np.multiply(stage.camera.size, shares)


def _prop(stage: Stage, picture: np.ndarray, pixel: np.ndarray, high: float, depth: float) -> Thing:
    """A still thing that is `high` pixels high, and whose foot is seen at `pixel`."""
    foot = stage.camera.at(0).point_at(pixel, depth)
    return frozen(lambda _: picture, high * depth / stage.camera.focal, foot)


def mirrored_in_water(stage: Stage) -> list[Thing]:
    """A swimmer or a boat. Its reflection hangs on it and moves with it, but is no part of it."""
    chance = stage.chance
    whole = chance.weighted({cutout: 6, boat: 1, shape: 1})(chance, stage.data)
    sprite = upper_part(whole, chance.between(0.55, 0.85))
    pixel = _at(stage, (0.25, 0.75), (0.55, 0.82))
    aspect = sprite(0).shape[1] / len(sprite(0))
    high = chance.scale(50, 170) / max(aspect, 1) ** 0.5
    if stage.camera.kind in ("pans", "passes"):
        swimmer = followed(stage, 1, sprite, high, pixel)
    else:
        swimmer = _gliding(stage, 1, sprite, pixel, high)
    below = np.array([0, 0.98 * swimmer.height, 0.001])
    image = reflection(chance, sprite)
    return [
        swimmer,
        replace(swimmer, sprite=image, label=0, foot=lambda t: swimmer.foot(t) + below),
    ]


def with_a_plume(stage: Stage) -> list[Thing]:
    chance = stage.chance
    source = _subject(stage, any_sprite(chance, stage.data), chance.scale(35, 170))
    side = chance.sign()
    height = source.height * chance.scale(0.6, 1.8)
    offset = np.array([side * height * chance.between(0.4, 0.9), 0.15 * height, 0.02])
    return [
        source,
        Thing(plume(chance, side), 0, height, lambda t: source.foot(t) + offset, running),
    ]


def with_onlookers(stage: Stage) -> list[Thing]:
    """One mover is brisk, so those who stand and sway behind it are scenery."""
    chance = stage.chance
    high = chance.between(90, 200)
    pixel = _at(stage, (0.3, 0.7), (0.8, 1))
    foot, height = stage.standing(pixel, high)
    steps = chance.wobble(3, (14, 45))
    stride = height * chance.between(0.08, 0.25) * np.array([1, 0.3, 0.2])
    spin = chance.pick([0, chance.rng.normal(0, 0.06)])
    dancer = cutout(chance, stage.data)
    cast = [Thing(dancer, 1, height, lambda time: foot + stride * steps(time), running, spin)]
    for _ in range(chance.count(3, 14)):
        depth = foot[2] * chance.between(1.15, 1.4)
        ground = np.array([stage.camera.size[0] * chance.between(0, 1), pixel[1] - 0.15 * high])
        body = swaying(chance, person(chance, stage.data)(0), chance.scale(0.003, 0.025))
        onlooker = _prop(stage, body(0), ground, high * chance.between(0.6, 1), depth)
        cast.append(replace(onlooker, sprite=body))
    return cast


def seated(stage: Stage) -> list[Thing]:
    """Nothing else moves, so those who sit and gesture are the movers."""
    chance = stage.chance
    cast = []
    for label in range(1, chance.pick([1, 1, 2]) + 1):
        picture = upper_part(cutout(chance, stage.data, upright=True), chance.between(0.4, 0.8))(0)
        pixel = _at(stage, (0.2, 0.8), (0.8, 1.05))
        foot, height = stage.standing(pixel, chance.between(100, 210))
        body = swaying(chance, picture, chance.scale(0.012, 0.04))
        cast.append(Thing(body, label, height, partial(along, foot, np.zeros(3)), running))
    return cast


def at_the_border(stage: Stage) -> list[Thing]:
    """Movers of which the picture shows only the legs, the head or one side."""
    chance = stage.chance
    width, height = stage.camera.size
    cast = []
    for label in range(1, chance.count(2, 7) + 1):
        high = chance.scale(50, 170)
        shown = high * chance.between(0.2, 0.8)
        x, y = stage.anywhere(high)
        side = chance.pick([0, width]) + high * chance.between(-0.15, 0.15)
        pixel = chance.pick([(x, shown), (x, height + high - shown), (side, y), (x, y)])
        sprite = chance.pick([person, person, any_sprite])(chance, stage.data)
        cast.append(_gliding(stage, label, sprite, np.array(pixel), high))
    return cast


def distant(stage: Stage) -> list[Thing]:
    """At most two small movers, as a camera trap or a door camera sees them."""
    chance = stage.chance
    cast = []
    for label in range(1, chance.pick([0, 1, 1, 1, 2]) + 1):
        high = chance.scale(9, 50)
        sprite = any_sprite(chance, stage.data)
        cast.append(_gliding(stage, label, sprite, stage.anywhere(high, 0.45), high))
    return cast


def behind_a_fence(stage: Stage) -> list[Thing]:
    """Posts and a fence slide past in front of the mover, faster than it and the ground."""
    chance = stage.chance
    width, height = stage.camera.size
    runner = _subject(stage, cutout(chance, stage.data), chance.scale(45, 150))
    depth = runner.foot(0)[2]
    cast = [runner]
    for _ in range(chance.count(1, 6)):
        pixel = _at(stage, (-0.2, 1.2), (0.95, 1.3))
        high = height * chance.between(1, 1.8)
        nearer = depth * chance.between(0.45, 0.9)
        cast.append(_prop(stage, post(chance, stage.data)(0), pixel, high, nearer))
    if chance.happens(0.6):
        pixel = np.array([width / 2, 1.1 * height])
        high = height * chance.between(0.8, 1.3)
        nearer = depth * chance.between(0.6, 0.9)
        cast.append(_prop(stage, fence(chance, stage.data), pixel, high, nearer))
    return cast


def among_rocks(stage: Stage) -> list[Thing]:
    """Near things with outlines of their own line the border, and a slow mover stands on them."""
    chance = stage.chance
    top = chance.between(0.42, 0.85)
    middle = _at(stage, (0.3, 0.7), (top, top))
    depth = min(stage.depth_at(middle), 5) * chance.between(0.25, 0.7)
    paint = any_photo(chance, stage.data, (320, 320), bare=0)
    across = chance.pick([(-0.1, 1.1), (-0.1, 0.6), (0.4, 1.1)])
    cast = []
    for _ in range(chance.count(6, 18)):
        outline = shape(chance, stage.data, "blob")(0)[..., 3]
        left, upper = chance.count(0, 320 - outline.shape[1]), chance.count(0, 320 - len(outline))
        rock = np.dstack([paint[upper:, left:][: len(outline), : outline.shape[1]], outline])
        high = chance.between(70, 160)
        pixel = _at(stage, across, (top, 0.95)) + [0, 0.8 * high]
        nearer = depth * (1.05 - 0.4 * (pixel[1] / stage.camera.size[1] - top - 0.3))
        cast.append(_prop(stage, rock, pixel, high, nearer))
    if chance.happens(0.8):
        unit = depth / stage.camera.focal
        start = stage.camera.at(0).point_at(middle + [0, 20], 1.1 * depth)
        step = unit * chance.scale(0.3, 3) * np.array([chance.sign(), chance.between(-0.4, 0.4), 0])
        place = partial(along, start, step)
        cast.append(
            Thing(cutout(chance, stage.data), 1, unit * chance.scale(80, 200), place, running)
        )
    return cast


def in_relief(stage: Stage) -> list[Thing]:
    """A solid thing stands out from a near wall or a table, as in a scan for a 3-D model."""
    chance = stage.chance
    depth = stage.camera.pivot_depth
    width, height = stage.camera.size
    photo = any_photo(chance, stage.data, (2 * width, 2 * height), bare=0)
    wall = np.pad(photo, [(0, 0), (0, 0), (0, 1)], constant_values=255)
    yaw = chance.between(-0.45, 0.45)
    behind = _prop(stage, wall, np.array([width / 2, 1.7 * height]), 2.4 * height, depth)
    cast = [behind] * chance.happens(0.8)
    high = chance.between(120, 300)
    pixel = stage.anywhere(high, 0.15)
    parts = slices(chance, any_sprite(chance, stage.data)(0), N_SLICES)
    for part, share in zip(
        parts, np.linspace(0.93, chance.between(0.55, 0.85), N_SLICES), strict=True
    ):
        cast.append(_prop(stage, part, pixel, high, depth * share))
    return [replace(each, yaw=yaw) for each in cast]
