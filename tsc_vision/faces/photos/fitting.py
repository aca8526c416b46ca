"""From embeddings to people, alone or among those already known."""

import numpy as np

from ...core.clustering import CLUSTERING
from ...core.grouping import CountConstraint, Grouping
from ...core.neighbors.exact import strongest_among
from ...core.points import distinct_points, unit_rows
from ...core.subspaces.bases import subsample
from ...networks.face_models import EMBEDDING
from ..gallery.gallery import Batch, Gallery, carry_over
from .identities import ImpostorDistribution, estimate_impostors, group_identities, one_per_photo

OWN_EMBEDDINGS = "given embeddings"
DLIB_IMPOSTORS = ImpostorDistribution(
    0.565, 0.061
)  # of dlib's network, over all pairs of faces in an LFW sample
FEW_KNOWN = 5000  # faces; up to here all are grouped anew with each batch


def _concerned(gallery: Gallery, embeddings: np.ndarray, constraint: CountConstraint) -> np.ndarray:
    """Return the gallery rows to regroup with a batch. In a large gallery, these are its
    nearest.
    """
    if len(gallery.labels) <= FEW_KNOWN or constraint != CountConstraint():
        return np.arange(len(gallery.labels))
    near = strongest_among(
        unit_rows(embeddings), unit_rows(gallery.vectors), CLUSTERING.n_neighbors, True
    )
    return np.unique(near.indices)


def fit_embeddings(
    embeddings: np.ndarray,
    photos: np.ndarray,
    features: str,
    constraint: CountConstraint,
    gallery: Gallery | None = None,
    origins: np.ndarray | None = None,
) -> tuple[Grouping, Gallery]:
    """The grouping of these faces, and everyone seen so far. `photos` numbers each one's photo."""
    impostors = DLIB_IMPOSTORS if features == EMBEDDING else None
    declared = features == OWN_EMBEDDINGS  # the user said which faces are different people
    if gallery is None:
        grouping = group_identities(embeddings, photos, constraint, impostors)
        grouping = one_per_photo(grouping, photos, declared).largest_first()
        return grouping, Gallery.first(features, embeddings, grouping.labels, origins)
    gallery.check(features, embeddings)
    rows = _concerned(gallery, embeddings, constraint)
    if impostors is None and len(rows) < len(gallery.labels):
        impostors = estimate_impostors(distinct_points(subsample(gallery.vectors, 1000), True).unit)
    together = np.vstack([gallery.vectors[rows], embeddings])
    numbers = np.concatenate([photos.max() + 1 + np.arange(len(rows)), photos])
    joint = group_identities(
        together, numbers, constraint, impostors, len(gallery.labels) + len(photos)
    )
    joint = one_per_photo(joint, numbers, declared)
    batch = Batch.of(embeddings, origins, gallery.vectors[rows])
    batch = Batch(batch.vectors, batch.origins, np.append(rows, -1)[batch.twins])
    grouping, gallery = carry_over(gallery, rows, batch, together, joint)
    return one_per_photo(grouping, photos, always=True) if declared else grouping, gallery
