"""How plainly the two most alike groups of a segmentation are two bodies.

Misfits are totals, in which a small mover hardly shows and the sides of one box look like
several things. These measures do not depend on the groups' sizes.
"""

from itertools import combinations

import numpy as np
from scipy.spatial.distance import cdist

from ...core.spectral.graph import Graph, between_groups, groups_of
from .peers import RANK, RESOLUTION

TERMS = ("seam over its width", "seam over the speed", "contact", "foreign subspace")
N_CLOSEST, N_AROUND = 5, 20  # tracks that locate a seam, and that give the motion on each side
FAINTEST_SEAM, FAINTEST_CONTACT = 0.01, 0.005  # so that the logarithms stay bounded
DRIFT = 1e-5  # share of a motion's energy that lens distortion leaves outside its subspace


def _step_at(place: np.ndarray, matches: np.ndarray) -> np.ndarray:
    """The step that an affine map of the nearest matches gives to a place."""
    offsets = matches[:, :2] - place
    near = np.argsort((offsets**2).sum(axis=1))[:N_AROUND]
    terms = np.column_stack([offsets[near], np.ones(len(near))])
    normal = terms.T @ terms + np.diag([1e-3, 1e-3, 0])
    return np.linalg.solve(normal, terms.T @ (matches[near, 2:] - matches[near, :2]))[2]


def _seam(one: np.ndarray, other: np.ndarray) -> tuple[float, float, float]:
    """Where two sets of matches come nearest: the jump in motion, their gap and their speed."""
    few, many = sorted((one, other), key=len)
    apart = cdist(few[:, :2], many[:, :2])
    closest = np.argsort(apart.min(axis=1))[:N_CLOSEST]
    partners = apart[closest].argmin(axis=1)
    middle = (few[closest, :2] + many[partners, :2]).mean(axis=0) / 2
    ours, theirs = _step_at(middle, few), _step_at(middle, many)
    speed = np.hypot(*ours) + np.hypot(*theirs)
    return np.hypot(*(ours - theirs)), apart[closest, partners].mean(), speed


def _seam_terms(sides: list[list[np.ndarray]]) -> np.ndarray:
    """The faces of one body meet without a jump. `sides` has both groups' matches by frame pair."""
    seams = [_seam(*pair) for pair in zip(*sides, strict=True) if min(map(len, pair)) >= N_CLOSEST]
    jump, *scales = np.mean(seams, axis=0) + RESOLUTION if seams else np.ones(3)
    return np.log(jump / np.array(scales) + FAINTEST_SEAM)


def _subspace_errors(
    views: list[np.ndarray], trust: np.ndarray, groups: list[np.ndarray]
) -> np.ndarray:
    """The median squared distance of each group's tracks (rows) to each group's subspace."""
    errors, judged = np.zeros((2, len(trust), len(groups)))
    for view in views:
        seen = ~np.isnan(view).any(axis=1)
        for label, members in enumerate(groups):
            if len(own := members[seen[members]]) > RANK + 2:
                centred = view - np.average(view[own], axis=0, weights=trust[own])
                axes = np.linalg.eigh(centred[own].T * trust[own] @ centred[own])[1]
                # One direction more than a body has leaves room for perspective.
                errors[seen, label] += ((centred[seen] @ axes[:, : -RANK - 1]) ** 2).sum(axis=1)
                judged[seen, label] += 1
    means = np.ma.masked_where(judged == 0, errors / np.maximum(judged, 1))
    return np.array([np.ma.median(means[members], axis=0).filled(np.nan) for members in groups])


def _foreignness(errors: np.ndarray, sizes: np.ndarray, travel: np.ndarray) -> np.ndarray:
    """How much worse each group fits another's subspace than its own, as a logarithm."""
    own = errors.diagonal()
    floor = RESOLUTION**2 + np.nansum(own * sizes) / sizes.sum() + DRIFT * travel
    return np.nan_to_num(np.log((errors + floor[:, None]) / (own + floor)[:, None]))


def least_contrast(
    labels: np.ndarray,
    matches: np.ndarray,
    views: list[np.ndarray],
    trust: np.ndarray,
    touching: Graph,
) -> np.ndarray:
    """Each of `TERMS` for the pair of groups in which it is least; zeros for a single group."""
    if len(groups := groups_of(labels)) < 2:
        return np.zeros(len(TERMS))
    squares = ((matches[..., 2:] - matches[..., :2]) ** 2).sum(axis=2)
    travel = np.ma.masked_invalid(squares).mean(axis=0).filled(0)
    usual_travel = np.array([np.median(travel[members]) for members in groups])
    errors = _subspace_errors(views, trust, groups)
    foreign = _foreignness(errors, np.bincount(labels), usual_travel)
    contacts = between_groups(touching, labels).toarray()
    contacts = contacts / contacts.sum(axis=1, keepdims=True)
    sides = [[pair[~np.isnan(pair[:, 0])] for pair in matches[::2, members]] for members in groups]
    rows = [
        [
            *_seam_terms([sides[a], sides[b]]),
            -np.log(contacts[a, b] + contacts[b, a] + FAINTEST_CONTACT),
            min(foreign[a, b], foreign[b, a]),
        ]
        for a, b in combinations(range(len(groups)), 2)
    ]
    return np.min(rows, axis=0)
