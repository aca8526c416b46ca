"""Warnings and confidence on whole sets and random subsets: python -m benchmarks reliability"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import linear_sum_assignment
from sklearn.cluster import HDBSCAN
from sklearn.metrics import roc_auc_score
from sklearn.metrics.cluster import contingency_matrix

from training.sets import (
    BAD,
    FACES,
    GOOD,
    MATRICES,
    MOTIONS,
    crops_of,
    pixel_matrix,
    sequences_of,
    shrunken,
)
from tsc_vision.cli.tables import print_table
from tsc_vision.core.estimators.tsc import TSC
from tsc_vision.core.points import unit_rows
from tsc_vision.datasets import make_subspaces
from tsc_vision.datasets.public import Sequence
from tsc_vision.faces.estimators import FaceClusterer
from tsc_vision.metrics import clustering_error
from tsc_vision.motion.estimators import MotionSegmenter

MOST_GROUPS, MOST_ITEMS = 20, 1500  # of a random subset


@dataclass(frozen=True)
class Run:
    """`ranking` is the area under the ROC curve, or NaN if no item or every item is wrong."""

    name: str
    error: float
    warned: bool
    ranking: float
    hdbscan_error: float


def subset(truth: np.ndarray, seed: int) -> np.ndarray:
    """Half or more of the items of some groups, shuffled; with seed 0, all of them."""
    rng = np.random.default_rng(seed)
    groups = np.unique(truth)
    if not seed:
        return rng.permutation(len(truth))
    chosen = rng.choice(groups, rng.integers(2, min(len(groups), MOST_GROUPS) + 1), replace=False)
    rows = rng.permutation(np.flatnonzero(np.isin(truth, chosen)))
    return rows[: min(MOST_ITEMS, round(rng.uniform(0.5, 1) * len(rows)))]


def hdbscan_error(vectors: np.ndarray, truth: np.ndarray) -> float:
    return clustering_error(truth, HDBSCAN(copy=True).fit_predict(unit_rows(vectors)))


def _run(name: str, model: Any, items: Any, vectors: np.ndarray, truth: np.ndarray) -> Run:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        labels = model.fit_predict(items)
    groups, found = (np.unique(each, return_inverse=True)[1] for each in (truth, labels))
    matched = np.full(found.max() + 1, -1)
    own, theirs = linear_sum_assignment(-contingency_matrix(groups, found))
    matched[theirs] = own
    right = matched[found] == groups
    ranking = roc_auc_score(right, model.confidence_) if 0 < right.mean() < 1 else np.nan
    peer = hdbscan_error(vectors, truth)
    warned = any(each.category is UserWarning for each in caught)
    return Run(name, clustering_error(truth, labels), warned, float(ranking), peer)


def matrix_run(name: str, seed: int) -> Run:
    rows, truth = pixel_matrix(name)
    kept = subset(truth, seed)
    return _run(f"{name} as a matrix", TSC(), rows[kept], rows[kept], truth[kept])


def faces_run(name: str, seed: int) -> Run:
    images, truth = crops_of(name)
    kept = subset(truth, seed)
    chosen = [images[row] for row in kept]
    return _run(f"{name} as faces", FaceClusterer(), chosen, shrunken(chosen), truth[kept])


def motion_run(name: str, sequence: Sequence) -> Run:
    tracks, truth = (each[sequence.labels >= 0] for each in (sequence.tracks, sequence.labels))
    return _run(
        name, MotionSegmenter(), tracks, np.nan_to_num(tracks).reshape(len(truth), -1), truth
    )


def synthetic_run(seed: int) -> Run:
    rows, truth = make_subspaces(2 + seed % 7, 3 + seed % 5, 50, 60, noise=0.2, seed=seed)
    return _run("generated subspaces", TSC(), rows, rows, truth)


def warned_shares(runs: list[Run]) -> tuple[float, float]:
    """Of the bad runs, and of the good ones."""
    bad = [run.warned for run in runs if run.error > BAD]
    good = [run.warned for run in runs if run.error < GOOD]
    return float(np.mean(bad or np.nan)), float(np.mean(good or np.nan))


def row(name: str, runs: list[Run]) -> list[str]:
    bad = [run.warned for run in runs if run.error > BAD]
    good = [run.warned for run in runs if run.error < GOOD]
    rankings = [run.ranking for run in runs if not np.isnan(run.ranking)]
    return [
        name,
        str(len(runs)),
        f"{np.mean([run.error for run in runs]):.1%}",
        f"{np.mean([run.hdbscan_error for run in runs]):.1%}",
        f"{sum(bad)} of {len(bad)}",
        f"{sum(good)} of {len(good)}",
        f"{np.mean(rankings):.2f}" if rankings else "",
    ]


def main() -> None:
    jobs = [delayed(matrix_run)(n, seed) for n in MATRICES for seed in range(16)]
    jobs += [delayed(faces_run)(n, seed) for n in FACES for seed in range(10)]
    for name, step in zip(MOTIONS, (3, 1, 1), strict=True):
        jobs += [delayed(motion_run)(name, each) for each in sequences_of(name)[::step]]
    runs = Parallel(-1)(jobs)
    names = dict.fromkeys(run.name for run in runs)
    rows = [row(name, [run for run in runs if run.name == name]) for name in names]
    header = ["Set", "Runs", "Error", "HDBSCAN", "Bad runs warned", "Good runs warned", "AUC"]
    print_table(header, [*rows, row("all", runs)])
