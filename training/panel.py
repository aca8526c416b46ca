"""The panel on which the selection's score is fitted and judged: families of labelled problems.

Problem 0 of a real family is the whole set. The others are subsets with few, many or uneven groups.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from training import sets, tables
from training.sets import crops_of
from tsc_vision import FaceClusterer
from tsc_vision.core.clustering import GraphOptions
from tsc_vision.core.points import unit_rows
from tsc_vision.datasets import make_subspaces
from tsc_vision.faces.crops.features import N_FEATURES
from tsc_vision.faces.crops.fusion import joined, softly_whitened
from tsc_vision.faces.estimators import gallery_of

VECTORS = ("caltech101", "cifar10", "eurosat", "fashion-mnist", "office-amazon", "salinas-a")
MOST_ROWS = 1200  # of a subset
AS_MATRIX = GraphOptions(derive=True)
AS_GIVEN = GraphOptions(signed=True, subspaces=False)


@dataclass(frozen=True)
class Problem:
    rows: np.ndarray
    truth: np.ndarray
    options: GraphOptions = AS_MATRIX


def subset(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    groups = rng.permutation(np.unique(truth))
    count = round(np.exp(rng.uniform(np.log(2), np.log(len(groups) + 0.49))))
    count = rng.choice([1, count, len(groups)], p=[0.03, 0.77, 0.2])
    unevenness = rng.choice([0, 0, 1, 2])
    kept = []
    for group in groups[:count]:
        own = rng.permutation(np.flatnonzero(truth == group))
        kept.append(own[: max(6, round(len(own) * np.exp(-unevenness * rng.random())))])
    return rng.permutation(np.concatenate(kept))[: rng.choice([400, MOST_ROWS, MOST_ROWS])]


@cache
def matrix(name: str) -> tuple[np.ndarray, np.ndarray]:
    if name in sets.MATRICES:
        rows, truth = sets.pixel_matrix(name)
        step = 2 if len(rows) > 2500 else 1
        return rows[::step], truth[::step]
    folder = "vectors" if name in VECTORS else "face-vectors"
    stored = np.load(Path(os.environ["TSC_VISION_DATA"]) / folder / f"{name}.npz")
    return stored["X"].astype(np.float32), stored["y"]


def real(name: str, seed: int) -> Problem:
    rows, truth = matrix(name)
    rng = np.random.default_rng([seed, *name.encode()])
    kept = subset(truth, rng) if seed else np.arange(len(truth))
    rows = rows[kept].astype(np.float64)
    if seed % 10 == 9:
        rows = (rows - rows.mean(axis=0)) / (rows.std(axis=0) + 0.1 * rows.std())
    return Problem(rows, truth[kept], AS_GIVEN if seed % 10 == 5 else AS_MATRIX)


@cache
def _described(name: str) -> tuple[np.ndarray, str]:
    gallery = gallery_of(FaceClusterer().fit(crops_of(name)[0]))
    return gallery.vectors, gallery.features.rpartition("+")[2]


def crops(name: str, seed: int) -> Problem:
    """A face set as the adapter for crops describes it: with the network, and without."""
    vectors, fusion = _described(name)
    truth = crops_of(name)[1]
    rng = np.random.default_rng([seed, 1, *name.encode()])
    kept = subset(truth, rng) if seed > 1 else np.arange(len(truth))
    gradients = unit_rows(vectors[kept, :N_FEATURES])
    rows = softly_whitened(gradients)
    if vectors.shape[1] > N_FEATURES and seed % 2 == 0:
        rows = joined(gradients, rows, vectors[kept, N_FEATURES:], fusion)
    return Problem(rows, truth[kept], AS_GIVEN)


def _sizes(rng: np.random.Generator, smallest: int = 6) -> np.ndarray:
    count = rng.choice([1, 2, 3, 4, 6, 9, 15, 25, 40])
    usual = np.exp(rng.uniform(np.log(smallest), np.log(min(300, MOST_ROWS / count))))
    sizes = usual * np.exp(rng.choice([0, 0, 0.7]) * rng.normal(size=count))
    return np.clip(sizes, max(smallest, 50 / count), 600).astype(int)


def subspaces(seed: int) -> Problem:
    """The paper's model with noise, intersections, erasures or shared strong directions."""
    rng = np.random.default_rng([seed, 2])
    dimension = rng.choice([1, 2, 3, 4, 6, 9, 14])
    width = rng.choice([20, 50, 120])
    sizes = _sizes(rng, 2 * dimension + 2)
    hardship = {
        "n_shared": rng.integers(dimension) * (seed % 4 == 0),
        "n_erased": width // 5 * (seed % 4 == 1),
        "noise": rng.choice([0.02, 0.1, 0.3, 0.6]) * (seed % 8 != 1),
    }
    rows, truth = make_subspaces(len(sizes), dimension, width, list(sizes), seed=seed, **hardship)
    if seed % 4 == 2:
        rows += rng.normal(size=(len(rows), 6)) @ rng.normal(size=(6, width)) * 0.7 / width**0.5
    return Problem(rows, truth)


