"""Where a track's own motion says little, the tracks around it decide."""

import numpy as np
from scipy.spatial import cKDTree

N_AROUND = 12
SUPPORT = 0.25  # share of the surrounding weight that lets a doubtful track keep its label


def follow_surroundings(
    tracks: np.ndarray, labels: np.ndarray, weights: np.ndarray, movable: np.ndarray
) -> np.ndarray:
    """`movable` tracks of under half the full weight give up a label foreign to where they start.

    A corner on an occluding edge moves like neither side, and by chance like some distant body.
    """
    seen = ~np.isnan(tracks[..., 0])
    first, doubtful, settled = seen.argmax(axis=1), movable & (weights < 0.5), labels.copy()
    for frame in np.unique(first[doubtful]):
        present, asking = np.flatnonzero(seen[:, frame]), doubtful & (first == frame)
        if len(present) > N_AROUND:
            nearest = cKDTree(tracks[present, frame]).query(tracks[asking, frame], N_AROUND)[1]
            around = present[nearest]
            votes = np.einsum(
                "ijg,ij->ig", np.eye(labels.max() + 1)[labels[around]], weights[around]
            )
            foreign = votes[np.arange(len(votes)), labels[asking]] < SUPPORT * votes.sum(axis=1)
            settled[asking] = np.where(foreign, votes.argmax(axis=1), labels[asking])
    return settled
