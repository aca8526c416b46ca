"""Grouping face embeddings, where many people are seen only once.

Every distance is read as evidence: deviations below the distance of two strangers. Good faces
whose evidence strangers would hardly reach form the people. A second, milder test then lets any
face join a person whom it resembles as a whole.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from ...core.clustering import CLUSTERING, GraphOptions, cluster
from ...core.grouping import CountConstraint, Grouping, kept_rows, reasons_for
from ...core.neighbors.duplicates import distances, merged_duplicates
from ...core.neighbors.exact import Neighbors, strongest_among, strongest_correlations
from ...core.neighbors.search import find_neighbors
from ...core.points import distinct_points, row_chunks
from ...core.selection.splitting import find_groups
from ...core.spectral.graph import directed, largest_first, margin_graph, membership
from ...core.subspaces.bases import subsample
from .impostors import ImpostorDistribution, are_far_apart, impostors_between


@dataclass(frozen=True)
class IdentityParams:
    """The evidence that a match needs, in impostor deviations. See training/fit_identities.py."""

    strict: float = 4.02  # for a link between two faces, among `usual_crowd` people
    usual_crowd: int = 1000
    crowds: tuple[int, int] = (30, 20_000)  # people between which more of them need more evidence
    max_odds: float = 4  # that a face is a stranger's, by which the number of people is multiplied
    crowd_weight: float = 0.75  # share of the rise that a Gaussian tail would ask for
    milder: float = 0.22  # less for a face to join a person, as that rests on several faces
    size_weight: float = 0.19  # less again for each factor e in that person's number of faces
    merging: float = 0.75  # less for two groups to be merged
    same_photo: float = 1.0  # more for two faces of one photo, which only a collage can match
    crowding: float = 0.9  # share of its excess likeness to strangers that is held against a face
    min_cohort: int = 200  # faces of strangers that it takes to tell such an excess
    min_cohort_people: int = 100  # or different people, who tell it sooner
    rounds: int = 3  # of merging groups and reassigning faces
    estimates: int = 3  # of the impostors at most, since a false group hides the nearest of them
    settled: float = 0.4  # an estimate that raises `strict` by less than this is the last
    burst: float = 0.22  # share of the widest distances within which two faces are one shot
    one_person: float = 0.45  # a set with no groups, and distances below this, is one person


IDENTITIES = IdentityParams()
SEEN_ONCE = "matches no other face: seen once"
SAME_PHOTO = "another face in the same photo matches that person better"
GRAPH_OPTIONS = GraphOptions(signed=True, subspaces=False)


@dataclass(frozen=True)
class FaceSet:
    """Unit embeddings, the number of each one's photo, and which faces are of good quality."""

    points: np.ndarray
    photos: np.ndarray
    good: np.ndarray


def needed_evidence(n_people: int) -> float:
    """The more people there are, the likelier is a stranger who looks alike."""
    rise = ndtri(1 / IDENTITIES.usual_crowd) - ndtri(1 / np.clip(n_people, *IDENTITIES.crowds))
    return float(IDENTITIES.strict + IDENTITIES.crowd_weight * rise)


def _n_people(labels: np.ndarray) -> int:
    return int(labels.max(initial=-1) + 1 + np.sum(labels < 0))


def _crowd(labels: np.ndarray) -> int:
    """The number of people, and more where most faces match nobody, as a match is then unlikely."""
    odds = np.sum(labels < 0) / (np.sum(labels >= 0) + 1)
    return round(_n_people(labels) * np.clip(odds, 1, IDENTITIES.max_odds))


def estimate_impostors(
    points: np.ndarray, prior: ImpostorDistribution | None
) -> ImpostorDistribution:
    """Use the pairs that the core's selection keeps apart, and then those that identities do.

    Relatives and studio portraits lie closer than strangers at large. So a stored `prior` counts
    only as much as a few people of the collection itself.
    """
    sample = points[subsample(np.arange(len(points)))]
    labels = cluster(sample, CountConstraint(), GRAPH_OPTIONS).labels
    first = impostors_between(sample, labels)
    if first.distance < IDENTITIES.one_person and not are_far_apart(sample, first):
        return prior or ImpostorDistribution(2, 0.1)
    faces = FaceSet(sample, np.arange(len(sample)), np.ones(len(sample), bool))
    impostors = first.toward(prior, labels.max() + 1)
    for _ in range(IDENTITIES.estimates):
        labels = _find_people(faces, impostors).labels
        before = impostors
        impostors = impostors_between(sample, labels).toward(prior, _n_people(labels))
        if impostors.rise_from(before, IDENTITIES.strict) < IDENTITIES.settled:
            break
    return impostors


