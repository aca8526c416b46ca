"""The user's own detections, from a file and from Python, through to every output."""

import csv
import json

import numpy as np
import pytest

from tests.video.scenes import BLUE, RED, staged
from tsc_vision import MotionStream, motion_masks
from tsc_vision.cli import main
from tsc_vision.io import read_image
from tsc_vision.io.video.encoding import write_video
from tsc_vision.workflows import export_result, segment_motion

N_FRAMES = 16
GAP = (7, 8)  # frames in which the detector misses the mover
PARKED = [150, 20, 50, 30]


def mover_at(time):
    return [20 + 5 * time, 110, 40, 30]


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def frames():
    movers = (RED, (40, 30), lambda t: mover_at(t)[:2]), (BLUE, (50, 30), lambda t: PARKED[:2])
    return staged(N_FRAMES, *movers)[0]


@pytest.fixture(scope="module")
def folder(frames, tmp_path_factory):
    """The parked boxes come first and backwards, then the mover's, and last a false one."""
    folder = tmp_path_factory.mktemp("detections")
    write_video(folder / "a.mp4", frames, 25)
    listed = [(time, PARKED, 1) for time in reversed(range(N_FRAMES))]
    listed += [(time, mover_at(time), 2) for time in range(N_FRAMES) if time not in GAP]
    listed += [(3, [200, 140, 20, 20], 1)]
    content = {
        "annotations": [
            {"image_id": time + 1, "bbox": box, "score": 0.9, "category_id": kind}
            for time, box, kind in listed
        ],
        "categories": [{"id": 1, "name": "van"}, {"id": 2, "name": "=car"}],
    }
    (folder / "a.json").write_text(json.dumps(content))
    words = ["motion", folder / "a.mp4", "--detections", folder / "a.json", "--out", folder / "out"]
    words += ["--export", "mot", "--export", "coco", "--static-masks", folder / "static"]
    assert main(list(map(str, words))) == 0
    return folder


def test_each_detection_has_a_row_in_the_order_given(folder):
    rows = rows_of(folder / "out/detections.csv")
    assert [(row["label"], row["moving"], row["class"]) for row in rows] == (
        [("2", "0", "van")] * 16 + [("1", "1", "'=car")] * 14 + [("-1", "0", "van")]
    )
    assert [row["frame"] for row in rows[:2]] == ["15", "14"]
    assert float(rows[0]["evidence"]) < 0.1 < 0.9 < float(rows[20]["evidence"])


def test_gaps_are_filled_and_marked(folder):
    rows = rows_of(folder / "out/objects.csv")
    filled = [(int(row["frame"]), int(row["x"])) for row in rows if row["filled"] == "1"]
    assert filled == [(time, mover_at(time)[0]) for time in GAP]
    exported = np.loadtxt(folder / "out/mot.txt", delimiter=",")
    assert len(exported) == len(rows) == 2 * N_FRAMES
    assert exported[exported[:, 8] == 0, 0].tolist() == [time + 1 for time in GAP]
    content = json.loads((folder / "out/coco.json").read_text())
    assert {each["name"] for each in content["categories"]} == {"van", "=car"}


def test_static_masks_hide_only_the_mover(folder):
    hidden = read_image(folder / "static/000007.png.png") == 0
    assert hidden[110:140, 55:95].all()
    assert hidden.sum() == 40 * 30


def test_a_stored_result_exports_the_same(folder, tmp_path):
    export_result(folder / "out", ["mot", "coco"], tmp_path)
    for name in ("mot.txt", "coco.json"):
        assert (tmp_path / name).read_text() == (folder / "out" / name).read_text()


def test_moving_only_keeps_the_mover_and_unused_frames_keep_their_rows(folder):
    outcome = segment_motion(
        folder / "a.mp4", detections=folder / "a.json", moving_only=True, start=4
    )
    assert set(outcome.objects["class"]) == {"=car"}
    assert len(outcome.detections) == 31
    assert (outcome.detections["label"][outcome.detections["frame"] < 4] == -1).all()


def test_an_empty_file_gives_no_objects(run, folder, tmp_path):
    (tmp_path / "none.txt").touch()
    summary = run(
        "motion", folder / "a.mp4", "--end", 3, "--detections", tmp_path / "none.txt"
    ).summary
    assert (summary["n_objects"], rows_of(run.out / "detections.csv")) == (0, [])


def test_boxes_without_their_video_say_what_to_run(run, tmp_path):
    lines = [f"{t},{k},{30 * k + t},{k * k},9,9" for t in range(1, 9) for k in range(12)]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    assert (
        "give the video, and the boxes as --detections"
        in run("motion", tmp_path / "a.txt").summary["warnings"][0]
    )


class TestSupervision:
    @pytest.fixture
    def detections(self):
        sv = pytest.importorskip("supervision")

        def at(time):
            corners = sv.xywh_to_xyxy(np.array([PARKED, mover_at(time)], float))
            masks = np.zeros((2, 176, 256), bool)
            for mask, (left, top, right, bottom) in zip(masks, corners.astype(int), strict=True):
                mask[top + 2 : bottom - 2, left + 2 : right - 2] = True
            return sv.Detections(corners, masks, np.array([0.8, 0.9]), np.array([7, 2]))

        return list(map(at, range(N_FRAMES)))

    def test_classes_scores_and_masks_are_carried_through(self, frames, detections):
        last = list(segment_motion(frames, detections=detections).frame_objects())[-1]
        found = last.to_supervision()
        assert (found.class_id.tolist(), found.data["moving"].tolist()) == ([2, 7], [True, False])
        np.testing.assert_allclose(found.confidence, [0.9, 0.8])
        np.testing.assert_array_equal(found.mask, detections[-1].mask[::-1])

    def test_a_function_is_called_once_a_frame(self, frames, detections):
        waiting = iter(detections)
        images = list(motion_masks(frames, detections=lambda frame: next(waiting)))
        assert (images[0][120, 40], images[0][30, 170]) == (1, 2)

    def test_the_stream_takes_a_frames_detections(self, frames, detections):
        stream = MotionStream()
        last = [stream.push(*each) for each in zip(frames, [None] * 16, detections, strict=True)][
            -1
        ]
        assert (last.objects.labels.tolist(), last.objects.moving.tolist()) == (
            [2, 1],
            [False, True],
        )
        np.testing.assert_array_equal(last.moving, detections[-1].mask[1])

    def test_a_list_of_the_wrong_length_is_refused(self, frames, detections):
        with pytest.raises(ValueError, match="16 frames, and there are detections for 15"):
            segment_motion(frames, detections=detections[1:])
