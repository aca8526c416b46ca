"""From the pixels' boxes to objects."""

import numpy as np
import pytest

from tsc_vision.boxes import area_of
from tsc_vision.metrics import clustering_error
from tsc_vision.video.model import Prediction
from tsc_vision.video.objects.regions import objects_in


def predicted(boxes, hidden=np.s_[:0]):
    """What a network gives for these boxes in cells, with some error; and the true labels."""
    rows, columns = np.indices((48, 64)) + 0.5
    truth = np.zeros((48, 64), int)
    extents = np.ones((48, 64, 4))
    for label, (x, y, width, height) in enumerate(boxes, 1):
        area = area_of((x, y, width, height))
        truth[area] = label
        extents[area] = np.dstack([columns - x, rows - y, x + width - columns, y + height - rows])[
            area
        ]
    truth[:, hidden] = 0
    noise = np.random.default_rng(0).normal(0, 0.08, extents.shape)
    truth = truth.repeat(2, axis=0).repeat(2, axis=1)
    return Prediction(np.where(truth > 0, 5.0, -5), np.log(extents) + noise), truth


@pytest.mark.parametrize(
    ("boxes", "hidden"),
    [
        pytest.param([(10, 5, 12, 36), (20, 8, 12, 36)], np.s_[:0], id="two who overlap"),
        pytest.param([(5, 10, 40, 16)], np.s_[22:27], id="one behind a post"),
        pytest.param(
            [(4, 4, 40, 40), (44, 20, 16, 18), (55, 5, 2, 2)], np.s_[:0], id="large and small"
        ),
    ],
)
def test_the_boxes_decide_and_not_the_blobs(boxes, hidden):
    prediction, truth = predicted(boxes, hidden)
    assert clustering_error(truth.ravel(), objects_in(prediction).ravel()) == 0


def test_a_tiny_piece_of_a_blob_is_a_limb():
    prediction, truth = predicted([(4, 4, 40, 40), (44, 20, 12, 4)], np.s_[:0])
    assert clustering_error(truth.ravel() > 0, objects_in(prediction).ravel()) == 0


def test_a_speck_is_no_object():
    assert not objects_in(predicted([(10, 10, 1, 2)])[0]).any()
