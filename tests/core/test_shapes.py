"""Data that are not what the paper assumes: copies, chains, flats and rings."""

import numpy as np
import pytest

from tsc_vision import TSC, FaceClusterer
from tsc_vision.datasets import make_faces, make_subspaces
from tsc_vision.metrics import clustering_error

HALVES = np.repeat([0, 1], 200)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("shots", [3, 12])
def test_near_copies_count_once_and_each_get_a_label(rng, shots):
    rows, truth = (each.repeat(shots, axis=0) for each in make_subspaces(4, 5, 60, 40, noise=0.1))
    model = TSC().fit(rows + rng.normal(0, 0.003, rows.shape))
    assert model.n_clusters_ == 4
    assert clustering_error(truth, model.labels_) == 0


def test_small_tight_groups_are_not_taken_for_copies(rng):
    truth = np.arange(40).repeat(12)
    rows = rng.normal(size=(40, 200))[truth] + rng.normal(0, 0.05, (480, 200))
    assert clustering_error(truth, TSC(signed=True).fit_predict(rows)) == 0


@pytest.mark.parametrize(("size", "noise"), [(6, 0), (8, 0), (12, 0), (8, 0.1)])
def test_close_members_of_small_planes_are_not_taken_for_copies(size, noise):
    rows, truth = make_subspaces(15, 2, 50, size, noise=noise)
    assert clustering_error(truth, TSC(15).fit_predict(rows)) == 0
    assert clustering_error(truth, TSC().fit_predict(rows)) < 0.1


def test_very_near_copies_count_once_though_they_stay_in_their_subspace(rng):
    bases = rng.normal(size=(4, 3, 60))
    truth = np.arange(4).repeat(40 * 12)
    places = rng.normal(size=(160, 3)).repeat(12, axis=0) + rng.normal(0, 0.005, (1920, 3))
    rows = np.einsum("id,idm->im", places, bases[truth])
    assert clustering_error(truth, TSC().fit_predict(rows)) < 0.05


@pytest.mark.parametrize("n_features", [10, 200])
def test_one_line_through_the_origin_is_one_group(n_features):
    assert TSC().fit(make_subspaces(1, 1, n_features, 100, noise=0.02)[0]).n_clusters_ == 1


def test_a_curved_chain_is_one_group(rng):
    waves = np.arange(1, 30)[:, None] * np.linspace(0, 2 * np.pi, 72, endpoint=False)
    curve = (
        np.vstack([np.cos(waves), np.sin(waves)]) / np.tile(np.arange(1, 30), 2)[:, None] ** 1.2
    ).T
    rows = np.vstack([curve @ rng.normal(size=(58, 200)) + 2 for _ in range(6)])
    assert clustering_error(np.arange(6).repeat(72), TSC().fit_predict(rows)) == 0


@pytest.mark.parametrize("count", [2, None])
def test_rings_are_grouped_by_distance_with_a_warning(rng, count):
    angles = rng.uniform(0, 2 * np.pi, 400)
    rows = (1 + 2 * HALVES[:, None]) * np.column_stack([np.cos(angles), np.sin(angles)])
    with pytest.warns(UserWarning, match="not look like a union of subspaces"):
        labels = TSC(count).fit_predict(rows + rng.normal(0, 0.05, rows.shape))
    assert clustering_error(HALVES, labels) == 0


@pytest.mark.parametrize("noise", [0, 0.01, 0.05])
def test_lines_through_the_origin_get_no_warning(rng, noise, recwarn):
    rows = rng.uniform(-3, 3, (400, 1)) * np.array([[1, 0.2], [-0.3, 1]])[HALVES]
    labels = TSC(2).fit_predict(rows + rng.normal(0, noise, rows.shape))
    assert clustering_error(HALVES, labels) < 0.04
    assert not recwarn


@pytest.mark.filterwarnings("ignore:.*grouped by distance")
@pytest.mark.parametrize("offset", [1, 1000])
def test_flats_that_miss_the_origin(rng, offset):
    rows, truth = make_subspaces(3, 3, 30, 100, noise=0.02)
    for shift in (rng.normal(size=(3, 30))[truth], rng.normal(size=30)):
        assert clustering_error(truth, TSC().fit_predict(rows + offset * shift)) == 0


def test_a_doubt_reaches_the_terminal_the_summary_and_the_report(rng, run, tmp_path):
    np.save(tmp_path / "noise.npy", rng.normal(size=(300, 40)))
    [doubt] = run("cluster", tmp_path / "noise.npy", "-k", 4).summary["warnings"]
    assert "least certain" in doubt
    assert doubt in run.said
    assert doubt in (run.out / "report.html").read_text()


def test_tiny_inputs_alike_rows_and_one_group(rng, recwarn):
    assert TSC().fit(np.ones((30, 5))).n_clusters_ == 1
    assert TSC().fit(make_subspaces(1, 4, 40, 200, noise=0.1)[0]).n_clusters_ == 1
    assert not recwarn
    assert TSC(2).fit_predict(rng.normal(size=(3, 4))).max() == 1


def test_a_narrower_graph_does_not_split_groups_that_are_cleanly_apart():
    assert FaceClusterer().fit(make_faces(2, 12)[0]).n_clusters_ == 2


@pytest.mark.parametrize("count", [6, None])
def test_subspaces_that_share_their_strongest_directions(rng, count):
    own, truth = make_subspaces(6, 6, 120, 60, noise=0.02)
    shared = rng.normal(size=(len(own), 6)) @ rng.normal(size=(6, 120)) / 6
    assert clustering_error(truth, TSC(count).fit_predict(own + shared)) < 0.02


def test_one_group_that_is_no_subspace_gets_a_warning(rng):
    with pytest.warns(UserWarning, match="not clear-cut"):
        assert TSC().fit(1 + rng.normal(size=(200, 60)) / np.arange(1, 61) ** 0.3).n_clusters_ == 1


def test_groups_smaller_than_the_list_of_neighbours_are_counted(rng):
    truth = np.arange(12).repeat(6)
    rows = rng.normal(size=(12, 60))[truth] + rng.normal(0, 0.7, (72, 60))
    assert clustering_error(truth, TSC(signed=True).fit_predict(rows)) == 0


def test_bursts_that_all_fall_in_one_group_get_a_warning(rng):
    rows = make_subspaces(1, 4, 60, 30, noise=0.1)[0].repeat(8, axis=0)
    rows = rows + rng.normal(0, 0.001, rows.shape)
    with pytest.warns(UserWarning, match="give 30 as their number"):
        assert TSC().fit(rows).n_clusters_ == 1
    assert clustering_error(np.arange(30).repeat(8), TSC(30).fit_predict(rows)) == 0
