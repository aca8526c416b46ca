"""Generated sample data."""

from tsc_vision.datasets import make_faces, make_scratches, make_video

from .layers import Layer


def scratched_faces() -> list[Layer]:
    images = make_faces()[0]
    for index in range(0, len(images), 2):
        images[index][make_scratches(images[index].shape, 0.15, seed=index)] = 255
    return [(images, {"name": "faces"}, "image")]


def moving_shapes() -> list[Layer]:
    return [(make_video()[0], {"name": "shapes", "rgb": True}, "image")]
