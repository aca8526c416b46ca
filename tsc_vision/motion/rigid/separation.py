"""Measures of how clearly the two most similar groups of a segmentation are two bodies.

Residuals are sums, in which a small mover hardly shows and the sides of one box look like
several bodies. These measures do not depend on the sizes of the groups.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from ...core.spectral.graph import Graph, between_groups, groups_of
from .kernels import RANK, RESOLUTION

TERMS = (
    "discontinuity over the gap",
    "discontinuity over the speed",
    "contact",
    "residual to the other subspace",
)


@dataclass(frozen=True)
class SeparationParams:
    """How the separation of two groups is measured."""

    n_closest: int = 5  # tracks that locate the boundary between two groups
    n_around: int = 20  # tracks that give the motion on each side of it
    discontinuity_floor: float = 0.01  # ratio added so that its logarithm stays bounded
    contact_floor: float = 0.005  # share of the edges added for the same reason
    # share of a motion's energy that lens distortion leaves outside its subspace
    distortion: float = 1e-5


SEPARATION = SeparationParams()


def _step_at(place: np.ndarray, matches: np.ndarray) -> np.ndarray:
    """The step that an affine map of the nearest matches gives to a place."""
    offsets = matches[:, :2] - place
    near = np.argsort((offsets**2).sum(axis=1))[: SEPARATION.n_around]
    terms = np.column_stack([offsets[near], np.ones(len(near))])
    normal = terms.T @ terms + np.diag([1e-3, 1e-3, 0])
    return np.linalg.solve(normal, terms.T @ (matches[near, 2:] - matches[near, :2]))[2]


def _discontinuity(one: np.ndarray, other: np.ndarray) -> tuple[float, float, float]:
    """Measure the jump in motion, the gap and the speed where two sets of matches are closest."""
    few, many = sorted((one, other), key=len)
    apart = cdist(few[:, :2], many[:, :2])
    closest = np.argsort(apart.min(axis=1))[: SEPARATION.n_closest]
    partners = apart[closest].argmin(axis=1)
    middle = (few[closest, :2] + many[partners, :2]).mean(axis=0) / 2
    ours = _step_at(middle, few)
    theirs = _step_at(middle, many)
    speed = np.hypot(*ours) + np.hypot(*theirs)
    return np.hypot(*(ours - theirs)), apart[closest, partners].mean(), speed


def _discontinuity_terms(sides: list[list[np.ndarray]]) -> np.ndarray:
    """Relate the jump in motion to the gap and the speed. `sides` has both groups' matches by
    frame pair.
    """
    pairs = (
        pair for pair in zip(*sides, strict=True) if min(map(len, pair)) >= SEPARATION.n_closest
    )
    discontinuities = [_discontinuity(*pair) for pair in pairs]
    jump, *scales = np.mean(discontinuities, axis=0) + RESOLUTION if discontinuities else np.ones(3)
    return np.log(jump / np.array(scales) + SEPARATION.discontinuity_floor)


def _subspace_errors(
    views: list[np.ndarray], weight: np.ndarray, groups: list[np.ndarray]
) -> np.ndarray:
    """The median squared distance of each group's tracks (rows) to each group's subspace."""
    errors, judged = np.zeros((2, len(weight), len(groups)))
    for view in views:
        seen = ~np.isnan(view).any(axis=1)
        for label, members in enumerate(groups):
            if len(own := members[seen[members]]) > RANK + 2:
                centred = view - np.average(view[own], axis=0, weights=weight[own])
                axes = np.linalg.eigh(centred[own].T * weight[own] @ centred[own])[1]
                # One direction more than a body has leaves room for perspective.
                errors[seen, label] += ((centred[seen] @ axes[:, : -RANK - 1]) ** 2).sum(axis=1)
                judged[seen, label] += 1
    means = np.ma.masked_where(judged == 0, errors / np.maximum(judged, 1))
    return np.array([np.ma.median(means[members], axis=0).filled(np.nan) for members in groups])


def _foreignness(errors: np.ndarray, sizes: np.ndarray, travel: np.ndarray) -> np.ndarray:
    """Return the logarithm of each group's residual to another's subspace over that to its own."""
    own = errors.diagonal()
    floor = RESOLUTION**2 + np.nansum(own * sizes) / sizes.sum() + SEPARATION.distortion * travel
    return np.nan_to_num(np.log((errors + floor[:, None]) / (own + floor)[:, None]))


def least_separation(
    labels: np.ndarray,
    matches: np.ndarray,
    views: list[np.ndarray],
    weight: np.ndarray,
    touching: Graph,
) -> np.ndarray:
    """Each of `TERMS` for the pair of groups in which it is least; zeros for a single group."""
    if len(groups := groups_of(labels)) < 2:
        return np.zeros(len(TERMS))
    squares = ((matches[..., 2:] - matches[..., :2]) ** 2).sum(axis=2)
    travel = np.ma.masked_invalid(squares).mean(axis=0).filled(0)
    usual_travel = np.array([np.median(travel[members]) for members in groups])
    errors = _subspace_errors(views, weight, groups)
    foreign = _foreignness(errors, np.bincount(labels), usual_travel)
    contacts = between_groups(touching, labels).toarray()
    contacts = contacts / contacts.sum(axis=1, keepdims=True)
    sides = [[pair[~np.isnan(pair[:, 0])] for pair in matches[::2, members]] for members in groups]
    rows = []
    for a, b in combinations(range(len(groups)), 2):
        contact = -np.log(contacts[a, b] + contacts[b, a] + SEPARATION.contact_floor)
        jumps = _discontinuity_terms([sides[a], sides[b]])
        rows.append([*jumps, contact, min(foreign[a, b], foreign[b, a])])
    return np.min(rows, axis=0)
