"""Motion segmentation of the matches between two views, of which most may be wrong.

A fundamental matrix is a weak test, because it can also fit a few wrong matches or two bodies.
So matches must also move as their neighbours in the picture do. Local affine models give each
match a preference vector, and the core cuts their graph into small clusters. A cluster is grown
into a motion if it passes an a-contrario test (Moisan and Stival, 2004).
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial import cKDTree
from scipy.special import gammaln

from ...core.grouping import CountConstraint, Grouping, reasons_for
from ...core.neighbors.exact import strongest_correlations
from ...core.points import unit_rows
from ...core.selection.splitting import find_groups
from ...core.spectral.graph import Graph, groups_of, labels_of, margin_graph
from ..geometry.models import AFFINE, EPIPOLAR, add_moments, compiled, distances, fit, fit_samples
from ..reasons import WRONG_MATCH


@dataclass(frozen=True)
class TwoViewParams:
    """Lengths are in standard deviations of the matches' positions. That unit is about 130
    pixels in a photo of 640 by 480.
    """

    affine_tolerance: float = 0.03  # length within which a patch of a body follows one affine map
    # lower bound on the inlier threshold, as a distance to the epipolar line
    min_inlier_distance: float = 0.035
    max_inlier_distance: float = 0.08  # upper bound on that threshold
    inlier_medians: int = 8  # the inlier threshold as a multiple of a motion's median error
    # length by which depth may move a match from where its neighbours predict it
    max_parallax: float = 0.25
    min_area_ratio: float = 0.05  # no body shrinks more than this between two views
    n_neighbors: int = 12  # matches in a neighbourhood
    # matches nearby that must fit a local model, beyond the three that define it
    min_support: int = 4
    min_matches: int = 10  # matches in a motion; any seven fit a fundamental matrix
    # bounds on the number of local models, of which each match seeds three
    n_local_models: tuple[int, int] = (1000, 4000)
    # weight of displacement against position when a cluster is halved
    displacement_weight: int = 3
    match_noise: float = 0.003  # length of a matcher's usual error
    # length of the motion discontinuity that one surface can show
    smooth_discontinuity: float = 0.1
    # product of discontinuity and residual ratio from which two sets are two bodies
    body_threshold: float = 0.3
    max_gap: int = 4  # multiple of its matches' spacing at which a motion ends
    # normalised cut below which clusters stay apart; geometry merges them later
    min_link: float = 0.03


TWO_VIEW = TwoViewParams()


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
    count = min(TWO_VIEW.n_neighbors, len(matches))
    near = cKDTree(matches).query(matches, 2 * count if len(matches) >= 2 * count else count)[1]
    homes = np.resize(
        rng.permutation(len(matches)), np.clip(3 * len(matches), *TWO_VIEW.n_local_models)
    )
    others = rng.permuted(near[homes, 1 : count - 3], axis=1)[:, :2]
    models = fit_samples(AFFINE, matches, np.column_stack([homes, others]))
    fits = distances(AFFINE, models, matches) < TWO_VIEW.affine_tolerance**2
    support = fits[near[homes], np.arange(len(homes))[:, None]].sum(axis=1) - 3
    squeezed = np.abs(models[0] * models[4] - models[1] * models[3]) < TWO_VIEW.min_area_ratio
    return fits[:, (support >= TWO_VIEW.min_support) & ~squeezed]


def _parallax(matches: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Every match's motion less the linear map that suits the members."""
    own = matches[members]
    linear = np.linalg.lstsq(
        np.column_stack([own[:, :2], np.ones(len(own))]), own[:, 2:], rcond=None
    )[0]
    return matches[:, 2:] - matches[:, :2] @ linear[:2]


