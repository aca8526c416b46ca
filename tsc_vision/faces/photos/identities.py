"""Grouping face embeddings, where many people are seen only once.

Every distance is read as a number of deviations below the distance of two strangers. The core
groups the pairs that strangers would hardly produce; a second, milder look then lets single
faces join a group that they resemble as a whole.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...core.clustering import CLUSTERING, GraphOptions, cluster
from ...core.grouping import CountConstraint, Grouping, kept_rows, reasons_for
from ...core.neighbors.duplicates import distances
from ...core.neighbors.exact import Neighbors, strongest_correlations
from ...core.neighbors.search import find_neighbors
from ...core.points import distinct_points, row_chunks
from ...core.selection.splitting import find_groups
from ...core.spectral.graph import largest_first, margin_graph, membership
from ...core.subspaces.bases import subsample

FALSE_MATCHES = 0.13  # strangers per face that may pass the first look
CROWD = (1000, 20_000)  # the sizes between which a larger collection needs a closer match
MILDER = 0.4  # deviations by which the second look is milder, as it rests on several faces
ALIKE = 0.45  # a set whose typical distance is below this (cosine 0.9) and even is one person
TOGETHER = 1.0  # deviations by which two faces of one photo must be more alike than others
CROWDED = 0.7  # of its excess likeness to strangers that is held against a common-looking face
SEEN_ONCE = "matches no other face: seen once"
SAME_PHOTO = "another face in the same photo matches that person better"
GRAPH_OPTIONS = GraphOptions(signed=True, subspaces=False)


@dataclass(frozen=True)
class ImpostorDistribution:
    """Median and deviation of the distance between two different people's unit embeddings."""

    distance: float
    deviation: float

    def evidence(self, correlations: np.ndarray) -> np.ndarray:
        return (self.distance - distances(correlations)) / self.deviation


def estimate_impostors(points: np.ndarray) -> ImpostorDistribution:
    """From the pairs that a plain clustering keeps apart, then from those that this one does."""
    sample = points[subsample(np.arange(len(points)))]
    gaps, everyone = distances(sample @ sample.T), np.arange(len(sample))
    closest = np.partition(gaps, 1, axis=1)[:, 1]

    def apart(labels: np.ndarray) -> ImpostorDistribution:
        pairs = (labels[:, None] != labels) | (labels < 0) | (not labels.any())
        low, middle = np.quantile(gaps[pairs & (everyone[:, None] < everyone)], [0.159, 0.5])
        nearest = np.median(closest[(labels >= 0) | (labels.max() < 0)])
        # A few people understate how strangers vary, so the limit is held to halfway to them.
        return ImpostorDistribution(
            float(middle), float(max(middle - low, (middle - nearest) / 7, 1e-3))
        )

    labels = cluster(sample, CountConstraint(), GRAPH_OPTIONS).labels
    if not labels.any() and apart(labels).distance < ALIKE:
        return ImpostorDistribution(2, 0.1)
    return apart(_find_people(sample, everyone, apart(labels)).labels)


def _support(
    points: np.ndarray, labels: np.ndarray, near: Neighbors, impostors: ImpostorDistribution
) -> np.ndarray:
    """For each neighbour's group, the mean of the evidence from it and from the whole group."""
    sums = membership(labels + 1).T @ points
    sizes, support = np.bincount(labels + 1), np.empty(near.indices.shape)
    for part in row_chunks((len(points), near.indices.shape[1] * points.shape[1])):
        theirs = labels[near.indices[part]] + 1
        own = theirs == labels[part, None] + 1
        total = np.einsum("id,iqd->iq", points[part], sums[theirs]) - own
        whole = impostors.evidence(total / np.maximum(sizes[theirs] - own, 1))
        support[part] = np.where(theirs > 0, (whole + near.correlations[part]) / 2, -np.inf)
    return support


def _crowding(
    points: np.ndarray, labels: np.ndarray, impostors: ImpostorDistribution
) -> np.ndarray:
    """How much more than usual each face resembles its nearest strangers."""
    if len(points) - np.bincount(labels + 1)[1:].max(initial=0) < 200:  # too few strangers to tell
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


def joined_if_alike(
    points: np.ndarray, labels: np.ndarray, impostors: ImpostorDistribution, least: float
) -> np.ndarray:
    """Join groups that are each other's nearest and, on average, not strangers."""
    if labels.max() < 1:
        return labels
    means = (membership(labels + 1).T @ points)[1:] / np.bincount(labels + 1)[1:, None]
    nearest = strongest_correlations(means.astype(np.float32), 1, signed=True)
    partner, everyone = nearest.indices[:, 0], np.arange(len(means))
    join = (partner[partner] == everyone) & (impostors.evidence(nearest.correlations[:, 0]) > least)
    return np.append(np.where(join, np.minimum(partner, everyone), everyone), -1)[labels]


