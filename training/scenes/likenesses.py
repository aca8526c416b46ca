"""Sprites that are easily mistaken: reflections, spray, fences, and bodies that only sway."""

from pathlib import Path

import cv2
import numpy as np

from tsc_vision.video.cues.flow import warped

from .chance import Chance, as_bytes
from .scenery import shifted
from .sprites import Sprite, surface


def upper_part(sprite: Sprite, share: float) -> Sprite:
    """What shows of a body above the water or a table."""
    _, top, _, height = cv2.boundingRect(sprite(0)[..., 3] // 128)
    rows = slice(max(top - 6, 0), top + max(round(share * height), 8))
    return lambda time: sprite(time)[rows]


def swaying(chance: Chance, picture: np.ndarray, reach: float) -> Sprite:
    """A body that leans and gestures by about `reach` times its height, and stays on its feet."""
    picture = np.pad(picture, [(6, 0), (10, 10), (0, 0)])
    height, width = picture.shape[:2]
    above = np.linspace(1, 0, height, dtype=np.float32)[:, None, None]
    lean = above * np.broadcast_to(np.float32([1, 0.15]), (height, width, 2))
    gestures = [
        np.dstack([chance.noise((width, height), height / 3) for _ in "xy"]) * above / 2
        for _ in range(2)
    ]
    modes = np.float32(reach * height) * np.array([lean, *gestures])
    amounts = chance.wobble(3, (12, 70))
    return lambda time: warped(picture, np.tensordot(np.float32(amounts(time)), modes, 1))


def reflection(chance: Chance, sprite: Sprite) -> Sprite:
    """A body upside down, dimmed, and torn by waves that grow with the distance from it."""
    margins = [(0, 0), (12, 12), (0, 0)]
    height, width = np.pad(sprite(0), margins).shape[:2]
    grain = height * chance.scale(0.02, 0.12)
    trains = [chance.fractal((width, height), max(grain, 1), chance.scale(2, 6)) for _ in range(2)]
    speeds = chance.rng.normal(0, [1.5, 0.6], (2, 2)) * height / 100
    below = np.linspace(0.3, 1, height, dtype=np.float32)[:, None]
    bend = np.float32(height * chance.scale(0.01, 0.07)) * below
    tearing = np.float32(chance.between(0, 0.5)) * below
    opacity = chance.between(0.5, 1)
    dimming = np.diag([*[chance.between(0.4, 1)] * 3, 1])

    def picture(time: float) -> np.ndarray:
        waves = shifted(trains[0], speeds[0] * time) + shifted(trains[1], speeds[1] * time)
        mirrored = cv2.transform(np.pad(sprite(time)[::-1], margins), dimming)
        torn = warped(mirrored, cv2.merge([bend * waves, bend * waves / 2]))
        torn[..., 3] = as_bytes(torn[..., 3] * np.minimum(opacity + tearing * waves, 1))
        return cv2.blur(torn, (3, 3))

    return picture


def plume(chance: Chance, side: int) -> Sprite:
    """Dust, smoke or spray that streams to one `side` from where it is thrown up."""
    size = (128, 80)
    layers = [chance.fractal(size, chance.scale(3, 25)) for _ in range(2)]
    speeds = chance.scale(0.5, 4) * (np.array([1, -0.4]) + chance.rng.normal(0, 0.4, (2, 2)))
    x, y = np.meshgrid(np.linspace(-0.8, 1, size[0]), np.linspace(-1, 0.7, size[1]))
    core = chance.between(1, 2.5) * (1 - np.hypot(x / 0.8, y / 0.7))
    tint = chance.between(150, 250) + chance.between(0, 25) * np.array([1, 0, -1])
    opacity = chance.between(120, 255)

    def picture(time: float) -> np.ndarray:
        billows = shifted(layers[0], speeds[0] * time) + shifted(layers[1], speeds[1] * time)
        alpha = opacity * np.clip(core * (1 + 0.4 * np.tanh(billows)), 0, 1)
        return as_bytes(np.dstack([tint + 12 * billows[..., None], alpha]))[:, ::side].copy()

    return picture


def fence(chance: Chance, data: Path) -> np.ndarray:
    """Bars or wire mesh, which may have leaves on it."""
    size = (896, 320)
    alpha = np.zeros(size[::-1], np.uint8)
    gap = chance.count(10, 70)
    thickness = chance.count(1, max(gap // 8, 1))
    opacity = 255 if thickness > 2 else 125  # a thin wire leaves the label of what is behind it
    for slant in chance.pick([(0,), (-size[1], size[1])]):
        for x in range(-size[1], size[0] + size[1], gap):
            cv2.line(alpha, (x, 0), (x + slant, size[1]), opacity, thickness, cv2.LINE_AA)
    alpha[chance.fractal(size, chance.scale(8, 40)) > chance.between(0.9, 3)] = 255
    return np.dstack([surface(chance, data, size), alpha])


def slices(chance: Chance, picture: np.ndarray, count: int) -> list[np.ndarray]:
    """Ever smaller parts of a picture. Set one in front of the other, they make it solid."""
    inside = cv2.distanceTransform(np.pad(picture[..., 3] // 128, 1), cv2.DIST_L2, 3)[1:-1, 1:-1]
    relief = inside * np.exp(0.4 * chance.noise(inside.shape[::-1], len(inside) / 3))
    levels = np.linspace(0, relief.max(), count, endpoint=False)
    return [np.dstack([picture[..., :3], picture[..., 3] * (relief >= each)]) for each in levels]
