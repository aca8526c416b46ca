import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from sklearn.datasets import load_digits, load_wine
from sklearn.impute import KNNImputer
from sklearn.metrics import adjusted_mutual_info_score

from tsc_vision import TSC, TSCOutlierDetector
from tsc_vision.datasets import make_subspaces
from tsc_vision.metrics import clustering_error

WINE = load_wine().data


def blobs(seed=0, count=4, width=12, offset=20):
    rng = np.random.default_rng(seed)
    truth = np.repeat(range(count), 60)
    centres = offset + 3 * rng.normal(size=(count, width))
    return centres[truth] + rng.normal(0, 0.5, (len(truth), width)), truth


def erased(rows, share, seed=0):
    return np.where(np.random.default_rng(seed).random(rows.shape) < share, np.nan, rows)


@given(
    seed=st.integers(0, 999),
    count=st.integers(2, 5),
    width=st.sampled_from([12, 40]),
    offset=st.sampled_from([0, 20, 1e4]),
    scale=st.sampled_from([1e-6, 1, 1e9]),
)
def test_erasing_a_few_entries_of_separated_groups_changes_no_label(
    seed, count, width, offset, scale
):
    rows = scale * blobs(seed, count, width, offset)[0]
    labels = TSC().fit_predict(rows)
    np.testing.assert_array_equal(TSC().fit_predict(erased(rows, 0.02, seed)), labels)


def test_one_empty_cell_leaves_a_table_as_it_was():
    rows = WINE.copy()
    rows[5, 0] = np.nan
    assert clustering_error(TSC().fit_predict(WINE), TSC().fit_predict(rows)) < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_sources_that_lack_different_columns_form_no_groups(seed):
    rows, truth = blobs(seed)
    rows[::2, :4] = rows[1::2, 8:] = np.nan
    assert clustering_error(truth, TSC().fit_predict(rows)) == 0
    one_group = TSC().fit_predict(rows[truth == 0])
    assert adjusted_mutual_info_score(np.arange(60) % 2, one_group) < 0.1


