"""What a beginner tries first: blobs, copies, and tables with offsets and uneven columns."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import tables
from tsc_vision import TSC
from tsc_vision.core.selection.score import fitted_score
from tsc_vision.metrics import clustering_error


def labels_of(rows, count=None):
    with warnings.catch_warnings(action="ignore"):
        return TSC(count).fit_predict(rows)


def blobs(rng, count, width, spread=0.02):
    """Centres lie on a grid, at least 1 apart."""
    places = rng.choice(4 ** min(width, 4), count, replace=False)
    centres = np.zeros((count, width))
    centres[:, :4] = np.transpose(np.unravel_index(places, [4] * min(width, 4)))
    truth = np.repeat(range(count), rng.integers(15, 50, count))
    return centres[truth] + rng.normal(0, spread, (len(truth), width)), truth


@given(
    seed=st.integers(0, 2**32 - 1),
    count=st.integers(2, 4),
    width=st.sampled_from([1, 2, 3, 8, 20, 100]),
    offset=st.sampled_from([0, 1, 30, 1e7]),
    scale=st.sampled_from([1e-6, 1, 1e9]),
    is_given=st.booleans(),
)
@settings(max_examples=60)
def test_well_separated_groups_are_found_whatever_the_offset_scale_and_order(
    seed, count, width, offset, scale, is_given
):
    rng = np.random.default_rng(seed)
    rows, truth = blobs(rng, count, width)
    rows = scale * (rows + offset * rng.normal(size=width))
    order = rng.permutation(len(rows))
    assert clustering_error(truth[order], labels_of(rows[order], count if is_given else None)) == 0


def test_blobs_in_a_line_with_the_origin_are_parted_with_a_warning():
    truth = np.repeat(range(3), 60)
    rows = np.array([1, 5, 10])[truth, None] + np.random.default_rng(0).normal(0, 0.2, (180, 2))
    with pytest.warns(UserWarning, match="grouped by distance"):
        assert clustering_error(truth, TSC().fit_predict(rows)) == 0


@pytest.mark.parametrize("count", [2, 3, 9])
def test_vectors_that_are_repeated_are_a_group_each(count):
    vectors = np.random.default_rng(0).normal(size=(count, 384))
    model = TSC().fit(vectors.repeat(25, axis=0))
    assert clustering_error(np.arange(count).repeat(25), model.labels_) == 0
    np.testing.assert_array_equal(model.predict(vectors), model.labels_[::25])


@pytest.mark.parametrize("spread", [0.3, 0.6])
def test_a_constant_date_changes_nothing(spread):
    rng = np.random.default_rng(0)
    truth = np.repeat(range(4), 50)
    rows = rng.normal(size=(4, 20))[truth] + rng.normal(0, spread, (200, 20))
    assert clustering_error(truth, labels_of(np.c_[rows, np.full(200, 20241224)])) <= 0.02


def test_columns_on_very_different_scales_count_alike():
    rng = np.random.default_rng(0)
    truth = np.repeat(range(3), 50)
    rows = rng.normal(size=(3, 12))[truth] + rng.normal(0, 0.05, (150, 12))
    rows = np.c_[rows, rng.normal(5e4, 1e4, 150)]
    model = TSC().fit(rows)
    assert clustering_error(truth, model.labels_) == 0
    np.testing.assert_array_equal(model.predict(rows), model.labels_)


@pytest.mark.filterwarnings("ignore:the groups are not clear-cut")
@pytest.mark.parametrize("count", [None, 3])
@pytest.mark.parametrize(("width", "gap"), [(1, 6), (2, 5), (30, 6), (1, 60)])
def test_blobs_in_a_line_are_parted_and_place_new_rows_even_if_they_touch(width, gap, count):
    rng = np.random.default_rng(0)
    truth = np.repeat(range(3), 80)
    centres = gap * (truth[:, None] + 1) / np.sqrt(width)
    rows, new_rows = centres + rng.normal(size=(2, len(truth), width))
    with pytest.warns(UserWarning, match="grouped by distance"):
        model = TSC(count).fit(rows)
    assert clustering_error(truth, model.labels_) <= 0.04
    assert np.mean(model.predict(new_rows) == model.labels_) >= 0.94


def test_blobs_that_touch_are_parted_beside_one_that_lies_far_away():
    truth = np.repeat(range(3), 100)
    centres = np.array([[3, 4], [8, 5], [-30, 20]])
    rows = centres[truth] + np.random.default_rng(0).normal(size=(300, 2))
    assert clustering_error(truth, labels_of(rows)) <= 0.02


def test_many_rows_choose_distance_on_a_sample():
    truth = np.repeat(range(3), 1200)
    rows = 6 * (truth[:, None] + 1) + np.random.default_rng(0).normal(0, 1.5, (3600, 3))
    assert clustering_error(truth, labels_of(rows)) <= 0.01


@pytest.mark.parametrize("factor", [1e-300, 1e300])
def test_distances_depend_on_neither_the_unit_nor_the_order(factor):
    rows, _ = tables.DRAWN["moons"](0)
    order = np.random.default_rng(0).permutation(len(rows))
    np.testing.assert_array_equal(labels_of(factor * rows[order]), labels_of(rows)[order])


@pytest.mark.parametrize(("name", "most"), [("wine", 0.08), ("breast_cancer", 0.07)])
def test_real_tables_whose_columns_have_their_own_units(name, most):
    rows, truth = tables.real_table(name)
    assert clustering_error(truth, labels_of(rows)) <= most


@pytest.mark.parametrize(("name", "most"), [("moons", 0.21), ("circles", 0.01)])
def test_curved_shapes_without_their_count(name, most):
    """Moons that nearly touch are still cut into arcs now and then."""
    drawn = map(tables.DRAWN[name], tables.SEEDS[:5])
    assert np.mean([clustering_error(truth, labels_of(rows)) for rows, truth in drawn]) <= most


def test_the_score_refuses_a_feature_that_it_does_not_know():
    with pytest.raises(ValueError, match="fitted without.*novelty"):
        fitted_score().expected_errors([{"leak": 0, "novelty": 1}])


def test_the_score_gives_what_was_pinned():
    score = fitted_score()
    rows = np.random.default_rng(0).normal(0, 0.2, (3, len(score.names)))
    features = [dict(zip(sorted(score.names), row, strict=True)) for row in rows]
    np.testing.assert_allclose(score.expected_errors(features), [0.3555, 0.6744, 0.4962], atol=1e-4)
