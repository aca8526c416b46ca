"""The paper's experiments: errors over d and rho, with erasures, and the outlier table."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...core.estimators.detector import TSCOutlierDetector
from ...core.estimators.tsc import TSC
from ...datasets import make_subspaces
from ...metrics import clustering_error, count_error, feature_detection_error
from ...progress import tracked

N_SUBSPACES = 15
N_FEATURES = 50
DIMENSIONS = (2, 4, 6, 8, 10, 12, 14, 16)
RHOS = (2, 3, 4, 6, 8, 10)
ERASED = (0, 5, 10, 15)
SHARED = range(10)
PAPER_OUTLIER_ERRORS = {50: 0.017, 100: 1.5e-4, 200: 2.5e-5}

# A method takes d and the count, if it is to be told, and gives an estimator. With n = rho d
# points a subspace, the paper's q = n / rho is d.
Methods = dict[str, Callable[[int, int | None], Any]]
METHODS: Methods = {
    "published": lambda dimension, count: TSC.published(dimension, count),
    "default": lambda dimension, count: TSC(count),
}


def _errors(model: Any, data: np.ndarray, truth: np.ndarray) -> tuple[float, float, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        labels = model.fit_predict(data)
    detection = feature_detection_error(model.affinity_matrix_, truth)
    return detection, clustering_error(truth, labels), count_error(truth, labels)


def grid(methods: Methods, n_erased: int, trials: int) -> dict[str, np.ndarray]:
    """Per method, mean FDE, CE and EL of shape (3, d, rho), with the count not given."""
    totals = {name: np.zeros((3, len(DIMENSIONS), len(RHOS))) for name in methods}
    draws = list(product(enumerate(DIMENSIONS), enumerate(RHOS), range(trials)))
    for seed, ((row, d), (column, rho), _) in enumerate(
        tracked(draws, f"{n_erased} erased", len(draws))
    ):
        data = make_subspaces(N_SUBSPACES, d, N_FEATURES, d * rho, n_erased=n_erased, seed=seed)
        for name, method in methods.items():
            totals[name][:, row, column] += _errors(method(d, None), *data)
    return {name: total / trials for name, total in totals.items()}


def intersections(methods: Methods, trials: int) -> dict[str, list[float]]:
    """Mean CE for two 10-dimensional subspaces of 200 points in 200 dimensions, count given."""
    errors: dict[str, list[float]] = {name: [] for name in methods}
    for shared in tracked(SHARED, "Intersections", len(SHARED)):
        draws = [
            make_subspaces(2, 10, 200, 200, n_shared=shared, seed=s) for s in range(3 * trials)
        ]
        for name, method in methods.items():
            errors[name].append(
                float(np.mean([_errors(method(10, 2), *draw)[1] for draw in draws]))
            )
    return errors


def outlier_error(detector: TSCOutlierDetector, n_features: int, trials: int) -> float:
    """The share misclassified: 2m/5 subspaces of dimension 5, as many outliers as inliers."""
    wrong = []
    for seed in tracked(range(trials), f"Outliers, m={n_features}", trials):
        data, truth = make_subspaces(
            2 * n_features // 5, 5, n_features, 25, n_outliers=10 * n_features, seed=seed
        )
        wrong.append(np.mean((detector.fit_predict(data) < 0) != (truth < 0)))
    return float(np.mean(wrong))


def outlier_table(trials: int) -> list[list[str]]:
    """Rows of m, points, and the error in the paper, by its rule, and by the default."""
    detectors = TSCOutlierDetector(constant=6**0.5), TSCOutlierDetector()
    return [
        [str(m), f"{20 * m * trials:,}", f"{printed:.2g}"]
        + [f"{outlier_error(detector, m, trials):.2g}" for detector in detectors]
        for m, printed in PAPER_OUTLIER_ERRORS.items()
    ]


def heat_maps(panels: dict[str, dict[str, np.ndarray]]) -> Figure:
    """A row of maps over d and rho for each method; `panels[method][title]` is one map."""
    n_columns = len(next(iter(panels.values())))
    figure = Figure(figsize=(2.3 * n_columns + 1.2, 2.4 * len(panels)), layout="constrained")
    axes = figure.subplots(len(panels), n_columns, sharex=True, sharey=True, squeeze=False)
    for row, (method, maps) in zip(axes, panels.items(), strict=True):
        for ax, (title, values) in zip(row, maps.items(), strict=True):
            image = ax.imshow(values, cmap="cividis", vmin=0, vmax=1, origin="lower", aspect="auto")
            ax.set_title(f"{title} (mean {values.mean():.2f})", fontsize=10)
            ax.set_xticks(range(len(RHOS)), map(str, RHOS))
            ax.set_yticks(range(len(DIMENSIONS)), map(str, DIMENSIONS))
        row[0].set_ylabel(f"{method}\nd")
    for ax in axes[-1]:
        ax.set_xlabel("\N{GREEK SMALL LETTER RHO} = n / d")
    figure.colorbar(image, ax=axes, shrink=0.7, label="error")
    return figure


def _errors_figure(methods: Methods, trials: int) -> Figure:
    errors = grid(methods, 0, trials)
    names = ("FDE", "CE", "EL")
    return heat_maps({each: dict(zip(names, errors[each], strict=True)) for each in methods})


def _erasures_figure(methods: Methods, trials: int) -> Figure:
    grids = {erased: grid(methods, erased, trials) for erased in ERASED}
    return heat_maps({name: {f"CE, s={s}": grids[s][name][1] for s in ERASED} for name in methods})


def _intersections_figure(methods: Methods, trials: int) -> Figure:
    figure = Figure(figsize=(5.5, 3.4), layout="constrained")
    ax = figure.subplots()
    for (name, values), marker in zip(intersections(methods, trials).items(), "os^D", strict=False):
        ax.plot(SHARED, values, marker=marker, label=name)
    ax.set(xlabel="dimensions that two 10-dimensional subspaces share", ylabel="CE")
    ax.legend()
    return figure


FIGURES = {
    "errors": _errors_figure,
    "erasures": _erasures_figure,
    "intersections": _intersections_figure,
}


def figures(methods: Methods, trials: int, only: str | None = None) -> dict[str, Figure]:
    return {name: draw(methods, trials) for name, draw in FIGURES.items() if only in (None, name)}
