import numpy as np
import pytest

from tsc_vision import TSC, metrics
from tsc_vision.datasets import make_subspaces


def test_error_matches_groups_one_to_one():
    assert metrics.clustering_error([0, 0, 0, 0], [0, 0, 1, 2]) == 0.5
    assert metrics.clustering_error([0, 0, 1, -1], [-1, -1, 5, 5]) == pytest.approx(2 / 3)
    assert metrics.count_error([0, 1, -1], [4, 2, 2]) == 0
    assert metrics.count_error([0, 1, 2], [0, 1, -1]) == 1


def test_f_score_takes_minus_one_as_a_group_of_one():
    assert metrics.pairwise_f_score([0, 0, 1, 2], [3, 3, -1, -1]) == 1
    assert metrics.pairwise_f_score([0, 0, 0], [0, 0, -1]) == 0.5


def test_feature_detection_error_and_the_detection_property():
    graph = np.array([[0, 3, 4], [3, 0, 0], [4, 0, 0]])
    assert metrics.feature_detection_error(graph, [0, 0, 1]) == pytest.approx((0.4 + 0 + 1) / 3)
    assert not metrics.has_subspace_detection_property(graph, [0, 0, 1], 1)
    data, truth = make_subspaces(3, 3, 100, 50)
    graph = TSC.published(5).fit(data).affinity_matrix_
    assert metrics.has_subspace_detection_property(graph, truth, 5)
    assert not metrics.has_subspace_detection_property(graph, truth, 6)


def test_angles_and_affinities_of_two_planes_that_share_a_line():
    one = np.eye(3)[:, :2]
    other = np.array([[1, 0], [0, 0.5], [0, 0.75**0.5]])
    np.testing.assert_allclose(metrics.principal_angles(one, other), [0, np.pi / 3], atol=1e-7)
    assert metrics.affinity(one, other) == pytest.approx(0.625**0.5)
    assert metrics.max_affinity(one, other) == pytest.approx(1)


def test_conditions_tell_distant_subspaces_from_intersecting_ones():
    distant = metrics.theorem_conditions(*make_subspaces(2, 3, 2000, 60), 10)
    crossing = metrics.theorem_conditions(*make_subspaces(2, 3, 30, 60, n_shared=1), 10)
    assert distant.oversampling == 6
    for name in ("max_affinity", "dimension_ratio"):
        assert np.less(*getattr(distant, name))
        assert np.greater(*getattr(crossing, name))


def test_the_generator_follows_its_model_and_its_seed():
    data, truth = make_subspaces(2, 5, 30, [40, 20], n_shared=2, n_outliers=7)
    assert np.bincount(truth + 1).tolist() == [7, 40, 20]
    assert np.linalg.matrix_rank(data[truth >= 0], 1e-4) == 8
    erased = make_subspaces(2, 5, 30, 9, n_erased=4)[0]
    assert (np.isnan(erased).sum(axis=1) == 4).all()
    np.testing.assert_array_equal(erased, make_subspaces(2, 5, 30, 9, n_erased=4)[0])
