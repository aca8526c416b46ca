"""The accuracy reached on the public face sets. docs/benchmarks.md has the full figures."""

import json

import numpy as np
import pytest

from tsc_vision import FaceClusterer, FaceVectorizer
from tsc_vision.evaluation import faces, photos
from tsc_vision.evaluation.public import count_found, count_given, face_case, measure
from tsc_vision.metrics import clustering_error

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.filterwarnings("ignore:.*close call")]


def test_yale_b_as_downloaded(run, data):
    result = run("faces", data / "extended-yale-b", "-k", 38)
    real = [item.endswith(".pgm") and "Ambient" not in item for item in result.items]
    people = np.array([item.split("/")[0] for item in result.items])
    assert sum(real) == 2414
    assert clustering_error(people[real], result.labels[real]) <= 0.002


@pytest.mark.parametrize("size", [2, 3, 5, 10])
def test_few_people_of_yale_b(size):
    assert (
        measure(faces.subsets(faces.EVERYONE, (size,), 20 if size < 5 else 5), count_given).mean
        <= 0.01
    )


def test_counting_the_people_of_yale_b():
    found = measure(faces.subsets(faces.EVERYONE, (1, 2, 3, 5, 8, 12, 20, 38), 2), count_found)
    assert found.count_right >= 0.9
    assert found.mean <= 0.02


def test_counting_uneven_groups_of_yale_b():
    cases = faces.subsets(faces.EVERYONE, (2, 3, 5, 8, 12, 20, 38), 5, mixed=True)
    assert measure(cases, count_found).mean <= 0.08


def test_att_with_and_without_the_count():
    case = face_case("att", *faces.loaded("att-faces"))
    found = count_found(case)
    assert case.score(count_given(case)) <= 0.13
    assert case.score(found) <= 0.13
    assert 36 <= found.max() + 1 <= 44


def test_confidence_ranks_the_errors_of_att_last():
    images, truth = faces.loaded("att-faces")
    assert faces.ranking(FaceClusterer(40).fit(images), truth) > 0.7


@pytest.mark.parametrize(
    ("share", "paint", "masks"), [(0.5, 255, True), (0.2, 255, False), (0.2, 0, False)]
)
def test_scratched_yale_b(share, paint, masks):
    assert faces.scratched_error(share, paint, masks) <= 0.005


@pytest.mark.parametrize("share", [0, 0.05, 0.25])
def test_non_faces_are_rejected(share):
    real, added = faces.rejected(share)
    assert real <= 0.005
    assert not share or added >= 0.97


def test_restoring_beats_inpainting():
    ours, inpainted = faces.restoration("extended-yale-b", 2)
    assert ours > inpainted + 3


def test_approximate_search_costs_no_accuracy_on_face_features():
    images, truth = faces.loaded()
    exact, approximate = photos.approximate_against_exact(
        FaceVectorizer().fit_transform(images), truth
    )
    assert approximate <= exact + 0.005


def test_the_benchmark_command_sets_us_beside_the_peers(run, data):
    assert run.status("benchmark", "att-faces", "--data", data) == 0
    ours, _, *peers = json.loads((run.out / "summary.json").read_text())["results"]
    assert len(peers) == 3
    assert float(ours["Error"][:-1]) < min(float(peer["Error"][:-1]) for peer in peers)


def test_the_lfw_sample():
    pytest.importorskip("dlib")
    sample = photos.sample()[0]
    score = sample.ours()
    assert score >= 0.955
    assert sample.frequent().ours() >= 0.98
    assert sample.in_two_batches() >= score - 0.02
