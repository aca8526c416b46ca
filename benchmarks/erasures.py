"""Error on real matrices with gaps, beside KNNImputer: python -m benchmarks erasures

The count is not given. KNNImputer gets standardised columns, and its result goes to `TSC`.
"""

import warnings
from collections.abc import Callable

import numpy as np
from sklearn.impute import KNNImputer

from benchmarks.tables import REAL, real_table
from training.panel import VECTORS, matrix
from tsc_vision import TSC
from tsc_vision.cli.tables import print_table
from tsc_vision.metrics import clustering_error

SHARE = 0.3
LEFT_OUT = ("mnist", "att-faces", "umist", "georgia-tech", "cfp")  # no design was tried on these
SETS = {"The six matrices": VECTORS, "Three tables": REAL, "Five other matrices": LEFT_OUT}


def gaps(pattern: str, truth: np.ndarray, n_features: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    if pattern == "scattered":
        return rng.random((len(truth), n_features)) < SHARE
    if pattern == "blocks":  # two sources, of which one lacks the first columns and one the last
        first = np.arange(n_features) < SHARE * n_features
        return np.array([first, first[::-1]])[rng.integers(2, size=len(truth))]
    return np.zeros((len(truth), n_features), bool)


def imputed_first(rows: np.ndarray) -> np.ndarray:
    deviations = np.maximum(np.nanstd(rows, axis=0), 1e-9)
    return TSC().fit_predict(KNNImputer().fit_transform(rows / deviations) * deviations)


def error_with_gaps(name: str, pattern: str, method: Callable[[np.ndarray], np.ndarray]) -> float:
    rows, truth = real_table(name) if name in REAL else matrix(name)
    return clustering_error(
        truth, method(np.where(gaps(pattern, truth, rows.shape[1]), np.nan, rows))
    )


def main() -> None:
    warnings.simplefilter("ignore")
    columns = {
        "Whole": ("none", TSC().fit_predict),
        "Scattered": ("scattered", TSC().fit_predict),
        "Scattered, KNNImputer": ("scattered", imputed_first),
        "Blocks": ("blocks", TSC().fit_predict),
        "Blocks, KNNImputer": ("blocks", imputed_first),
    }
    table = []
    for title, names in SETS.items():
        errors = [[error_with_gaps(name, *each) for each in columns.values()] for name in names]
        table += [*zip(names, errors, strict=True), (title, np.mean(errors, axis=0))]
    print_table(["Set", *columns], [[name, *(f"{x:.1%}" for x in own)] for name, own in table])
