import numpy as np
import pytest

from tsc_vision import TSC, TSCOutlierDetector
from tsc_vision.cli.benchmark.paper import PAPER_OUTLIER_ERRORS, outlier_error
from tsc_vision.datasets import make_subspaces
from tsc_vision.metrics import clustering_error


@pytest.mark.parametrize(("n_features", "trials"), [(50, 10), (100, 10), (200, 2)])
def test_the_default_meets_the_papers_table(n_features, trials):
    assert (
        outlier_error(TSCOutlierDetector(), n_features, trials) <= PAPER_OUTLIER_ERRORS[n_features]
    )


def test_the_false_accept_rate_is_a_bound_and_not_a_slack_one():
    data, truth = make_subspaces(4, 4, 100, 100, n_outliers=5000)
    accepted = TSCOutlierDetector(0.02).fit_predict(data)[truth < 0] > 0
    assert 0.002 < accepted.mean() <= 0.02


def test_the_papers_rule_is_its_formula():
    data = make_subspaces(8, 5, 60, 25, n_outliers=100)[0]
    strongest = np.abs(data @ data.T - np.eye(300)).max(axis=1)
    expected = np.where(strongest < 6**0.5 * np.sqrt(np.log(300) / 60), -1, 1)
    np.testing.assert_array_equal(TSCOutlierDetector(constant=6**0.5).fit_predict(data), expected)


def test_outliers_are_removed_before_clustering_and_in_predict():
    data, truth = make_subspaces(4, 5, 100, 100, n_outliers=200, n_erased=5)
    model = TSC(outliers=True).fit(data[:500])
    labels = np.concatenate([model.labels_, model.predict(data[500:])])
    np.testing.assert_array_equal(labels < 0, truth < 0)
    assert clustering_error(truth, labels) == 0
    assert set(model.reasons_.values()) == {"outlier"}


def test_too_few_dimensions_warn():
    with pytest.warns(UserWarning, match="cannot be told reliably"):
        TSCOutlierDetector().fit(np.random.default_rng(0).normal(size=(500, 5)))
