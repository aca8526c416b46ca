"""A vote among nearby tracks, for tracks whose own motion is uninformative."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree


@dataclass(frozen=True)
class VoteParams:
    """The vote among neighbouring tracks."""

    n_voters: int = 12  # nearest tracks in the frame where a track starts
    min_support: float = 0.25  # share of their weight that lets an uncertain track keep its label


VOTE = VoteParams()


def spatial_vote(
    tracks: np.ndarray, labels: np.ndarray, weights: np.ndarray, movable: np.ndarray
) -> np.ndarray:
    """Relabel each `movable` track of low weight if the tracks around its start reject its
    label.

    A corner on an occluding edge moves like neither side, and may by chance move like a distant
    body.
    """
    seen = ~np.isnan(tracks[..., 0])
    first = seen.argmax(axis=1)
    doubtful = movable & (weights < 0.5)
    settled = labels.copy()
    for frame in np.unique(first[doubtful]):
        present = np.flatnonzero(seen[:, frame])
        asking = doubtful & (first == frame)
        if len(present) > VOTE.n_voters:
            nearest = cKDTree(tracks[present, frame]).query(tracks[asking, frame], VOTE.n_voters)[1]
            around = present[nearest]
            votes = np.einsum(
                "ijg,ij->ig", np.eye(labels.max() + 1)[labels[around]], weights[around]
            )
            foreign = votes[np.arange(len(votes)), labels[asking]] < VOTE.min_support * votes.sum(
                axis=1
            )
            settled[asking] = np.where(foreign, votes.argmax(axis=1), labels[asking])
    return settled
