import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsc_vision import TSC, PhotoClusterer
from tsc_vision.core.grouping import CountConstraint
from tsc_vision.core.links.model import Kind
from tsc_vision.faces.photos import fitting
from tsc_vision.faces.photos.identities import FaceSet, group_identities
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


@pytest.mark.parametrize("count", [1, 2, 3, 10, 60, 400])
def test_strangers_alone_form_nobody(count):
    with warnings.catch_warnings(action="ignore"):
        assert set(PhotoClusterer().fit_predict(embeddings([1] * count)[0])) == {-1}


@pytest.mark.parametrize("count", [30, 60, 400])
def test_one_person_alone_is_one_group(count):
    assert set(PhotoClusterer().fit_predict(embeddings([count])[0])) == {0}


def test_a_few_faces_of_one_person_are_mostly_one_group():
    albums = [embeddings([count], seed) for count in (2, 3, 5, 10, 15) for seed in range(4)]
    with warnings.catch_warnings(action="ignore"):
        scores = [
            pairwise_f_score(truth, PhotoClusterer().fit_predict(own)) for own, truth in albums
        ]
    assert np.mean(scores) > 0.7


@given(
    st.lists(st.sampled_from([1, 1, 1, 2, 3, 8, 30, 150]), min_size=8, max_size=25),
    st.integers(0, 99),
)
def test_clear_albums_are_grouped_right_in_any_order(sizes, seed):
    vectors, truth = embeddings(sizes, seed)
    with warnings.catch_warnings(action="ignore"):
        labels = PhotoClusterer().fit_predict(vectors)
        assert pairwise_f_score(truth, labels) > 0.97
        np.testing.assert_array_equal(
            PhotoClusterer().fit_predict(vectors[::-1])[::-1] < 0, labels < 0
        )


def test_weak_links_add_up_where_strangers_are_many():
    vectors, truth = embeddings([15] * 20 + [1] * 200)
    vectors += np.random.default_rng(1).normal(0, 1.3, vectors.shape)
    with warnings.catch_warnings(action="ignore"):
        ours, core = (
            pairwise_f_score(truth, model.fit_predict(vectors))
            for model in (PhotoClusterer(), TSC())
        )
    assert ours > max(0.85, core + 0.1)


def test_gaps_in_embeddings_do_no_harm():
    vectors, truth = embeddings([10] * 8 + [1] * 20)
    vectors = np.where(np.random.default_rng(0).random(vectors.shape) < 0.1, np.nan, vectors + 3)
    assert pairwise_f_score(truth, PhotoClusterer().fit_predict(vectors)) > 0.98


def test_a_batch_beside_a_large_gallery_is_judged_as_beside_a_small_one(monkeypatch):
    vectors, truth = embeddings([6] * 400 + [1] * 1500)
    whole = PhotoClusterer().fit(vectors[12:]).partial_fit(vectors[:12]).labels_
    monkeypatch.setattr(fitting, "FEW_KNOWN", 100)
    nearby = PhotoClusterer().fit(vectors[12:]).partial_fit(vectors[:12]).labels_
    np.testing.assert_array_equal(nearby, whole)
    np.testing.assert_array_equal(nearby < 0, truth[:12] >= 400)


def test_outliers_are_found_among_embeddings_that_all_point_one_way():
    vectors, truth = embeddings([20] * 10 + [1] * 80)
    labels = TSC(outliers=True).fit_predict(vectors + 3)
    assert np.mean((labels < 0) == (truth >= 10)) > 0.98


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

    quality = np.repeat([1, 0.3], [96, 60])
    faces = FaceSet(np.vstack([vectors, between]), np.arange(156), quality)
    labels = group_identities(faces, CountConstraint(), Kind.FACES).labels
    assert pairwise_f_score(truth, labels[:96]) == 1
    assert labels[[-1, 96]].tolist() == [labels[:96][truth == person][0] for person in (0, 1)]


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
