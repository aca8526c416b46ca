"""Accuracy on the LFW sample, beside peers at their best settings: python -m benchmarks.photos"""

import tempfile
import time
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from sklearn.cluster import HDBSCAN, AgglomerativeClustering

from tsc_vision import TSC, FaceVectorizer, PhotoClusterer
from tsc_vision.cli import main as command
from tsc_vision.core.points import unit_rows
from tsc_vision.datasets import load_faces
from tsc_vision.evaluation.public import central_faces
from tsc_vision.faces.photos.detection import EMBEDDING, Detections, gathered
from tsc_vision.io.cache import Cache
from tsc_vision.io.folders import Source
from tsc_vision.metrics import clustering_error, pairwise_f_score

from .faces import loaded


@dataclass(frozen=True)
class Photos:
    found: list[Detections]
    truth: np.ndarray

    def pick(self, rows: np.ndarray) -> "Photos":
        return Photos([self.found[row] for row in rows], self.truth[rows])

    def central(self) -> np.ndarray:
        return central_faces(*gathered(self.found)[1:], len(self.found))

    def score(self, labels: np.ndarray) -> float:
        return pairwise_f_score(self.truth, np.append(labels, -1)[self.central()])

    def ours(self) -> float:
        return self.score(PhotoClusterer()._fit_detections(self.found, resume=False).labels_)

    def in_two_batches(self) -> float:
        """Scored on the labels as each batch was given them."""
        model, half = PhotoClusterer(), len(self.found) // 2
        batches = self.found[:half], self.found[half:]
        return self.score(np.concatenate([model._fit_detections(b, True).labels_ for b in batches]))

    def frequent(self) -> "Photos":
        return self.pick(np.flatnonzero(np.bincount(self.truth)[self.truth] >= 5))


@cache
def sample() -> tuple[Photos, list[float]]:
    """The shuffled sample as the command sees it, and the seconds of a first and a second run."""
    faces, seconds = load_faces("lfw-sample"), []
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(2):
            started = time.perf_counter()
            folder = str(faces.paths[0].parents[1])
            command(["faces", folder, "--detect", "--cache", scratch, "--out", f"{scratch}/out"])
            seconds.append(time.perf_counter() - started)
        store = Cache(Path(scratch), EMBEDDING)
        found = [store.load(store.entry(Source("", path)))[0] for path in faces.paths]
    return Photos(found, faces.labels).pick(
        np.random.default_rng(0).permutation(len(found))
    ), seconds


def peers(photos: Photos) -> dict[str, float]:
    """Each peer's best F over its settings and over raw and unit embeddings."""
    import dlib

    raw = gathered(photos.found)[0].astype(float)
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
    embeddings, numbers, _ = gathered(photos.found)
    own = photos.score(PhotoClusterer().fit(embeddings, photos=numbers).labels_)
    print(f"first run {seconds[0]:.0f} s, second {seconds[1]:.1f} s")
    print(
        f"F {photos.ours():.3f}; in two batches {photos.in_two_batches():.3f};",
        f"as own embeddings {own:.3f}",
    )
    frequent = photos.frequent()
    print(f"people with five photos or more: F {frequent.ours():.3f}")
    print({name: round(score, 3) for name, score in peers(photos).items()})
    central = frequent.central()
    sets = {
        "LFW": (gathered(frequent.found)[0][central[central >= 0]], frequent.truth[central >= 0])
    }
    for name in ("extended-yale-b", "att-faces"):
        sets[name] = FaceVectorizer().fit_transform(loaded(name)[0]), loaded(name)[1]
    for name, data in sets.items():
        print(
            f"{name}: exact {{:.2%}}, approximate {{:.2%}}".format(
                *approximate_against_exact(*data)
            )
        )


if __name__ == "__main__":
    main()
