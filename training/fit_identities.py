"""Fit the constants of face grouping by coordinate search, and judge them on sets left out.

    python -m training.fit_identities FOLDER [--judge]

FOLDER keeps the embeddings between runs. Every problem is solved twice: with dlib's stored
impostor distribution, and as a user's own embeddings. Copy the printed values into
`IdentityParams` and `ImpostorParams`.
"""

import argparse
import os
import pickle
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.faces import loaded
from tsc_vision.core.grouping import CountConstraint
from tsc_vision.faces.photos import identities, impostors
from tsc_vision.faces.photos.detection import find_faces, gathered
from tsc_vision.faces.photos.quality import QUALITY
from tsc_vision.metrics import pairwise_f_score
from tsc_vision.networks.face_models import models_for_photos

FITTED = ("portraits/cfp", "portraits/pins", "lfw-sample")
LEFT_OUT = ("att-faces", "georgia-tech", "umist")
STEPS = {"strict": 0.08, "crowd_weight": 0.15, "milder": 0.1, "size_weight": 0.05, "merging": 0.3}
STEPS |= {"crowding": 0.2, "tail": 0.001, "max_separation": 0.5}
# People, faces of each, and strangers who are seen once.
SUBSETS = (
    (1, 14, 0),
    (2, 14, 0),
    (3, 14, 0),
    (6, 14, 0),
    (2, 14, 20),
    (3, 3, 0),
    (10, 3, 10),
    (8, 8, 150),
)
MOST_MISJOINED = 13  # of LFW's rarely seen faces


@dataclass(frozen=True)
class Problem:
    """`scored` has the row of each photo's main face, or -1; `truth` has its person."""

    vectors: np.ndarray
    quality: np.ndarray
    photos: np.ndarray
    scored: np.ndarray
    truth: np.ndarray

    def labels(self, stored: bool) -> np.ndarray:
        faces = identities.FaceSet(self.vectors, self.photos, self.quality >= QUALITY.good)
        known = impostors.DLIB_IMPOSTORS if stored else None
        found = identities.group_identities(faces, CountConstraint(), known)
        return np.append(found.labels, -1)[self.scored]

    def subset(self, n_people: int, each: int, n_strangers: int) -> "Problem":
        rng = np.random.default_rng([n_people, each, n_strangers])
        own = [
            rng.permutation(np.flatnonzero((self.truth == p) & (self.scored >= 0)))
            for p in set(self.truth)
        ]
        own.sort(key=lambda rows: (len(rows) < min(each, 5), rng.random()))
        kept = np.concatenate(
            [r[:each] for r in own[:n_people]] + [r[:1] for r in own[n_people:][:n_strangers]]
        )
        rows = self.scored[kept]
        numbers = np.arange(len(kept))
        return Problem(self.vectors[rows], self.quality[rows], numbers, numbers, self.truth[kept])


def embedded(name: str, folder: Path) -> Problem:
    path = folder / f"{name.rpartition('/')[2]}.pk"
    if not path.exists():
        if name in LEFT_OUT:
            crops, truth = loaded(name)
            images = (Image.fromarray(np.uint8(each)).resize((120, 150)) for each in crops)
        else:
            files = sorted((Path(os.environ["TSC_VISION_DATA"]) / name).glob("*/*.jpg"))
            truth = np.unique([each.parent.name for each in files], return_inverse=True)[1]
            images = map(Image.open, files)
        models = models_for_photos(None)
        faces, photos = gathered([find_faces(each, models, thorough=False) for each in images])
        off_centre = np.hypot(*(faces.boxes[:, :2] + faces.boxes[:, 2:] / 2 - 125).T)
        order = np.argsort(-off_centre if name == "lfw-sample" else faces.boxes[:, 2])
        scored = np.full(len(truth), -1)
        scored[photos[order]] = order
        path.write_bytes(pickle.dumps((faces.embeddings, faces.quality, photos, scored, truth)))
    return Problem(*pickle.loads(path.read_bytes()))


def n_misjoined(truth: np.ndarray, labels: np.ndarray) -> int:
    """Count the faces of people seen once or twice that share a group with a stranger."""
    rare = np.flatnonzero((np.bincount(truth)[truth] < 3) & (labels >= 0))
    return sum((truth[labels == labels[face]] != truth[face]).any() for face in rare)


def objective(sets: dict[str, Problem]) -> tuple[float, str]:
    """The mean F of whole sets and of their subsets, less a penalty if LFW joins strangers."""
    total = 0.0
    notes = []
    for name, whole in sets.items():
        for stored in (True, False):
            labels = whole.labels(stored)
            parts = [whole.subset(*each) for each in SUBSETS]
            own = pairwise_f_score(whole.truth, labels)
            rest = np.mean([pairwise_f_score(each.truth, each.labels(stored)) for each in parts])
            total += own + rest / 2
            notes.append(f"{name} {'stored' if stored else 'estimated'} {own:.3f}/{rest:.3f}")
            if name == "lfw-sample" and stored:
                wrong = n_misjoined(whole.truth, labels)
                total += 10 * min(own, 0.974) - 0.015 * max(wrong - MOST_MISJOINED, 0)
                notes.append(f"{wrong} misjoined")
    return total, ", ".join(notes)


def shift(name: str, step: float) -> None:
    own = (
        (identities, "IDENTITIES")
        if hasattr(identities.IDENTITIES, name)
        else (impostors, "IMPOSTORS")
    )
    params = getattr(*own)
    setattr(*own, replace(params, **{name: round(getattr(params, name) + step, 3)}))


def search(sets: dict[str, Problem]) -> None:
    best = objective(sets)[0]
    for name in [*STEPS, "strict", "milder"]:
        for step in (STEPS[name], -STEPS[name]):
            start = best
            while getattr(impostors.IMPOSTORS, name, 1) + step > 0:
                shift(name, step)
                value, notes = objective(sets)
                if value < best + 0.003:
                    shift(name, -step)
                    break
                best = value
                print(f"{name} {step:+}: {notes}", flush=True)
            if best > start:
                break
    print(identities.IDENTITIES, impostors.IMPOSTORS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--judge", action="store_true", help="only measure the present values")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    fitted = {name: embedded(name, options.folder) for name in FITTED}
    if not options.judge:
        search(fitted)
    print("In the fit:", objective(fitted)[1])
    print("Left out:", objective({name: embedded(name, options.folder) for name in LEFT_OUT})[1])


if __name__ == "__main__":
    main()
