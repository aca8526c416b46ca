"""What does not count as a mover: a photo with depth, and its water, leaves and clouds."""

from pathlib import Path

import cv2
import numpy as np

from tsc_vision.video.cues.flow import pixel_grid, warped

from .cameras import Camera, Pose
from .chance import Chance, as_bytes
from .footage import backdrops
from .sprites import recolouring, surface

MARGIN = 1.4  # times the view's size that the photo covers; it is mirrored beyond that
COARSE = 4  # pixels between the rays that are cast


def blended(under: np.ndarray, over: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    alpha = alpha.astype(np.float32, copy=False)
    return cv2.blendLinear(over, under, alpha, 1 - alpha)


def shifted(image: np.ndarray, shift: np.ndarray) -> np.ndarray:
    matrix = np.column_stack([np.eye(2), shift])
    return cv2.warpAffine(image, matrix, image.shape[1::-1], borderMode=cv2.BORDER_REFLECT)


class Water:
    """Wave trains that travel, interfere, bend the reflection and glint, below a shore line."""

    def __init__(self, chance: Chance, size: tuple[int, int]) -> None:
        width, height = size
        self.shore = height * chance.pick([-0.2, chance.between(0.15, 0.5)])
        self._tilt = chance.between(-0.1, 0.1)
        x, y = cv2.split(pixel_grid(height, width))
        below = (y - self.shore - self._tilt * (x - width / 2)) / (height - self.shore)
        self.alpha = np.clip(below * 60, 0, 1)
        # Waves look smaller towards the shore.
        nearness = np.maximum(below, 0) + chance.between(0.25, 1.5)
        across = (x - width / 2) / nearness * nearness.max() + width / 2
        self._perspective = np.dstack([across, height * nearness.max() * np.log(nearness)])
        self._perspective = (self._perspective / 2).astype(np.float32)
        half = (width // 2, height // 2)
        grain = chance.scale(1, 14)
        stretch = chance.scale(1.5, 7)
        self._trains = [
            chance.fractal(half, grain * chance.scale(0.6, 1.6), stretch) for _ in range(3)
        ]
        current = chance.scale(0.1, 2) * chance.rng.normal(0, [1, 0.4])
        self._speeds = current + chance.scale(0.1, 1) * chance.rng.normal(0, [1, 0.5], (3, 2))
        self._rate = chance.scale(0.05, 1)
        self._contrast = chance.scale(5, 55)
        self._glint = chance.pick([0, 0, chance.scale(30, 200)])
        self._bend = chance.scale(0.5, 6)
        self._tint = chance.between(50, 170) + chance.between(0, 25) * np.array([-1, 0.2, 0.8])
        self._murk = chance.between(0.4, 1)

    def calmed(self, photo: np.ndarray) -> np.ndarray:
        mirrored = cv2.GaussianBlur(photo[::-1], (0, 0), 2)
        water = as_bytes(self._murk * self._tint + (1 - self._murk) * mirrored)
        return blended(photo, water, self.alpha)

    def __call__(self, photo: np.ndarray, time: float) -> np.ndarray:
        weights = np.sin(self._rate * time + np.arange(3) * np.pi / 3) * 0.8
        waves = sum(
            np.float32(weight) * shifted(train, speed * time)
            for weight, train, speed in zip(weights, self._trains, self._speeds, strict=True)
        )
        waves = cv2.remap(
            waves, self._perspective, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT
        )
        waves *= self.alpha
        light = self._contrast * waves + self._glint * np.maximum(waves - 1.2, 0)
        bent = warped(photo, cv2.merge([self._bend * waves, self._bend / 2 * waves]))
        return cv2.add(bent, cv2.merge([light] * 3), dtype=cv2.CV_8U)


class Leaves:
    """A part of the picture that sways to and fro, with gusts."""

    def __init__(self, chance: Chance, size: tuple[int, int]) -> None:
        self.alpha = np.clip(
            2 * chance.noise(size, chance.scale(60, 200)) - chance.between(0, 2), 0, 1
        )
        grain = chance.scale(8, 80)
        reach = chance.scale(0.6, 6) * self.alpha[..., None]
        self._modes = [
            reach * np.dstack([chance.noise(size, grain), chance.noise(size, grain) / 2])
            for _ in range(2)
        ]
        period = chance.scale(5, 30)
        self._wind = chance.wobble(2, (period, 2.5 * period))
        tint = np.multiply((0.8, 1, 0.6), chance.between(50, 140))
        self._foliage = as_bytes(
            tint + chance.scale(12, 45) * chance.fractal(size, chance.scale(3, 10))[..., None]
        )
        self._cover = self.alpha * chance.happens(0.6)

    def calmed(self, photo: np.ndarray) -> np.ndarray:
        return blended(photo, self._foliage, self._cover)

    def __call__(self, photo: np.ndarray, time: float) -> np.ndarray:
        one, other = self._wind(time)
        return warped(photo, cv2.addWeighted(self._modes[0], one, self._modes[1], other, 0))


class Billows:
    """Clouds or thick smoke behind everything, in which the flow is mostly wrong."""

    def __init__(self, chance: Chance, size: tuple[int, int]) -> None:
        self._size = size
        small = (size[0] // 2, size[1] // 2)
        self._layers = [chance.fractal(small, chance.scale(20, 80)) for _ in range(3)]
        wind = chance.rng.normal(size=2) + chance.rng.normal(0, 0.7, (3, 2))
        self._speeds = chance.scale(0.4, 7) * wind
        self._rate = chance.scale(0.03, 0.7)
        self._cover = chance.between(0.5, 4)
        self._sharpness = chance.scale(0.3, 2)
        self._tint = chance.between(110, 235) + chance.rng.normal(0, 5, 3).astype(np.float32)
        self._contrast = chance.scale(3, 25)

    def calmed(self, photo: np.ndarray) -> np.ndarray:
        return photo

    def __call__(self, photo: np.ndarray, time: float) -> np.ndarray:
        body, one, other = map(shifted, self._layers, self._speeds * time)
        angle = self._rate * time
        rolls = cv2.addWeighted(one, np.cos(angle), other, np.sin(angle), 0)
        alpha = np.clip(self._sharpness * (body + rolls / 2 + self._cover), 0, 1)
        cloud = as_bytes(self._tint + self._contrast * rolls[..., None])
        return blended(photo, cv2.resize(cloud, self._size), cv2.resize(alpha, self._size))


def any_photo(chance: Chance, data: Path, size: tuple[int, int], bare: float) -> np.ndarray:
    if chance.happens(0.12):
        return surface(chance, data, size)
    photo = chance.pick(backdrops(data))[:, :: chance.sign()]
    photo = cv2.transform(
        cv2.resize(photo, size, interpolation=cv2.INTER_CUBIC), recolouring(chance, 0.7)
    )
    if chance.happens(bare):  # a road, a floor, ice or snow
        top = int(size[1] * chance.between(0, 0.6))
        ground = (
            chance.colour()
            + chance.scale(0.5, 10) * chance.fractal(size, chance.scale(3, 60), 3)[..., None]
        )
        photo[top:] = as_bytes(ground[top:])
    grain = chance.scale(0.5, 5) * chance.noise(size, 1.5)
    return cv2.add(photo, cv2.merge([grain] * 3), dtype=cv2.CV_8U)


def _nearness(chance: Chance, camera: Camera, size: tuple[int, int]) -> np.ndarray:
    """Inverse depth: the nearest of a far wall, the ground and side walls, with bumps."""
    x, y = cv2.split(2 * pixel_grid(*size[::-1]) / np.float32(size) - 1)
    planes = [np.full_like(x, chance.scale(0.02, 0.35))]
    if chance.happens(0.85):
        planes.append(chance.between(0.4, 1) * (y + chance.between(-0.1, 0.5)))
    planes += [
        chance.between(0.3, 1) * (side * x - chance.between(0, 0.3))
        for side in (-1, 1)
        if chance.happens(0.4)
    ]
    nearness = np.max(planes, axis=0) * np.exp(
        chance.between(0, 0.2) * chance.noise(size, size[0] / 6)
    )
    if camera.kind in ("circles", "jumps") and chance.happens(0.6):
        bulge = 1 - (x**2 + y**2) / chance.between(0.1, 0.5)
        nearness = np.maximum(nearness, (0.6 + 0.5 * np.tanh(2 * bulge)) / camera.pivot_depth)
    return cv2.GaussianBlur(nearness.astype(np.float32), (0, 0), 1.5)


class Scenery:
    """A photo that is projected from the camera's first pose on to a surface with depth."""

    def __init__(
        self,
        chance: Chance,
        data: Path,
        camera: Camera,
        stirring: list[type],
        bare: float,
        distant: float = 0,
    ) -> None:
        """`bare` and `distant` are the odds of a ground with little texture, and of a far view."""
        self._camera = camera
        self._margin = 1 if camera.kind == "stands" else MARGIN
        width, height = (2 * round(side * self._margin / 2) for side in camera.size)
        self._size = (width, height)
        self._photo = any_photo(chance, data, self._size, bare)
        self._nearness = _nearness(chance, camera, (width // COARSE, height // COARSE))
        if distant and chance.happens(distant):
            self._nearness = chance.scale(0.02, 0.2) + chance.scale(0.002, 0.03) * self._nearness
            detail = chance.scale(1, 25) * chance.fractal(self._size, chance.scale(3, 8))
            self._photo = as_bytes(self._photo + detail[..., None])
        self._stirring = [kind(chance, self._size) for kind in stirring]
        for each in self._stirring:
            self._photo = each.calmed(self._photo)

    def depth_at(self, pixel: np.ndarray) -> float:
        """The depth behind a pixel of the view at time 0."""
        place = (pixel + np.subtract(self._size, self._camera.size) / 2) / COARSE
        x, y = np.clip(place, 0, np.subtract(self._nearness.shape[::-1], 1)).astype(int)
        return 1 / float(self._nearness[y, x])

    def view(self, pose: Pose, time: float) -> np.ndarray:
        photo = self._photo
        for each in self._stirring:
            photo = each(photo, time)
        if self._camera.kind == "stands":
            return photo.copy()
        width, height = self._camera.size
        # The rays reach beyond the view, so that enlarging their map is exact at its border too.
        pixels = (pixel_grid(height // COARSE + 2, width // COARSE + 2) - 0.5) * COARSE - 0.5
        rays = cv2.perspectiveTransform(pixels, np.linalg.inv(pose.matrix))
        centre = pose.centre.astype(np.float32)
        middle = np.float32(self._size) / 2
        nearness = np.full((*rays.shape[:2], 1), 0.3, np.float32)
        for _ in range(6):
            ahead = np.maximum(1 - centre[2] * nearness, 0.05)
            places = (
                np.float32(self._camera.focal) * (centre[:2] * nearness + rays * ahead) + middle
            )
            found = cv2.remap(
                self._nearness,
                places / COARSE,
                None,
                cv2.INTER_LINEAR,
                borderMode=cv2.BORDER_REPLICATE,
            )
            nearness = 0.3 * nearness + 0.7 * cv2.blur(found, (3, 3))[..., None]
        places = cv2.resize(places, None, fx=COARSE, fy=COARSE)[COARSE:-COARSE, COARSE:-COARSE]
        return cv2.remap(photo, places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
