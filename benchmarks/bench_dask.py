import numpy as np
import pytest

from benchmarks.workloads import standard
from tsc_vision import TSC
from tsc_vision.metrics import clustering_error


@pytest.mark.parametrize("n_points", [100_000, 200_000])
def test_two_workers_against_one(side_by_side, n_points):
    dask = pytest.importorskip("dask")
    distributed = pytest.importorskip("distributed")
    array = pytest.importorskip("dask.array")
    data = standard(n_points)[0]

    def client(n_workers):
        settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        return distributed.Client(n_workers=n_workers, set_as_default=False, **settings)

    def fit(cluster, rows=data):
        with dask.config.set(scheduler=cluster):
            return TSC(20, search="exact").fit_predict(array.from_array(rows, (16384, -1)))

    with client(2) as two, client(1) as one:
        for cluster in (two, one):  # workers load the kernels before they are timed
            fit(cluster, data[:3000])
        found = side_by_side(1, two_workers=lambda: fit(two), one_worker=lambda: fit(one))
    np.testing.assert_array_equal(found["two_workers"], found["one_worker"])


def test_four_times_the_points(side_by_side, note):
    distributed = pytest.importorskip("distributed")
    array = pytest.importorskip("dask.array")
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    small, _ = standard(100_000)
    large, truth = standard(400_000)

    def fit(rows):
        return TSC(20).fit(array.from_array(rows, (16384, -1)))

    with distributed.Client(n_workers=2, **settings):
        fit(small[:3000])
        model = side_by_side(1, small=lambda: fit(small), large=lambda: fit(large))["large"]
    note(f"recall {model.recall_:.2f}")
    assert clustering_error(truth, model.labels_) < 0.005
