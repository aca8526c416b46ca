"""Finding, aligning and embedding the faces of a photo."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.points import unit_rows
from ...extensions import Features, extractor
from ...networks.face_models import FaceModels
from ...networks.faces import load_network
from ...pixels import ImageLike, as_rgb
from .quality import face_quality
from .search import close_up, find_heads

SAME_SHOT = 0.985  # correlation from which two faces of a video tell the same


@dataclass(frozen=True)
class PhotoFaces:
    """A photo's faces, left to right: `boxes` (n, 4) as x, y, width, height, and `embeddings`.

    `quality` is from 0 to 1, or NaN if it is not known. For a video, `frames` has the number of
    each face's frame. One face may stand for several of its head, so `sightings` has a row
    each time that one is seen: its place here, the time, and the time until which that holds.
    The frames that were searched lie a `step` of seconds apart.
    """

    boxes: np.ndarray
    embeddings: np.ndarray
    quality: np.ndarray
    frames: np.ndarray | None = None
    sightings: np.ndarray | None = None
    step: np.ndarray | None = None


def find_faces(
    image: ImageLike, models: FaceModels, features: Features | None = None, thorough: bool = True
) -> PhotoFaces:
    """Detect and embed. `features`, if given, embeds each aligned RGB face in the network's place.

    Unless `thorough`, faces that are turned or very small are not looked for.
    """
    network = load_network(models)
    pixels = as_rgb(image)
    heads = find_heads(network.detector, pixels, thorough)
    heads = [each for each in heads if each.box(pixels.shape)[2:].all()]
    heads.sort(key=lambda each: each.box(pixels.shape)[0])
    if not heads:
        return PhotoFaces(np.empty((0, 4), int), np.empty((0, 0), np.float32), np.empty(0))
    embedder = network.embedder
    views = [embedder.views(*close_up(pixels, head, embedder.side)) for head in heads]
    if features is None:
        both = embedder.embed([view for pair in views for view in pair])
        embeddings = (both[::2] + both[1::2]) / 2
    else:
        embeddings = np.array(
            [np.ravel(extractor(features)(face)) for face, _ in views], np.float32
        )
    quality = [
        face_quality(head.detection, pair[0]) for head, pair in zip(heads, views, strict=True)
    ]
    boxes = np.array([head.box(pixels.shape) for head in heads])
    return PhotoFaces(boxes, embeddings, np.array(quality))


def repeated_face(embedding: np.ndarray, earlier: Iterable[np.ndarray]) -> int | None:
    """The place among the `earlier` faces of a video of the one to which this adds nothing."""
    unit = unit_rows(np.array([embedding, *earlier]))
    correlations = unit[1:] @ unit[0]
    return int(correlations.argmax()) if correlations.max(initial=0) >= SAME_SHOT else None


def intervals_of(sightings: np.ndarray, labels: np.ndarray) -> dict[str, list[list[float]]]:
    """For each label of a video's faces, the spans of time in which it is seen."""
    spans: dict[str, list[list[float]]] = {}
    for face, start, end in sightings.tolist():
        if labels[int(face)] < 0:
            continue
        own = spans.setdefault(str(labels[int(face)]), [])
        if own and round(start - (end - start) / 2, 2) <= own[-1][1]:
            own[-1][1] = round(end, 2)
        else:
            own.append([round(start, 2), round(end, 2)])
    return spans


def gathered(found: Sequence[PhotoFaces]) -> tuple[PhotoFaces, np.ndarray]:
    """The faces of all photos together, and the number of each one's photo."""
    photos = np.repeat(np.arange(len(found)), [len(each.boxes) for each in found])
    rows = [each.embeddings for each in found if len(each.boxes)] or [np.empty((0, 0), np.float32)]
    boxes = np.vstack([np.empty((0, 4), int), *(each.boxes for each in found)])
    quality = np.concatenate([[], *(each.quality for each in found)])
    return PhotoFaces(boxes, np.vstack(rows), quality), photos
