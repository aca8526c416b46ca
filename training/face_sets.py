"""The public face sets as the photo path describes them: an embedding and a quality for each face.

Each set may also be had with its faces covered or shrunk.
"""

import os
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from joblib import Parallel, delayed
from PIL import Image

from training.sets import crops_of
from tsc_vision.faces.photos.detection import find_faces
from tsc_vision.networks.face_models import models_for_photos
from tsc_vision.networks.faces import load_network

PHOTOS = {"lfw": "lfw-sample", "cfp": "portraits/cfp", "pins": "portraits/pins"}
CROPS = ("att-faces", "georgia-tech", "umist")
HARMS = ("sunglasses", "mask", "small")
N_HARMED = 300  # photos of a set, from the people who have the most


@dataclass(frozen=True)
class Album:
    """Each face's embedding, its quality or NaN, and its person."""

    vectors: np.ndarray
    quality: np.ndarray
    people: np.ndarray

    def pick(self, rows: np.ndarray) -> "Album":
        return Album(self.vectors[rows], self.quality[rows], self.people[rows])


def harmed(pixels: np.ndarray, harm: str, rng: np.random.Generator) -> np.ndarray:
    """The photo with sunglasses or a mask on every face, or with few pixels."""
    if harm == "small":
        factor = rng.uniform(0.15, 0.35)
        return cv2.resize(pixels, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)
    pixels = pixels.copy()
    for face in load_network(models_for_photos(None)).detector.find(pixels, 0.5):
        eyes, nose, mouth = face.landmarks[:2], face.landmarks[2], face.landmarks[3:].mean(axis=0)
        span = max(np.hypot(*(eyes[1] - eyes[0])), 0.3 * face.size)
        if harm == "sunglasses":
            colour = (rng.uniform(5, 50) * rng.uniform(0.7, 1.3, 3)).tolist()
            radii = np.int32(span * rng.uniform([0.38, 0.24], [0.5, 0.38])).tolist()
            cv2.line(pixels, *np.int32(eyes).tolist(), colour, 3, cv2.LINE_AA)
            for eye in np.int32(eyes).tolist():
                cv2.ellipse(pixels, eye, radii, 0, 0, 360, colour, -1, cv2.LINE_AA)
        else:
            left, _, right, bottom = face.box
            outline = [
                (eyes.mean(axis=0) + nose) / 2,
                (right, nose[1]),
                (right - span / 4, mouth[1]),
            ]
            outline += [(mouth[0] + span / 2, bottom), (mouth[0] - span / 2, bottom)]
            outline += [(left + span / 4, mouth[1]), (left, nose[1])]
            colour = (rng.uniform(40, 220) * rng.uniform(0.8, 1.15, 3)).tolist()
            cv2.fillPoly(pixels, [np.int32(outline)], colour, cv2.LINE_AA)
    return pixels


def _main_face(image: Path | np.ndarray, harm: str | None, seed: int) -> np.ndarray | None:
    """The embedding and then the quality of the face nearest to the middle, if there is one."""
    photo = Image.open(image) if isinstance(image, Path) else Image.fromarray(np.uint8(image))
    pixels = np.array(
        (photo if isinstance(image, Path) else photo.resize((120, 150))).convert("RGB")
    )
    pixels = harmed(pixels, harm, np.random.default_rng(seed)) if harm else pixels
    found = find_faces(pixels, models_for_photos(None))
    if not len(found.boxes):
        return None
    offsets = found.boxes[:, :2] + found.boxes[:, 2:] / 2 - np.divide(pixels.shape[1::-1], 2)
    main = np.hypot(*offsets.T).argmin()
    return np.append(found.embeddings[main], found.quality[main])


def described(name: str, folder: Path, harm: str | None = None) -> Album:
    """Describe a set, or read what an earlier call kept in `folder`."""
    path = folder / f"{name}-{harm or 'plain'}.npz"
    if not path.exists():
        if name in CROPS:
            images, people = crops_of(name)
        else:
            images = sorted((Path(os.environ["TSC_VISION_DATA"]) / PHOTOS[name]).glob("*/*.jpg"))
            people = np.unique([each.parent.name for each in images], return_inverse=True)[1]
        rows = np.arange(len(people))
        if harm:
            frequent = np.flatnonzero(np.bincount(people)[people] >= 5)
            rows = np.random.default_rng(HARMS.index(harm)).permutation(frequent)[:N_HARMED]
        faces = Parallel(-1)(delayed(_main_face)(images[row], harm, row) for row in rows)
        rows = rows[[each is not None for each in faces]]
        table = np.float32([each for each in faces if each is not None])
        np.savez(path, vectors=table[:, :-1], quality=table[:, -1], people=people[rows])
    return Album(**np.load(path))
