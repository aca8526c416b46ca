"""People known from earlier batches keep their labels."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.contract import Grouping
from ...core.neighbors.exact import strongest_among
from ...core.points import distinct_points, unit_rows
from ...core.spectral.graph import groups_of, largest_first


@dataclass(frozen=True)
class Known:
    """Every face seen so far: its raw vector and its label. `features` names the vectors' kind."""

    features: str
    vectors: np.ndarray
    labels: np.ndarray

    def check(self, features: str, vectors: np.ndarray) -> None:
        if (features, vectors.shape[1]) != (self.features, self.vectors.shape[1]):
            raise ValueError(
                f"the model was made with other features: {self.features}"
                f" ({self.vectors.shape[1]} numbers), not {features} ({vectors.shape[1]})"
            )


def carry_over(known: Known, vectors: np.ndarray, joint: Grouping) -> tuple[Grouping, Known]:
    """Name the groups of `joint`, a grouping of the known faces followed by the new `vectors`.

    A face that had a label keeps it. Any other takes that of the nearest labelled face in its
    group, and a group without one opens a new label. Returns the new faces' grouping.
    """
    everything = np.vstack([known.vectors, vectors])
    owner, n_known = distinct_points(everything, signed=True).owner, len(known.labels)
    by_point = np.full(owner.max() + 2, -1)
    np.maximum.at(by_point, owner[:n_known], known.labels)
    labels = by_point[owner]  # a face given again is the face that it was
    labels[:n_known] = known.labels
    for members in groups_of(joint.labels):
        named, waiting = members[labels[members] >= 0], members[labels[members] < 0]
        if len(named) and len(waiting):
            queries, anchors = unit_rows(everything[waiting]), unit_rows(everything[named])
            labels[waiting] = labels[
                named[strongest_among(queries, anchors, 1, True).indices[:, 0]]
            ]
    opened = largest_first(np.where(labels < 0, joint.labels, -1))
    labels = np.where(opened >= 0, opened + known.labels.max() + 1, labels)

    reasons = {item: why for item, why in joint.reasons.items() if labels[item] < 0}
    batch = replace(joint, labels=labels, reasons=reasons, count_scores={})
    kept = ~np.isin(owner, owner[:n_known]) | (np.arange(len(owner)) < n_known)
    updated = Known(known.features, everything[kept], labels[kept])
    return batch.spread(np.arange(n_known, len(owner)), {}), updated
