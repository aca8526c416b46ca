"""From embeddings to people, alone or among those already known."""

import numpy as np

from ...core.clustering import COUNT_NEIGHBORS
from ...core.contract import Grouping, Wanted
from ...core.neighbors.exact import strongest_among
from ...core.points import distinct_points, unit_rows
from ...core.subspaces import thinned
from ..people.known import Batch, Known, carry_over
from .identities import Strangers, group_identities, measure_strangers, one_per_photo
from .sources import EMBEDDING

OWN_EMBEDDINGS = "given embeddings"
STRANGERS = Strangers(0.565, 0.061)  # of dlib's network, over all pairs of faces in an LFW sample
FEW_KNOWN = 5000  # faces; up to here all are grouped anew with each batch


def _concerned(known: Known, embeddings: np.ndarray, wanted: Wanted) -> np.ndarray:
    """The known faces that a batch can bear on: in a large album, only its nearest."""
    if len(known.labels) <= FEW_KNOWN or wanted != Wanted():
        return np.arange(len(known.labels))
    near = strongest_among(unit_rows(embeddings), unit_rows(known.vectors), COUNT_NEIGHBORS, True)
    return np.unique(near.indices)


def fit_embeddings(
    embeddings: np.ndarray,
    photos: np.ndarray,
    features: str,
    wanted: Wanted,
    known: Known | None = None,
    origins: np.ndarray | None = None,
) -> tuple[Grouping, Known]:
    """The grouping of these faces, and everyone seen so far. `photos` numbers each one's photo."""
    strangers = STRANGERS if features == EMBEDDING else None
    declared = features == OWN_EMBEDDINGS  # the user said which faces are different people
    if known is None:
        grouping = group_identities(embeddings, photos, wanted, strangers)
        grouping = one_per_photo(grouping, photos, declared).largest_first()
        return grouping, Known.first(features, embeddings, grouping.labels, origins)
    known.check(features, embeddings)
    rows = _concerned(known, embeddings, wanted)
    if strangers is None and len(rows) < len(known.labels):
        strangers = measure_strangers(distinct_points(thinned(known.vectors, 1000), True).unit)
    together = np.vstack([known.vectors[rows], embeddings])
    numbers = np.concatenate([photos.max() + 1 + np.arange(len(rows)), photos])
    joint = group_identities(together, numbers, wanted, strangers, len(known.labels) + len(photos))
    joint = one_per_photo(joint, numbers, declared)
    batch = Batch.of(embeddings, origins, known.vectors[rows])
    batch = Batch(batch.vectors, batch.origins, np.append(rows, -1)[batch.twins])
    grouping, known = carry_over(known, rows, batch, together, joint)
    return one_per_photo(grouping, photos, always=True) if declared else grouping, known
