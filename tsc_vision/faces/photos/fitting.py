"""From embeddings to people, alone or among those already known."""

from dataclasses import replace

import numpy as np

from ...core.clustering import CLUSTERING
from ...core.grouping import CountConstraint, Grouping
from ...core.neighbors.exact import strongest_among
from ...core.points import distinct_points, unit_rows
from ...core.subspaces.bases import subsample
from ...networks.face_models import EMBEDDING
from ..gallery.gallery import Batch, Gallery, carry_over
from .identities import FaceSet, estimate_impostors, group_identities, one_per_photo
from .impostors import DLIB_IMPOSTORS
from .quality import QUALITY
from .review import warnings_for_mixtures, warnings_for_people

OWN_EMBEDDINGS = "given embeddings"
FEW_KNOWN = 5000  # faces; up to here all are grouped anew with each batch
REDETECTED = 0.93  # correlation that dlib's vectors of one face keep when the detector changes
REDETECTED_ELSEWHERE = 0.6  # the same for other networks, whose strangers correlate near 0


def _concerned(gallery: Gallery, embeddings: np.ndarray, constraint: CountConstraint) -> np.ndarray:
    """The gallery rows to regroup with a batch. In a large gallery, these are its nearest."""
    if len(gallery.labels) <= FEW_KNOWN or constraint != CountConstraint():
        return np.arange(len(gallery.labels))
    unit = unit_rows(embeddings)
    known = unit_rows(gallery.vectors)
    return np.unique(strongest_among(unit, known, CLUSTERING.n_neighbors, signed=True).indices)


def _are_good(quality: np.ndarray) -> np.ndarray:
    return np.isnan(quality) | (quality >= QUALITY.good)


def _first_batch(
    batch: Batch, photos: np.ndarray, features: str, constraint: CountConstraint
) -> Grouping:
    faces = FaceSet(batch.vectors, photos, _are_good(batch.quality))
    grouping = group_identities(
        faces, constraint, DLIB_IMPOSTORS if features == EMBEDDING else None
    )
    return one_per_photo(grouping, photos, always=features == OWN_EMBEDDINGS).largest_first()


def _later_batch(
    batch: Batch, photos: np.ndarray, constraint: CountConstraint, gallery: Gallery
) -> tuple[Grouping, Gallery]:
    impostors = DLIB_IMPOSTORS if gallery.features == EMBEDDING else None
    declared = gallery.features == OWN_EMBEDDINGS  # the user said which faces are different people
    rows = _concerned(gallery, batch.vectors, constraint)
    if len(rows) < len(gallery.labels):
        sample = gallery.vectors[subsample(np.flatnonzero(_are_good(gallery.quality)), 1000)]
        impostors = (
            estimate_impostors(distinct_points(sample, signed=True).unit, impostors)
            if len(sample) > CLUSTERING.n_neighbors
            else impostors
        )
    least = REDETECTED if gallery.features == EMBEDDING else REDETECTED_ELSEWHERE
    batch = batch.beside(gallery, rows).with_redetections(gallery, least)
    # A face that is given again must not match itself, so it takes its twin's vector.
    again = np.where(batch.twins[:, None] < 0, batch.vectors, gallery.vectors[batch.twins])
    faces = FaceSet(
        np.vstack([gallery.vectors[rows], again]),
        np.concatenate([photos.max() + 1 + np.arange(len(rows)), photos]),
        _are_good(np.append(gallery.quality[rows], batch.quality)),
    )
    others = np.delete(gallery.labels, rows)
    n_others = len(np.setdiff1d(others, gallery.labels[rows])) + int(np.sum(others < 0))
    joint = one_per_photo(
        group_identities(faces, constraint, impostors, n_others), faces.photos, declared
    )
    grouping, gallery = carry_over(gallery, rows, batch, faces.points, joint)
    return one_per_photo(grouping, photos, always=True) if declared else grouping, gallery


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
    if gallery is None:
        grouping = _first_batch(batch, photos, features, constraint)
        gallery = Gallery.first(
            features, batch.vectors, grouping.labels, batch.origins, batch.quality
        )
    elif not len(gallery.labels):
        empty = replace(gallery, vectors=batch.vectors[:0])
        first = _first_batch(batch, photos, features, constraint)
        grouping, gallery = carry_over(empty, np.empty(0, int), batch, batch.vectors, first)
    else:
        grouping, gallery = _later_batch(batch, photos, constraint, gallery)
    warnings = warnings_for_people(grouping, _are_good(batch.quality), features != EMBEDDING)
    prior = DLIB_IMPOSTORS if features == EMBEDDING else None
    warnings += warnings_for_mixtures(batch.vectors, grouping, prior)
    return replace(grouping, warnings=grouping.warnings + warnings), gallery