def _evidence_lists(faces: FaceSet, impostors: ImpostorDistribution) -> Neighbors:
    """Each face's nearest good faces, with the evidence in place of the correlation."""
    width = CLUSTERING.n_neighbors + 1
    good = np.flatnonzero(faces.good)
    among_good = find_neighbors(faces.points[good], width, signed=True)
    width = among_good.indices.shape[1]
    indices, correlations = (np.empty((len(faces.good), width), kind) for kind in ("i4", "f4"))
    for_poor = strongest_among(faces.points[~faces.good], faces.points[good], width, signed=True)
    for rows, found in ((faces.good, among_good), (~faces.good, for_poor)):
        indices[rows] = good[found.indices]
        correlations[rows] = found.correlations
    evidence = impostors.evidence(correlations)
    evidence[faces.photos[indices] == faces.photos[:, None]] -= IDENTITIES.same_photo
    order = np.argsort(-evidence, axis=1, kind="stable")
    evidence, indices = (np.take_along_axis(each, order, 1) for each in (evidence, indices))
    return Neighbors(evidence, indices, among_good.recall)


def _support(
    points: np.ndarray, labels: np.ndarray, near: Neighbors, impostors: ImpostorDistribution
) -> np.ndarray:
    """For each neighbour's group, the mean of the evidence from it and from the whole group."""
    sums = membership(labels + 1).T @ points
    sizes = np.bincount(labels + 1)
    support = np.empty(near.indices.shape)
    for part in row_chunks((len(points), near.indices.shape[1] * points.shape[1])):
        theirs = labels[near.indices[part]] + 1
        own = theirs == labels[part, None] + 1
        total = np.einsum("id,iqd->iq", points[part], sums[theirs]) - own
        whole = impostors.evidence(total / np.maximum(sizes[theirs] - own, 1))
        prior = IDENTITIES.size_weight * np.log(np.maximum(sizes[theirs] - own, 1))
        mean = (whole + near.correlations[part]) / 2
        support[part] = np.where(theirs > 0, mean + prior, -np.inf)
    return support


def _crowding(
    points: np.ndarray, labels: np.ndarray, impostors: ImpostorDistribution
) -> np.ndarray:
    """How much more than usual each face resembles its nearest strangers: cohort normalisation."""
    cohort = len(points) - np.bincount(labels + 1)[1:].max(initial=0)
    if cohort < IDENTITIES.min_cohort and _n_people(labels) < IDENTITIES.min_cohort_people:
        return np.zeros(len(points))
    sample = subsample(np.arange(len(points)), 500)
    levels = np.empty(len(points))
    for part in row_chunks((len(points), len(sample))):
        likeness = points[part] @ points[sample].T
        likeness[(labels[part, None] == labels[sample]) & (labels[sample] >= 0)] = -1
        levels[part] = impostors.evidence(np.quantile(likeness, 0.98, axis=1))
    return levels - np.median(levels)


def _without_singles(labels: np.ndarray) -> np.ndarray:
    return largest_first(np.where(np.bincount(labels + 1)[labels + 1] > 1, labels, -1))


def nearest_groups(points: np.ndarray, labels: np.ndarray) -> Neighbors:
    """For each group, the other with whose faces its own have the highest mean correlation."""
    sizes = np.maximum(np.bincount(labels + 1), 1)
    means = (membership(labels + 1).T @ points)[1:] / sizes[1:, None]
    return strongest_correlations(means.astype(np.float32), 1, signed=True)


def joined_if_alike(
    points: np.ndarray, labels: np.ndarray, impostors: ImpostorDistribution, least: float
) -> np.ndarray:
    """Join groups that are each other's nearest and, on average, not strangers."""
    if labels.max() < 1:
        return labels
    nearest = nearest_groups(points, labels)
    partner = nearest.indices[:, 0]
    everyone = np.arange(labels.max() + 1)
    join = (partner[partner] == everyone) & (impostors.evidence(nearest.correlations[:, 0]) > least)
    return np.append(np.where(join, np.minimum(partner, everyone), everyone), -1)[labels]


def _people_at(
    faces: FaceSet, near: Neighbors, impostors: ImpostorDistribution, strict: float
) -> Grouping:
    points = faces.points
    rows = np.arange(len(faces.points))
    lead = Neighbors((near.correlations - strict) * faces.good[:, None], near.indices)
    graph = margin_graph(lead, CLUSTERING.n_neighbors, power=2)
    founders = _without_singles(find_groups(graph, None).labels)
    for _ in range(IDENTITIES.rounds):
        crowding = IDENTITIES.crowding * _crowding(points, founders, impostors)
        founders = largest_first(
            joined_if_alike(points, founders, impostors, strict - IDENTITIES.merging)
        )
        support = _support(points, founders, near, impostors)
        support -= (crowding[:, None] + crowding[near.indices]) / 2
        margin = support.max(axis=1) - (strict - IDENTITIES.milder)
        best = np.where(margin > 0, founders[near.indices[rows, support.argmax(axis=1)]], -1)
        labels = _without_singles(best)
        founders = np.where(faces.good, labels, -1)
    confidence = np.where(labels >= 0, 1 - np.exp(-2 * np.maximum(margin, 0)), 0)
    reasons = reasons_for(labels < 0, SEEN_ONCE)
    return Grouping(labels, confidence, reasons, {}, graph, rows, recall=near.recall)


