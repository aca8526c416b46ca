"""The count on real matrices. docs/benchmarks.md has the full figures."""

import numpy as np
import pytest

from tsc_vision.evaluation import reliability
from tsc_vision.evaluation.public import count_found, count_given, matrix_case

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.mark.parametrize("name", reliability.MATRICES)
def test_finding_the_count_adds_at_most_ten_points(name):
    case = matrix_case(name, *reliability.matrix(name))
    given, found = case.score(count_given(case)), case.score(count_found(case))
    assert found <= given + 0.1
    assert name != "coil20" or max(given, found) <= 0.05


def test_bad_results_warn_and_good_ones_do_not():
    runs = [
        reliability.matrix_run(name, seed) for name in reliability.MATRICES for seed in range(1, 6)
    ]
    runs += [reliability.synthetic_run(seed) for seed in range(10)]
    bad, good = reliability.warned_shares(runs)
    assert np.sum([run.error > 0.2 for run in runs]) >= 10
    assert bad >= 0.9
    assert good <= 0.1


def test_yale_b_as_raw_pixels():
    case = matrix_case("extended-yale-b", *reliability.matrix("extended-yale-b"))
    assert case.score(count_given(case)) <= 0.06
