"""Error on tables with few columns, beside scikit-learn: python -m benchmarks tables

The tables are scikit-learn's, and the score was fitted on none of them. Every method gets the
columns as they are, and runs with its defaults.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn import datasets
from sklearn.cluster import HDBSCAN, KMeans

from training.tables import Table
from tsc_vision import TSC
from tsc_vision.cli.tables import print_table
from tsc_vision.metrics import clustering_error

SEEDS = range(100, 120)


def _blobs(width: int, spread: float, seed: int) -> Table:
    count = 2 + seed % 5
    return datasets.make_blobs(400, width, centers=count, cluster_std=spread, random_state=seed)


DRAWN: dict[str, Callable[[int], Table]] = {
    "blobs in 2 dimensions": partial(_blobs, 2, 1),
    "blobs in 8 dimensions": partial(_blobs, 8, 3),
    "moons": lambda seed: datasets.make_moons(400, noise=0.08, random_state=seed),
    "circles": lambda seed: datasets.make_circles(400, noise=0.06, factor=0.5, random_state=seed),
}
REAL = ("iris", "wine", "breast_cancer")
METHODS: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "ours, given": lambda rows, count: TSC(count).fit_predict(rows),
    "KMeans": lambda rows, count: KMeans(count, random_state=0).fit_predict(rows),
    "ours, found": lambda rows, _: TSC().fit_predict(rows),
    "HDBSCAN": lambda rows, _: HDBSCAN(copy=True).fit_predict(rows),
}


def real_table(name: str) -> Table:
    return getattr(datasets, f"load_{name}")(return_X_y=True)


def errors(rows: np.ndarray, truth: np.ndarray) -> list[float]:
    count = len(np.unique(truth))
    return [clustering_error(truth, method(rows, count)) for method in METHODS.values()]


def main() -> None:
    warnings.simplefilter("ignore")
    table = {
        name: np.mean([errors(*draw(seed)) for seed in SEEDS], axis=0)
        for name, draw in DRAWN.items()
    }
    table |= {name: errors(*real_table(name)) for name in REAL}
    table["mean"] = np.mean(list(table.values()), axis=0)
    print_table(
        ["Table", *METHODS], [[name, *(f"{x:.1%}" for x in own)] for name, own in table.items()]
    )
