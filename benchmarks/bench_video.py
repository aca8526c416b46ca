"""The cost of video, in calls of OpenCV's DIS flow on the same frames. Needs TSC_VISION_DATA."""

import time
from itertools import pairwise

import cv2
import numpy as np
import pytest

from benchmarks.workloads import command, peak_megabytes
from tsc_vision import MotionStream
from tsc_vision.datasets import make_video
from tsc_vision.datasets.public import load_masked
from tsc_vision.io import read_frames
from tsc_vision.io.video.encoding import write_video
from tsc_vision.pixels import to_gray


@pytest.fixture(scope="module")
def clip():
    [folder] = [each.frames for each in load_masked("davis2016") if each.name == "car-roundabout"]
    return folder, list(read_frames(folder))


def a_flow_a_frame(frames):
    solver = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    grays = list(map(to_gray, frames))
    return lambda: [solver.calc(*pair, None).shape for pair in pairwise([grays[1], *grays])]


def test_the_whole_command(side_by_side, clip, tmp_path):
    words = "motion", clip[0], "--label-images", "--out", tmp_path
    side_by_side(2, flow=a_flow_a_frame(clip[1]), command=lambda: command(*words))
    assert len(list((tmp_path / "masks").iterdir())) == len(clip[1])


def test_the_stream(side_by_side, note, clip):
    def pushes():
        stream = MotionStream()
        seconds = []
        for frame in clip[1]:
            started = time.perf_counter()
            moving = stream.push(frame).moving
            seconds.append(time.perf_counter() - started)
        return seconds, moving

    seconds, moving = side_by_side(2, flow=a_flow_a_frame(clip[1]), stream=pushes)["stream"]
    note(f"the slowest push takes {max(seconds) / np.median(seconds):.1f}x the median")
    assert moving.any()


def test_a_video_ten_times_as_long(side_by_side, note, tmp_path):
    frames = make_video(1500, (240, 180))[0]
    runs = {}
    for name, length in (("short", 150), ("long", 1500)):
        write_video(tmp_path / f"{name}.mp4", frames[:length], 25)
        words = [
            "motion",
            str(tmp_path / f"{name}.mp4"),
            "--label-images",
            "--out",
            str(tmp_path / name),
        ]
        code = f"from tsc_vision.cli import main; assert main({words}) == 0"
        runs[name] = lambda code=code: peak_megabytes(code)
    peaks = side_by_side(1, **runs)
    note(f"peak megabytes {peaks}")
    assert peaks["long"] <= 1.25 * peaks["short"]


@pytest.mark.parametrize("n_boxes", [0, 20, 200])
def test_detections(side_by_side, clip, tmp_path, n_boxes):
    rng = np.random.default_rng(0)
    starts = rng.uniform([0, 0, 15, 30], [800, 420, 40, 60], (n_boxes, 4))
    steps = rng.normal(0, 0.4, (n_boxes, 4)) * [1, 1, 0, 0]
    lines = [
        f"{number + 1},-1,{','.join(map(str, box))},0.9\n"
        for number in range(len(clip[1]))
        for box in (starts + number * steps).clip(1, 840)
    ]
    (tmp_path / "det.txt").write_text("".join(lines))
    words = "motion", clip[0], "--out", tmp_path / "out"
    side_by_side(
        1,
        plain=lambda: command(*words),
        detections=lambda: command(*words, "--detections", tmp_path / "det.txt"),
    )
    assert len((tmp_path / "out/detections.csv").read_text().splitlines()) == len(lines) + 1
