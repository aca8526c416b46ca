"""A street that the camera walks or drives along. The camera is 1 above the ground."""

from functools import partial
from pathlib import Path

import cv2
import numpy as np

from tsc_vision.video.cues.flow import pixel_grid

from .cameras import Camera, Pose
from .casts import along, frozen, running
from .chance import Chance
from .scenery import any_photo
from .sprites import any_sprite, person, post, shape
from .things import Thing

PHOTO = (640, 400)
GROUND = 1


class Street:
    """The ground, two rows of house fronts with gaps and uneven roofs, and a far view."""

    def __init__(self, chance: Chance, data: Path, camera: Camera) -> None:
        self._camera = camera
        self._photos = [any_photo(chance, data, PHOTO, bare) for bare in (0, 1, 0.1, 0.1)]
        self.sides = (-chance.scale(1.2, 7), chance.scale(1.2, 7))
        self._far = chance.scale(25, 150)
        self._texels = chance.scale(20, 60)  # of a photo, for each unit of length
        heights = chance.scale(1.5, 8) * chance.rng.uniform(0, 1.5, (2, 64))
        self._roofs = GROUND - heights * (chance.rng.random((2, 64)) > 0.25)
        self._house = chance.scale(1, 8)

    def view(self, pose: Pose) -> np.ndarray:
        pixels = pixel_grid(*self._camera.size[::-1])
        across, down = cv2.split(cv2.perspectiveTransform(pixels, np.linalg.inv(pose.matrix)))
        x, y, z = pose.centre.astype(np.float32)
        depth = np.full_like(across, self._far - z)
        scale = np.float32(self._camera.focal / self._far)
        frame = self._paint(0, (x + across * depth) * scale + 320, (y + down * depth) * scale + 260)
        surfaces = [(GROUND - y) / (down + 1e-9)]
        surfaces += [(np.float32(side) - x) / (across + 1e-9) for side in self.sides]
        for number, own in enumerate(surfaces):
            own = own.clip(-1, self._far)
            ahead = z + own
            sideways = (x + across * own) if number == 0 else (y + down * own)
            seen = (own > 0) & (own < depth)
            if number:
                houses = (ahead / self._house + 32).astype(int) % 64
                seen &= sideways > self._roofs[number - 1].take(houses)
            # Pixels are stretched along the street, or the distance would shimmer.
            places = (sideways * self._texels + 300, ahead * self._texels / 3)
            cv2.copyTo(
                self._paint(number + 1, *places[:: -1 if number else 1]), seen.view(np.uint8), frame
            )
            depth = np.where(seen, own, depth)
        return frame

    def _paint(self, photo: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        x = np.abs(x.astype(np.float32) % (2 * PHOTO[0]) - PHOTO[0])
        y = PHOTO[1] - np.abs(y.astype(np.float32) % (2 * PHOTO[1]) - PHOTO[1])
        return cv2.remap(
            self._photos[photo], x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )


def street_life(chance: Chance, data: Path, camera: Camera, street: Street) -> list[Thing]:
    """Trees and parked things along the sides. Most streets also have people or traffic."""
    things = []
    for _ in range(chance.count(3, 16)):
        is_tree = chance.happens(0.5)
        foot = [chance.pick(street.sides) * chance.between(0.45, 1), GROUND, chance.scale(2, 35)]
        sprite = (post if is_tree else any_sprite)(chance, data)
        height = chance.between(2.5, 8) if is_tree else chance.between(0.6, 1.5)
        things.append(frozen(sprite, height, np.array(foot), yaw=chance.between(-1.1, 1.1)))
    if chance.happens(0.7 if camera.kind == "speeds" else 0.15):
        return things
    own_step = camera.at(40).centre * [0, 0, 1] / 40
    for _ in range(chance.count(1, 5)):
        start = np.array([0.7 * chance.between(*street.sides), GROUND, chance.scale(3, 16)])
        if camera.kind == "speeds" and chance.happens(0.6):
            step = np.array(
                [chance.sign() * chance.scale(0.03, 0.25), 0, chance.between(-0.1, 0.3)]
            )
            things.append(
                Thing(
                    shape(chance, data, "vehicle"),
                    len(things),
                    1,
                    partial(along, start, step),
                    running,
                )
            )
            continue
        angle = chance.pick([np.pi / 2, -np.pi / 2, chance.between(0, 2 * np.pi)])
        step = chance.between(0.03, 0.1) * np.array([np.cos(angle), 0, np.sin(angle)])
        if camera.kind == "walks" and chance.happens(0.35):
            step = own_step
        for place in range(chance.pick([1, 1, 2, 3])):
            foot = start + [0.45 * place, 0, chance.between(-0.3, 0.3)]
            height = chance.between(1.2, 1.8)
            things.append(
                Thing(
                    person(chance, data), len(things), height, partial(along, foot, step), running
                )
            )
    return things
