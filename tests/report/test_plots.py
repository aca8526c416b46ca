import numpy as np
import pytest
from matplotlib.figure import Figure

from tsc_vision import TSC
from tsc_vision.datasets import make_rigid_scene, make_subspaces
from tsc_vision.pixels import VERMILION
from tsc_vision.report import plot_affinity, plot_count_evidence, plot_faces, plot_tracks


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_affinity_of_separate_groups_is_block_diagonal(ax):
    model = TSC().fit(make_subspaces(2, 3, 50, 30)[0])
    picture = plot_affinity(model.affinity_matrix_, model.labels_, ax).images[0].get_array()
    assert picture[:30, :30].any()
    assert not picture[:30, 30:].any()


def test_counts_are_bars_in_order(ax):
    assert [bar.get_height() for bar in plot_count_evidence({3: 0.7, 2: 0.3}, ax).patches] == [
        0.3,
        0.7,
    ]


def test_tracks_get_a_legend_entry_per_group(ax):
    tracks, truth = make_rigid_scene(1)
    truth[0] = -1
    texts = plot_tracks(tracks, truth, ax).get_legend().get_texts()
    assert [text.get_text() for text in texts] == ["no group", "group 0", "group 1"]


def test_faces_get_a_row_per_person_with_erasures_marked(ax, faces):
    masks = [np.indices((96, 84))[0] < 30] * 42
    picture = plot_faces(*faces, ax, masks=masks, per_person=5).images[0].get_array()
    assert picture.shape == (3 * 64, 5 * 64, 3)
    np.testing.assert_allclose(picture[5, 32], VERMILION, atol=1)
