"""Whole commands, and albums. Needs TSC_VISION_DATA."""

import copy
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from benchmarks.workloads import command
from tsc_vision import PhotoClusterer
from tsc_vision.datasets import make_subspaces
from tsc_vision.io import read_result

DATA = Path(os.environ.get("TSC_VISION_DATA", "")).resolve()


def test_a_small_command(side_by_side, tmp_path):
    side_by_side(
        importing=lambda: subprocess.run(
            [sys.executable, "-c", "import sklearn.cluster"], check=True
        ),
        cars1=lambda: command(
            "motion", DATA / "hopkins155/cars1/cars1_truth.mat", "--out", tmp_path
        ),
    )
    assert read_result(tmp_path).summary["n_clusters"] == 2


def test_two_runs_at_once(side_by_side, tmp_path):
    np.save(tmp_path / "m.npy", make_subspaces(20, 8, 128, 500, noise=0.3, n_outliers=5000)[0])

    def run(name):
        command("cluster", tmp_path / "m.npy", "--outliers", "--out", tmp_path / name)

    with ThreadPoolExecutor(2) as pool:
        side_by_side(2, one=lambda: run("a"), two=lambda: list(pool.map(run, "ab")))
    assert read_result(tmp_path / "b").summary["n_clusters"] == 20


def test_adding_to_a_large_album(side_by_side):
    rng = np.random.default_rng(0)
    people = rng.integers(5000, size=100_100)
    faces = rng.normal(size=(5000, 128))[people] + rng.normal(0, 0.55, (len(people), 128))
    album = PhotoClusterer().fit(faces[:-100])
    added = side_by_side(
        1,
        adding=lambda: copy.copy(album).partial_fit(faces[-100:]).labels_,
        anew=lambda: PhotoClusterer().fit(faces),
    )["adding"]
    label_of = dict(zip(people, album.labels_, strict=False))
    assert np.mean(added == [label_of[person] for person in people[-100:]]) >= 0.98


@pytest.mark.skipif("EARLIER_RELEASE" not in os.environ, reason="set it to a checkout of 0.1.0")
@pytest.mark.parametrize(
    "words", [["lfw-sample", "--detect", "--no-cache"], ["extended-yale-b"]], ids=str
)
def test_faces_against_an_earlier_release(side_by_side, tmp_path, words):
    words = ["faces", DATA / words[0], *words[1:], "--out", tmp_path]
    side_by_side(
        1 if "--detect" in words else 3,
        now=lambda: command(*words),
        earlier=lambda: command(*words, cwd=os.environ["EARLIER_RELEASE"]),
    )
    assert read_result(tmp_path).summary["tsc_vision"] == "0.1.0"
