import numpy as np
import pytest

from tsc_vision import PhotoClusterer
from tsc_vision.core.grouping import CountConstraint
from tsc_vision.faces.photos.identities import FaceSet, group_identities
from tsc_vision.faces.photos.impostors import ImpostorDistribution
from tsc_vision.faces.photos.review import likeliest_pairs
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
    photos = np.arange(60)
    twins = np.flatnonzero(truth == 0)[:2]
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


@pytest.mark.parametrize("length", [5, 30, 300])
def test_a_burst_of_any_length_counts_once(length):
    vectors, truth = embeddings([10] * 6)
    burst = vectors[0] + np.random.default_rng(0).normal(0, 0.03, (length, 128))
    labels = PhotoClusterer().fit_predict(np.vstack([vectors, burst]))
    assert pairwise_f_score([*truth, *[truth[0]] * length], labels) == 1


def test_poor_faces_join_a_person_but_never_link_two():
    vectors, truth = embeddings([8] * 12)
    one = vectors[truth == 0].mean(axis=0)
    other = vectors[truth == 1].mean(axis=0)
    shares = np.linspace(0, 1, 60)[:, None]
    between = (
        one * shares + other * (1 - shares) + np.random.default_rng(0).normal(0, 0.3, (60, 128))
    )

    def labels_with(quality):
        faces = FaceSet(np.vstack([vectors, between]), np.arange(156), np.arange(156) < quality)
        return group_identities(faces, CountConstraint(), ImpostorDistribution(1.41, 0.12)).labels

    labels = labels_with(96)
    assert pairwise_f_score(truth, labels[:96]) == 1
    assert labels[[-1, 96]].tolist() == [labels[:96][truth == person][0] for person in (0, 1)]
    assert pairwise_f_score(truth, labels_with(156)[:96]) < 1


def test_a_doubtful_grouping_warns_and_a_clear_one_does_not(recwarn):
    vectors, _ = embeddings([10] * 20)
    PhotoClusterer().fit(vectors)
    assert not recwarn
    with pytest.warns(UserWarning, match="only narrowly"):
        PhotoClusterer().fit(vectors + np.random.default_rng(1).normal(0, 1.8, vectors.shape))


def test_the_likeliest_pair_is_a_person_who_was_split():
    vectors, truth = embeddings([10] * 6)
    truth[np.flatnonzero(truth == 2)[:4]] = 9
    assert likeliest_pairs(vectors, truth)[0] == (2, 9)
