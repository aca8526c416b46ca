"""From described crops to people: gradients first, and a face network where they leave doubt."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.clustering import COUNT_NEIGHBORS
from ...core.contract import Grouping, Wanted
from ...core.neighbors.choice import find_neighbors
from ...core.points import distinct_points, unit_rows
from ...core.shapes import local_dimension
from ...core.spectral.graph import largest_first
from ..people.known import Batch, Known, carry_over
from ..photos.fitting import STRANGERS
from ..photos.identities import joined_if_alike
from ..photos.networks import load_network
from ..photos.sources import EMBEDDING, face_models
from .describe import Face, stacked
from .embedding import can_be_aligned, embed_crops
from .features import FEATURES, N_FEATURES
from .grouping import Request, group_vectors

SURE = 0.94  # mean confidence at which the gradients need no help
UNSURE = 0.75  # and below which the user is told how to get some
ERASURE_COST = 0.1  # confidence that goes with the pixels, and that no network brings back
SLIGHT = 0.03  # a loss of mean confidence that says nothing
TURNING = 4  # dimensions; heads that turn to profile form chains
ONE_PERSON = 4  # deviations below the distance of strangers, on average between two groups
ODD_SHAPE = 1.35  # times the usual proportions
NOT_A_CROP = "its shape is unlike that of the other crops"
GET_A_NETWORK = (
    "these faces vary in more than lighting, where a face network helps: install the"
    ' "photos" extra and run --detect once to fetch one, or give --face-models'
)


@dataclass(frozen=True)
class _Attempt:
    features: str
    vectors: np.ndarray
    grouping: Grouping


def _vectors(faces: list[Face]) -> tuple[np.ndarray, dict[int, str]]:
    """With zeros, and a reason, for each image that is of no use."""
    vectors = stacked(faces)
    problems = {index: face.problem for index, face in enumerate(faces) if face.problem}
    proportions = np.log([face.shape[1] / face.shape[0] for face in faces])
    oddness = np.abs(proportions - np.median(proportions))
    if np.mean(oddness < 0.02) > 0.9:
        vectors[oddness > np.log(ODD_SHAPE)] = 0
        problems |= dict.fromkeys(np.flatnonzero(oddness > np.log(ODD_SHAPE)).tolist(), NOT_A_CROP)
    return vectors, problems


def _sureness(grouping: Grouping) -> float:
    return float(grouping.confidence[grouping.labels >= 0].mean())


def _in_doubt(grouping: Grouping, faces: list[Face]) -> bool:
    """One group that was not asked for has no rival to be unsure of, and may hold everyone."""
    lone = grouping.n_groups == 1 and bool(grouping.count_scores)
    enough = np.sum(grouping.labels >= 0) > 2
    sure = SURE - ERASURE_COST * np.mean([face.erased_share for face in faces])
    return bool(enough and (grouping.doubts or lone or _sureness(grouping) < sure))


def _are_turning(compared: np.ndarray) -> bool:
    unit = distinct_points(compared, signed=True).unit
    return local_dimension(find_neighbors(unit, COUNT_NEIGHBORS, signed=True)) < TURNING


def _helped(
    faces: list[Face], plain: _Attempt, compared: np.ndarray, request: Request, chosen: Any
) -> _Attempt:
    """With a network beside the gradients, if one is at hand and makes the groups clearer."""
    if (models := face_models(chosen, download=False)) is None:
        doubts = plain.grouping.doubts
        hint = (GET_A_NETWORK,) if doubts or _sureness(plain.grouping) < UNSURE else ()
        return replace(plain, grouping=replace(plain.grouping, doubts=doubts + hint))
    network, portraits = load_network(models), [face.portrait() for face in faces]
    usable = [each for each, vector in zip(portraits, plain.vectors, strict=True) if vector.any()]
    align = can_be_aligned(network, usable)
    way = "aligned" if align else "turning" if _are_turning(compared) else "unaligned"
    features = f"{FEATURES}+{models.name}+{way}"
    vectors = np.hstack([plain.vectors, embed_crops(network, portraits, way)])
    request = replace(request, way=way)
    grouping = group_vectors(vectors, request)[0]
    if align and models.name == EMBEDDING and request.wanted == Wanted():
        grouping = _without_doubles(grouping, vectors, request)
    helps = way != "unaligned" or _sureness(grouping) > _sureness(plain.grouping) - SLIGHT
    return _Attempt(features, vectors, grouping) if helps else plain


def _way(features: str) -> str | None:
    return features.rpartition("+")[2] if features.startswith(FEATURES + "+") else None


def _without_doubles(grouping: Grouping, vectors: np.ndarray, request: Request) -> Grouping:
    """Among few people a graph parts one person's poses, but dlib's distances have a scale."""
    unit, labels = unit_rows(vectors[:, N_FEATURES:]), grouping.labels
    for _ in range(3):
        labels = largest_first(joined_if_alike(unit, labels, STRANGERS, ONE_PERSON))
    if (count := int(labels.max()) + 1) == grouping.n_groups:
        return grouping
    fewer = group_vectors(vectors, replace(request, wanted=Wanted(count)))[0]
    return replace(fewer, count_scores={count: 1.0})


def _as_known(known: Known, faces: list[Face], vectors: np.ndarray, chosen: Any) -> np.ndarray:
    """A model keeps its own features."""
    _, network, way = known.features.split("+")
    models = face_models(chosen, download=False)
    if models is None or models.name != network:
        raise ValueError(
            f"the model was made with the face network {network}, which is not at hand; install"
            ' the "photos" extra and give its files with --face-models'
        )
    portraits = [face.portrait() for face in faces]
    return np.hstack([vectors, embed_crops(load_network(models), portraits, way)])


def fit_crops(
    faces: list[Face],
    features: str,
    request: Request,
    chosen_models: Any,
    known: Known | None = None,
    origins: np.ndarray | None = None,
) -> tuple[Grouping, Known]:
    """The grouping of `faces`, and everyone seen so far. `features` names the faces' vectors."""
    vectors, problems = _vectors(faces)
    if known is None:
        grouping, compared = group_vectors(vectors, request)
        best = _Attempt(features, vectors, grouping)
        if request.built_in and _in_doubt(grouping, faces):
            best = _helped(faces, best, compared, request, chosen_models)
        grouping = best.grouping
        known = Known.first(best.features, best.vectors, grouping.labels, origins)
    else:
        if request.built_in and _way(known.features):
            features, vectors = known.features, _as_known(known, faces, vectors, chosen_models)
        known.check(features, vectors)
        request = replace(request, way=_way(features))
        whole, compared = group_vectors(np.vstack([known.vectors, vectors]), request)
        batch, everyone = Batch.of(vectors, origins, known.vectors), np.arange(len(known.labels))
        grouping, known = carry_over(known, everyone, batch, compared, whole)
    return replace(grouping, reasons=grouping.reasons | problems), known