def test_each_group_may_lack_columns_of_its_own():
    rows, truth = blobs(width=16)
    rows[truth[:, None] == np.arange(16) // 4] = np.nan
    assert clustering_error(truth, TSC().fit_predict(rows)) == 0


def test_crowded_subspaces_do_better_than_with_zeros():
    rows, truth = make_subspaces(15, 8, 50, 32, n_erased=15)
    zeros = clustering_error(truth, TSC().fit_predict(np.nan_to_num(rows)))
    assert clustering_error(truth, TSC().fit_predict(rows)) < min(zeros, 0.03)


def test_the_order_of_the_rows_decides_nothing():
    rows = erased(load_digits().data[:1600], 0.3)  # more rows than donors
    order = np.random.default_rng(0).permutation(len(rows))
    assert clustering_error(TSC().fit_predict(rows)[order], TSC().fit_predict(rows[order])) == 0


def test_every_kind_of_storage_gives_the_same_labels_and_is_left_unchanged(tmp_path):
    rows = erased(WINE, 0.1)
    np.save(tmp_path / "rows.npy", rows)
    labels = TSC().fit_predict(rows)
    hidden = np.ma.masked_array(np.nan_to_num(rows, nan=1e6), np.isnan(rows))
    for form in (hidden, np.load(tmp_path / "rows.npy", "r"), sparse.csr_array(rows)):
        np.testing.assert_array_equal(TSC().fit_predict(form), labels)
    np.testing.assert_array_equal(rows, erased(WINE, 0.1))


def test_impute_is_closer_than_the_nearest_rows_alone():
    table = load_digits().data[:900]
    rows = erased(table, 0.2)
    ours, theirs = TSC().fit(rows).impute(rows), KNNImputer().fit_transform(rows)
    np.testing.assert_array_equal(ours[~np.isnan(rows)], table[~np.isnan(rows)])
    assert np.linalg.norm(ours - table) < 0.9 * np.linalg.norm(theirs - table)


@pytest.mark.parametrize("fitted", [WINE, erased(WINE, 0.1, seed=1)], ids=["whole", "with gaps"])
def test_new_rows_with_gaps_are_placed_and_measured_as_whole_ones(fitted):
    model = TSC().fit(fitted)
    rows = erased(WINE, 0.1)
    assert np.mean(model.predict(rows) == model.predict(WINE)) > 0.95
    assert np.median(np.abs(model.transform(rows) - model.transform(WINE))) < 1e-3


def test_a_filled_outlier_stays_an_outlier():
    rows, truth = make_subspaces(8, 5, 60, 60, noise=0.1, n_outliers=400, n_erased=18)
    np.testing.assert_array_equal(TSCOutlierDetector().fit_predict(rows) < 0, truth < 0)


def test_a_row_with_too_little_left_has_no_group():
    rows, truth = blobs()
    rows[7, 1:] = np.nan
    model = TSC().fit(rows)
    assert model.reasons_ == {7: "too many of its entries are missing"}
    assert clustering_error(truth, model.labels_) == pytest.approx(1 / len(rows))
    assert model.predict(rows[6:8]).tolist() == [model.labels_[6], -1]
    assert np.isnan(model.impute(rows[7:8])).sum() == 11


def test_a_column_that_is_always_empty_is_left_out_by_name():
    table = pd.DataFrame(WINE).add_prefix("x")
    table.insert(3, "weight", np.nan)
    with pytest.warns(UserWarning, match="always empty were left out: 'weight'"):
        model = TSC().fit(table)
    np.testing.assert_array_equal(model.labels_, TSC().fit_predict(WINE))
    np.testing.assert_array_equal(model.predict(table.assign(weight=1e9)), model.predict(table))
    np.testing.assert_array_equal(model.impute(table), table)
    assert all(len(basis) == 14 and not basis[3].any() for basis in model.bases_)


def test_a_date_in_every_row_does_no_harm_where_it_is_missing():
    rows, truth = make_subspaces(3, 4, 30, 60)
    rows = erased(np.column_stack([rows, np.full(len(rows), 20260101.0)]), 0.1)
    model = TSC().fit(rows)
    assert clustering_error(truth, model.labels_) == 0
    assert (model.impute(rows)[:, -1] == 20260101).all()


@pytest.mark.parametrize("code", [-9999, 99999])
def test_a_code_for_missing_values_is_named(code):
    with pytest.warns(UserWarning, match=f"the value {code} is repeated.*NaN"):
        TSC().fit(np.nan_to_num(erased(WINE, 0.02), nan=code))


def test_flags_and_pixels_are_no_codes():
    flagged = np.column_stack([blobs()[0], np.arange(240) % 40 == 0])
    with warnings.catch_warnings(record=True, action="always") as caught:
        TSC().fit(flagged)
        TSC().fit(load_digits().data[:300])
    assert not [each for each in caught if "is repeated" in str(each.message)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (np.full((9, 4), np.nan), "nearly all entries are missing"),
        ([[1, np.nan], [np.inf, 1], [0, 1]], "infinity"),
    ],
)
def test_hopeless_input_is_refused(rows, cause):
    with pytest.raises(ValueError, match=cause):
        TSC().fit(rows)


@given(st.integers(0, 999), st.integers(2, 12), st.integers(1, 6))
def test_tiny_tables_with_gaps_get_a_label_a_row(seed, n_rows, width):
    rows = erased(np.random.default_rng(seed).normal(size=(n_rows, width)), 0.4, seed)
    rows[0] = 1
    with warnings.catch_warnings(category=RuntimeWarning, action="error"):
        model = TSC().fit(rows)
        placed = model.predict(rows) >= 0
        assert np.isfinite(model.impute(rows)[placed]).all()
    np.testing.assert_array_equal(model.labels_ >= 0, placed)