def _departures(matches: np.ndarray, members: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """How far `rows` lie from where the nearest members would put them; 1 is the limit."""
    own = matches[members]
    count = min(6, len(members) - 1)
    parallax = _parallax(matches, members)
    apart, near = cKDTree(own[:, :2]).query(matches[rows, :2], count + 1)
    itself = np.isin(rows, members)[:, None]
    apart, near = (np.where(itself, each[:, 1:], each[:, :-1]) for each in (apart, near))
    misses = np.linalg.norm(parallax[members[near]] - parallax[rows, None], axis=2)
    miss = np.sort(misses, axis=1)[:, min(1, count - 1)]
    spacing = np.median(cKDTree(own[:, :2]).query(own[:, :2], count + 1)[0][:, -1])
    reach = TWO_VIEW.max_gap * spacing + TWO_VIEW.max_parallax
    return np.maximum(miss / TWO_VIEW.max_parallax, apart[:, 0] / reach)


@dataclass(frozen=True, eq=False)
class _Motion:
    """`costs` has for each match how badly it fits, where 1 is the limit."""

    members: np.ndarray
    costs: np.ndarray
    error: float


def _inlier_distance(error: float) -> float:
    bounds = TWO_VIEW.min_inlier_distance, TWO_VIEW.max_inlier_distance
    return np.clip(TWO_VIEW.inlier_medians * error, *bounds)


def _fitted(matches: np.ndarray, members: np.ndarray) -> _Motion:
    errors = errors_to(EPIPOLAR, robust_fit(EPIPOLAR, matches[members]), matches)
    error = float(np.median(errors[members])) * len(members) / max(len(members) - 7, 1)
    costs = errors / _inlier_distance(error)
    near = np.flatnonzero(costs < 1)
    departures = _departures(matches, members, near)
    costs[near] = np.where(departures < 1, (costs[near] + departures) / 2, departures)
    return _Motion(members, costs, error)


def _grown(matches: np.ndarray, members: np.ndarray, free: np.ndarray) -> _Motion | None:
    for _ in range(8):
        if len(members) < TWO_VIEW.min_matches - 2:
            return None
        motion = _fitted(matches, members)
        members = np.flatnonzero((motion.costs < 1) & free)
        if np.array_equal(members, motion.members):
            break
    return motion


def _beats_chance(matches: np.ndarray, motion: _Motion, rng: np.random.Generator) -> bool:
    """Whether less than one such set is expected if the two views' points were paired at random."""
    size = len(motion.members)
    total = len(matches)
    if size < TWO_VIEW.min_matches:
        return False
    decoys = np.hstack(
        [matches[rng.integers(total, size=2000), part] for part in (slice(2), slice(2, 4))]
    )
    model = robust_fit(EPIPOLAR, matches[motion.members])
    near = np.flatnonzero(errors_to(EPIPOLAR, model, decoys) < _inlier_distance(motion.error))
    passing = np.sum(_departures(np.vstack([matches, decoys]), motion.members, total + near) < 1)
    sets = gammaln(total + 1) - gammaln(size + 1) - gammaln(total - size + 1)
    return bool(sets + (size - 3) * np.log((passing + 1) / len(decoys)) < 0)


def _discontinuity(matches: np.ndarray, one: np.ndarray, other: np.ndarray) -> float:
    """The step in motion where two sets of matches come nearest, less that of `one` as a whole."""
    apart, nearest = cKDTree(matches[other]).query(matches[one])
    closest = np.argsort(apart)[:5]
    parallax = _parallax(matches, one)
    steps = parallax[one[closest]] - parallax[other[nearest[closest]]]
    return float(np.median(np.hypot(*steps.T)))


def _difference(matches: np.ndarray, one: _Motion, other: _Motion) -> float:
    """Return a value above 1 if two motions are two bodies.

    Two bodies fit one geometry worse than two, and their motion jumps where they meet. Neither
    sign is enough alone: one geometry often fits two small bodies, and depth also makes motion
    jump.
    """
    model = robust_fit(EPIPOLAR, matches[np.append(one.members, other.members)])
    errors = errors_to(EPIPOLAR, model, matches)
    residual_ratio = max(
        np.median(errors[each.members]) / (each.error + TWO_VIEW.match_noise)
        for each in (one, other)
    )
    discontinuity = min(
        _discontinuity(matches, one.members, other.members),
        _discontinuity(matches, other.members, one.members),
    )
    return float(
        residual_ratio * max(discontinuity, TWO_VIEW.smooth_discontinuity) / TWO_VIEW.body_threshold
    )


def _bodies_in(matches: np.ndarray, cluster: np.ndarray) -> list[np.ndarray]:
    """Halve a cluster recursively while its halves are two bodies, as happens where bodies
    touch.
    """
    if len(cluster) < 2 * TWO_VIEW.min_matches:
        return [cluster] if len(cluster) >= TWO_VIEW.min_matches - 2 else []
    own = matches[cluster]
    tree = linkage(
        np.hstack([own[:, :2], TWO_VIEW.displacement_weight * (own[:, 2:] - own[:, :2])]), "ward"
    )
    halves = [cluster[half] for half in groups_of(fcluster(tree, 2, "maxclust") - 1)]
    if len(halves) < 2 or min(map(len, halves)) < TWO_VIEW.min_matches:
        return [cluster]
    if _difference(matches, *(_fitted(matches, half) for half in halves)) <= 1:
        return [cluster]
    return [part for half in halves for part in _bodies_in(matches, half)]


def _merged(
    matches: np.ndarray, motions: list[_Motion], constraint: CountConstraint
) -> list[_Motion]:
    difference = cache(partial(_difference, matches))
    while len(motions) > (constraint.count or constraint.minimum or 1):
        pairs = [(i, j) for i in range(len(motions)) for j in range(i)]
        differences = [difference(motions[i], motions[j]) for i, j in pairs]
        if min(differences) > 1 and len(motions) <= (
            constraint.count or constraint.clamp(len(motions))
        ):
            break
        i, j = pairs[int(np.argmin(differences))]
        joint = _fitted(matches, np.union1d(motions[i].members, motions[j].members))
        motions = [each for k, each in enumerate(motions) if k not in (i, j)] + [joint]
    return motions


def _settled(matches: np.ndarray, motions: list[_Motion]) -> list[_Motion]:
    """Assign each match to the motion that it fits best, if any, and refit."""
    for _ in range(3):
        if not motions:
            break
        costs = np.array([each.costs for each in motions])
        labels = np.where(costs.min(axis=0) < 1, costs.argmin(axis=0), -1)
        groups = (each for each in groups_of(labels) if len(each) >= TWO_VIEW.min_matches - 2)
        motions = [_fitted(matches, members) for members in groups]
    return motions


def _oversegment(
    matches: np.ndarray, rng: np.random.Generator
) -> tuple[list[np.ndarray], Graph | None, np.ndarray]:
    vectors = (
        _patch_vectors(matches, rng) if len(matches) >= TWO_VIEW.min_matches else matches[:, :0]
    )
    backed = np.flatnonzero(vectors.sum(axis=1) >= 2)
    if len(backed) < TWO_VIEW.min_matches:
        return [], None, backed
    n_neighbors = min(TWO_VIEW.n_neighbors, len(backed) - 2)
    graph = margin_graph(
        strongest_correlations(unit_rows(vectors[backed]), n_neighbors + 1), n_neighbors
    )
    clusters = groups_of(find_groups(graph, None, TWO_VIEW.min_link).labels)
    return [backed[cluster] for cluster in clusters], graph, backed


def segment_matches(matches: np.ndarray, constraint: CountConstraint, seed: int) -> Grouping:
    """Group distinct normalised matches (n, 4) by motion, and label -1 those that fit none."""
    rng = np.random.default_rng(seed)
    clusters, graph, backed = _oversegment(matches, rng)
    clusters = [part for cluster in clusters for part in _bodies_in(matches, cluster)]
    # A piece grows over loose matches only: whether two pieces are one body is a stricter test.
    free = labels_of(clusters, len(matches)) < 0
    motions = []
    for cluster in sorted(clusters, key=len, reverse=True):
        free[cluster] = True
        motion = _grown(matches, cluster, free)
        if motion is not None and _beats_chance(matches, motion, rng):
            motions.append(motion)
            free[motion.members] = False
    motions = _settled(matches, _merged(matches, _settled(matches, motions), constraint))
    labels = labels_of([each.members for each in motions], len(matches))
    confidence = np.zeros(len(matches))
    for motion in motions:
        confidence[motion.members] = np.clip(1 - motion.costs[motion.members], 0, 1)
    nodes = np.full(len(matches), -1)
    nodes[backed] = np.arange(len(backed))
    return Grouping(labels, confidence, reasons_for(labels < 0, WRONG_MATCH), {}, graph, nodes)
