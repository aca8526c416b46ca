"""Grouping of described crops: by gradients first, and with a face network if doubt remains."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.clustering import CLUSTERING
from ...core.grouping import CountConstraint, Grouping
from ...core.neighbors.search import find_neighbors
from ...core.points import distinct_points, unit_rows
from ...core.selection.views import local_dimension
from ...core.spectral.graph import largest_first
from ...networks.face_models import EMBEDDING, models_for_crops
from ...networks.faces import load_network
from ..gallery.gallery import Batch, Gallery, carry_over
from ..photos.impostors import DLIB_IMPOSTORS, joined_if_alike
from .describe import Face, stacked
from .embedding import can_be_aligned, embed_crops
from .features import FEATURES, N_FEATURES
from .grouping import Request, group_vectors


@dataclass(frozen=True)
class CropParams:
    """When the face network joins the gradient features."""

    confident: float = 0.94  # mean confidence from which the gradients are used alone
    unconfident: float = 0.75  # mean confidence below which the user is told how to get a network
    # confidence that erasing all pixels would cost, which no network restores
    erasure_cost: float = 0.1
    confidence_tolerance: float = 0.03  # loss of mean confidence that is within chance
    # intrinsic dimension below which the crops are heads that turn to profile
    turning_dimension: int = 4
    same_person: float = 3.83  # impostor deviations by which two groups must be close to be merged
    # factor from the usual aspect ratio beyond which an image is no crop
    max_aspect_change: float = 1.35
    same_aspect: float = 0.02  # change of the ratio's logarithm that rounding may make
    min_same_aspect: float = 0.9  # share of the images that must have one ratio, for it to be usual


CROPS = CropParams()
NOT_A_CROP = "its shape is unlike that of the other crops"
GET_A_NETWORK = (
    "these faces vary in more than lighting, where a face network helps: install the"
    ' "photos" extra and give `face_network`, which fetches one'
)


@dataclass(frozen=True)
class _Attempt:
    features: str
    vectors: np.ndarray
    grouping: Grouping


def _vectors(faces: list[Face]) -> tuple[np.ndarray, dict[int, str]]:
    """Stack the vectors. An unusable image gets zeros, and a reason."""
    vectors = stacked(faces)
    problems = {index: face.problem for index, face in enumerate(faces) if face.problem}
    proportions = np.log([face.shape[1] / face.shape[0] for face in faces])
    oddness = np.abs(proportions - np.median(proportions))
    if np.mean(oddness < CROPS.same_aspect) > CROPS.min_same_aspect:
        odd = np.flatnonzero(oddness > np.log(CROPS.max_aspect_change))
        vectors[odd] = 0
        problems |= dict.fromkeys(odd.tolist(), NOT_A_CROP)
    return vectors, problems


def _mean_confidence(grouping: Grouping) -> float:
    return float(grouping.confidence[grouping.labels >= 0].mean())


def _is_uncertain(grouping: Grouping, faces: list[Face]) -> bool:
    """Tell whether the result needs the network. A single group may hold everyone, so it does."""
    lone = grouping.n_groups == 1 and bool(grouping.count_scores)
    enough = np.sum(grouping.labels >= 0) > 2
    sure = CROPS.confident - CROPS.erasure_cost * np.mean([face.erased_share for face in faces])
    return bool(enough and (grouping.warnings or lone or _mean_confidence(grouping) < sure))


def _are_turning(compared: np.ndarray) -> bool:
    unit = distinct_points(compared, signed=True).unit
    neighbors = find_neighbors(unit, CLUSTERING.n_neighbors, signed=True)
    return local_dimension(neighbors) < CROPS.turning_dimension


def _with_network(
    faces: list[Face], plain: _Attempt, compared: np.ndarray, request: Request, chosen: Any
) -> _Attempt:
    """Group again with a face network, if there is one, and keep the clearer result."""
    if (models := models_for_crops(chosen, may_download=bool(request.network))) is None:
        warnings = plain.grouping.warnings
        is_doubtful = warnings or _mean_confidence(plain.grouping) < CROPS.unconfident
        hint = (GET_A_NETWORK,) if is_doubtful else ()
        return replace(plain, grouping=replace(plain.grouping, warnings=warnings + hint))
    network = load_network(models)
    portraits = [face.portrait() for face in faces]
    usable = [each for each, vector in zip(portraits, plain.vectors, strict=True) if vector.any()]
    align = can_be_aligned(network, usable)
    fusion = "aligned" if align else "turning" if _are_turning(compared) else "unaligned"
    features = f"{FEATURES}+{models.name}+{fusion}"
    vectors = np.hstack([plain.vectors, embed_crops(network, portraits, fusion)])
    request = replace(request, fusion=fusion)
    grouping = group_vectors(vectors, request)[0]
    if align and models.name == EMBEDDING and request.constraint == CountConstraint():
        grouping = _merge_same_people(grouping, vectors, request)
    least = _mean_confidence(plain.grouping) - CROPS.confidence_tolerance
    helps = request.network or fusion != "unaligned" or _mean_confidence(grouping) > least
    return _Attempt(features, vectors, grouping) if helps else plain


def network_of(features: str) -> str | None:
    """The face network in a model's name for its features, which is GRADIENTS+NETWORK+FUSION."""
    return features.split("+")[1] if _fusion_of(features) else None


