"""Matches between two views, of which most may be wrong.

A fundamental matrix is a weak test: it can be bent through a few wrong matches, or through two
bodies. So matches must also move as their neighbours in the picture do. Local models give each
match its vector, the core cuts their graph into pieces, and a piece that fits one geometry far
better than chance would is grown into a motion.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import cKDTree
from scipy.special import gammaln

from ...core.contract import Grouping, Wanted, because
from ...core.count.splitting import find_groups
from ...core.neighbors.exact import strongest_correlations
from ...core.points import unit_rows
from ...core.spectral.graph import Graph, groups_of, labels_of, margin_graph
from .geometry import AFFINE, EPIPOLAR, add_moments, compiled, distances, fit, fit_samples
from .reasons import WRONG_MATCH

# Lengths are in units of the matches' spread, which is some 130 pixels in a photo of 640 by 480.
LOCAL = 0.03  # how closely a patch of a body follows one affine map
TIGHTEST, WIDEST = 0.035, 0.08  # bounds on how far a good match lies from its epipolar line
DEVIATIONS = 8  # times a motion's median error, within those bounds
DEPTH = 0.25  # how far depth may take a match from where its neighbours would put it
AROUND = 12
SUPPORT = 4  # matches around a local model that must fit it, beyond the three that made it
FEWEST = 10  # matches of a motion; seven fit any
N_PATCHES = (1000, 4000)  # three for each match, within these bounds
STEP = 3  # weight of a match's step against its place when a piece is halved
NOISE = 0.003  # a matcher's usual error
SMOOTH, APART = 0.1, 0.3  # the seam within one surface; and the product with strain of two bodies
REACH = 4  # times its matches' spacing, at which a motion ends
LINK = 0.03  # as the core's weakest link; lower, since geometry decides among the pieces


@compiled
def _moments(matches: np.ndarray, weights: np.ndarray) -> np.ndarray:
    total = np.zeros((9, 9))
    for row in range(len(matches)):
        add_moments(total, matches[row], weights[row])
    return total


def errors_to(kind: int, model: np.ndarray, matches: np.ndarray) -> np.ndarray:
    return np.sqrt(distances(kind, model.reshape(9, 1), matches)[:, 0])


def robust_fit(kind: int, matches: np.ndarray) -> np.ndarray:
    weights = np.ones(len(matches))
    for _ in range(5):
        model = fit(kind, _moments(matches, weights))[0]
        errors = errors_to(kind, model, matches)
        weights = 1 / (1 + (errors / (3 * np.median(errors) + 1e-9)) ** 2) ** 2
    return model


def _patch_vectors(matches: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each match, the well-supported local affine maps that it fits."""
    count = min(AROUND, len(matches))
    near = cKDTree(matches).query(matches, 2 * count if len(matches) >= 2 * count else count)[1]
    homes = np.resize(rng.permutation(len(matches)), np.clip(3 * len(matches), *N_PATCHES))
    others = rng.permuted(near[homes, 1 : count - 3], axis=1)[:, :2]
    models = fit_samples(AFFINE, matches, np.column_stack([homes, others]))
    fits = distances(AFFINE, models, matches) < LOCAL**2
    support = fits[near[homes], np.arange(len(homes))[:, None]].sum(axis=1) - 3
    squeezed = np.abs(models[0] * models[4] - models[1] * models[3]) < 0.05
    return fits[:, (support >= SUPPORT) & ~squeezed]


