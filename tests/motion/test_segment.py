import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from tsc_vision import TSC, MotionSegmenter, MotionVectorizer, Tracks
from tsc_vision.datasets import make_rigid_scene
from tsc_vision.metrics import clustering_error
from tsc_vision.motion.rigid.separation import least_separation


@pytest.mark.parametrize("n_bodies", [0, 1, 2, 4])
def test_bodies_their_count_and_the_background_are_found(n_bodies):
    tracks, truth = make_rigid_scene(n_bodies, seed=n_bodies)
    model = MotionSegmenter().fit(tracks)
    assert clustering_error(truth, model.labels_) < 0.01
    assert next(iter(model.count_scores_)) == model.n_clusters_ == n_bodies + 1
    assert np.mean(model.labels_[truth == 0] == model.background_) > 0.99


def test_the_background_is_the_widest_group_not_the_largest():
    tracks, truth = make_rigid_scene(1)
    kept = (truth == 1) | (np.cumsum(truth == 0) <= 45)
    assert MotionSegmenter(2).fit(tracks[kept]).background_ == 1


def test_order_units_and_the_direction_of_y_change_nothing():
    tracks = make_rigid_scene(3, noise=2)[0]
    order = np.random.default_rng(0).permutation(len(tracks))
    labels = MotionSegmenter(4).fit_predict(tracks)
    other = MotionSegmenter(4).fit_predict(tracks[order] / [640, -480] + [0, 1])
    assert clustering_error(labels[order], other) == 0


def test_gaps_are_bridged_and_short_tracks_get_a_reason():
    tracks, truth = make_rigid_scene(2)
    since = np.arange(20) - np.random.default_rng(0).integers(0, 15, (len(tracks), 1))
    tracks[(since >= 0) & (since < 6)] = np.nan
    tracks[3, 1:] = tracks[4] = np.nan
    model = MotionSegmenter(3).fit(tracks)
    assert clustering_error(truth, model.labels_) < 0.02
    assert list(model.reasons_) == [3, 4]
    assert "too short" in model.reasons_[3]


def test_drifting_and_jumping_tracks_are_outliers():
    tracks = make_rigid_scene(2)[0]
    tracks[:10] += np.random.default_rng(0).normal(0, 3, (10, 20, 2)).cumsum(axis=1)
    tracks[10:20, 9:] += 25 * np.random.default_rng(1).choice([-1, 1], (10, 1, 2))
    rejected = MotionSegmenter(3, outliers=True).fit_predict(tracks) < 0
    assert rejected[:20].sum() >= 19
    assert rejected[20:].mean() <= 0.02


@pytest.mark.parametrize("noise", [0, 0.2])
def test_a_still_scene_is_one_motion(noise):
    rng = np.random.default_rng(0)
    tracks = rng.uniform(0, 400, (300, 1, 2)) + rng.normal(0, noise, (300, 15, 2))
    assert MotionSegmenter().fit(tracks).n_clusters_ == 1


def test_a_small_mover_survives_among_thousands_of_tracks_without_a_square_matrix():
    tracks, truth = make_rigid_scene(1, noise=0)
    rng = np.random.default_rng(0)
    grid = rng.uniform(0, [640, 480], (20_000, 1, 2))
    dense = grid * (1 + 0.004 * np.arange(20)[:, None]) + np.arange(20)[:, None] * [1.5, 0.2]
    tracks = np.vstack([tracks[truth == 1], dense])
    MotionSegmenter(2).fit(tracks[:700])
    tracemalloc.start()
    labels = MotionSegmenter(2).fit_predict(tracks + rng.normal(0, 0.1, tracks.shape))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.mean(labels[:60] == 1) > 0.95
    assert np.sum(labels[60:] == 1) < 20
    assert peak < len(tracks) ** 2


def test_labels_stay_the_same_across_the_windows_of_a_long_video():
    tracks, truth = make_rigid_scene(2, 20, noise=0)
    swing = np.abs((np.arange(300) + 19) % 38 - 19)
    rng = np.random.default_rng(0)
    tracks = np.tile(tracks[:, swing], (3, 1, 1))
    truth = np.tile(truth, 3)
    since = np.arange(300) - rng.integers(-60, 280, (len(truth), 1))
    tracks[(since < 0) | (since >= 90)] = np.nan
    tracks += rng.normal(0, 0.2, tracks.shape)
    for count in (None, 3):
        assert clustering_error(truth, MotionSegmenter(count).fit_predict(tracks)) < 0.02


def test_dataframe_pipeline_clone_and_pickle():
    array, truth = make_rigid_scene(2)
    tracks = Tracks.from_array(array)
    table = pd.DataFrame({"particle": tracks.track, "frame": tracks.frame + 7})
    table[["x", "y"]] = tracks.xy
    model = pickle.loads(pickle.dumps(clone(MotionSegmenter(3)).fit(table)))
    assert clustering_error(truth, model.labels_) < 0.01
    pipeline = clone(make_pipeline(MotionVectorizer(), TSC(3))).fit(array)
    assert clustering_error(truth, pipeline[-1].labels_) < 0.05
    vectorizer = pickle.loads(pickle.dumps(pipeline[0]))
    np.testing.assert_array_equal(vectorizer.transform(array[:5]), vectorizer.transform(array)[:5])


@pytest.mark.parametrize(
    ("tracks", "cause"),
    [
        (np.ones((9, 5)), "must have shape"),
        (np.ones((1, 5, 2)), "at least 2 tracks"),
        (np.ones((9, 1, 2)), "at least 2 tracks"),
        (np.full((9, 5, 2), np.inf), "infinity"),
        (np.arange(30.0).reshape(3, 5, 2), "cannot make 4 groups"),
    ],
)
def test_bad_tracks_raise_value_error(tracks, cause):
    with pytest.raises(ValueError, match=cause):
        MotionSegmenter(4).fit(tracks)


def test_two_bodies_have_more_contrast_than_two_halves_of_one():
    tracks, truth = make_rigid_scene(1)
    matches = np.concatenate([tracks[:, 0], tracks[:, -1]], axis=1)[None] / tracks.std()
    views = [tracks.reshape(len(tracks), -1) / tracks.std()]
    touching = csr_array(np.ones((len(tracks),) * 2))
    halves = (tracks[:, 0, 0] > np.median(tracks[:, 0, 0])).astype(int)

    def contrast(kept, labels):
        parts = matches[:, kept], [views[0][kept]], np.ones(kept.sum()), touching[kept][:, kept]
        return least_separation(labels[kept], *parts)[[0, 1, 3]]

    assert (contrast(truth >= 0, truth) > contrast(truth == 0, halves)).all()
