"""The cost of video, in calls of OpenCV's DIS flow on the same frames. Needs TSC_VISION_DATA."""

import os
import time
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np
import pytest

from benchmarks.arena import SIZE, walks
from benchmarks.workloads import command, peak_megabytes
from tsc_vision import MotionStream
from tsc_vision.datasets import make_video
from tsc_vision.datasets.public import load_masked
from tsc_vision.io import read_frames
from tsc_vision.io.video.encoding import write_video
from tsc_vision.pixels import to_gray
from tsc_vision.video.identities.appearance import N_FEATURES
from tsc_vision.video.identities.grouping import Evidence
from tsc_vision.video.identities.places import Places
from tsc_vision.video.identities.tracklets import Sightings
from tsc_vision.workflows import segment_motion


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


def test_a_still_camera(side_by_side, clip, tmp_path):
    video = Path(os.environ["TSC_VISION_DATA"], "clips/individuals/two-flies.mp4")
    flows = a_flow_a_frame((clip[1] * 6)[:450])  # as many as the video has frames
    side_by_side(2, flow=flows, command=lambda: command("motion", video, "--out", tmp_path))
    assert (tmp_path / "objects.csv").read_text().count("\n") > 450


def test_the_share_of_who_is_who(side_by_side, tmp_path):
    video = Path(os.environ["TSC_VISION_DATA"], "clips/individuals/shoal.mp4")

    def tracked(_first_pass, _segmenter, frames):
        return ((corners, seen.image, True) for corners, seen in frames)

    def whole():
        segment_motion(video).save(tmp_path)

    without = patch("tsc_vision.workflows.motion.video._individuals", tracked)(whole)
    side_by_side(2, without=without, whole=whole)
    assert (tmp_path / "individuals.csv").read_text().count("\n") > 14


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


def write_boxes(path, n_frames, n_boxes, size):
    """A MOTChallenge file of boxes that drift to and fro."""
    rng = np.random.default_rng(0)
    width, height = size
    starts = rng.uniform([20, 20, 15, 30], [width - 60, height - 80, 40, 60], (n_boxes, 4))
    reaches = rng.uniform(-18, 18, (n_boxes, 4)) * [1, 1, 0, 0]
    lines = [
        f"{number + 1},-1,{','.join(map(str, box))},0.9\n"
        for number in range(n_frames)
        for box in starts + reaches * np.sin(number / 30)
    ]
    path.write_text("".join(lines))


@pytest.mark.parametrize("job", ["motion", "detections", "events"])
def test_a_video_ten_times_as_long(side_by_side, note, tmp_path, job):
    size = (240, 180)
    frames = make_video(1500, size)[0]
    runs = {}
    for name, length in (("short", 150), ("long", 1500)):
        video = tmp_path / f"{name}.mp4"
        boxes = tmp_path / f"{name}.txt"
        write_video(video, frames[:length], 5)  # at this rate, `events` looks at every frame
        write_boxes(boxes, length, 10, size)
        words = {
            "motion": ["motion", video, "--label-images"],
            "detections": ["motion", video, "--detections", boxes],
            "events": ["events", video],
        }[job]
        arguments = list(map(str, [*words, "--out", tmp_path / name]))
        code = f"from tsc_vision.cli import main; assert main({arguments}) == 0"
        runs[name] = lambda code=code: peak_megabytes(code)
    peaks = side_by_side(1, **runs)
    note(f"peak megabytes {peaks}")
    assert peaks["long"] <= 1.2 * peaks["short"]


def test_detections(side_by_side, clip, tmp_path):
    folder, frames = clip
    words = "motion", folder, "--out", tmp_path / "out"
    for n_boxes in (20, 200):
        write_boxes(tmp_path / f"{n_boxes}.txt", len(frames), n_boxes, frames[0].shape[1::-1])
    side_by_side(
        1,
        plain=lambda: command(*words),
        few_boxes=lambda: command(*words, "--detections", tmp_path / "20.txt"),
        many_boxes=lambda: command(*words, "--detections", tmp_path / "200.txt"),
    )
    rows = (tmp_path / "out/detections.csv").read_text().splitlines()[1:]
    assert len(rows) == 200 * len(frames)


def identify(n_frames, count=20):
    """Group the sightings of animals that roam an arena, as the end of a recording does."""
    rng = np.random.default_rng(0)
    means = rng.normal(0, 0.4, (count, N_FEATURES))
    frames = [
        Sightings(
            np.full(count, frame),
            np.zeros(count, np.int32),
            np.arange(1, count + 1),
            np.c_[poses[:, :2], np.full((count, 2), 12.0)],
            np.full(count, 120.0),
            rng.normal(means).astype(np.float16),
        )
        for frame, poses in enumerate(walks(rng, n_frames, count))
    ]
    seen = Sightings.stacked(frames)
    evidence = Evidence(seen, SIZE.prod())
    labels = evidence.under_a_count(count)
    evidence.swaps(labels)
    Places(seen, labels, SIZE, np.inf)
    assert labels.max() == count


def test_who_is_who_in_an_hour(side_by_side, note):
    code = "from benchmarks.bench_video import identify; identify({})".format
    peaks = side_by_side(
        1, tenth=lambda: peak_megabytes(code(9000)), hour=lambda: peak_megabytes(code(90_000))
    )
    note(f"peak megabytes {peaks}")
    assert peaks["hour"] <= 2000
