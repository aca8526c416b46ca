"""Each moving thing is its own object, and only things that move are marked."""

import cv2
import numpy as np
import pytest

from tests.video.scenes import BLUE, GROUND, HEIGHT, RED, WIDTH, staged, texture
from tsc_vision import motion_masks
from tsc_vision.cli.benchmark.masks import jaccard
from tsc_vision.metrics import clustering_error
from tsc_vision.video.diagnostics import VideoStatistics, expected_iou

WALKER = RED, (36, 28), lambda t: (10 + 4 * t, 120)


def lamp(frame, time):
    rows, columns = np.indices(frame.shape[:2])
    pool = np.exp(-((columns - 170) ** 2 + (rows - 60) ** 2) / 6000)[..., None]
    return frame * (0.5 + pool * [0.6, 0.5, 0.4] * (time >= 15))


def rain(frame, time):
    streaks = np.zeros(frame.shape[:2], np.float32)
    for x, y in np.random.default_rng(time).integers(-10, [WIDTH, HEIGHT], (45, 2)).tolist():
        cv2.line(streaks, (x, y), (x + 4, y + 20), 0.6)
    return frame + cv2.GaussianBlur(streaks, (0, 0), 0.7)[..., None] * (255 - frame)


def grey(frame, _):
    return frame.mean(axis=2, keepdims=True)


def infrared(frame, time):
    beam = 1.1 - np.hypot(*np.indices(frame.shape[:2]) - np.array([[[90]], [[128]]])) / 300
    return frame if time < 15 else (frame @ [0.7, 0.3, 0] * beam)[..., None]


SITUATIONS = {
    "rests for long, then leaves": (
        150,
        (RED, (44, 30), lambda t: (20 + 6 * max(t - 125, 0), 100)),
        None,
    ),
    "stops and goes on": (
        130,
        (RED, (36, 28), lambda t: (10 + 5 * (min(t, 15) + max(t - 115, 0)), 100)),
        None,
    ),
    "a lamp comes on": (30, WALKER, lamp),
    "rain": (24, WALKER, rain),
    "moves further than its width": (
        24,
        (RED, (20, 20), lambda t: (110 + 70 * np.cos(t / 2.6), 76 + 70 * np.sin(t / 2.6))),
        None,
    ),
    "the camera turns to infrared": (30, WALKER, infrared),
    "a plain truck creeps": (60, ((60, 140, 80), (130, 90), lambda t: (2 * t, 60)), None),
    "dark in grey footage": (24, ((55, 55, 55), *WALKER[1:]), grey),
}


@pytest.fixture(scope="module")
def situations():
    scores = {}
    counts = {}
    for name, (n_frames, mover, after) in SITUATIONS.items():
        frames, truth = staged(n_frames, mover, after=after)
        images = np.array(list(motion_masks(frames)))
        scores[name] = jaccard(images, truth)
        counts[name] = images.max()
    return scores, counts


def test_one_mover_under_a_still_camera_is_marked(situations):
    scores, _ = situations
    assert np.mean(list(scores.values())) > 0.93, scores
    assert min(scores.values()) > 0.5, scores


def test_one_mover_under_a_still_camera_is_one_object(situations):
    _, counts = situations
    assert np.mean(list(counts.values())) < 1.2, counts


@pytest.mark.xfail(reason="8% of their pixels have the other one's label")
def test_two_movers_keep_their_labels_while_they_cross():
    movers = (
        (RED, (30, 60), lambda t: (40 + 4 * t, 50)),
        (BLUE, (30, 60), lambda t: (190 - 4 * t, 64)),
    )
    frames, truth = staged(38, *movers)
    images = np.array(list(motion_masks(frames)))
    both = (images > 0) & (truth > 0)
    assert jaccard(images, truth) > 0.85
    assert clustering_error(truth[both], images[both]) < 0.03


def shaking(n_frames, *movers):
    """A staged scene through a hand-held camera, which shows less than all of it."""
    frames, truth = staged(n_frames, *movers)
    shifts = np.rint(10 + 9 * np.sin(np.outer(np.arange(n_frames), [0.3, 0.19]))).astype(int)
    views = [np.s_[t, y : y + HEIGHT - 20, x : x + WIDTH - 20] for t, (x, y) in enumerate(shifts)]
    return (np.array([each[view] for view in views]) for each in (frames, truth))


def test_a_body_that_starts_from_rest_under_a_moving_camera_is_marked_before():
    frames, truth = shaking(40, (RED, (60, 44), lambda t: (50 + 3 * max(t - 22, 0), 70)))
    images = np.array(list(motion_masks(frames)))
    assert jaccard(images[:15], truth[:15]) > 0.7
    assert np.mean(images[images > 0] == 1) > 0.95


