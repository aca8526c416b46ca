"""Needs TSC_VISION_DATA."""

import cv2
import numpy as np
import pytest
from PIL import Image

from benchmarks.motion import cases
from benchmarks.workloads import peak_megabytes
from training.sets import sequences_of
from tsc_vision import MotionSegmenter, track_frames
from tsc_vision.cli.benchmark.cases import count_found, count_given
from tsc_vision.datasets import load_clips, load_faces
from tsc_vision.faces.crops.features import GRADIENTS
from tsc_vision.io import read_frames, read_tracks, write_tracks
from tsc_vision.metrics import clustering_error
from tsc_vision.motion.tracks import Tracks
from tsc_vision.pixels import resized
from tsc_vision.workflows import group_faces

pytestmark = pytest.mark.filterwarnings("ignore")


def test_yale_from_files_to_labels(side_by_side):
    faces = load_faces("extended-yale-b")

    def to_labels(count):
        return group_faces(faces.paths, count).labels

    found = side_by_side(
        ours=lambda: to_labels(38),
        count_not_given=lambda: to_labels(None),
        pillow_decoding=lambda: [
            Image.open(p).resize(GRADIENTS.work_size, Image.BOX) for p in faces.paths
        ],
        opencv_decoding=lambda: [
            resized(cv2.imread(str(path), 0), GRADIENTS.work_size) for path in faces.paths
        ],
    )
    assert clustering_error(faces.labels, found["ours"]) <= 0.005


@pytest.mark.parametrize("index", range(10))
def test_segmenting_against_tracking(side_by_side, note, index):
    clip = load_clips()[index]
    tracks = track_frames(read_frames(clip.path))
    count = len(set(clip.labels))
    note(clip.name)
    found = side_by_side(
        tracking=lambda: track_frames(read_frames(clip.path)),
        segmenting=lambda: MotionSegmenter(count).fit(tracks),
        count_not_given=lambda: MotionSegmenter().fit(tracks),
    )
    assert found["segmenting"].n_clusters_ == count


def test_counting_motions(side_by_side):
    problems = cases(sequences_of("hopkins155")[::8])
    found = side_by_side(
        2,
        given=lambda: list(map(count_given, problems)),
        not_given=lambda: list(map(count_found, problems)),
    )
    assert [labels.max() + 1 for labels in found["given"]] == [case.count for case in problems]


def test_reading_ten_times_as_much(side_by_side, note, tmp_path):
    runs = {}
    peaks = {"nothing": peak_megabytes("import tsc_vision.io")}
    for name, count in (("small", 1000), ("large", 10_000)):
        path = str(tmp_path / f"{name}.csv")
        write_tracks(path, Tracks.from_array(np.random.default_rng(0).random((count, 100, 2))))
        runs[name] = lambda path=path: read_tracks(path)
        peaks[name] = peak_megabytes(f"import tsc_vision.io; tsc_vision.io.read_tracks({path!r})")
    note(f"peak megabytes {peaks}")
    assert len(side_by_side(2, **runs)["large"]) == 10_000
