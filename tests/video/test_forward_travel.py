"""A camera that walks down a drawn corridor, whose walls and floor pass at many depths."""

import cv2
import numpy as np
import pytest

from tests.video.scenes import GROUND, HEIGHT, RED, WIDTH, staged, texture
from tsc_vision import motion_masks
from tsc_vision.cli.benchmark.masks import jaccard


def corridor(seed):
    wall = texture(np.random.default_rng(seed), 256, 600, GROUND, 35).astype(np.float32)
    rows, columns = np.indices((HEIGHT, WIDTH), np.float32)
    x = (columns - WIDTH / 2 + 0.5) / 200
    y = (rows - HEIGHT / 2 + 0.5) / 200

    def ground(time):
        travelled = 0.06 * time
        depth = np.minimum(np.minimum(1.2 / abs(x), 0.8 / abs(y)), 9 - travelled)
        across = 60 * x * depth + 100
        down = 60 * y * depth + 100
        along = 25 * (depth + travelled)
        planes = (across, down), (along, down), (along + 300, across)
        return np.mean([cv2.remap(wall, *each, cv2.INTER_LINEAR) for each in planes], axis=0)

    return ground


@pytest.mark.parametrize("seed", [0, 1])
def test_the_corridor_itself_is_background(seed):
    frames, _ = staged(30, ground=corridor(seed))
    assert np.mean(np.array(list(motion_masks(frames))) > 0) < 0.005


@pytest.mark.xfail(reason="the model takes her for scenery")
def test_a_walker_who_keeps_pace_ahead_is_found_by_her_sway():
    walker = RED, (22, 56), lambda time: (140 + 1.5 * np.sin(time / 2), 70 + 1.5 * np.sin(time))
    frames, truth = staged(30, walker, ground=corridor(0))
    assert jaccard(np.array(list(motion_masks(frames))), truth) > 0.9
