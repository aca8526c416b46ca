"""The accuracy of video, on the first frames of some clips of each suite.

A suite is held by its mean, so a new model may lose on one clip what it gains on another.
docs/benchmarks.md has the figures of the whole clips.
"""

import json

import numpy as np
import pytest

from benchmarks.motion import error_by_masks
from benchmarks.video import Run, clips_of, measure
from tsc_vision import motion_masks
from tsc_vision.cli.benchmark import tables
from tsc_vision.datasets.public import load_clips, load_masked
from tsc_vision.io import read_frames, read_image
from tsc_vision.metrics import clustering_error

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.filterwarnings("ignore::UserWarning")]


def short(reason, *row):
    return pytest.param(*row, marks=pytest.mark.xfail(reason=reason))


def figures(suite, names, n_frames):
    clips = {clip.stem: clip for clip in clips_of(suite)}
    return [measure(Run(suite, clips[name], n_frames=n_frames))[0] for name in names.split()]


@pytest.mark.parametrize(
    ("suite", "names", "n_frames", "mean", "worst"),
    [
        ("davis", "dog horsejump-high libby", 12, 0.8, 0.6),
        ("small", "thermal-1 thermal-3", 60, 0.55, 0.4),
        ("animals", "larvae shoal", 60, 95, 90),
        ("davis", "dog horsejump-high libby goat scooter-black", 20, 0.8, 0.4),
        ("everyday", "canoe ice zoom", 30, 0.62, 0.3),
        short("much of `jump` is missed", "restless", "birds bottle cyclists jump", 30, 0.7, 0.35),
        ("resting", "CaVignal", None, 0.9, 0.5),
        ("objects", "schoolgirls", None, 0.48, 0.25),
        ("tracked", "TUD-Stadtmitte", 80, 0.71, 0.4),
        ("parked", "car-roundabout street", None, 97, 90),
    ],
)
def test_a_suite_keeps_its_mean(suite, names, n_frames, mean, worst):
    found = figures(suite, names, n_frames)
    assert np.mean(found) >= mean
    assert min(found) >= worst


def test_near_scenery_is_background():
    assert np.mean(figures("no-mover", "garden street", 30)) <= 1


def test_the_benchmark_command_sets_a_still_camera_beside_mog2(run, data, monkeypatch):
    shortest = min(load_masked("sbi2015"), key=lambda clip: len(clip.truth))
    monkeypatch.setattr(tables, "load_masked", lambda *_: [shortest])
    assert run.status("benchmark", "sbi2015", "--data", data) == 0
    ours, mog2 = json.loads((run.out / "summary.json").read_text())["results"]
    assert float(ours["J"]) > float(mog2["J"])


@pytest.mark.xfail(reason="the head is marked in some frames, with a warning")
def test_static_masks_leave_a_head_on_a_wall_that_the_camera_circles(run, data, tmp_path):
    clip = data / "clips/no-mover/fox.mp4"
    run("motion", clip, "--static-masks", tmp_path / "static", "--max-k", 4)
    hidden = [np.mean(read_image(path) == 0) for path in (tmp_path / "static").iterdir()]
    assert np.mean(hidden) <= 0.02


@pytest.fixture(scope="module")
def two_ahead(data):
    """The labels of a crowd's frames, and the identities and chest labels of two who walk ahead."""
    clip = data / "clips/crowds/ETH-Sunnyday.mp4"
    labels = np.array(list(motion_masks(read_frames(clip, end=80))))[:64]
    rows = np.loadtxt(clip.with_suffix(".txt"), delimiter=",").astype(int)
    theirs = rows[np.isin(rows[:, 1], (4, 5)) & (rows[:, 0] <= len(labels))]
    on_chests = np.array([labels[t - 1, y + h // 3, x + w // 2] for t, _, x, y, w, h, *_ in theirs])
    return labels, theirs[:, 1], on_chests


def test_two_who_walk_ahead_of_the_camera_are_found(two_ahead):
    labels, _, on_chests = two_ahead
    assert np.mean(on_chests > 0) > 0.5
    assert np.mean(labels[:, :, 400:] > 0) < 0.1  # the house fronts


def test_two_who_walk_ahead_of_the_camera_are_told_apart(two_ahead):
    _, identities, on_chests = two_ahead
    assert clustering_error(identities, on_chests) <= 0.2


@pytest.mark.xfail(reason="the mean error is 6%")
def test_tracks_take_the_labels_of_their_masks():
    """The bodies of these clips are slow, followed by the camera, or at the border."""
    clips = [each for each in load_clips() if each.name in ("arm", "cars9", "truck1", "kanatani2")]
    errors = list(map(error_by_masks, clips))
    assert np.mean(errors) <= 0.05
    assert max(errors) <= 0.2