def clumps(seed: int) -> Problem:
    """A direction for each group, and scatter whose spectrum falls as an embedding's does."""
    rng = np.random.default_rng([seed, 3])
    sizes = _sizes(rng)
    width = rng.choice([8, 32, 128, 300])
    truth = np.repeat(np.arange(len(sizes)), sizes)
    scatter = rng.uniform(0.08, 0.4) * width**0.4 * rng.normal(size=(len(truth), width))
    rows = rng.normal(size=(len(sizes), width))[truth] + scatter + rng.choice([0, 2])
    rows /= (np.arange(width) + rng.choice([3, 10, 100])) ** 0.5
    rows -= rows.mean(axis=0) * (seed % 4 == 0)
    return Problem(rows, truth, AS_GIVEN if seed % 4 == 1 else AS_MATRIX)


def curves(seed: int) -> Problem:
    """Closed or open curves, as the views of turning objects are, some of them in a plane."""
    rng = np.random.default_rng([seed, 4])
    sizes = _sizes(rng, 20)
    parts = []
    harmonics = np.arange(1, rng.choice([2, 4, 12, 30]))
    for size in sizes:
        turn = rng.random(size) if seed % 2 else np.arange(size) / size
        waves = np.outer(turn * np.pi * rng.choice([1, 2]), harmonics)
        curve = np.hstack([np.cos(waves), np.sin(waves)]) / np.tile(harmonics, 2) ** 1.2
        parts.append(curve @ rng.normal(size=(curve.shape[1], 60)) + rng.normal(size=60) * 0.7)
    rows = np.vstack(parts) + 2
    rows += rng.normal(size=rows.shape) * rng.choice([0.01, 0.1, 0.3])
    truth = np.repeat(np.arange(len(sizes)), sizes)
    return Problem(rows, truth, AS_GIVEN if seed % 3 == 0 else AS_MATRIX)


def table(maker: Callable[[int], tables.Table], part: int, seed: int) -> Problem:
    return Problem(*maker(1000 * part + seed))


TABLES = {
    "blobs": tables.blobs,
    "measurements": tables.measurements,
    "shapes": tables.shapes,
    "small subspaces": tables.small_subspaces,
}
GENERATED = ("subspaces", "clumps", "curves", *TABLES)
# By "family" or "family/variant". A family is left out of a fit with all its variants.
MAKERS: dict[str, Callable[[int], Problem]] = {
    **{name: partial(real, name) for name in (*VECTORS, *sets.MATRICES)},
    **{f"portraits/{name}": partial(real, name) for name in ("cfp", "pins")},
    **{f"{name}/crops": partial(crops, name) for name in sets.FACES},
    **{
        f"subspaces/{part}": lambda seed, part=part: subspaces(1000 * part + seed)
        for part in (1, 2, 3)
    },
    **{f"clumps/{part}": lambda seed, part=part: clumps(1000 * part + seed) for part in (1, 2)},
    "curves": curves,
    **{
        f"{family}/{part}": partial(table, maker, part)
        for family, maker in TABLES.items()
        for part in (1, 2, 3, 4)
    },
}
