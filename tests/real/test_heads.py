"""Faces in a video: a head that turns, a cut, and a long recording."""

import cv2
import numpy as np
import pytest

from tsc_vision.io import read_image
from tsc_vision.io.video.encoding import write_video
from tsc_vision.pixels import to_gray
from tsc_vision.workflows import group_faces

pytestmark = pytest.mark.filterwarnings("ignore")


def room(seed):
    noise = np.random.default_rng(seed).integers(0, 256, (30, 40, 3), np.uint8)
    return cv2.resize(cv2.resize(noise // 2 + 60, (80, 60)), (320, 240), interpolation=0)


def shot(wall, photos):
    frames = np.array([wall] * len(photos))
    for frame, photo in zip(frames, photos, strict=True):
        gray = cv2.equalizeHist(to_gray(read_image(photo)))  # one shot has one light
        frame[50:190, 100:220] = cv2.resize(gray, (120, 140))[..., None]
    return list(frames)


def spans_of(path, frames, rate=2):
    write_video(path, [*frames, frames[-1]], rate)
    [video] = group_faces(path, detect=True, cache=False).summary["videos"]
    return sorted(video["people"].values())


@pytest.fixture
def people(data):
    """Each one's ten photos from the front, and then four in profile."""
    return [sorted(each.iterdir()) for each in sorted((data / "portraits/cfp").iterdir())[:3]]


def test_a_head_that_turns_keeps_its_person(people, tmp_path):
    shots = [shot(room(n), own[:4] + own[10:] + own[4:6]) for n, own in enumerate(people)]
    assert spans_of(tmp_path / "a.mp4", sum(shots, [])) == [[[0, 5]], [[5, 10]], [[10, 15]]]


def test_a_profile_after_a_cut_is_not_whoever_stood_in_its_place(people, tmp_path):
    frames = shot(room(0), people[0][:6]) + shot(room(1), people[1][10:] + people[1][:6])
    assert spans_of(tmp_path / "a.mp4", frames) == [[[0, 3]], [[3, 8]]]


def test_a_second_on_screen_is_found_in_a_long_video(people, tmp_path):
    frames = [room(0)] * 250
    frames[101] = shot(room(0), people[0][:1])[0]
    write_video(tmp_path / "a.mp4", frames, 1)
    assert group_faces(tmp_path / "a.mp4", detect=True, cache=False).items == ["a.mp4#101"]
