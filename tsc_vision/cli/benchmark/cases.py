"""Error and time on a public set. Items are shuffled first, and no method sees the truth."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from sklearn.cluster import KMeans, SpectralClustering

from ...core.estimators.tsc import TSC
from ...core.grouping import CountConstraint
from ...datasets.public import (
    FACE_SETS,
    FACE_STACKS,
    MOTION_SETS,
    Clip,
    Folder,
    load_clips,
    load_coil20,
    load_faces,
    load_sequences,
)
from ...faces.estimators import FaceClusterer
from ...faces.gallery.gallery import Batch
from ...faces.photos.detection import find_faces, gathered
from ...faces.photos.fitting import fit_embeddings
from ...io import read_frames, read_image
from ...metrics import clustering_error, pairwise_f_score
from ...motion.estimators import MotionSegmenter
from ...motion.tracking.corners import track_frames
from ...motion.tracks import Tracks
from ...networks.face_models import EMBEDDING, models_for_photos
from ...pixels import resized
from ...progress import tracked

MATCH_RADIUS = 6  # pixels between a truth point and the track that answers for it
PEERS: dict[str, Callable[[int], Any]] = {
    "plain TSC (q=10)": lambda k: TSC.published(10, k),
    "SpectralClustering": lambda k: SpectralClustering(
        k, affinity="nearest_neighbors", random_state=0
    ),
    "KMeans": lambda k: KMeans(k, n_init=3, random_state=0),
}


@dataclass(frozen=True)
class Case:
    """One problem. `ours(k)` labels it; peers get `vectors`; `score` takes labels to a figure."""

    name: str
    count: int
    ours: Callable[[int | None], np.ndarray]
    vectors: np.ndarray
    score: Callable[[np.ndarray], float]


@dataclass(frozen=True)
class Measured:
    """A method's score on each case, its total time, and how often its count was right."""

    scores: dict[str, float]
    seconds: float
    count_right: float

    @property
    def mean(self) -> float:
        return float(np.mean(list(self.scores.values())))


def shuffled(n_items: int) -> np.ndarray:
    return np.random.default_rng(0).permutation(n_items)


def face_case(name: str, images: list[np.ndarray], truth: np.ndarray) -> Case:
    order = shuffled(len(images))
    images = [images[index] for index in order]
    truth = truth[order]
    return Case(
        name,
        len(np.unique(truth)),
        lambda k: FaceClusterer(k).fit_predict(images),
        np.array([resized(image, (42, 48)).ravel() for image in images], np.float32),
        lambda labels: clustering_error(truth, labels),
    )


def matrix_case(name: str, rows: np.ndarray, truth: np.ndarray) -> Case:
    order = shuffled(len(rows))
    return Case(
        name,
        len(np.unique(truth)),
        lambda k: TSC(k).fit_predict(rows[order]),
        rows[order],
        lambda labels: clustering_error(truth[order], labels),
    )


def _flat(tracks: np.ndarray) -> np.ndarray:
    return np.nan_to_num(tracks).reshape(len(tracks), -1)


def motion_case(name: str, tracks: np.ndarray, truth: np.ndarray, seed: int = 0) -> Case:
    order = shuffled(len(tracks))
    return Case(
        name,
        len(np.unique(truth[truth >= 0])),
        lambda k: MotionSegmenter(k, random_state=seed).fit_predict(tracks[order]),
        _flat(tracks[order]),
        lambda labels: clustering_error(truth[order], labels),
    )


def match_truth(clip: Clip, tracks: Tracks) -> tuple[np.ndarray, np.ndarray]:
    """Which truth points have a track near them in the first frame, and which track that is."""
    first = tracks.rows(0, 0)
    distance, nearest = cKDTree(tracks.xy[first]).query(clip.points)
    return distance <= MATCH_RADIUS, tracks.track[first][nearest]


def video_case(clip: Clip, tracks: Tracks, seed: int = 0) -> Case:
    matched, track = match_truth(clip, tracks)
    return Case(
        f"{clip.name} ({matched.mean():.0%} matched)",
        len(np.unique(clip.labels)),
        lambda k: MotionSegmenter(k, random_state=seed).fit_predict(tracks),
        _flat(tracks.to_array()),
        lambda labels: clustering_error(clip.labels[matched], labels[track[matched]]),
    )


def central_faces(
    photos: np.ndarray, boxes: np.ndarray, n_photos: int, side: int = 250
) -> np.ndarray:
    """For each square photo the number of the face nearest its centre, or -1."""
    offset = np.hypot(*(boxes[:, :2] + boxes[:, 2:] / 2 - side / 2).T)
    central = np.full(n_photos, -1)
    for face in np.argsort(-offset):
        central[photos[face]] = face
    return central


def photo_case(data: Folder) -> Case:
    from joblib import Parallel, delayed

    sample = load_faces("lfw-sample", data)
    order = shuffled(len(sample.paths))
    models = models_for_photos(None)
    jobs = (delayed(find_faces)(read_image(sample.paths[index]), models) for index in order)
    found = list(tracked(Parallel(-1, return_as="generator")(jobs), "Finding faces", len(order)))
    faces, photos = gathered(found)
    central = central_faces(photos, faces.boxes, len(order))
    batch = Batch.of(faces.embeddings, None, faces.quality)
    return Case(
        "lfw-sample",
        len(np.unique(sample.labels)),
        lambda _: fit_embeddings(batch, photos, EMBEDDING, CountConstraint())[0].labels,
        faces.embeddings,
        lambda labels: pairwise_f_score(sample.labels[order], np.append(labels, -1)[central]),
    )


def cases_of(name: str, data: Folder = None) -> list[Case]:
    if name == "lfw-sample":
        return [photo_case(data)]
    if name == "coil20":
        return [matrix_case(name, *load_coil20(data))]
    if name in FACE_SETS | FACE_STACKS:
        faces = load_faces(name, data)
        return [face_case(name, faces.images(), faces.labels)]
    if name in MOTION_SETS:
        return [
            motion_case(each.name, each.tracks, each.labels) for each in load_sequences(name, data)
        ]
    clips = load_clips(data)
    return [
        video_case(clip, track_frames(read_frames(clip.path)))
        for clip in tracked(clips, "Tracking", len(clips))
    ]


def measure(
    cases: list[Case], label: Callable[[Case], np.ndarray], stage: str = "Measuring"
) -> Measured:
    scores = {}
    seconds = 0.0
    right = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for case in tracked(cases, stage, len(cases)):
            started = time.perf_counter()
            labels = label(case)
            seconds += time.perf_counter() - started
            scores[case.name] = case.score(labels)
            right += labels.max() + 1 == case.count
    return Measured(scores, seconds, right / len(cases))


def count_given(case: Case) -> np.ndarray:
    return case.ours(case.count)


def count_found(case: Case) -> np.ndarray:
    return case.ours(None)


def peer(name: str) -> Callable[[Case], np.ndarray]:
    return lambda case: PEERS[name](case.count).fit_predict(case.vectors)
