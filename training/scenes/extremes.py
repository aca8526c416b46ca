"""Casts at the ends of the range: very small, very slow, very fast, or close together."""

from dataclasses import replace
from functools import partial

import numpy as np

from .casts import Stage, along, followed, mover, running
from .likenesses import swaying
from .sprites import Sprite, any_sprite, boat, cutout, person, shape
from .things import Thing


def _straight(stage: Stage, label: int, sprite: Sprite, high: float, speed: float) -> Thing:
    """A mover that goes mostly sideways, by `speed` pixels a frame."""
    chance = stage.chance
    foot, height = stage.standing(stage.anywhere(high, 0.45), high)
    heading = np.array([chance.sign(), *chance.rng.normal(0, chance.pick([0.1, 0.7]), 2)])
    step = speed * heading * foot[2] / stage.camera.focal
    return Thing(sprite, label, height, partial(along, foot, step), running)


def specks(stage: Stage) -> list[Thing]:
    """Distant vehicles, walkers and birds."""
    chance = stage.chance
    smallest = 3 if stage.camera.kind == "stands" else 6
    slowest = 0.06 if stage.camera.kind == "stands" else 0.3
    cast = []
    for label in range(1, chance.pick([1, 1, 1, 2, 3, 6]) + 1):
        sprite = chance.pick([shape, any_sprite])(chance, stage.data)
        high = chance.scale(smallest, 22)
        cast.append(_straight(stage, label, sprite, high, chance.scale(slowest, 5)))
    return cast


def creeping(stage: Stage) -> list[Thing]:
    """Rigid bodies that shift or turn by a fraction of a pixel a frame."""
    chance = stage.chance
    slowest = 0.05 if stage.camera.kind == "stands" else 0.15
    cast = []
    for label in range(1, chance.pick([1, 1, 2, 3]) + 1):
        sprite = chance.pick([shape, shape, any_sprite])(chance, stage.data)
        picture = sprite(0)
        high = chance.scale(30, 170)
        body = _straight(stage, label, lambda _, same=picture: same, high, chance.scale(slowest, 1))
        spin, turning = chance.rng.normal(0, 0.01, 2) * chance.rng.integers(0, 2, 2)
        cast.append(replace(body, spin=spin, turning=turning))
    return cast


def waiting(stage: Stage) -> list[Thing]:
    """People and vehicles that rest for long. A person sways meanwhile, most of all at the top."""
    chance = stage.chance
    cast = []
    for label in range(1, chance.pick([1, 1, 2, 3]) + 1):
        sprite = chance.pick([person, any_sprite])(chance, stage.data)
        if chance.happens(0.4):
            sprite = swaying(chance, sprite(0), chance.scale(0.002, 0.015))
        body = mover(stage, label, sprite, chance.scale(25, 240), rests=True)
        cast.append(
            replace(body, clock=running, spin=0, turning=0) if chance.happens(0.3) else body
        )
    return cast


def ships(stage: Stage) -> list[Thing]:
    chance = stage.chance
    sprite = chance.pick([boat, boat, shape])(chance, stage.data)
    return [_straight(stage, 1, sprite, chance.scale(10, 70), chance.scale(0.06, 0.8))]


def time_lapse(stage: Stage) -> list[Thing]:
    """Frames lie so far apart that each mover is anywhere on its way, or out of sight."""
    chance = stage.chance
    usual = chance.scale(10, 80)
    cast = []
    for label in range(1, chance.count(1, 9) + 1):
        body = _straight(
            stage, label, any_sprite(chance, stage.data), usual * chance.scale(0.6, 1.5), 1
        )
        places = chance.rng.uniform(-500, 500, 1024)
        if chance.happens(0.5):
            places = (places[0] + chance.scale(25, 200) * np.arange(-512, 512)) % 700 - 350
        foot = partial(lambda way, own, time: way(own[int(time) + 512]), body.foot, places)
        cast.append(replace(body, foot=foot, clock=lambda time: 7 * time))
    return cast


def closely_followed(stage: Stage) -> list[Thing]:
    """A rigid subject, such as a plane, that the operator holds almost still in the picture."""
    chance = stage.chance
    picture = any_sprite(chance, stage.data)(0)
    subject = followed(
        stage, 1, lambda _: picture, chance.scale(14, 110), error=chance.scale(0.2, 3)
    )
    return [replace(subject, spin=chance.rng.normal(0, 0.002))]


def close_up(stage: Stage) -> list[Thing]:
    """A large subject that the camera follows. It may be all that the flow can hold on to."""
    chance = stage.chance
    sprite = chance.pick([cutout, cutout, person])(chance, stage.data)
    aspect = sprite(0).shape[1] / len(sprite(0))
    high = chance.between(110, 280) / max(aspect, 1) ** 0.5
    return [followed(stage, 1, sprite, high, error=chance.scale(3, 30))]


def pack(stage: Stage) -> list[Thing]:
    """Real bodies that overlap, and mostly go the same way."""
    chance = stage.chance
    first = mover(stage, 1, cutout(chance, stage.data), chance.scale(40, 150))
    cast = [first]
    for label in range(2, chance.count(2, 5) + 1):
        offset = first.height * chance.rng.normal(0, [0.6, 0.2, 0.1])
        drift = first.height * chance.scale(0.002, 0.05) * chance.rng.normal(0, [1, 0.3, 0])
        foot = partial(
            lambda start, step, time: first.foot(time) + start + step * time, offset, drift
        )
        sprite = chance.pick([cutout, any_sprite])(chance, stage.data)
        cast.append(Thing(sprite, label, first.height * chance.scale(0.7, 1.3), foot, running))
    return cast
