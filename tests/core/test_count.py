import numpy as np
import pytest

from tsc_vision import TSC
from tsc_vision.cli.benchmark.paper import METHODS, grid
from tsc_vision.core.grouping import Grouping
from tsc_vision.datasets import make_subspaces
from tsc_vision.metrics import clustering_error


@pytest.mark.parametrize(
    ("dimension", "sizes", "noise"),
    [
        pytest.param(5, [400], 0.2, id="one group"),
        pytest.param(5, [3000, 300, 30], 0.2, id="very uneven"),
        pytest.param(5, [40] * 300, 0.2, id="hundreds"),
        pytest.param(2, [300] * 4, 0, id="circles"),
        pytest.param(2, [300] * 4, 0.05, id="noisy circles"),
        pytest.param(1, [50] * 4, 0.1, id="noisy lines"),
    ],
)
def test_the_count_is_found(dimension, sizes, noise):
    data, truth = make_subspaces(len(sizes), dimension, 80, sizes, noise=noise)
    model = TSC().fit(data)
    assert model.n_clusters_ == len(sizes)
    assert clustering_error(truth, model.labels_) < 0.005


def test_bounds_hold_and_the_evidence_leads_with_the_chosen_count():
    data = make_subspaces(5, 5, 30, 60, noise=0.4)[0]
    for bounds, count in (({}, 5), ({"max_clusters": 3}, 3), ({"min_clusters": 7}, 7)):
        model = TSC(**bounds).fit(data)
        assert model.n_clusters_ == next(iter(model.count_scores_)) == count
    assert len(TSC().fit(data).count_scores_) > 1
    assert TSC(5).fit(data).count_scores_ == {}


def test_only_a_close_count_warns(recwarn):
    for scores in ({3: 0.9, 4: 0.1}, {40: 0.55, 41: 0.45}):
        Grouping(np.zeros(1), np.ones(1), count_scores=scores).warn()
    assert not recwarn
    with pytest.warns(UserWarning, match="3 was chosen, but 4"):
        Grouping(np.zeros(1), np.ones(1), count_scores={3: 0.55, 4: 0.45}).warn()


def test_on_the_papers_grid_the_default_is_no_worse_than_published():
    errors = {name: np.mean(maps, axis=(1, 2)) for name, maps in grid(METHODS, 0, 1).items()}
    assert (errors["default"] <= errors["published"]).all()