@pytest.mark.xfail(reason="2% of the picture is marked")
def test_a_faint_watermark_over_a_moving_camera_is_no_body():
    far = texture(np.random.default_rng(0), HEIGHT, 2 * WIDTH, GROUND, 6)
    text = np.zeros((HEIGHT, WIDTH), np.uint8)
    for row in (75, 100):
        cv2.putText(text, "SAMPLE 24", (60, row), cv2.FONT_HERSHEY_SIMPLEX, 0.7, 120, 2)
    frames, _ = staged(30, ground=lambda t: far[:, 2 * t :][:, :WIDTH] + text[..., None])
    assert np.mean(np.array(list(motion_masks(frames))) > 0) < 0.002


def person(tint, start, arms=lambda t: 0):
    """A body, a head and two arms, which `arms` raises by so many pixels. They walk at one pace."""
    return [
        (tint, (24, 70), lambda t: (start + 3 * t, 70)),
        (tint, (12, 16), lambda t: (start + 3 * t + 6, 54)),
        (tint, (6, 30), lambda t: (start + 3 * t - 6, 72 - arms(t))),
        (tint, (6, 30), lambda t: (start + 3 * t + 24, 72 - arms(t))),
    ]


@pytest.mark.xfail(reason="nothing but their shape parts them, and the model sees no contact")
def test_two_who_look_alike_and_walk_arm_in_arm_are_two():
    frames, truth = staged(36, *person(RED, 20), *person(RED, 54))
    images = np.array(list(motion_masks(frames)))
    both = (images > 0) & (truth > 0)
    assert clustering_error(truth[both] > 4, images[both]) < 0.1


def test_one_who_raises_both_arms_stays_one():
    frames, _ = staged(36, *person(RED, 20, lambda t: min(2 * t, 28)))
    assert np.max(list(motion_masks(frames))) == 1


def test_leaves_that_sway_are_background():
    leaves = texture(np.random.default_rng(0), HEIGHT, WIDTH, GROUND, 35)
    rows, columns = np.indices((HEIGHT, WIDTH), np.float32)
    crown = np.exp(-(((columns - 150) / 70) ** 4) - ((rows - 45) / 45) ** 4)

    def ground(time):
        wind = (1.8 + 1.2 * np.sin(time / 11)) * np.sin(time / 3 + rows / 15 + columns / 25)
        return cv2.remap(leaves, np.float32(columns + crown * wind), rows, cv2.INTER_CUBIC)

    frames, truth = staged(50, WALKER, ground=ground)
    assert jaccard(np.array(list(motion_masks(frames))), truth) > 0.9


def test_near_scenery_that_the_camera_passes_is_background():
    rng = np.random.default_rng(0)
    far = texture(rng, HEIGHT, 2 * WIDTH, GROUND)
    post = texture(rng, 120, 34, (150, 110, 70))
    rows, columns = np.indices((HEIGHT, WIDTH), np.float32)
    speeds = 1.5 + rows / 100 + 0.4 * np.sin(columns / 30) * np.sin(rows / 20)  # hilly ground

    def ground(time):
        picture = cv2.remap(far, np.float32(columns + speeds * time), rows, cv2.INTER_CUBIC)
        picture[30:150, 190 - 6 * time :][:, :34] = post
        return picture

    assert np.mean(np.array(list(motion_masks(staged(16, ground=ground)[0]))) > 0) < 0.005


def test_a_subject_that_is_followed_over_water_is_found():
    rng = np.random.default_rng(0)
    water = texture(rng, HEIGHT, WIDTH, (120, 140, 150), 7)
    rows, columns = np.indices((HEIGHT, WIDTH), np.float32)

    def waves(time):
        shifts = (texture(rng, HEIGHT // 8, WIDTH // 8, 0, 1.2)[..., 0] for _ in "xy")
        across, down = (cv2.resize(np.float32(each), (WIDTH, HEIGHT)) for each in shifts)
        moved = cv2.remap(
            water,
            columns + across + 2 * time,
            rows + down,
            cv2.INTER_LINEAR,
            borderMode=cv2.BORDER_WRAP,
        )
        return moved + texture(rng, HEIGHT, WIDTH, 0, 4)

    frames, truth = staged(
        16, ((40, 35, 30), (44, 30), lambda t: (100 + t, 70 + t % 2)), ground=waves
    )
    assert jaccard(np.array(list(motion_masks(frames))), truth) > 0.75


@pytest.mark.parametrize(
    ("inside", "outside", "n_warnings"), [(5, -5, 0), (0.3, -5, 1), (5, -1, 1)]
)
def test_a_model_that_is_unsure_of_the_mover_or_of_the_scenery_warns(inside, outside, n_warnings):
    logits = np.full((100, 100), outside, np.float32)
    logits[:30, :30] = inside
    intersection, union = expected_iou(logits)
    statistics = VideoStatistics(n_frames=1, intersection=intersection, union=union)
    assert len(statistics.warnings(hint="")) == n_warnings
