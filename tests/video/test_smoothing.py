"""The vote along the flow."""

from dataclasses import replace

import numpy as np
import pytest

from tsc_vision.video.cues.picture import picture_of
from tsc_vision.video.foreground.observation import Prepared, unobserved
from tsc_vision.video.foreground.smoothing import smoothed

BLANK = unobserved(Prepared(picture_of(np.zeros((64, 64, 3), np.uint8), n_pixels=64 * 64), 0))


def voted(logits, change=0, step=0):
    """The flow is `step` pixels to the right, and leaves this `change` of colour."""
    flow = np.full((32, 32, 2), (step / 2, 0), np.float32)
    changes = np.full((32, 32), change, np.uint8)
    linked = replace(BLANK, flow_back=-flow, flow_on=flow, change_back=changes, change_on=changes)
    frames = [replace(linked, logits=np.full((64, 64), each, np.float32)) for each in logits]
    return np.array(smoothed(frames))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_short_mistake_is_outvoted_where_the_flow_holds(sign):
    logits = sign * np.array([4] * 15 + [-4] * 3 + [4] * 15)
    assert (sign * voted(logits) > 0).all()


def test_each_frame_decides_alone_where_the_flow_fails():
    logits = np.array([-4] * 15 + [4] + [-4] * 15)
    np.testing.assert_allclose(voted(logits, change=80)[:, 32, 32], logits, atol=0.01)


def test_the_vote_travels_with_a_mover():
    columns = np.arange(64)
    truth = np.array([abs(columns - 10.5 - 2 * time) < 5 for time in range(21)])
    logits = np.where(truth, 4, -4)
    logits[10] = -4
    np.testing.assert_array_equal(voted(logits, step=2)[10, 32] > 0, truth[10])
