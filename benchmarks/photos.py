"""Accuracy on the LFW sample, beside peers at their best settings: python -m benchmarks photos"""

import tempfile
import time
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.cluster import HDBSCAN, AgglomerativeClustering

from training.sets import crops_of
from tsc_vision import TSC, FaceVectorizer, PhotoClusterer
from tsc_vision.cli.benchmark.cases import central_faces
from tsc_vision.core.grouping import CountConstraint, Grouping
from tsc_vision.core.points import unit_rows
from tsc_vision.datasets import load_faces
from tsc_vision.faces.gallery.gallery import Batch, Gallery
from tsc_vision.faces.photos.detection import PhotoFaces, gathered
from tsc_vision.faces.photos.fitting import fit_embeddings
from tsc_vision.io.images.folders import Source
from tsc_vision.io.store.cache import Cache
from tsc_vision.metrics import clustering_error, pairwise_f_score
from tsc_vision.networks.face_models import EMBEDDING, models_for_photos
from tsc_vision.workflows import group_faces


def _fitted(found: list[PhotoFaces], gallery: Gallery | None) -> tuple[Grouping, Gallery]:
    faces, photos = gathered(found)
    batch = Batch.of(faces.embeddings, None, faces.quality)
    return fit_embeddings(batch, photos, EMBEDDING, CountConstraint(), gallery)


@dataclass(frozen=True)
class Photos:
    found: list[PhotoFaces]
    truth: np.ndarray

    def pick(self, rows: np.ndarray) -> "Photos":
        return Photos([self.found[row] for row in rows], self.truth[rows])

    def central(self) -> np.ndarray:
        faces, photos = gathered(self.found)
        return central_faces(photos, faces.boxes, len(self.found))

    def score(self, labels: np.ndarray) -> float:
        return pairwise_f_score(self.truth, np.append(labels, -1)[self.central()])

    def ours(self) -> float:
        return self.score(_fitted(self.found, None)[0].labels)

    def rare_with_strangers(self) -> int:
        """How many photos of people seen once or twice share a group with someone else."""
        labels = np.append(_fitted(self.found, None)[0].labels, -1)[self.central()]
        rare = np.flatnonzero((np.bincount(self.truth)[self.truth] <= 2) & (labels >= 0))
        return sum(len(set(self.truth[labels == labels[row]])) > 1 for row in rare)

    def album(self, seed: int) -> "Photos":
        """190 photos, of random people among those who are seen once or twice."""
        counts = np.bincount(self.truth)
        people = np.random.default_rng(seed).permutation(np.flatnonzero(counts <= 2))
        kept = people[np.cumsum(counts[people]) <= 190]
        return self.pick(np.flatnonzero(np.isin(self.truth, kept)))

    def in_two_batches(self) -> float:
        """Scored on the labels as each batch was given them."""
        gallery = None
        labels = []
        half = len(self.found) // 2
        for batch in (self.found[:half], self.found[half:]):
            grouping, gallery = _fitted(batch, gallery)
            labels.append(grouping.labels)
        return self.score(np.concatenate(labels))

    def frequent(self) -> "Photos":
        return self.pick(np.flatnonzero(np.bincount(self.truth)[self.truth] >= 5))


@cache
def sample() -> tuple[Photos, list[float]]:
    """The shuffled sample as the command sees it, and the seconds of a first and a second run."""
    faces = load_faces("lfw-sample")
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(2):
            started = time.perf_counter()
            group_faces(faces.paths[0].parents[1], detect=True, cache=scratch).save(
                f"{scratch}/out"
            )
            seconds.append(time.perf_counter() - started)
        store = Cache(Path(scratch), models_for_photos(None).version)
        entries = (store.load(store.entry(Source("", path))) for path in faces.paths)
        found = [entry[0] for entry in entries if entry]
    return Photos(found, faces.labels).pick(
        np.random.default_rng(0).permutation(len(found))
    ), seconds


def peers(photos: Photos) -> dict[str, float]:
    """Each peer's best F over its settings and over raw and unit embeddings."""
    import dlib

    raw = gathered(photos.found)[0].embeddings.astype(float)
    scores: dict[str, list[float]] = {"Chinese whispers": [], "HDBSCAN": [], "average linkage": []}
    for vectors in (raw, unit_rows(raw) * np.linalg.norm(raw, axis=1).mean()):
        listed = [dlib.vector(row) for row in vectors]
        for limit in np.arange(0.40, 0.60, 0.01):
            whispers = np.array(dlib.chinese_whispers_clustering(listed, limit))
            linked = AgglomerativeClustering(None, linkage="average", distance_threshold=limit)
            scores["Chinese whispers"].append(photos.score(whispers))
            scores["average linkage"].append(photos.score(linked.fit_predict(vectors)))
        for size, samples in (
            (2, 1),
            (2, 2),
            (3, 1),
            (3, 2),
            (3, 3),
            (4, 2),
            (4, 4),
            (5, 3),
            (5, 5),
        ):
            labels = HDBSCAN(size, samples, copy=True).fit_predict(vectors)
            scores["HDBSCAN"].append(photos.score(labels))
    return {name: max(values) for name, values in scores.items()}


def approximate_against_exact(vectors: np.ndarray, truth: np.ndarray) -> list[float]:
    models = (TSC(len(set(truth)), signed=True, search=way) for way in ("exact", "approximate"))
    return [clustering_error(truth, model.fit_predict(vectors)) for model in models]


def main() -> None:
    warnings.simplefilter("ignore")
    photos, seconds = sample()
    found, numbers = gathered(photos.found)
    own = photos.score(PhotoClusterer().fit(found.embeddings, photos=numbers).labels_)
    print(f"first run {seconds[0]:.0f} s, second {seconds[1]:.1f} s")
    print(
        f"F {photos.ours():.3f}; in two batches {photos.in_two_batches():.3f};",
        f"as own embeddings {own:.3f}",
    )
    print(f"rarely seen faces that share a group with a stranger: {photos.rare_with_strangers()}")
    albums = [photos.album(seed) for seed in range(1000, 1100)]
    print(
        f"in albums of such people alone: {np.mean([a.rare_with_strangers() for a in albums]):.1f}",
        f"of 190, with F {np.mean([album.ours() for album in albums]):.2f}",
    )
    frequent = photos.frequent()
    print(f"people with five photos or more: F {frequent.ours():.3f}")
    print({name: round(score, 3) for name, score in peers(photos).items()})
    central = frequent.central()
    sets = {
        "LFW": (
            gathered(frequent.found)[0].embeddings[central[central >= 0]],
            frequent.truth[central >= 0],
        )
    }
    for name in ("extended-yale-b", "att-faces"):
        sets[name] = FaceVectorizer().fit_transform(crops_of(name)[0]), crops_of(name)[1]
    for name, data in sets.items():
        print(
            f"{name}: exact {{:.2%}}, approximate {{:.2%}}".format(
                *approximate_against_exact(*data)
            )
        )
