"""The one tracker, on boxes alone."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsc_vision.core.selection.constrained import chains
from tsc_vision.video.objects.detections import Detections
from tsc_vision.video.objects.tracker import Tracker

GREY = np.full((256, 448, 3), 100, np.uint8)


def labels_of(frames, live=False, shift=(0, 0)):
    tracker = Tracker(live)
    decided = []
    for number, boxes in enumerate(frames):
        found = Detections.of_boxes(boxes, (448, 256))
        decided += tracker.push(found, GREY, number / 25, np.array(shift), None)
    return [labels.tolist() for _, labels in decided + tracker.finish()]


def crossing(seed):
    """Two who look the same walk towards each other, and the second is hidden as they pass."""
    rng = np.random.default_rng(seed)
    frames = []
    for time in range(80):
        boxes = [[100 + 3 * time, 80, 30, 90], [340 - 3 * time, 84, 30, 90]]
        frames.append(np.array(boxes[: 1 if abs(time - 40) < 7 else 2], float))
        frames[-1] += rng.normal(0, 1.5, frames[-1].shape)
    return frames


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_two_who_cross_keep_their_labels(seed, live):
    labels = labels_of(crossing(seed), live)
    assert labels[0] == labels[-1] == [1, 2]


def test_faint_detections_go_on_with_an_object_but_make_none():
    tracker = Tracker()
    for time in range(12):
        found = Detections.of_boxes([[20 + time, 20, 30, 30], [200 + time, 90, 30, 30]], (448, 256))
        found = replace(found, is_faint=np.array([time < 6, True]))
        tracker.push(found, GREY, time / 25, np.zeros(2), None)
    assert [labels.tolist() for _, labels in tracker.finish()] == [[1, 0]] * 12


@given(st.integers(0, 2**32 - 1))
@settings(max_examples=8)
def test_the_order_of_the_boxes_decides_nothing_and_no_label_is_in_a_frame_twice(seed):
    rng = np.random.default_rng(seed)
    starts = rng.uniform([0, 0, 20, 40], [400, 150, 40, 90], (6, 4))
    steps = rng.normal(0, 2, (6, 4)) * [1, 1, 0, 0]
    frames = [(starts + time * steps)[rng.random(6) > 0.2] for time in range(45)]
    labels = labels_of(frames)
    assert [own[::-1] for own in labels_of([boxes[::-1] for boxes in frames])] == labels
    assert all(np.bincount(own, minlength=2)[1:].max() <= 1 for own in labels if own)


def test_flicker_gets_no_label_and_a_long_absence_a_new_one():
    box = [[100, 80, 30, 90]]
    labels = labels_of([box] * 10 + [[]] * 70 + [box] * 10 + [[[300, 10, 20, 20]]])
    assert (labels[0], labels[-2], labels[-1]) == ([1], [2], [0])


def test_a_detector_that_runs_on_every_fifth_frame_gives_one_track():
    frames = [[[20 + 3 * time, 80, 30, 90]] * (time % 5 == 0) for time in range(100)]
    assert set(sum(labels_of(frames), [])) == {1}


@pytest.mark.parametrize("seed", range(5))
def test_specks_that_lie_apart_in_time_and_place_are_no_object(seed):
    rng = np.random.default_rng(seed)
    specks = rng.uniform([0, 140, 2, 8], [120, 230, 7, 22], (40, 1, 4))
    frames = [speck[: int(time % 3 == 0)] for time, speck in enumerate(specks)]
    assert set(sum(labels_of(frames), [])) == {0}


def test_a_pan_is_taken_out():
    frames = [[[400 - 30 * time + 45 * k, 80, 20, 60] for k in range(2)] for time in range(12)]
    assert labels_of(frames, shift=(-30, 0)) == [[1, 2]] * 12


def test_chains_take_the_best_total_and_no_link_without_gain():
    ones, others = np.repeat([0, 1], 3), np.tile([2, 3, 4], 2)
    heads = chains(5, ones, others, np.array([5, 4, -1, 4, 1, -1]))
    assert heads.tolist() == [0, 1, 1, 0, 4]


@pytest.mark.parametrize("speed", [12, 24, 36])
def test_the_only_ball_is_followed_at_several_widths_a_frame(speed):
    shares = abs(speed * np.arange(48) / 288 % 2 - 1)
    frames = [[[300 - 288 * share, 200 - 320 * share * (1 - share), 9, 9]] for share in shares]
    assert labels_of(frames) == [[1]] * 48


def test_a_box_that_jumps_now_and_then_keeps_its_label():
    frames = [[[50 + 2 * time + 22 * (time % 9 == 4), 80, 30, 90]] for time in range(60)]
    assert labels_of(frames) == [[1]] * 60


def test_one_object_that_is_boxed_twice_has_one_label_in_each_frame():
    van = np.array([15, 160, 56, 36])
    frames = [[van + [4 * t, 0, 0, 0], van + [4 * t - 1, -1, 2, 1]][: 1 + t % 2] for t in range(50)]
    assert [sorted(own) for own in labels_of(frames)] == [[1], [0, 1]] * 25


@pytest.mark.parametrize(
    ("left", "kind", "label"), [(35, "person", 0), (35, "bag", 2), (200, "person", 2)]
)
def test_a_low_score_is_dropped_only_beside_a_sure_box_of_its_class(left, kind, label):
    tracker = Tracker()
    for time in range(12):
        boxes = np.array([[20 + time, 20, 30, 60], [left + time, 20, 30, 60]], float)
        found = Detections(boxes, (448, 256), np.array([0.9, 0.2]), ["person", kind])
        tracker.push(found, GREY, time / 25, np.zeros(2), None)
    assert [labels.tolist() for _, labels in tracker.finish()] == [[1, label]] * 12
