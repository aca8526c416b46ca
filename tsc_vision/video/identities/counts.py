"""How many individuals there are: as the user says, as a closed arena shows, or as they come."""

import warnings

import numpy as np

from ...core.grouping import CountConstraint
from ...core.spectral.graph import groups_of
from ...progress import counted
from .grouping import IDENTITIES, Evidence
from .tracklets import Sightings, Tracklets

PLAINLY = 0.25  # share of the frames with a mover in which at least a number of them must be seen
COMPARABLE = 0.3  # share of the usual area from which a mover is no fragment of another
LESSER = 0.4  # share of its whole's pixels, over all frames, that a part stays under
PART = 0.8  # share of its frames in which a part lies on its whole


def _at_once(seen: Sightings) -> tuple[int, int]:
    """The number of movers that are plainly seen at once, and the sightings of so many."""
    frames = seen.frame[seen.area > COMPARABLE * np.median(seen.area)]
    counts = np.unique(frames, return_counts=True)[1]
    usual = int(np.quantile(counts, 1 - PLAINLY))
    return usual, np.minimum(counts, usual).sum()


def _without_parts(seen: Sightings, near: Tracklets, labels: np.ndarray) -> np.ndarray:
    """What is hardly seen apart from a much larger or more lasting object is a part of it."""
    members = groups_of(labels)
    wholes = np.arange(len(members))
    for rows in sorted(filter(len, members), key=lambda rows: -seen.area[rows].sum()):
        beside = near.nearest[rows]
        other = np.bincount(wholes[labels[beside]]).argmax()
        is_on_it = near.is_near[rows] & (wholes[labels[beside]] == other)
        is_on_it &= seen.area[beside] > seen.area[rows]
        is_lesser = seen.area[rows].sum() < LESSER * seen.area[members[other]].sum()
        if is_on_it.mean() > PART and is_lesser:
            wholes[labels[rows[0]]] = other
    return wholes[labels]


def _joined(labels: np.ndarray, near: Tracklets) -> np.ndarray:
    """A sighting without a label takes that of one which it touches."""
    return np.where((labels == 0) & near.is_near, labels[near.nearest], labels)


def _without_a_count(seen: Sightings, evidence: Evidence, n_frames: int) -> tuple[np.ndarray, ...]:
    """If the same ones are seen throughout, their number serves as a count. Others are added."""
    count, n_seen = _at_once(seen)
    is_steady = n_seen > IDENTITIES.closed * count * n_frames
    if not (is_steady and evidence.is_closed(labels := evidence.under_a_count(count))):
        return evidence.coming_and_going(), np.zeros(len(seen.frame), bool)
    joined = _joined(labels, evidence.tracklets) * np.isin(seen.track, seen.track[labels > 0])
    return np.where(joined > 0, joined, count + seen.track), labels > 0


def individuals(
    seen: Sightings, evidence: Evidence, constraint: CountConstraint, n_frames: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each sighting's label, and whether its individual stays throughout."""
    if not constraint.count:
        labels, stays = _without_a_count(seen, evidence, n_frames)
        wholes = _without_parts(seen, evidence.tracklets, labels)
        _, firsts, which = np.unique(wholes, return_index=True, return_inverse=True)
        if len(firsts) < (constraint.maximum or np.inf):
            return 1 + np.argsort(np.argsort(firsts))[which], stays & (wholes == labels)
    count = (constraint.count or constraint.maximum or 1) - 1
    labels = evidence.under_a_count(count) if count else np.zeros(len(seen.frame), int)
    return _joined(labels, evidence.tracklets), (labels > 0) & bool(constraint.count)


def warn_of_count(seen: Sightings, n_found: int, constraint: CountConstraint) -> None:
    fewest = constraint.count or constraint.minimum or 1
    most = constraint.count or constraint.maximum
    if n_found + 1 < fewest:
        message = (
            f"only {counted(n_found, 'mover')} and the background were found, not {fewest} groups"
        )
        warnings.warn(message, stacklevel=2)
    if most and len(seen.frame) and (at_once := _at_once(seen)[0]) >= most:
        warnings.warn(
            f"{counted(at_once, 'mover')} can be seen at once, so some are left out; the count"
            f" includes the background, and would be at least {at_once + 1}",
            stacklevel=2,
        )
