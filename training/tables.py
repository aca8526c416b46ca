"""Generated tables with few columns, where distances and directions give different groups.

Each maker takes a seed, and returns the rows and their groups.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import ortho_group

Table = tuple[np.ndarray, np.ndarray]
ONE_GROUP = 0.06  # share of the tables


def _truth(rng: np.random.Generator, counts: list[int], smallest: int = 15) -> np.ndarray:
    count = 1 if rng.random() < ONE_GROUP else rng.choice(counts)
    usual = np.exp(rng.uniform(np.log(max(smallest, 50 / count)), np.log(min(400, 900 / count))))
    sizes = usual * np.exp(rng.choice([0, 0, 0.5]) * rng.normal(size=count))
    return np.repeat(np.arange(count), np.clip(sizes, max(smallest, 45 / count), 600).astype(int))


def _centres(rng: np.random.Generator, count: int, width: int, gap: float) -> np.ndarray:
    """Random places that lie at least `gap` apart."""
    reach = gap * rng.uniform(0.4, 1.2) * count ** (1 / width) / np.sqrt(width)
    centres = rng.uniform(-reach, reach, (1, width))
    while len(centres) < count:
        place = rng.uniform(-reach, reach, (1, width))
        if cdist(place, centres).min() >= gap:
            centres = np.vstack([centres, place])
        reach *= 1.003
    return centres


def _moved(rng: np.random.Generator, rows: np.ndarray) -> np.ndarray:
    """The origin lies among the rows, at their mean, beside them or far away."""
    away = rng.choice([0, 0.3, 0.3, 1, 3, 30, 1e5]) * rng.normal(size=rows.shape[1])
    return rows - rows.mean(axis=0) + away * rows.std()


def _blobs(rng: np.random.Generator, width: int, in_line: bool = False) -> Table:
    truth = _truth(rng, [2, 2, 3, 3, 4, 5, 7, 10])
    count = truth.max() + 1
    gap = rng.choice([2.7, 3.3, 4, 5, 8, 30]) * width**0.12
    centres = _centres(rng, count, 1 if in_line else width, gap)
    if in_line:
        line = rng.normal(size=width)
        centres = (
            (centres - centres.min() + gap * rng.uniform(0.5, 3)) * line / np.linalg.norm(line)
        )
    scatter = rng.normal(size=(len(truth), width))
    if rng.random() < 0.2:
        scatter /= np.sqrt(rng.chisquare(5, (len(truth), 1)) / 3)  # heavy tails
    spreads = np.exp(-rng.choice([0, 0, 1]) * rng.random(count))
    return centres[truth] + scatter * spreads[truth, None], truth


def blobs(seed: int) -> Table:
    """Round or slanted blobs, from touching to far apart, some in a line with the origin."""
    rng = np.random.default_rng([seed, 5])
    width = rng.choice([1, 2, 2, 2, 3, 3, 5, 8, 16, 30])
    in_line = seed % 6 == 0
    rows, truth = _blobs(rng, width, in_line)
    if width > 1 and seed % 4 == 1:
        rows = rows * rng.uniform(0.3, 1, width) @ ortho_group.rvs(width, random_state=rng)
    if seed % 7 == 0:
        rows = np.round(rows * 4) / 4  # few digits make many rows identical
    return (rows if in_line else _moved(rng, rows)), truth


def measurements(seed: int) -> Table:
    """Columns in units of their own. Some are skewed, constant, or say nothing of the groups."""
    rng = np.random.default_rng([seed, 6])
    rows, truth = _blobs(rng, rng.choice([2, 3, 5, 8, 12, 24, 50]))
    n_rows, width = rows.shape
    rows += rng.normal(size=(n_rows, 1)) * rng.normal(size=width) * rng.choice([0, 0.5, 1])
    rows = np.c_[rows, rng.normal(size=(n_rows, rng.integers(1 + width // 3)))]
    rows = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    is_skewed = rng.random(rows.shape[1]) < rng.choice([0, 0.5])
    rows = np.where(is_skewed, np.exp(0.4 * rows), rows + rng.uniform(2, 10, rows.shape[1]))
    rows *= np.exp(rng.choice([0.7, 2, 3]) * rng.normal(size=rows.shape[1]))
    return (np.c_[rows, np.full(n_rows, rows.mean())] if seed % 5 == 0 else rows), truth


def _arc(rng: np.random.Generator, size: int) -> np.ndarray:
    """Points on a ring, an arc or a stroke, in the plane."""
    angle = rng.choice([0.5, 2, 3, 2 * np.pi])
    places = rng.random(size) if rng.random() < 0.6 else np.arange(size) / size
    turns = rng.uniform(0, 2 * np.pi) + angle * places
    points = np.c_[np.cos(turns), np.sin(turns)] * rng.uniform(0.6, 1.5) * max(1, 2 / angle)
    return points - points.mean(axis=0)


def shapes(seed: int) -> Table:
    """Rings, arcs and strokes that come close to each other, but do not cross."""
    rng = np.random.default_rng([seed, 7])
    sizes = np.bincount(_truth(rng, [2, 2, 2, 3, 3, 5], smallest=80))
    noise = rng.uniform(0.02, 0.12)
    gap = noise * rng.uniform(4, 9)
    parts = [_arc(rng, sizes[0])]
    reach = 0.1
    while len(parts) < len(sizes):
        part = _arc(rng, sizes[len(parts)]) * rng.uniform(0.6, 2) + reach * rng.normal(size=2)
        if cdist(part, np.vstack(parts)).min() > gap:
            parts.append(part)
        reach *= 1.05
    width = rng.choice([2, 2, 2, 3, 6])
    rows = np.vstack(parts) @ ortho_group.rvs(width, random_state=rng)[:2]
    rows += rng.normal(0, noise, rows.shape)
    return _moved(rng, rows), np.repeat(np.arange(len(sizes)), sizes)


def small_subspaces(seed: int) -> Table:
    """The paper's model in few dimensions, with rows of one length or of many."""
    rng = np.random.default_rng([seed, 8])
    width = rng.choice([2, 2, 3, 3, 4, 6, 10, 16, 30])
    dimension = rng.integers(1, 1 + min((width + 1) // 2, 6))
    truth = _truth(rng, [2, 2, 3] if width < 4 else [2, 3, 4, 6, 9], 10 * dimension + 10)
    count = truth.max() + 1
    bases = np.linalg.qr(rng.normal(size=(count, width, dimension)))[0]
    if width == 2:  # random lines in the plane would often coincide
        turns = np.pi * (np.arange(count) + rng.uniform(0, 0.6, count)) / count
        bases = np.stack([np.cos(turns), np.sin(turns)], axis=1)[..., None]
    places = rng.uniform(rng.choice([-1, -1, -1, 0.1]), 1, (len(truth), dimension))
    if seed % 3 == 0 and dimension > 1:
        places /= np.linalg.norm(places, axis=1, keepdims=True)
    rows = np.einsum("imd,id->im", bases[truth], places)
    noise = rng.choice([0.003, 0.01, 0.03]) * min(width / 2, 5)
    return rows + rng.normal(0, noise / np.sqrt(width), rows.shape), truth
