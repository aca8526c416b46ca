import numpy as np
import pytest

from tsc_vision import PhotoClusterer
from tsc_vision.metrics import pairwise_f_score


def embeddings(sizes, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    return rng.normal(size=(len(sizes), 128))[truth] + rng.normal(0, 0.55, (len(truth), 128)), truth


@pytest.mark.parametrize("sizes", [[40, 10, 5, 2, 2] + [1] * 150, [12] * 4, [9, 9, 1]], ids=len)
def test_people_are_found_and_those_seen_once_keep_a_row(sizes):
    vectors, truth = embeddings(sizes)
    model = PhotoClusterer().fit(vectors)
    assert pairwise_f_score(truth, model.labels_) > 0.99
    np.testing.assert_array_equal(model.labels_ < 0, np.bincount(truth)[truth] == 1)


def test_opposite_embeddings_are_different_people():
    vectors, truth = embeddings([10] * 5)
    labels = PhotoClusterer().fit_predict(np.vstack([vectors, -vectors]))
    assert pairwise_f_score([*truth, *truth + 5], labels) == 1


def test_two_faces_of_one_photo_are_not_one_person():
    vectors, truth = embeddings([10] * 6)
    photos, twins = np.arange(60), np.flatnonzero(truth == 0)[:2]
    photos[twins] = 99
    model = PhotoClusterer().fit(vectors, photos=photos)
    [(loser, reason)] = model.reasons_.items()
    assert loser in twins
    assert "same photo" in reason


def test_a_given_count_holds():
    assert PhotoClusterer(3).fit(embeddings([10] * 6)[0]).n_clusters_ == 3


def test_someone_seen_once_opens_a_group_when_seen_again():
    vectors, truth = embeddings([10] * 6 + [2])
    again = np.flatnonzero(truth == 6)[1]
    model = PhotoClusterer().fit(np.delete(vectors, again, axis=0))
    assert np.sum(model.labels_ < 0) == 1
    assert model.partial_fit(vectors[[again]]).labels_.tolist() == [6]


def test_other_features_are_refused():
    model = PhotoClusterer().fit(embeddings([10] * 4)[0])
    with pytest.raises(ValueError, match="other features"):
        model.partial_fit(np.ones((3, 64)))
