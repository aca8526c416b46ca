"""Error against the share of outliers, drawn to out/outliers.png: python -m benchmarks outliers"""

import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from matplotlib.figure import Figure

from benchmarks.motion import with_false_tracks
from training.sets import sequences_of
from tsc_vision import TSC, MotionSegmenter
from tsc_vision.cli.benchmark.pairs import outlier_error
from tsc_vision.datasets import make_subspaces
from tsc_vision.datasets.public import Sequence

SHARES = (0.1, 0.2, 0.4, 0.6, 0.8)


def among_false_tracks(sequence: Sequence, share: float) -> float:
    mixed = with_false_tracks(sequence, share)
    with warnings.catch_warnings(action="ignore"):
        return outlier_error(mixed.labels, MotionSegmenter(outliers=True).fit_predict(mixed.tracks))


def among_random_rows(share: float, seed: int) -> float:
    n_outliers = round(300 * share / (1 - share))
    rows, truth = make_subspaces(5, 5, 50, 60, noise=0.1, n_outliers=n_outliers, seed=seed)
    return outlier_error(truth, TSC(outliers=True).fit_predict(rows))


def main() -> None:
    sample = sequences_of("hopkins155")[::6]
    curves = {}
    curves["subspaces among random rows"] = [
        np.mean([among_random_rows(share, seed) for seed in range(5)]) for share in SHARES
    ]
    curves["Hopkins 155 among random walks"] = [
        np.mean(Parallel(-1)(delayed(among_false_tracks)(each, share) for each in sample))
        for share in SHARES
    ]
    figure = Figure(figsize=(5.5, 3.4), layout="constrained")
    ax = figure.subplots()
    for (name, errors), marker in zip(curves.items(), "os", strict=True):
        print(name, *(f"{error:.2%}" for error in errors))
        ax.plot(
            100 * np.array(SHARES), 100 * np.array(errors), marker=marker, label=name, clip_on=False
        )
    ax.set(xlabel="outliers, % of all items", ylabel="error, %", ylim=(0, 5))
    ax.legend()
    Path("out").mkdir(exist_ok=True)
    figure.savefig("out/outliers.png", dpi=90)
