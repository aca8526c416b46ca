"""Finding, aligning and embedding the faces of a photo, with dlib (the `photos` extra)."""

from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from ...extensions import extractor
from ...pixels import as_rgb, shrunk
from .identities import Strangers

EMBEDDING = "dlib-resnet-1"  # stored with models and caches; change it whenever the output changes
STRANGERS = Strangers(0.565, 0.061)  # of this network, over all pairs of faces in an LFW sample
SEARCH_SIDE = 1600  # larger photos are searched at this size, which finds faces of 80 pixels
SMALL_SIDE = 900  # smaller photos are searched at twice their size
CHIP = 150


@dataclass(frozen=True)
class Detections:
    """A photo's faces, left to right: `boxes` (n, 4) as x, y, width, height, and `embeddings`."""

    boxes: np.ndarray
    embeddings: np.ndarray


def model_folder() -> Path:
    # Importing this package would need pkg_resources, so it is only located.
    spec = find_spec("face_recognition_models")
    if spec is None or spec.origin is None or find_spec("dlib") is None:
        raise ImportError(
            'finding faces needs the "photos" extra: in the project folder,'
            ' run pip install ".[photos]"'
        )
    return Path(spec.origin).parent / "models"


@cache
def _models() -> tuple[Any, Any, Any]:
    folder = model_folder()
    import dlib

    return (
        dlib.get_frontal_face_detector(),
        dlib.shape_predictor(str(folder / "shape_predictor_5_face_landmarks.dat")),
        dlib.face_recognition_model_v1(str(folder / "dlib_face_recognition_resnet_model_v1.dat")),
    )


def find_faces(image: Any, features: Any = None) -> Detections:
    """Detect and embed. `features`, if given, embeds each aligned RGB face in dlib's place."""
    detector, landmarks, network = _models()
    import dlib

    pixels = as_rgb(image).copy()  # dlib refuses a read-only array
    small = shrunk(pixels, SEARCH_SIDE)
    scale = max(pixels.shape) / max(small.shape)
    embed = network.compute_face_descriptor if features is None else extractor(features)
    boxes, embeddings = [], []
    for found in sorted(
        detector(small, int(max(small.shape) < SMALL_SIDE)), key=lambda r: r.left()
    ):
        edges = np.rint(
            np.array([found.left(), found.top(), found.right(), found.bottom()]) * scale
        )
        shape = landmarks(pixels, dlib.rectangle(*edges.astype(int).tolist()))
        embeddings.append(np.asarray(embed(dlib.get_face_chip(pixels, shape, CHIP))).ravel())
        left, top, right, bottom = np.clip(edges, 0, np.tile(pixels.shape[1::-1], 2))
        boxes.append((left, top, right - left, bottom - top))
    return Detections(
        np.array(boxes, int).reshape(-1, 4), np.array(embeddings, np.float32, ndmin=2)
    )


def gathered(found: list[Detections]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All faces' embeddings, photo numbers and boxes."""
    photos = np.repeat(np.arange(len(found)), [len(each.boxes) for each in found])
    if not len(photos):
        raise ValueError("no face was found in any photo")
    embeddings = np.vstack([each.embeddings for each in found if len(each.boxes)])
    return embeddings, photos, np.vstack([each.boxes for each in found])
