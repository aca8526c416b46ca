import numpy as np
import pytest

from benchmarks.erasures import gaps, imputed_first
from benchmarks.workloads import standard
from training.panel import matrix
from tsc_vision import TSC
from tsc_vision.metrics import clustering_error

pytestmark = pytest.mark.filterwarnings("ignore")


def with_gaps(rows, truth):
    return np.where(gaps("scattered", truth, rows.shape[1]), np.float32("nan"), rows)


@pytest.mark.parametrize("name", ["generated", "caltech101", "salinas-a"])
def test_the_cost_of_gaps(side_by_side, name):
    rows, truth = standard(20_000) if name == "generated" else matrix(name)
    holed = with_gaps(rows, truth)
    found = side_by_side(
        5, whole=lambda: TSC().fit_predict(rows), with_gaps=lambda: TSC().fit_predict(holed)
    )
    whole, ours = (clustering_error(truth, labels) for labels in found.values())
    assert ours < whole + 0.1


def test_against_imputing_first(side_by_side):
    rows, truth = standard(20_000)
    holed = with_gaps(rows, truth)
    found = side_by_side(
        1, ours=lambda: TSC().fit_predict(holed), knn_imputer=lambda: imputed_first(holed)
    )
    ours, theirs = (clustering_error(truth, labels) for labels in found.values())
    assert ours <= theirs


def test_ten_times_the_rows(side_by_side):
    small, large = standard(20_000), standard(200_000)
    few, many = with_gaps(*small), with_gaps(*large)
    found = side_by_side(tenth=lambda: TSC().fit(few), whole=lambda: TSC().fit(many))
    assert clustering_error(large[1], found["whole"].labels_) < 0.001
