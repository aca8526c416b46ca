"""The count on real matrices. docs/benchmarks.md has the full figures."""

import numpy as np
import pytest

from benchmarks import erasures, reliability
from training.panel import VECTORS
from training.sets import pixel_matrix
from tsc_vision import TSC
from tsc_vision.cli.benchmark.cases import count_found, count_given, matrix_case

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.mark.parametrize(
    ("name", "given", "found"),
    [
        ("coil20", 0.05, 0.03),
        ("digits", 0.115, 0.105),
        ("mnist", 0.21, 0.17),
        ("extended-yale-b", 0.04, 0.085),
        ("att-faces", 0.14, 0.135),
        ("georgia-tech", 0.42, 0.44),
        ("umist", 0.14, 0.13),
    ],
)
def test_raw_pixels(name, given, found):
    case = matrix_case(name, *pixel_matrix(name))
    assert case.score(count_given(case)) <= given
    assert case.score(count_found(case)) <= found


def test_a_third_of_the_entries_may_be_missing():
    errors = [erasures.error_with_gaps(name, "scattered", TSC().fit_predict) for name in VECTORS]
    assert np.mean(errors) <= 0.21


def test_bad_results_warn_and_good_ones_do_not(monkeypatch):
    monkeypatch.setattr(reliability, "hdbscan_error", lambda *_: np.nan)
    runs = [
        reliability.matrix_run(name, seed) for name in reliability.MATRICES for seed in range(1, 6)
    ]
    runs += [reliability.synthetic_run(seed) for seed in range(10)]
    bad, good = reliability.warned_shares(runs)
    assert np.sum([run.error > 0.2 for run in runs]) >= 10
    assert bad >= 0.9
    assert good <= 0.1