def _fusion_of(features: str) -> str | None:
    return features.rpartition("+")[2] if features.startswith(FEATURES + "+") else None


def _merge_same_people(grouping: Grouping, vectors: np.ndarray, request: Request) -> Grouping:
    """Merge groups that dlib's calibrated distances show to be one person.

    Among few people, the graph alone tends to split one person by pose.
    """
    unit = unit_rows(vectors[:, N_FEATURES:])
    labels = grouping.labels
    for _ in range(3):
        labels = largest_first(joined_if_alike(unit, labels, DLIB_IMPOSTORS, CROPS.same_person))
    if (count := int(labels.max()) + 1) == grouping.n_groups:
        return grouping
    fewer = group_vectors(vectors, replace(request, constraint=CountConstraint(count)))[0]
    return replace(fewer, count_scores={count: 1.0})


def _with_gallery_features(
    gallery: Gallery, faces: list[Face], vectors: np.ndarray, chosen: Any
) -> np.ndarray:
    """Append the embeddings of the network that the gallery was made with."""
    _, network, fusion = gallery.features.split("+")
    models = models_for_crops(chosen, may_download=False)
    if models is None or models.name != network:
        raise ValueError(
            f"the model was made with the face network {network}, which is not at hand; install"
            ' the "photos" extra and give its files as `face_models`'
        )
    portraits = [face.portrait() for face in faces]
    return np.hstack([vectors, embed_crops(load_network(models), portraits, fusion)])


def fit_crops(
    faces: list[Face],
    features: str,
    request: Request,
    chosen_models: Any,
    gallery: Gallery | None = None,
    origins: np.ndarray | None = None,
) -> tuple[Grouping, Gallery]:
    """The grouping of `faces`, and everyone seen so far. `features` names the faces' vectors."""
    vectors, problems = _vectors(faces)
    if gallery is None:
        grouping, compared = group_vectors(vectors, request)
        best = _Attempt(features, vectors, grouping)
        wanted = _is_uncertain(grouping, faces) if request.network is None else request.network
        if request.built_in and wanted:
            best = _with_network(faces, best, compared, request, chosen_models)
        grouping = best.grouping
        gallery = Gallery.first(best.features, best.vectors, grouping.labels, origins)
    else:
        uses_network = bool(_fusion_of(gallery.features))
        if request.network not in (None, uses_network):
            how = "with" if uses_network else "without"
            raise ValueError(f"the model was made {how} a face network, and so must this run be")
        if request.built_in and uses_network:
            features = gallery.features
            vectors = _with_gallery_features(gallery, faces, vectors, chosen_models)
        gallery.check(features, vectors)
        request = replace(request, fusion=_fusion_of(features))
        whole, compared = group_vectors(np.vstack([gallery.vectors, vectors]), request)
        everyone = np.arange(len(gallery.labels))
        batch = Batch.of(vectors, origins).beside(gallery, everyone)
        grouping, gallery = carry_over(gallery, everyone, batch, compared, whole)
    return replace(grouping, reasons=grouping.reasons | problems), gallery
