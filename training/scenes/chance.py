"""Random numbers, curves and textures for scenes."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import cv2
import numpy as np

Item = TypeVar("Item")
Curve = Callable[[float], np.ndarray]


class Chance:
    """A seeded source of the random choices that make a scene."""

    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def happens(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        """A number whose logarithm is uniform."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def count(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def sign(self) -> int:
        return 1 if self.happens(0.5) else -1

    def pick(self, items: Sequence[Item]) -> Item:
        return items[self.count(0, len(items) - 1)]

    def weighted(self, weights: Mapping[Item, float]) -> Item:
        shares = np.array(list(weights.values()))
        return list(weights)[self.rng.choice(len(shares), p=shares / shares.sum())]

    def colour(self) -> np.ndarray:
        """Most things are greyish, and a few are vivid."""
        tint = self.rng.normal(0, self.pick([6, 20, 60]), 3)
        return np.clip(self.between(15, 235) + tint, 0, 255)

    def wobble(self, count: int, periods: tuple[float, float]) -> Curve:
        """`count` smooth functions of time, each with a deviation of about 1 and 0 at time 0."""
        rates = 2 * np.pi / np.exp(self.rng.uniform(*np.log(periods), (3, count)))
        phases = self.rng.uniform(0, 2 * np.pi, (3, count))
        return lambda time: 0.8 * (np.sin(rates * time + phases) - np.sin(phases)).sum(axis=0)

    def noise(self, size: tuple[int, int], grain: float, stretch: float = 1) -> np.ndarray:
        """Smooth noise of deviation 1, with spots `grain` pixels high, `stretch` times as wide."""
        shape = (int(size[1] / grain) + 3, int(size[0] / grain / stretch) + 3)
        coarse = self.rng.standard_normal(shape, np.float32)
        return 1.2 * cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)

    def fractal(self, size: tuple[int, int], grain: float, stretch: float = 1) -> np.ndarray:
        octaves = [
            0.6**level * self.noise(size, max(grain / 2**level, 1), stretch) for level in range(3)
        ]
        return 0.8 * np.sum(octaves, axis=0)


def as_bytes(values: np.ndarray) -> np.ndarray:
    return np.clip(values, 0, 255).astype(np.uint8)
