"""A sample of the overlap reached on the public clips. docs/benchmarks.md has the full figures."""

import json

import numpy as np
import pytest

from benchmarks.motion import error_by_masks
from benchmarks.video import Run, measure
from tsc_vision import motion_masks
from tsc_vision.cli.benchmark import masks
from tsc_vision.datasets.public import load_clips, load_masked
from tsc_vision.io import read_frames, read_image
from tsc_vision.metrics import clustering_error

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize(
    ("name", "least"), [("dog", 0.9), ("horsejump-high", 0.84), ("libby", 0.67), ("goat", 0.74)]
)
def test_a_hand_held_clip(name, least):
    [clip] = [each for each in load_masked("davis2016") if each.name == name]
    assert masks.overlap(clip, masks.ours(read_frames(clip.frames)), pooled=False) >= least


def test_the_command_marks_a_scooter_and_its_rider_as_one(run):
    [clip] = [each for each in load_masked("davis2016") if each.name == "scooter-black"]
    summary = run("motion", clip.frames, "--label-images").summary
    images = np.array([read_image(path) for path in sorted((run.out / "masks").iterdir())])
    assert masks.overlap(clip, ((each > 0) & (each < 255) for each in images), pooled=False) >= 0.78
    assert summary["camera"] == "moving"
    assert summary["n_objects"] <= 3  # others pass in the distance
    areas = np.bincount(images.ravel())[1:255]
    assert areas.max() >= 0.95 * areas.sum()


def test_still_cameras_beside_mog2(run, data):
    assert run.status("benchmark", "sbi2015", "--data", data) == 0
    ours, mog2 = json.loads((run.out / "summary.json").read_text())["results"]
    assert float(ours["J"]) >= max(0.85, float(mog2["J"]))


def labelled(data, name):
    return np.array(list(motion_masks(list(read_frames(data / f"clips/{name}.mp4")))))


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("everyday/ice", 0.67),
        ("everyday/zoom", 0.43),
        ("resting/CaVignal", 0.9),
        ("restless/birds", 0.67),
        ("restless/bottle", 0.8),
        ("restless/cyclists", 0.7),
        ("restless/jump", 0.79),
    ],
)
def test_everyday_resting_and_restless_clips(data, name, least):
    truth = np.load(data / f"clips/{name}.npz")["truth"]
    moving = labelled(data, name) > 0
    assert (moving & (truth == 1)).sum() / ((truth == 1) | (moving & (truth == 0))).sum() >= least


@pytest.mark.parametrize("name", ["garden", "street"])
def test_near_scenery_is_background(data, name):
    assert np.mean(labelled(data, f"no-mover/{name}") > 0) <= 0.005


@pytest.mark.parametrize("flags", [[], ["--max-k", 4]])
def test_static_masks_leave_a_head_on_a_wall_that_the_camera_circles(run, data, tmp_path, flags):
    run("motion", data / "clips/no-mover/fox.mp4", "--static-masks", tmp_path / "static", *flags)
    hidden = [np.mean(read_image(path) == 0) for path in (tmp_path / "static").iterdir()]
    assert np.mean(hidden) <= 0.02


@pytest.mark.parametrize(
    ("suite", "clip", "least"),
    [
        ("tracked", "crowds/TUD-Stadtmitte", 0.84),
        ("parked", "parked/car-roundabout", 97),
        ("parked", "parked/street", 97),
    ],
)
def test_given_boxes_are_tracked_and_told_moving_or_parked(data, suite, clip, least):
    assert measure(Run(suite, data / f"clips/{clip}.mp4"))[0] >= least


@pytest.fixture(scope="module")
def two_ahead(data):
    """The labels of a crowd's frames, and the identities and chest labels of two who walk ahead."""
    clip = data / "clips/crowds/ETH-Sunnyday.mp4"
    with pytest.warns(UserWarning, match="unclear what moves"):
        labels = np.array(list(motion_masks(read_frames(clip, end=80))))[:64]
    rows = np.loadtxt(clip.with_suffix(".txt"), delimiter=",").astype(int)
    theirs = rows[np.isin(rows[:, 1], (4, 5)) & (rows[:, 0] <= len(labels))]
    on_chests = np.array([labels[t - 1, y + h // 3, x + w // 2] for t, _, x, y, w, h, *_ in theirs])
    return labels, theirs[:, 1], on_chests


def test_two_who_walk_ahead_of_the_camera_are_found(two_ahead):
    labels, _, on_chests = two_ahead
    assert np.mean(on_chests > 0) > 0.9
    assert np.mean(labels[:, :, 400:] > 0) < 0.05  # the house fronts


@pytest.mark.xfail(reason="the model misses their contact in some frames")
def test_two_who_walk_ahead_of_the_camera_are_told_apart(two_ahead):
    _, identities, on_chests = two_ahead
    assert clustering_error(identities, on_chests) <= 0.2


@pytest.mark.parametrize(
    ("name", "most"), [("arm", 0.07), ("cars9", 0.03), ("truck1", 0.02), ("kanatani2", 0.1)]
)
def test_tracks_on_bodies_that_are_slow_followed_or_at_the_border_take_their_labels(name, most):
    [clip] = [each for each in load_clips() if each.name == name]
    assert error_by_masks(clip) <= most


def test_people_who_cross_are_told_apart(data):
    truth = np.load(data / "clips/objects/schoolgirls.npz")["truth"]
    labels = labelled(data, "objects/schoolgirls")
    both = (truth > 0) & (truth < 255) & (labels > 0)
    assert clustering_error(truth[both][::50], labels[both][::50]) <= 0.25
