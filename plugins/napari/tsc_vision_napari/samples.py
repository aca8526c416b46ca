"""Generated sample data."""

from tsc_vision.datasets import make_video, portraits

from .layers import Layer


def scratched_faces() -> list[Layer]:
    return [(portraits.scratched_faces()[0], {"name": "faces"}, "image")]


def moving_shapes() -> list[Layer]:
    return [(make_video()[0], {"name": "shapes", "rgb": True}, "image")]
