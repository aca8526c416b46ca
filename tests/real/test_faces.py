"""The accuracy reached on the public face sets. docs/benchmarks.md has the full figures."""

import json

import numpy as np
import pytest

from benchmarks import albums, faces, photos
from training.sets import crops_of
from tsc_vision import TSC, FaceClusterer, FaceVectorizer
from tsc_vision.cli.benchmark.cases import count_found, count_given, face_case, measure
from tsc_vision.metrics import clustering_error

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.filterwarnings("ignore:.*close call")]


@pytest.fixture
def no_network(monkeypatch):
    monkeypatch.setattr("tsc_vision.networks.face_models.models_at_hand", lambda: None)


def test_yale_b_as_downloaded_has_38_people_and_needs_no_network(run, data):
    result = run("faces", data / "extended-yale-b")
    real = [item.endswith(".pgm") and "Ambient" not in item for item in result.items]
    people = np.array([item.split("/")[0] for item in result.items])
    assert (sum(real), result.summary["n_clusters"]) == (2414, 38)
    assert clustering_error(people[real], result.labels[real]) <= 0.002
    assert result.summary["features"] == "mirrored-gradients-1"


@pytest.mark.parametrize("size", [2, 3, 5, 10])
def test_few_people_of_yale_b(size, no_network):
    assert (
        measure(faces.subsets(faces.EVERYONE, (size,), 20 if size < 5 else 5), count_given).mean
        <= 0.01
    )


def test_counting_the_people_of_yale_b(no_network):
    found = measure(faces.subsets(faces.EVERYONE, (1, 2, 3, 5, 8, 12, 20, 38), 2), count_found)
    assert found.count_right >= 0.9
    assert found.mean <= 0.02


def test_counting_uneven_groups_of_yale_b_without_a_network(no_network):
    cases = faces.subsets(faces.EVERYONE, (2, 3, 5, 8, 12, 20, 38), 5, mixed=True)
    assert measure(cases, count_found).mean <= 0.08


def test_uneven_groups_of_yale_b():
    cases = faces.subsets(faces.EVERYONE, (2, 3, 5, 8), 1, mixed=True)
    assert measure(cases, count_given).mean <= 0.02
    assert measure(cases, count_found).mean <= 0.05


@pytest.mark.parametrize(
    ("name", "given", "found"),
    [("att-faces", 0.005, 0.005), ("georgia-tech", 0.005, 0.005), ("umist", 0.025, 0.062)],
)
def test_faces_in_pose(name, given, found):
    case = face_case(name, *crops_of(name))
    assert case.score(count_given(case)) <= given
    assert case.score(count_found(case)) <= found


def test_six_pictures_a_person():
    (images, truth), rng = crops_of("georgia-tech"), np.random.default_rng(0)
    rows = np.concatenate([rng.choice(np.flatnonzero(truth == p), 6, False) for p in set(truth)])
    labels = FaceClusterer().fit_predict([images[row] for row in rows])
    assert clustering_error(truth[rows], labels) <= 0.03


def test_att_without_a_network_still_works_and_says_how_to_get_one(no_network):
    images, truth = crops_of("att-faces")
    with pytest.warns(UserWarning, match="face network helps"):
        given, found = FaceClusterer(40).fit(images), FaceClusterer().fit(images)
    assert clustering_error(truth, given.labels_) <= 0.13
    assert clustering_error(truth, found.labels_) <= 0.13
    assert faces.ranking(given, truth) > 0.7


def test_three_people_are_three_groups():
    (images, truth), rng, right = crops_of("att-faces"), np.random.default_rng(0), 0
    for _ in range(13):
        rows = np.flatnonzero(np.isin(truth, rng.choice(40, 3, replace=False)))
        model = FaceClusterer().fit([images[row] for row in rows])
        right += model.n_clusters_ == 3 and clustering_error(truth[rows], model.labels_) <= 0.2
    assert right >= 11


@pytest.mark.parametrize("length", [30, 80])
def test_a_long_burst_among_other_crops_adds_no_group(length):
    (images, truth), rng = crops_of("georgia-tech"), np.random.default_rng(0)
    rows = np.flatnonzero(np.isin(truth, np.unique(truth)[:6]))
    shots = rows[[3, 40]].repeat(length)
    bursts = [np.clip(images[row] + rng.normal(0, 2, images[row].shape), 0, 255) for row in shots]
    labels = FaceClusterer().fit_predict(np.uint8([*(images[row] for row in rows), *bursts]))
    assert clustering_error(truth[np.r_[rows, shots]], labels) == 0


def test_hard_albums(data):
    scores = {name: albums.ours(album) for name, album in albums.of_stored_vectors(data)}
    assert np.mean(list(scores.values())) >= 0.88
    assert scores["LFW"] >= 0.965
    assert min(scores.values()) >= 0.8


def test_outliers_among_the_vectors_of_lfw(data):
    lfw = albums.stored(data / "lfw-vectors/lfw.npz")
    is_single = np.bincount(lfw.people)[lfw.people] == 1
    rejected = TSC(outliers=True).fit_predict(lfw.vectors) < 0
    assert rejected[is_single].mean() > 0.8
    assert rejected[~is_single].mean() < 0.06


def test_bursts_count_as_one_shot():
    (images, truth), rng = crops_of(), np.random.default_rng(0)
    rows = np.concatenate(
        [rng.choice(np.flatnonzero(truth == p), 40, False) for p in range(5)]
    ).repeat(5)
    frames = [
        images[row][::2, ::2] * rng.uniform(0.97, 1.03) + rng.normal(0, 1.5, (96, 84))
        for row in rows
    ]
    model = FaceClusterer().fit(np.clip(frames, 0, 255).astype(np.uint8))
    assert model.n_clusters_ == 5
    assert clustering_error(truth[rows], model.labels_) <= 0.05


@pytest.mark.parametrize(
    ("share", "paint", "masks"), [(0.5, 255, True), (0.2, 255, False), (0.2, 0, False)]
)
def test_scratched_yale_b(share, paint, masks):
    assert faces.scratched_error(share, paint, masks) <= 0.002


@pytest.mark.parametrize("share", [0, 0.05, 0.25])
def test_non_faces_are_rejected(share, no_network):
    real, added = faces.rejected(share)
    assert real <= 0.005
    assert not share or added >= 0.97


def test_restoring_beats_inpainting(no_network):
    ours, inpainted = faces.restoration("extended-yale-b", 2)
    assert ours > inpainted + 3


def test_approximate_search_costs_no_accuracy_on_face_features():
    images, truth = crops_of()
    exact, approximate = photos.approximate_against_exact(
        FaceVectorizer().fit_transform(images), truth
    )
    assert approximate <= exact + 0.005


def test_the_benchmark_command_sets_us_beside_the_peers(run, data):
    assert run.status("benchmark", "umist", "--data", data) == 0
    ours, _, *peers = json.loads((run.out / "summary.json").read_text())["results"]
    assert len(peers) == 3
    assert float(ours["Error"][:-1]) < min(float(peer["Error"][:-1]) for peer in peers)


def test_the_lfw_sample():
    pytest.importorskip("dlib")
    sample = photos.sample()[0]
    score = sample.ours()
    assert score >= 0.967  # it is 0.970, and rounding in the network moves it by 0.002
    assert sample.rare_with_strangers() <= 15
    rare = [sample.album(seed) for seed in range(200, 212)]
    assert np.mean([album.rare_with_strangers() for album in rare]) <= 4
    assert np.mean([album.ours() for album in rare]) >= 0.75
    assert sample.frequent().ours() >= 0.98
    assert sample.in_two_batches() >= score - 0.02
