"""The samples in the memory of the device that fits, and varied batches of them."""

import numpy as np
import torch
from torch import Tensor

from .descent import precision_of
from .samples import QUANTUM, SHAPES, Sample

# For each kind of sample: its share of the steps, how many are in a batch, and their crop.
BATCHES = {
    "whole": (0.7, 8, (112, 176)),
    "tile": (0.14, 32, (48, 48)),
    "live": (0.16, 12, (80, 128)),
}
MEMORY_SHARES = {"whole": 0.8, "tile": 0.06, "live": 0.14}
VECTORS = ("direction", "mean direction")  # cues whose planes are pairs of x and y
CELLS = ("lightness", "change", "rest")  # cues whose planes are fours, for the cells of a pixel
DROPOUT = 0.03  # probability that a cue is left out, so that an ablation needs no new fit


class Pool:
    """It holds `n_bytes` of samples, and then each new one replaces the oldest of its kind."""

    def __init__(self, planes: dict[str, slice], n_bytes: float, device: torch.device) -> None:
        self.planes = planes
        self.n_planes = max(each.stop for each in planes.values())
        self.counts = dict.fromkeys(SHAPES, 0)
        self._precision = precision_of(device)
        self._stored = {}
        for kind, shape in SHAPES.items():
            shape = (*shape, self.n_planes + 4)
            capacity = int(n_bytes * MEMORY_SHARES[kind] / np.prod(shape))
            self._stored[kind] = torch.empty(capacity, *shape, dtype=torch.int8, device=device)

    def add(self, samples: list[Sample]) -> None:
        for kind, values in samples:
            stored = self._stored[kind]
            stored[self.counts[kind] % len(stored)] = torch.from_numpy(values)
            self.counts[kind] += 1

    def plain(self, kind: str) -> list[tuple[Tensor, Tensor]]:
        """All samples of a kind as they are, in batches of inputs and labels."""
        parts = self._stored[kind][: self.counts[kind]].split(BATCHES[kind][1])
        return [
            _split(each[..., :-4].to(self._precision) * QUANTUM, each[..., -4:]) for each in parts
        ]

    def batch(self, rng: np.random.Generator, kind: str) -> tuple[Tensor, Tensor]:
        """The newer samples are drawn more often, since the older ones have had their turns."""
        stored = self._stored[kind]
        _, count, (height, width) = BATCHES[kind]
        ages = min(self.counts[kind], len(stored)) * (1 - rng.random(count) ** 0.7)
        rows = (self.counts[kind] - 1 - ages.astype(int)) % len(stored)
        corners = rng.integers(np.subtract(SHAPES[kind], (height, width)) + 1, size=(count, 2))
        crops = torch.stack(
            [
                stored[row, y : y + height, x : x + width]
                for row, (y, x) in zip(rows, corners, strict=True)
            ]
        )
        mixing = self._mixing(rng, count)
        cells = np.arange(4).reshape(2, 2)
        for axis, odds in ((0, 0.5), (1, 0.5 if kind == "tile" else 0.08)):
            if rng.random() < odds:
                crops, cells = crops.flip(2 - axis), np.flip(cells, 1 - axis)
                for name in VECTORS:
                    mixing[:, self.planes[name]][:, axis::2] *= -1
        for name in CELLS:
            order = np.arange(self.n_planes)[self.planes[name]].reshape(-1, 4)[:, cells].ravel()
            mixing[..., self.planes[name]] = mixing[..., order]
        matrices = torch.from_numpy(np.pad(mixing, [(0, 0), (0, 4), (0, 0)]))  # without the labels
        inputs = crops.flatten(1, 2).to(self._precision) @ matrices.to(
            crops.device, self._precision
        )
        return _split(inputs.unflatten(1, (height, width)), crops[..., cells.ravel() - 4])

    def _mixing(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """For each sample, a linear map that turns the hue and gives each cue a gain."""
        gains = np.empty((count, self.n_planes), np.float32)
        for name, planes in self.planes.items():
            # Dark things on a bright ground become the reverse at times.
            odd, odds = (-1, 0.1) if name == "lightness" else (0, DROPOUT)
            factors = np.where(rng.random(count) < odds, odd, 1) * rng.lognormal(0, 0.08, count)
            gains[:, planes] = factors[:, None] * QUANTUM
        mixing = gains[:, None] * np.eye(self.n_planes, dtype=np.float32)
        hues = rng.uniform(0, 2 * np.pi, count)
        turns = np.array([[np.cos(hues), np.sin(hues)], [-np.sin(hues), np.cos(hues)]])
        chroma = self.planes["chroma"]
        mixing[:, chroma, chroma] = mixing[:, chroma, chroma] @ turns.transpose(2, 0, 1)
        return mixing


def _split(inputs: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
    return inputs.permute(0, 3, 1, 2), labels.view(torch.uint8).permute(
        0, 3, 1, 2
    ).contiguous().long()
