"""A box before a wall, seen by a camera that travels sideways."""

import cv2
import numpy as np
import pytest

from tests.video.scenes import GROUND, HEIGHT, RED, WIDTH, staged, texture
from tsc_vision.video.cues.picture import picture_of
from tsc_vision.video.foreground.observation import Prepared, observations
from tsc_vision.video.objects.parallax import without_static_objects


def circle(time):
    return 16 * np.array([np.cos(time / 5), np.sin(time / 5)])


def line(time):
    return np.array([2 * time - 20, 0])


def kept(wall_shift, box_shift):
    """The share of the box that stays marked, if all of it was."""
    wall = texture(np.random.default_rng(1), HEIGHT, WIDTH, GROUND)

    def ground(time):
        shift = np.c_[np.eye(2), wall_shift(time)]
        return cv2.warpAffine(wall, shift, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)

    box = RED, (60, 60), lambda time: np.add((100, 58), box_shift(time))
    frames, truth = staged(20, box, ground=ground)
    seen = list(observations(map(Prepared, map(picture_of, frames), range(len(frames))), []))
    size = seen[0].logits.shape[::-1]
    numbers = [cv2.resize(each, size, interpolation=cv2.INTER_NEAREST) for each in truth]
    return np.sum(without_static_objects(seen, numbers)) / np.sum(numbers)


def test_a_box_that_follows_each_turn_of_the_camera_is_still():
    assert kept(circle, lambda time: 2.5 * circle(time)) == 0


@pytest.mark.parametrize(
    ("wall_shift", "box_shift"),
    [
        pytest.param(circle, lambda time: circle(time) + line(time), id="its own way"),
        pytest.param(circle, lambda time: (0, 0), id="followed by the camera"),
        pytest.param(line, lambda time: 2 * line(time), id="against a straight travel"),
        pytest.param(lambda time: (0, 0), circle, id="a still camera"),
    ],
)
def test_a_mover_is_kept(wall_shift, box_shift):
    assert kept(wall_shift, box_shift) == 1