def _find_people(faces: FaceSet, impostors: ImpostorDistribution, n_others: int = 0) -> Grouping:
    """Group once as if all faces were different people, and again for the people that gives."""
    near = _evidence_lists(faces, impostors)
    first = _people_at(faces, near, impostors, needed_evidence(len(faces.good) + n_others))
    crowd = _crowd(first.labels[faces.good]) + n_others
    return _people_at(faces, near, impostors, needed_evidence(crowd))


def _bursts(points: np.ndarray, impostors: ImpostorDistribution | None) -> np.ndarray:
    """Number the sets of near-identical faces, which would otherwise fill each other's lists."""
    sample = subsample(points, 300)
    widest = np.median(distances((sample @ sample.T).min(axis=1)))
    widest = max(widest, impostors.distance + 2 * impostors.deviation) if impostors else widest
    near = find_neighbors(points, CLUSTERING.n_neighbors, signed=True)
    graph = directed(near, distances(near.correlations) < IDENTITIES.burst * widest)
    graph.eliminate_zeros()
    return connected_components(graph, directed=False)[1]


def one_per_photo(grouping: Grouping, photos: np.ndarray, always: bool) -> Grouping:
    """Of the faces of one photo that share a label, only the most certain keeps it.

    Unless `always`, a person may be doubled now and then, as by a collage or a mirror. Relatives
    who look alike are together in many of their photos.
    """
    labels = grouping.labels
    order = np.lexsort((-grouping.confidence, grouping.labels, photos))
    again = (np.diff(photos[order]) == 0) & (np.diff(labels[order]) == 0)
    losers = np.zeros(len(photos), bool)
    losers[order[1:]] = again & (labels[order[1:]] >= 0)
    if not always:
        seconds = order[1:][again & ~np.append(False, again[:-1])]
        doubled = np.bincount(labels[seconds] + 1, minlength=labels.max() + 2)
        losers &= (doubled > np.maximum(1, np.bincount(labels + 1) / 4))[labels + 1]
    owner = np.where(losers, -1, np.arange(len(photos)))
    return grouping.spread(owner, reasons_for(losers, SAME_PHOTO))


def _alone(count: int) -> Grouping:
    return Grouping(np.full(count, -1), np.zeros(count), dict.fromkeys(range(count), SEEN_ONCE))


def _by_bursts(faces: FaceSet, impostors: ImpostorDistribution | None, n_others: int) -> Grouping:
    """Count each burst once. One that matches nobody is a person of its own."""
    owner = _bursts(faces.points, impostors)
    points = merged_duplicates(faces.points, owner, signed=True)
    photos = np.full(owner.max() + 1, faces.photos.max())
    np.minimum.at(photos, owner, faces.photos)
    good = np.bincount(owner, faces.good) > 0
    found = _alone(len(points))
    if len(points) > 1:
        good |= good.sum() < 2  # with too few good faces to form anyone, the poor ones must do
        shots = FaceSet(points, photos, good)
        found = _find_people(
            shots,
            impostors
            if n_others and impostors
            else estimate_impostors(points[shots.good], impostors),
            n_others,
        )
    lone = (found.labels < 0) & (np.bincount(owner) > 1) & good
    labels = np.where(lone, found.labels.max() + np.cumsum(lone), found.labels)
    return replace(found, labels=labels, confidence=np.where(lone, 1, found.confidence)).spread(
        owner, {}
    )


def group_identities(
    faces: FaceSet,
    constraint: CountConstraint,
    impostors: ImpostorDistribution | None,
    n_others: int = 0,
) -> Grouping:
    """Group `faces`, whose embeddings may have any length and may repeat.

    `n_others` is the number of people in the collection who are not among these faces. If there
    are any, `impostors` is final, and otherwise it is a prior.
    """
    distinct = distinct_points(faces.points, signed=True)
    unit = distinct.unit
    owner = distinct.owner
    empty = reasons_for(owner < 0, "the embedding is all zero")
    if len(unit) < 2:
        return _alone(len(unit)).spread(owner, empty)
    photos = np.full(len(unit) + 1, faces.photos.max())
    np.minimum.at(photos, owner, faces.photos)
    good = np.bincount(owner + 1, faces.good)[1:] > 0
    grouping = _by_bursts(FaceSet(unit, photos[:-1], good), impostors, n_others)
    count = constraint.count or constraint.clamp(grouping.n_groups)
    if count != grouping.n_groups and (constraint.count or constraint.minimum or grouping.n_groups):
        constraint.check(len(unit), "distinct faces")
        matched = (grouping.labels >= 0) | (grouping.n_groups < count)
        grouping = cluster(unit[matched], CountConstraint(count), GRAPH_OPTIONS)
        grouping = grouping.spread(kept_rows(matched), reasons_for(~matched, SEEN_ONCE))
    return grouping.spread(owner, empty)
