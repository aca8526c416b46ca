import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

from tsc_vision import TSC
from tsc_vision.core.neighbors import approximate, inverted_file, search
from tsc_vision.core.neighbors.approximate import approximate_correlations
from tsc_vision.core.neighbors.exact import strongest_among, strongest_correlations
from tsc_vision.core.points import unit_rows
from tsc_vision.core.threads import in_parallel, n_threads, thread_limit
from tsc_vision.datasets import make_subspaces
from tsc_vision.metrics import clustering_error


@given(
    st.sampled_from([2, 31, 33, 500, 1025, 2100]),
    st.integers(1, 40),
    st.booleans(),
    st.integers(0, 99),
)
def test_tiled_search_equals_sorting_the_full_matrix(n_points, q, signed, seed):
    points = unit_rows(np.random.default_rng(seed).normal(size=(n_points, 9)))
    q = min(q, n_points - 1)
    full = points @ points.T
    full = full if signed else np.abs(full)
    np.fill_diagonal(full, -np.inf)
    found = strongest_correlations(points, q, signed)
    np.testing.assert_allclose(found.correlations, -np.sort(-full)[:, :q], atol=1e-5)
    np.testing.assert_allclose(
        np.take_along_axis(full, found.indices, 1), found.correlations, atol=1e-5
    )


def test_ties_do_not_depend_on_the_threads():
    points = unit_rows(np.random.default_rng(0).choice([-1, 1], (3000, 16)))
    with thread_limit(1):
        serial = strongest_correlations(points, 8).indices
    with thread_limit(4):
        np.testing.assert_array_equal(strongest_correlations(points, 8).indices, serial)


@pytest.mark.parametrize("n_subspaces", [10, 100])
def test_approximate_search_finds_negative_neighbours_and_reports_its_recall(n_subspaces):
    points = unit_rows(make_subspaces(n_subspaces, 8, 64, 10_000 // n_subspaces, noise=0.3)[0])
    exact = strongest_correlations(points, 10)
    found = approximate_correlations(points, 10, False)
    recall = (exact.indices[..., None] == found.indices[:, None]).any(axis=2).mean()
    assert 0.87 < recall < 1
    assert np.diff(np.sort(found.indices)).all()
    assert found.recall == pytest.approx(recall, abs=0.03)
    products = np.einsum("id,iqd->iq", points, points[found.indices])
    np.testing.assert_allclose(np.abs(products), found.correlations, atol=1e-5)
    assert 0.4 < np.mean(products < 0) < 0.6


def test_no_point_is_left_among_strangers():
    data, truth = make_subspaces(100, 8, 128, 200, noise=0.3)
    found = approximate_correlations(unit_rows(data), 10, False)
    assert found.recall < 1
    assert (truth[found.indices] == truth[:, None]).all()


@pytest.fixture
def small_regions(monkeypatch):
    sizes = inverted_file.InvertedFileParams(min_points_for_regions=0, cell_size=32, region_size=64)
    monkeypatch.setattr(inverted_file, "INVERTED_FILE", sizes)


def test_cells_keep_their_size_where_regions_serve(small_regions):
    data, truth = make_subspaces(10, 6, 64, 1600, noise=0.3)
    points = unit_rows(data)
    assert len(inverted_file.nearest_cells(points, 12, False)[0]) == pytest.approx(500, abs=10)
    exact = strongest_correlations(points, 10)
    found = approximate_correlations(points, 10, False)
    assert 0.87 < (exact.indices[..., None] == found.indices[:, None]).any(axis=2).mean() < 1
    assert (truth[found.indices] == truth[:, None]).all()


def test_regions_are_given_up_where_they_hide_the_nearest_cells(small_regions):
    points = unit_rows(np.random.default_rng(0).normal(size=(16_000, 64)))
    centres, nearest = inverted_file.nearest_cells(points, 12, False)
    strengths = np.abs(points @ centres.T)
    chosen = np.take_along_axis(strengths, nearest, axis=1)
    np.testing.assert_allclose(chosen, -np.sort(-strengths)[:, :12], atol=1e-5)


def test_a_widened_search_lists_no_neighbour_twice(monkeypatch):
    monkeypatch.setattr(approximate, "APPROXIMATE", approximate.ApproximateParams(first_probes=1))
    points = unit_rows(make_subspaces(5, 10, 64, 2000, noise=0.3)[0])
    found = approximate_correlations(points, 3, False)
    assert 0.9 <= found.recall < 1
    assert np.diff(np.sort(found.indices)).all()


def test_few_queries_among_many_points_equal_sorting():
    points = unit_rows(np.random.default_rng(0).normal(size=(150_000, 6)))
    found = strongest_among(points[:5], points, 4, True, np.arange(5))
    best = np.sort(points[:5] @ points.T)[:, ::-1]
    np.testing.assert_allclose(found.correlations, best[:, 1:5], atol=1e-6)


def test_data_without_structure_fall_back_on_the_exact_search():
    points = unit_rows(np.random.default_rng(0).normal(size=(5000, 100)))
    assert approximate_correlations(points, 10, False).recall == 1


def test_search_turns_approximate_where_that_is_quicker_unless_told(monkeypatch):
    assert search.exact_is_quicker(5000, 64)
    assert not search.exact_is_quicker(50_000, 64)
    monkeypatch.setattr(search, "exact_is_quicker", lambda *_: False)
    data, truth = make_subspaces(5, 8, 64, 1000, noise=0.3)
    model = TSC().fit(data)
    assert 0.9 <= model.recall_ < 1
    assert clustering_error(truth, model.labels_) == 0
    assert TSC(search="exact").fit(data).recall_ == 1


def test_thread_limits_hold_and_pools_do_not_nest():
    with threadpool_limits(1):
        assert n_threads() == 1

    def inside(_):
        blas = (pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return n_threads(), min(blas)

    with thread_limit(3):
        assert n_threads() == 3
        assert set(in_parallel(inside, range(6))) == {(1, 1)}