def _parallax(matches: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Every match's motion less the linear map that suits the members."""
    own = matches[members]
    linear = np.linalg.lstsq(
        np.column_stack([own[:, :2], np.ones(len(own))]), own[:, 2:], rcond=None
    )[0]
    return matches[:, 2:] - matches[:, :2] @ linear[:2]


def _departures(matches: np.ndarray, members: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """How far `rows` lie from where the nearest members would put them; 1 is the limit."""
    own, count, parallax = matches[members], min(6, len(members) - 1), _parallax(matches, members)
    apart, near = cKDTree(own[:, :2]).query(matches[rows, :2], count + 1)
    itself = np.isin(rows, members)[:, None]
    apart, near = (np.where(itself, each[:, 1:], each[:, :-1]) for each in (apart, near))
    misses = np.linalg.norm(parallax[members[near]] - parallax[rows, None], axis=2)
    miss = np.sort(misses, axis=1)[:, min(1, count - 1)]
    spacing = np.median(cKDTree(own[:, :2]).query(own[:, :2], count + 1)[0][:, -1])
    return np.maximum(miss / DEPTH, apart[:, 0] / (REACH * spacing + DEPTH))


@dataclass(frozen=True, eq=False)
class _Motion:
    """`costs` has for each match how badly it fits, where 1 is the limit."""

    members: np.ndarray
    costs: np.ndarray
    error: float


def _fitted(matches: np.ndarray, members: np.ndarray) -> _Motion:
    errors = errors_to(EPIPOLAR, robust_fit(EPIPOLAR, matches[members]), matches)
    error = float(np.median(errors[members])) * len(members) / max(len(members) - 7, 1)
    costs = errors / np.clip(DEVIATIONS * error, TIGHTEST, WIDEST)
    near = np.flatnonzero(costs < 1)
    departures = _departures(matches, members, near)
    costs[near] = np.where(departures < 1, (costs[near] + departures) / 2, departures)
    return _Motion(members, costs, error)


def _grown(matches: np.ndarray, members: np.ndarray, free: np.ndarray) -> _Motion | None:
    for _ in range(8):
        if len(members) < FEWEST - 2:
            return None
        motion = _fitted(matches, members)
        members = np.flatnonzero((motion.costs < 1) & free)
        if np.array_equal(members, motion.members):
            break
    return motion


def _beats_chance(matches: np.ndarray, motion: _Motion, rng: np.random.Generator) -> bool:
    """Whether less than one such set is expected if the two views' points were paired at random."""
    size, total = len(motion.members), len(matches)
    if size < FEWEST:
        return False
    decoys = np.hstack(
        [matches[rng.integers(total, size=2000), part] for part in (slice(2), slice(2, 4))]
    )
    model = robust_fit(EPIPOLAR, matches[motion.members])
    near = np.flatnonzero(
        errors_to(EPIPOLAR, model, decoys) < np.clip(DEVIATIONS * motion.error, TIGHTEST, WIDEST)
    )
    passing = np.sum(_departures(np.vstack([matches, decoys]), motion.members, total + near) < 1)
    sets = gammaln(total + 1) - gammaln(size + 1) - gammaln(total - size + 1)
    return bool(sets + (size - 3) * np.log((passing + 1) / len(decoys)) < 0)


def _seam(matches: np.ndarray, one: np.ndarray, other: np.ndarray) -> float:
    """The step in motion where two sets of matches come nearest, less that of `one` as a whole."""
    apart, nearest = cKDTree(matches[other]).query(matches[one])
    closest, parallax = np.argsort(apart)[:5], _parallax(matches, one)
    steps = parallax[one[closest]] - parallax[other[nearest[closest]]]
    return float(np.median(np.hypot(*steps.T)))


def _difference(matches: np.ndarray, one: _Motion, other: _Motion) -> float:
    """Above 1 for two bodies: one geometry fits them worse than two, and they part at a seam.

    Either sign alone is weak. One geometry often fits two small bodies, and depth makes seams.
    """
    model = robust_fit(EPIPOLAR, matches[np.append(one.members, other.members)])
    errors = errors_to(EPIPOLAR, model, matches)
    strain = max(np.median(errors[each.members]) / (each.error + NOISE) for each in (one, other))
    seam = min(
        _seam(matches, one.members, other.members), _seam(matches, other.members, one.members)
    )
    return float(strain * max(seam, SMOOTH) / APART)


def _bodies_in(matches: np.ndarray, piece: np.ndarray) -> list[np.ndarray]:
    """Bodies that touch and move much alike may share a piece, which is then halved."""
    if len(piece) < 2 * FEWEST:
        return [piece] if len(piece) >= FEWEST - 2 else []
    own = matches[piece]
    tree = linkage(np.hstack([own[:, :2], STEP * (own[:, 2:] - own[:, :2])]), "ward")
    halves = [piece[half] for half in groups_of(fcluster(tree, 2, "maxclust") - 1)]
    if len(halves) < 2 or min(map(len, halves)) < FEWEST:
        return [piece]
    if _difference(matches, *(_fitted(matches, half) for half in halves)) <= 1:
        return [piece]
    return [part for half in halves for part in _bodies_in(matches, half)]


def _merged(matches: np.ndarray, motions: list[_Motion], wanted: Wanted) -> list[_Motion]:
    difference = cache(partial(_difference, matches))
    while len(motions) > (wanted.count or wanted.fewest or 1):
        pairs = [(i, j) for i in range(len(motions)) for j in range(i)]
        strains = [difference(motions[i], motions[j]) for i, j in pairs]
        if min(strains) > 1 and len(motions) <= (wanted.count or wanted.clamp(len(motions))):
            break
        i, j = pairs[int(np.argmin(strains))]
        joint = _fitted(matches, np.union1d(motions[i].members, motions[j].members))
        motions = [each for k, each in enumerate(motions) if k not in (i, j)] + [joint]
    return motions


def _settled(matches: np.ndarray, motions: list[_Motion]) -> list[_Motion]:
    """Each match goes to the motion that it fits best, if any."""
    for _ in range(3):
        if not motions:
            break
        costs = np.array([each.costs for each in motions])
        labels = np.where(costs.min(axis=0) < 1, costs.argmin(axis=0), -1)
        motions = [_fitted(matches, own) for own in groups_of(labels) if len(own) >= FEWEST - 2]
    return motions


def _pieces(
    matches: np.ndarray, rng: np.random.Generator
) -> tuple[list[np.ndarray], Graph | None, np.ndarray]:
    vectors = _patch_vectors(matches, rng) if len(matches) >= FEWEST else matches[:, :0]
    backed = np.flatnonzero(vectors.sum(axis=1) >= 2)
    if len(backed) < FEWEST:
        return [], None, backed
    n_neighbors = min(AROUND, len(backed) - 2)
    graph = margin_graph(
        strongest_correlations(unit_rows(vectors[backed]), n_neighbors + 1), n_neighbors
    )
    return (
        [backed[piece] for piece in groups_of(find_groups(graph, None, LINK).labels)],
        graph,
        backed,
    )


def segment_matches(matches: np.ndarray, wanted: Wanted, seed: int) -> Grouping:
    """Group distinct normalised matches (n, 4) by motion, and label -1 those that fit none."""
    rng = np.random.default_rng(seed)
    pieces, graph, backed = _pieces(matches, rng)
    pieces = [part for piece in pieces for part in _bodies_in(matches, piece)]
    # A piece grows over loose matches only: whether two pieces are one body is a stricter test.
    free, motions = labels_of(pieces, len(matches)) < 0, []
    for piece in sorted(pieces, key=len, reverse=True):
        free[piece] = True
        motion = _grown(matches, piece, free)
        if motion is not None and _beats_chance(matches, motion, rng):
            motions.append(motion)
            free[motion.members] = False
    motions = _settled(matches, _merged(matches, _settled(matches, motions), wanted))
    labels, confidence = (
        labels_of([each.members for each in motions], len(matches)),
        np.zeros(len(matches)),
    )
    for motion in motions:
        confidence[motion.members] = np.clip(1 - motion.costs[motion.members], 0, 1)
    nodes = np.full(len(matches), -1)
    nodes[backed] = np.arange(len(backed))
    return Grouping(labels, confidence, because(labels < 0, WRONG_MATCH), {}, graph, nodes)
