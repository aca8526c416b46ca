"""On a real cluster of separate processes, on loopback."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tsc_vision import TSC
from tsc_vision.core.neighbors import distributed as ours
from tsc_vision.core.neighbors.search import find_neighbors, prepare_points
from tsc_vision.datasets import make_subspaces
from tsc_vision.metrics import clustering_error


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(n_workers=2, **settings) as client:
        yield client


def test_neighbours_and_groups_equal_those_of_one_machine(client):
    data = make_subspaces(5, 6, 60, 600, noise=0.3, n_erased=3, n_outliers=50)[0]
    data[7], data[8] = 0, data[2000]
    here, there = (find_neighbors(prepare_points(x).unit, 9) for x in (data, ours.in_blocks(data)))
    np.testing.assert_array_equal(there.indices, here.indices)
    local, remote = (TSC(outliers=True).fit(x) for x in (data, ours.in_blocks(data)))
    np.testing.assert_array_equal(remote.labels_, local.labels_)
    np.testing.assert_array_equal(remote.dimensions_, local.dimensions_)


def test_gaps_in_a_masked_array_are_filled_by_the_workers(client):
    rng = np.random.default_rng(0)
    truth = np.repeat(range(4), 200)
    rows = 5 + rng.normal(size=(4, 60))[truth] + rng.normal(0, 0.3, (800, 60))
    hidden = rng.random(rows.shape) < 0.3
    hidden[5, 2:] = hidden[:, 9] = True
    model = TSC().fit(ours.in_blocks(np.ma.masked_array(rows, hidden)))
    assert list(model.reasons_) == [5]
    assert clustering_error(truth, model.labels_) == pytest.approx(1 / 800)
    assert np.sum(model.predict(np.where(hidden, np.nan, rows)) != model.labels_) == 0


def test_the_commands_use_a_scheduler(client, run, tmp_path, face_folder):
    np.save(tmp_path / "data.npy", make_subspaces(3, 4, 30, 200)[0])
    for words in (("cluster", tmp_path / "data.npy"), ("faces", face_folder)):
        with pytest.importorskip("distributed").get_task_stream(client) as tasks:
            remote = run(*words, "--scheduler", client.scheduler.address)
        assert any("_between" in str(task["key"]) for task in tasks.data)
        np.testing.assert_array_equal(remote.labels, run(*words).labels)


def test_a_worker_killed_mid_run_changes_nothing(client, monkeypatch):
    monkeypatch.setattr(ours, "DASK", ours.DaskParams(block_size=2000))
    data = make_subspaces(8, 6, 64, 4000, noise=0.3)[0]
    victim = next(iter(client.run(os.getpid).values()))

    def searching(dask_scheduler):
        tasks = dask_scheduler.tasks.values()
        return any("_between" in str(task.key) and task.state == "memory" for task in tasks)

    with ThreadPoolExecutor(1) as pool:
        fit = pool.submit(TSC(search="exact").fit_predict, ours.in_blocks(data))
        while not client.run_on_scheduler(searching):
            assert not fit.done()
            time.sleep(0.01)
        os.kill(victim, signal.SIGKILL)
        np.testing.assert_array_equal(fit.result(120), TSC().fit_predict(data))


def test_an_unreachable_scheduler_is_a_clear_error(run, tmp_path):
    pytest.importorskip("distributed")
    np.save(tmp_path / "data.npy", np.eye(4))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        line = run.refusal("cluster", tmp_path / "data.npy", "--scheduler", address)
    assert f"{address}: no Dask scheduler answers" in line


def test_the_workers_search_approximately_too(client, monkeypatch):
    monkeypatch.setattr(ours, "DASK", ours.DaskParams(region_size=300))
    data = make_subspaces(12, 5, 48, 1000, noise=0.3)[0]
    exact, found = (find_neighbors(prepare_points(x).unit, 9) for x in (data, ours.in_blocks(data)))
    recall = np.mean(found.correlations >= exact.correlations[:, -1:] - 1e-6)
    assert 0.88 < found.recall < 1
    assert abs(recall - found.recall) < 0.03
    assert np.mean(found.indices[:, 0] == exact.indices[:, 0]) > 0.9
