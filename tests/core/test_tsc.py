import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.metrics import roc_auc_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from tsc_vision import TSC, TSCOutlierDetector
from tsc_vision.core.selection import flats
from tsc_vision.datasets import make_subspaces
from tsc_vision.metrics import clustering_error, principal_angles

BLOBS = "blobs in the plane, where opposite blobs share a line and no direction is rare"
NOT_APPLICABLE = {
    TSC: {},
    TSCOutlierDetector: {"check_outliers_fit_predict": BLOBS},
}


@parametrize_with_checks(
    [TSC(), TSCOutlierDetector()], expected_failed_checks=lambda model: NOT_APPLICABLE[type(model)]
)
def test_scikit_learn_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize("seed", range(20))
def test_order_scale_and_sign_of_the_rows_change_nothing(seed, count):
    data = make_subspaces(3, 4, 12, 30, noise=0.5, seed=seed)[0]
    rng = np.random.default_rng(seed)
    order = rng.permutation(90)
    factors = rng.choice([-1024, -1, 0.25, 8], (90, 1))
    data *= rng.choice([1, 64], (90, 1))  # rows of one length may be grouped by distance instead
    labels = TSC(count).fit_predict(data)
    assert clustering_error(labels[order], TSC(count).fit_predict(data[order] * factors)) == 0


@given(st.integers(1, 24), st.integers(0, 99))
def test_asking_for_k_groups_gives_k_largest_first(count, seed):
    data = make_subspaces(4, 3, 40, 6, seed=seed)[0]
    for model in (TSC(count), TSC.published(2, count)):
        sizes = np.bincount(model.fit_predict(data)).tolist()
        assert len(sizes) == count
        assert sizes == sorted(sizes, reverse=True)
        assert min(sizes) > 0


def test_a_disconnected_graph_gives_no_warning():
    data, truth = make_subspaces(40, 6, 100, 60)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for model in (TSC(), TSC(40), TSC.published(15)):
            assert clustering_error(truth, model.fit_predict(data)) == 0


def test_empty_rows_are_labelled_minus_one_with_a_reason():
    data, truth = make_subspaces(2, 3, 20, 30)
    data[4] = 0
    data[9] = np.nan
    model = TSC().fit(data)
    assert model.reasons_ == dict.fromkeys([4, 9], "all entries are zero or missing")
    assert clustering_error(truth, model.labels_) == pytest.approx(2 / 60)


def test_duplicates_do_not_become_groups():
    data, truth = make_subspaces(3, 4, 30, 40)
    rows = np.concatenate([np.arange(120), np.repeat([0, 1, 2, 3], 30)])
    assert clustering_error(truth[rows], TSC().fit_predict(data[rows])) == 0


@pytest.mark.parametrize(
    ("model", "data", "cause"),
    [
        (TSC(), np.ones((1, 5)), "1 sample"),
        (TSC(), np.ones(5), "2D"),
        (TSC(), np.ones((4, 3, 2)), "dim 3"),
        (TSC(), [[1, 2], [np.inf, 1], [0, 1]], "infinity"),
        (TSC(6), np.eye(5), "cannot make 6 groups of 5"),
        (TSC(2, 5), np.eye(5), "cannot keep 5 neighbours"),
        (TSC(0), np.eye(5), "whole number from 1"),
        (TSC(min_clusters=3, max_clusters=2), np.eye(5), "no count"),
        (TSC(search="fast"), np.eye(5), "search must be"),
    ],
)
def test_bad_input_raises_value_error(model, data, cause):
    with pytest.raises(ValueError, match=cause):
        model.fit(data)


def test_sparse_masked_and_memory_mapped_input_equal_the_plain_array(tmp_path):
    data = make_subspaces(3, 4, 30, 40, n_erased=4)[0]
    np.save(tmp_path / "data.npy", data)
    labels = TSC().fit_predict(data)
    hidden = np.ma.masked_array(np.nan_to_num(data, nan=9), np.isnan(data))
    for form in (
        sparse.coo_array(np.nan_to_num(data)),
        hidden,
        np.load(tmp_path / "data.npy", "r"),
    ):
        np.testing.assert_array_equal(TSC().fit_predict(form), labels)


def test_no_square_matrix_is_made():
    data = make_subspaces(10, 6, 32, 2000, noise=0.2)[0]
    TSC(outliers=True).fit(data[:500])
    tracemalloc.start()
    TSC(outliers=True).fit(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(data) ** 2 / 2


def test_many_given_groups_are_found_in_stages(monkeypatch):
    monkeypatch.setattr(flats, "FLATS", flats.FlatParams(max_embedding=1000))
    data, truth = make_subspaces(40, 6, 40, 60, noise=0.4)
    assert clustering_error(truth, TSC(40).fit_predict(data)) < 0.01


def test_bases_predict_transform_and_impute():
    data, truth = make_subspaces(3, 4, 40, 100)
    holed = np.where(np.random.default_rng(0).random(data.shape) < 0.2, np.nan, data)
    model = pickle.loads(pickle.dumps(TSC().fit(holed[:200])))
    assert model.dimensions_.tolist() == [4, 4, 4]
    for label, basis in enumerate(model.bases_):
        assert principal_angles(basis, data[:200][model.labels_ == label][:4].T).max() < 0.05
    predicted = model.predict(holed[200:])
    assert clustering_error(truth, np.concatenate([model.labels_, predicted])) == 0
    np.testing.assert_array_equal(model.transform(holed[200:]).argmin(axis=1), predicted)
    np.testing.assert_allclose(model.impute(holed[200:]), data[200:], atol=0.01)


def test_confidence_ranks_errors_last():
    data, truth = make_subspaces(2, 10, 25, 500, noise=0.8)
    model = TSC(2).fit(data)
    right = model.labels_ == truth
    assert roc_auc_score(right == (right.mean() > 0.5), model.confidence_) > 0.85
