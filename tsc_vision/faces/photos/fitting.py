"""From embeddings to people, alone or among those already known."""

from dataclasses import replace

import numpy as np

from ...core.grouping import CountConstraint, Grouping
from ...core.links.model import N_NEIGHBORS, Kind
from ...core.neighbors.exact import strongest_among
from ...core.points import unit_rows
from ...core.subspaces.bases import subsample
from ...networks.face_models import EMBEDDING
from ..gallery.gallery import Batch, Gallery, carry_over, photo_numbers
from .identities import FaceSet, group_identities, one_per_photo, without_crowds
from .impostors import DLIB_IMPOSTORS
from .review import warnings_for_mixtures, warnings_for_people

OWN_EMBEDDINGS = "given embeddings"
FEW_KNOWN = 5000  # faces; up to here all are grouped anew with each batch
REDETECTED = 0.93  # correlation that dlib's vectors of one face keep when the detector changes
REDETECTED_ELSEWHERE = 0.6  # the same for other networks, whose strangers correlate near 0


def _nearby(
    gallery: Gallery, embeddings: np.ndarray, constraint: CountConstraint
) -> tuple[np.ndarray, np.ndarray]:
    """The gallery rows to regroup with a batch, and further rows that only give evidence.

    In a large gallery the first are the batch's neighbours.
    The others are the neighbours of those, and a sample that shows how far apart strangers lie.
    """
    everyone = np.arange(len(gallery.labels))
    if len(everyone) <= FEW_KNOWN or constraint != CountConstraint():
        return everyone, everyone[:0]
    known = unit_rows(gallery.vectors)
    rows = np.unique(strongest_among(unit_rows(embeddings), known, N_NEIGHBORS, True).indices)
    around = strongest_among(known[rows], known, N_NEIGHBORS + 1, signed=True).indices
    return rows, np.setdiff1d(np.append(around, subsample(everyone)), rows)


def _people_among(
    vectors: np.ndarray,
    photos: np.ndarray,
    quality: np.ndarray,
    features: str,
    constraint: CountConstraint,
) -> Grouping:
    faces = FaceSet(vectors, photos, np.nan_to_num(quality, nan=1))
    grouping = group_identities(
        faces, constraint, Kind.DLIB_FACES if features == EMBEDDING else Kind.FACES
    )
    grouping = without_crowds(grouping, faces)
    # With embeddings of their own, the user said which faces are different people.
    return one_per_photo(grouping, photos, always=features == OWN_EMBEDDINGS)


def _later_batch(
    batch: Batch, photos: np.ndarray, constraint: CountConstraint, gallery: Gallery
) -> tuple[Grouping, Gallery]:
    rows, further = _nearby(gallery, batch.vectors, constraint)
    least = REDETECTED if gallery.features == EMBEDDING else REDETECTED_ELSEWHERE
    batch = batch.beside(gallery, rows).with_redetections(gallery, least)
    # A face that is given again must not match itself, so it takes its twin's vector.
    again = np.where(batch.twins[:, None] < 0, batch.vectors, gallery.vectors[batch.twins])
    known = np.append(further, rows)
    vectors = np.vstack([gallery.vectors[known], again])
    all_photos = np.append(photos.max() + 1 + photo_numbers(gallery.origins[known]), photos)
    quality = np.append(gallery.quality[known], batch.quality)
    joint = _people_among(vectors, all_photos, quality, gallery.features, constraint)
    joint = joint.spread(np.arange(len(further), len(vectors)), {})
    grouping, gallery = carry_over(gallery, rows, batch, vectors[len(further) :], joint)
    is_declared = gallery.features == OWN_EMBEDDINGS
    return one_per_photo(grouping, photos, always=True) if is_declared else grouping, gallery


def fit_embeddings(
    batch: Batch,
    photos: np.ndarray,
    features: str,
    constraint: CountConstraint,
    gallery: Gallery | None = None,
) -> tuple[Grouping, Gallery]:
    """The grouping of the `batch`, and everyone seen so far. `photos` numbers each face's photo."""
    if gallery is not None:
        gallery.check(features, batch.vectors)
    if not len(photos):
        nobody = Grouping(np.empty(0, int), np.empty(0))
        return nobody, gallery or Gallery.first(features, batch.vectors, nobody.labels)
    if gallery is not None and len(gallery.labels):
        grouping, gallery = _later_batch(batch, photos, constraint, gallery)
    else:
        grouping = _people_among(batch.vectors, photos, batch.quality, features, constraint)
        grouping = grouping.largest_first()
        if gallery is None:
            labels = grouping.labels
            gallery = Gallery.first(features, batch.vectors, labels, batch.origins, batch.quality)
        else:
            empty = replace(gallery, vectors=batch.vectors[:0])
            grouping, gallery = carry_over(empty, np.empty(0, int), batch, batch.vectors, grouping)
    warnings = warnings_for_people(grouping, batch.quality, features != EMBEDDING)
    prior = DLIB_IMPOSTORS if features == EMBEDDING else None
    warnings += warnings_for_mixtures(batch.vectors, grouping, prior)
    return replace(grouping, warnings=grouping.warnings + warnings), gallery
