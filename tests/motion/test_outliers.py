"""Two views, false tracks and frozen points."""

import cv2
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import io
from scipy.spatial.transform import Rotation

from benchmarks.outliers import among_false_tracks, among_random_rows
from tsc_vision import MotionSegmenter, Tracks
from tsc_vision.cli.benchmark.pairs import outlier_error
from tsc_vision.datasets import make_rigid_scene, make_video
from tsc_vision.datasets.public import Sequence
from tsc_vision.io import read_tracks
from tsc_vision.motion.tracking.frozen import without_frozen


def two_views(wrong=0.5, depth=1.0, seed=0):
    """Three bodies that change places, and their labels; -1 for wrong matches."""
    rng = np.random.default_rng(seed)
    homes = np.array([[-2.2, -1, 7], [2.2, -1, 7], [0, 1.6, 7]])
    bodies = []
    for start, end in zip(homes, np.roll(homes, 1, axis=0), strict=True):
        cloud = rng.uniform(-0.9, 0.9, (70, 3))
        cloud[:, 2] = depth * np.abs(cloud[:, :2]).sum(axis=1)
        seen = np.stack(
            [cloud + start, Rotation.from_rotvec(rng.normal(0, 0.15, 3)).apply(cloud) + end], 1
        )
        bodies.append(
            500 * seen[..., :2] / seen[..., 2:] + [320, 240] + rng.normal(0, 0.2, (70, 2, 2))
        )
    false = rng.uniform(0, [640, 480], (round(210 * wrong / (1 - wrong)), 2, 2))
    return np.vstack([*bodies, false]), np.append(
        np.repeat(range(3), 70), [-1] * len(false)
    ).astype(int)


@pytest.mark.parametrize("wrong", [0, 0.4, 0.8])
def test_motions_are_found_however_many_matches_are_wrong(wrong):
    matches, truth = two_views(wrong)
    model = MotionSegmenter(outliers=True).fit((matches[:, 0], matches[:, 1]))
    assert model.n_clusters_ == 3
    assert outlier_error(truth, model.labels_) < 0.02


def test_the_order_of_the_matches_changes_nothing():
    matches = two_views()[0]
    order = np.random.default_rng(0).permutation(len(matches))
    model = MotionSegmenter(outliers=True)
    assert outlier_error(model.fit_predict(matches)[order], model.fit_predict(matches[order])) == 0


@pytest.mark.parametrize("count", [2, 4])
def test_a_given_count_holds(count):
    assert MotionSegmenter(count, outliers=True).fit(two_views()[0]).n_clusters_ == count


@pytest.mark.parametrize(("depth", "kind"), [(1, "general"), (0, "planar")])
def test_fundamental_matrices_follow_opencv_and_planes_are_named(depth, kind):
    matches = two_views(depth=depth)[0]
    model = MotionSegmenter(outliers=True).fit(matches)
    assert model.motion_kinds_ == [kind] * 3
    for label, matrix in enumerate(model.fundamental_matrices_):
        own = matches[model.labels_ == label]
        lines = cv2.computeCorrespondEpilines(own[:, 0].copy(), 1, matrix).reshape(-1, 3)
        assert np.median(np.abs((lines[:, :2] * own[:, 1]).sum(axis=1) + lines[:, 2])) < 0.5


def test_points_that_do_not_move_are_degenerate():
    points = np.random.default_rng(0).uniform(0, 400, (40, 2))
    model = MotionSegmenter(1).fit((points, points))
    assert (model.motion_kinds_, model.fundamental_matrices_) == (["degenerate"], [None])


@pytest.mark.parametrize("n_frames", [2, 12, 200])
def test_all_outliers_give_no_group_and_say_so(n_frames):
    tracks = np.random.default_rng(0).uniform(0, 500, (200, n_frames, 2))
    with pytest.warns(UserWarning, match="no group was found"):
        model = MotionSegmenter(outliers=True).fit(tracks)
    assert (model.n_clusters_, len(model.reasons_), model.background_) == (0, 200, None)


@pytest.mark.parametrize("share", [0.1, 0.8])
def test_most_tracks_or_rows_may_be_outliers(share):
    assert among_false_tracks(Sequence("", *make_rigid_scene()), share) < 0.03
    assert among_random_rows(share, seed=0) < 0.01


def test_matches_are_read_as_people_keep_them(run, tmp_path):
    matches, truth = two_views()
    rows = matches.reshape(-1, 4)
    ones = np.ones((len(matches), 1))
    table = pd.DataFrame(rows, columns=["x1", "y1", "x2", "y2"])
    table.to_csv(tmp_path / "m.csv", index=False)
    io.savemat(tmp_path / "m.mat", {"data": np.hstack([rows[:, :2], ones, rows[:, 2:], ones]).T})
    np.savez(tmp_path / "m.npz", pts1=rows[:, :2], pts2=rows[:, 2:])
    for name in ("m.csv", "m.mat", "m.npz"):
        np.testing.assert_allclose(read_tracks(tmp_path / name).to_array(), matches)
    result = run("motion", tmp_path / "m.csv", "--outliers")
    assert outlier_error(truth, result.labels) < 0.02
    assert np.shape([each["fundamental_matrix"] for each in result.summary["motions"]]) == (3, 3, 3)
    np.testing.assert_array_equal(MotionSegmenter(outliers=True).fit_predict(table), result.labels)


def test_two_photos_are_matched_and_drawn(run, tmp_path):
    frames = make_video(12)[0]
    for name, picture in (("a", frames[0]), ("b", frames[11]), ("blank", 0 * frames[0])):
        Image.fromarray(picture).save(tmp_path / f"{name}.png")
    assert run("motion", tmp_path / "a.png", tmp_path / "b.png").summary["n_clusters"] == 3
    assert 'alt="Matches by motion"' in (run.out / "report.html").read_text()
    assert "too few matches" in run.refusal("motion", tmp_path / "a.png", tmp_path / "blank.png")


def test_a_point_frozen_at_the_edge_is_unseen_and_one_at_rest_is_not():
    steps = np.arange(12)
    tracks = np.zeros((4, 12, 2)) + [[[0, 50]], [[0, 80]], [[0, 20]], [[1, 99]]]
    tracks[:3, :, 0] = (
        np.minimum(60 + 8 * steps, 100),
        np.maximum(8 * steps - 32, 0),
        np.minimum(8 * steps + 10, 50),
    )
    seen = ~np.isnan(without_frozen(Tracks.from_array(tracks)).to_array()[..., 0])
    np.testing.assert_array_equal(seen, [steps < 5, steps > 4, steps >= 0, steps >= 0])
