"""A detector's boxes, tracked without their video."""

import numpy as np
import pytest

from benchmarks import boxes
from tests.report.pages import table_in
from training.box_sets import sequences_of_boxes
from tsc_vision.workflows import segment_motion


def written(path, start=1):
    """Two pass each other. The first starts over the border, and is missed in five frames."""
    first = [(start + t, -1, 6 * t - 9, 80, 30, 90, 0.9) for t in range(60) if not 20 <= t < 25]
    second = [(start + t, -1, 400 - 6 * t, 100, 34, 96, 0.8) for t in range(60)]
    np.savetxt(path, first + second, "%.10g", ",")
    return path


@pytest.mark.parametrize("start", [1, 5_000_001])
def test_the_command_tracks_fills_gaps_and_exports(run, tmp_path, start):
    file = written(tmp_path / "det.txt", start)
    result = run("motion", "--detections", file, "--rate", 20, "--export", "mot")
    assert result.labels.tolist() == [1] * 55 + [2] * 60
    exported = np.loadtxt(run.out / "mot.txt", delimiter=",")
    first = exported[exported[:, 1] == 1]
    np.testing.assert_array_equal(first[:, [0, 2]], np.arange(60)[:, None] * [1, 6] + [start, -9])
    rows = table_in(run.out / "objects.csv")
    assert sum(row["filled"] == "1" for row in rows) == 5
    assert "moving" not in rows[0]
    assert float(rows[2]["time"]) == start / 20


def test_in_python_the_source_is_none(tmp_path):
    outcome = segment_motion(None, detections=written(tmp_path / "det.txt"), rate=20)
    assert repr(outcome) == "2 objects in 60 frames"
    assert np.bincount(outcome.objects["label"]).tolist() == [0, 60, 60]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--rate"),
        (["--rate", 0], "--rate"),
        (["--rate", "nan"], "--rate"),
        (["--rate", 25, "--export", "davis"], "only be exported as mot"),
        (["--rate", 25, "--moving-only"], "--moving-only does not go with boxes alone"),
        (["--rate", 25, "-k", 2], "-k does not go with boxes alone"),
        (["--rate", 25, "--static-masks", "masks"], "--static-masks needs a video"),
        (["--rate", 25, "clip.mp4"], "has its own times"),
    ],
)
def test_what_needs_the_video_is_refused(run, tmp_path, flags, cause):
    assert cause in run.refusal("motion", "--detections", written(tmp_path / "det.txt"), *flags)


def test_no_input_no_box_and_no_table_are_named(run, tmp_path):
    assert "give a video" in run.refusal("motion")
    for content, cause in (("", "holds no box"), ("[]", "needs its video")):
        (tmp_path / "a").write_text(content)
        assert cause in run.refusal("motion", "--detections", tmp_path / "a", "--rate", 25)


def test_a_sample_of_the_public_boxes_keeps_its_mean(data):
    figures = [boxes.figure(boxes.ours(each), each) for each in sequences_of_boxes()[2::5]]
    assert np.mean(figures) >= 0.77, figures
    assert min(figures) >= 0.4
