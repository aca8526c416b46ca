"""Labels in the video do not cover each other, and neighbours differ in colour."""

from itertools import combinations

import numpy as np
import pytest

from tsc_vision.boxes import gaps
from tsc_vision.video.objects.measures import FrameObjects
from tsc_vision.workflows.motion.colours import distinct_shades
from tsc_vision.workflows.motion.overlay import plates_for


@pytest.mark.parametrize("seed", range(5))
def test_labels_in_a_crowd_lie_apart_and_within_the_picture(seed):
    rng = np.random.default_rng(seed)
    boxes = np.hstack([rng.integers(0, 200, (20, 2)), rng.integers(20, 90, (20, 2))])
    image = np.zeros((300, 400), int)
    moving = np.arange(20) >= 17
    objects = FrameObjects(0, 0, np.arange(1, 21), boxes, *[None] * 3, image, moving=moving)
    plates = plates_for(objects, image.shape, {})
    places = np.array([plate.box for plate in plates])
    assert [plate.text for plate in plates[1:4]] == ["18 moving", "19 moving", "20 moving"]
    assert len(plates) == 21
    assert all(gaps(one[None], other[None]) >= 0 for one, other in combinations(places, 2))
    assert places.min() >= 0
    assert (places[:, :2] + places[:, 2:] <= (400, 300)).all()


def test_labels_of_one_colour_get_others_if_they_ever_meet():
    labels = np.array([1, 8, 15, 22])
    apart = np.array([[x, 0, 0.1, 0.1] for x in (0, 0.3, 0.6, 0.9)])
    met = np.array([[x, 0, 0.1, 0.1] for x in (0.3, 0.35, 0.4, 0.9)])
    shades = distinct_shades([(labels, apart), (labels, met)])
    assert shades.keys() == {1, 8, 15}
    assert len(set(shades.values())) == 3
    assert shades[1] == 1