def _find_people(
    points: np.ndarray, photos: np.ndarray, impostors: ImpostorDistribution, n_faces: int = 0
) -> Grouping:
    strict = -float(ndtri(FALSE_MATCHES / np.clip(n_faces or len(points), *CROWD)))
    found = find_neighbors(points, CLUSTERING.n_neighbors + 1, signed=True)
    evidence = impostors.evidence(found.correlations)
    # Two faces of one photo are seldom one person, but a collage or a mirror shows that.
    evidence[photos[found.indices] == photos[:, None]] -= TOGETHER
    order = np.argsort(-evidence, axis=1, kind="stable")
    near = Neighbors(
        np.take_along_axis(evidence, order, 1), np.take_along_axis(found.indices, order, 1)
    )
    lead = Neighbors(near.correlations - strict, near.indices)
    graph = margin_graph(lead, CLUSTERING.n_neighbors, power=2)
    labels = _without_singles(find_groups(graph, None).labels)
    for _ in range(3):
        crowding = _crowding(points, labels, impostors)
        labels = largest_first(joined_if_alike(points, labels, impostors, strict - 2 * MILDER))
        support = _support(points, labels, near, impostors)
        support -= CROWDED * (crowding[:, None] + crowding[near.indices]) / 2
        best = labels[near.indices[np.arange(len(points)), support.argmax(axis=1)]]
        margin = support.max(axis=1) - (strict - MILDER)
        labels = _without_singles(np.where(margin > 0, best, -1))
    confidence = np.where(labels >= 0, 1 - np.exp(-2 * np.maximum(margin, 0)), 0)
    reasons, nodes = reasons_for(labels < 0, SEEN_ONCE), np.arange(len(points))
    return Grouping(labels, confidence, reasons, {}, graph, nodes, recall=found.recall)


def one_per_photo(grouping: Grouping, photos: np.ndarray, always: bool) -> Grouping:
    """Of the faces of one photo that share a label, only the most certain keeps it.

    Unless `always`, a person may be doubled now and then, as by a collage or a mirror. Relatives
    who look alike are together in many of their photos.
    """
    labels, order = grouping.labels, np.lexsort((-grouping.confidence, grouping.labels, photos))
    again = (np.diff(photos[order]) == 0) & (np.diff(labels[order]) == 0)
    losers = np.zeros(len(photos), bool)
    losers[order[1:]] = again & (labels[order[1:]] >= 0)
    if not always:
        seconds = order[1:][again & ~np.append(False, again[:-1])]
        doubled = np.bincount(labels[seconds] + 1, minlength=labels.max() + 2)
        losers &= (doubled > np.maximum(1, np.bincount(labels + 1) / 4))[labels + 1]
    owner = np.where(losers, -1, np.arange(len(photos)))
    return grouping.spread(owner, reasons_for(losers, SAME_PHOTO))


def group_identities(
    embeddings: np.ndarray,
    photos: np.ndarray,
    constraint: CountConstraint,
    impostors: ImpostorDistribution | None,
    n_faces: int = 0,
) -> Grouping:
    """Group embeddings; faces with the same number in `photos` are seldom one person.

    `n_faces` is the size of the collection, if these are only a part of it.
    """
    points = distinct_points(embeddings, signed=True)
    unit, empty = points.unit, reasons_for(points.owner < 0, "the embedding is all zero")
    if len(unit) < 2:
        alone = Grouping(np.full(len(unit), -1), np.zeros(len(unit)), {0: SEEN_ONCE})
        return alone.spread(points.owner, empty)
    point_photos = np.full(len(unit) + 1, photos.max())
    np.minimum.at(point_photos, points.owner, photos)
    grouping = _find_people(unit, point_photos[:-1], impostors or estimate_impostors(unit), n_faces)
    count = constraint.count or constraint.clamp(grouping.n_groups)
    if impostors is None and not grouping.n_groups and not constraint.count:
        warnings.warn("no embeddings are clearly closer than the rest", stacklevel=2)
    if count != grouping.n_groups and (constraint.count or constraint.minimum or grouping.n_groups):
        constraint.check(len(unit), "distinct faces")
        matched = (grouping.labels >= 0) | (grouping.n_groups < count)
        grouping = cluster(unit[matched], CountConstraint(count), GRAPH_OPTIONS)
        grouping = grouping.spread(kept_rows(matched), reasons_for(~matched, SEEN_ONCE))
    return grouping.spread(points.owner, empty)
