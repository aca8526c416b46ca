"""Accuracy on embeddings, pictures and photos. docs/benchmarks.md has the figures."""

import csv
import json

import numpy as np
import pytest

from tsc_vision.metrics import clustering_error, pairwise_f_score
from tsc_vision.workflows import group_images

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def shuffled(path, folder):
    stored = np.load(path)
    order = np.random.default_rng(0).permutation(len(stored["y"]))
    np.save(folder / "rows.npy", stored["X"][order].astype(np.float32))
    return folder / "rows.npy", stored["y"][order]


@pytest.mark.parametrize(
    ("name", "given", "found"),
    [
        ("caltech101", 0.10, 0.11),
        ("cifar10", 0.28, 0.28),
        ("eurosat", 0.09, 0.21),
        ("fashion-mnist", 0.42, 0.41),
        ("office-amazon", 0.075, 0.08),
        ("salinas-a", 0.03, 0.13),
    ],
)
def test_real_embeddings(run, data, tmp_path, name, given, found):
    rows, truth = shuffled(data / f"vectors/{name}.npz", tmp_path)
    assert clustering_error(truth, run("cluster", rows, "-k", len(set(truth))).labels) <= given
    assert clustering_error(truth, run("cluster", rows).labels) <= found


def test_own_face_embeddings(run, data, tmp_path):
    scores = []
    for path in sorted((data / "face-vectors").glob("*.npz")):
        rows, truth = shuffled(path, tmp_path)
        scores.append(pairwise_f_score(truth, run("cluster", rows, "--embeddings").labels))
    assert np.mean(scores) >= 0.89


def test_pictures_of_six_kinds(data):
    pytest.importorskip("transformers")
    result = group_images(sorted((data / "pictures/caltech101").iterdir())[::3], cache=False)
    assert clustering_error([item.split("/")[0] for item in result.items], result.labels) <= 0.09


def test_the_faces_of_family_photos_are_found(run, data):
    pytest.importorskip("dlib")
    run("faces", data / "wider", "--detect")
    with open(run.out / "labels.csv", encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["x"]]
    found = []
    false = []
    for name, listed in json.loads((data / "wider/faces.json").read_text()).items():
        true = np.reshape(listed, (-1, 5))
        boxes = [
            [row[k] for k in ("x", "y", "width", "height")] for row in rows if row["item"] == name
        ]
        boxes = np.array(boxes, float).reshape(-1, 1, 4)
        offsets = boxes[..., :2] + boxes[..., 2:] / 2 - true[:, :2]
        inside = ((offsets >= 0) & (offsets <= true[:, 2:4])).all(axis=2)
        found += list(inside.any(axis=0)[(true[:, 3] >= 40) & (true[:, 4] == 0)])
        false += list(~inside.any(axis=1))
    assert np.mean(found) - np.mean(false) >= 0.91
