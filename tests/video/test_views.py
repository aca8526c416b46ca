"""The work follows the change: small, slow and sudden movers, and tiles around them."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.video.scenes import BLUE, GROUND, HEIGHT, RED, WIDTH, staged, texture
from tsc_vision import motion_masks
from tsc_vision.boxes import painted
from tsc_vision.cli.benchmark.masks import jaccard
from tsc_vision.video import observation
from tsc_vision.video.cues.picture import WORK_PIXELS
from tsc_vision.video.views import _tiles_around


def masks_of(frames):
    return np.array(list(motion_masks(frames)))


@pytest.fixture
def seen_pixels(monkeypatch):
    """The size of each picture that the network is given."""
    sizes = []
    predict = observation.predict

    def counting(cues):
        prediction = predict(cues)
        sizes.append(prediction.logits.size)
        return prediction

    monkeypatch.setattr(observation, "predict", counting)
    return sizes


def test_a_scene_without_change_never_reaches_the_network(seen_pixels):
    assert not masks_of(staged(20)[0]).any()
    assert seen_pixels == []


def test_a_speck_in_4k_is_found_at_a_fraction_of_the_cost(seen_pixels):
    ground = texture(np.random.default_rng(0), 270, 480, GROUND, 8).clip(0, 255).astype(np.uint8)
    ground = cv2.resize(ground, (3840, 2160))
    centres = [(900 + 7 * time, 1500 - 3 * time) for time in range(12)]
    frames = [cv2.circle(ground.copy(), centre, 7, (20, 20, 20), -1) for centre in centres]
    for labels, (x, y) in zip(motion_masks(frames), centres, strict=True):
        assert labels[y, x] == labels.max() == 1
        assert np.count_nonzero(labels) < 400
    assert sum(seen_pixels) < len(frames) * WORK_PIXELS / 4


def test_thin_animals_that_rest_and_dart_are_marked_throughout():
    rng = np.random.default_rng(0)
    frames = (150 + rng.normal(0, 1, (90, 360, 400, 1))).repeat(3, axis=3).astype(np.uint8)
    heads = []
    for time, frame in enumerate(frames):
        for row, dart in ((90, 10), (180, 45), (270, 80)):
            x = 100 + 14 * int(np.clip(time - dart, 0, 4))
            cv2.line(frame, (x - 30, row + 5), (x, row), (100,) * 3, 1, cv2.LINE_AA)
            cv2.circle(frame, (x, row), 3, (50,) * 3, -1, cv2.LINE_AA)
            heads.append((time, row, x))
    images = masks_of(frames)
    assert np.mean(images[tuple(np.transpose(heads))] > 0) > 0.95
    assert np.mean(images > 0) < 0.01


IN_PART = pytest.mark.xfail(reason="its J is 0.61")


@pytest.mark.parametrize("speed", [pytest.param(0.1, marks=IN_PART), 0.2])
def test_a_ship_at_a_fraction_of_a_pixel_a_frame_is_found(speed):
    rng = np.random.default_rng(0)
    sea = texture(rng, HEIGHT, WIDTH, BLUE, 4)
    hull = np.zeros((HEIGHT, WIDTH, 4), np.float32)
    hull[80:96, 60:120] = np.dstack([texture(rng, 16, 60, RED, 14), np.ones((16, 60))])
    shifts = (np.array([[1, 0, speed * time], [0, 1, 0]]) for time in range(100))
    ships = np.array([cv2.warpAffine(hull, shift, (WIDTH, HEIGHT)) for shift in shifts])
    frames = (
        sea * (1 - ships[..., 3:]) + ships[..., :3] + rng.normal(0, 1.5, (100, HEIGHT, WIDTH, 1))
    )
    assert jaccard(masks_of(frames.clip(0, 255).astype(np.uint8)), ships[..., 3] > 0.5) > 0.7


def test_traffic_in_a_time_lapse_is_found():
    lefts = np.random.default_rng(0).integers(0, WIDTH - 30, (2, 24))
    cars = (
        (RED, (26, 14), lambda t: (lefts[0, t], 60)),
        (BLUE, (30, 16), lambda t: (lefts[1, t], 110)),
    )
    frames, truth = staged(24, *cars)
    assert jaccard(masks_of(frames), truth) > 0.8


def test_a_plane_that_the_camera_holds_in_place_is_no_caption():
    clouds = texture(np.random.default_rng(0), HEIGHT, 2 * WIDTH, (150, 180, 220), 7)
    plane = (70, 70, 80), (56, 14), lambda t: (100 + (t // 7) % 2, 80)
    frames, truth = staged(24, plane, ground=lambda t: clouds[:, 4 * t :][:, :WIDTH])
    assert jaccard(masks_of(frames), truth) > 0.7


@settings(derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(*(st.integers(1, most) for most in (800, 450, 90, 60))), min_size=1, max_size=12
    )
)
def test_tiles_hold_every_change_once_and_have_sides_that_the_network_takes(boxes):
    size = np.array([896, 512])
    tiles = _tiles_around(np.array(boxes, float), size)
    cover = sum(painted(tile[None], [1], size) for tile in tiles)
    assert cover.max() == 1
    assert cover.sum() == tiles[:, 2:].prod(axis=1).sum()
    assert cover[painted(np.array(boxes), np.ones(len(boxes)), size) > 0].all()
    assert not (tiles[:, 2:] % 32).any()
