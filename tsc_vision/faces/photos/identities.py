"""Grouping face embeddings, where many people are seen only once.

Every distance is read as a number of deviations below the distance of two strangers. The core
groups the pairs that strangers would hardly produce; a second, milder look then lets single
faces join a group that they resemble as a whole.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...core.clustering import COUNT_NEIGHBORS, Recipe, cluster
from ...core.contract import Grouping, Wanted, because, only
from ...core.count.splitting import find_groups
from ...core.neighbors.choice import find_neighbors
from ...core.neighbors.exact import Neighbors, strongest_correlations
from ...core.points import distinct_points, row_chunks
from ...core.spectral.graph import largest_first, margin_graph, membership
from ...core.subspaces import thinned

FALSE_MATCHES = 0.13  # strangers per face that may pass the first look
CROWD = (1000, 20_000)  # the sizes between which a larger collection needs a closer match
MILDER = 0.4  # deviations by which the second look is milder, as it rests on several faces
ALIKE = 0.45  # a set whose typical distance is below this (cosine 0.9) and even is one person
SEEN_ONCE = "matches no other face: seen once"
SAME_PHOTO = "another face in the same photo matches that person better"
RECIPE = Recipe(signed=True, subspaces=False)


@dataclass(frozen=True)
class Strangers:
    """Median and deviation of the distance between two different people's unit embeddings."""

    distance: float
    deviation: float

    def evidence(self, correlations: np.ndarray) -> np.ndarray:
        return (self.distance - _distance(correlations)) / self.deviation


def _distance(correlations: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(2 - 2 * correlations, 0))


def measure_strangers(points: np.ndarray) -> Strangers:
    """From the pairs that a plain clustering keeps apart, then from those that this one does."""
    sample = points[thinned(np.arange(len(points)))]
    distances, everyone = _distance(sample @ sample.T), np.arange(len(sample))
    closest = np.partition(distances, 1, axis=1)[:, 1]

    def apart(labels: np.ndarray) -> Strangers:
        pairs = (labels[:, None] != labels) | (labels < 0) | (not labels.any())
        low, middle = np.quantile(distances[pairs & (everyone[:, None] < everyone)], [0.159, 0.5])
        nearest = np.median(closest[(labels >= 0) | (labels.max() < 0)])
        # A few people understate how strangers vary, so the limit is held to halfway to them.
        return Strangers(float(middle), float(max(middle - low, (middle - nearest) / 7, 1e-3)))

    labels = cluster(sample, Wanted(), RECIPE).labels
    if not labels.any() and apart(labels).distance < ALIKE:
        return Strangers(2, 0.1)
    return apart(_find_people(sample, everyone, apart(labels)).labels)


def _support(
    points: np.ndarray, labels: np.ndarray, near: Neighbors, strangers: Strangers
) -> np.ndarray:
    """For each neighbour's group, the mean of the evidence from it and from the whole group."""
    sums = membership(labels + 1).T @ points
    sizes, support = np.bincount(labels + 1), np.empty(near.indices.shape)
    for part in row_chunks((len(points), near.indices.shape[1] * points.shape[1])):
        theirs = labels[near.indices[part]] + 1
        own = theirs == labels[part, None] + 1
        total = np.einsum("id,iqd->iq", points[part], sums[theirs]) - own
        whole = strangers.evidence(total / np.maximum(sizes[theirs] - own, 1))
        support[part] = np.where(theirs > 0, (whole + near.correlations[part]) / 2, -np.inf)
    return support


def _without_singles(labels: np.ndarray) -> np.ndarray:
    return largest_first(np.where(np.bincount(labels + 1)[labels + 1] > 1, labels, -1))


def _merged(
    points: np.ndarray, labels: np.ndarray, strangers: Strangers, least: float
) -> np.ndarray:
    """Join groups that are each other's nearest and, on average, not strangers."""
    if labels.max() < 1:
        return labels
    means = (membership(labels + 1).T @ points)[1:] / np.bincount(labels + 1)[1:, None]
    nearest = strongest_correlations(means.astype(np.float32), 1, signed=True)
    partner, everyone = nearest.indices[:, 0], np.arange(len(means))
    join = (partner[partner] == everyone) & (strangers.evidence(nearest.correlations[:, 0]) > least)
    return np.append(np.where(join, np.minimum(partner, everyone), everyone), -1)[labels]


def _find_people(points: np.ndarray, photos: np.ndarray, strangers: Strangers) -> Grouping:
    strict = -float(ndtri(FALSE_MATCHES / np.clip(len(points), *CROWD)))
    found = find_neighbors(points, COUNT_NEIGHBORS + 1, signed=True)
    evidence = strangers.evidence(found.correlations)
    evidence[photos[found.indices] == photos[:, None]] = 0
    order = np.argsort(-evidence, axis=1, kind="stable")
    near = Neighbors(
        np.take_along_axis(evidence, order, 1), np.take_along_axis(found.indices, order, 1)
    )
    lead = Neighbors(near.correlations - strict, near.indices)
    graph = margin_graph(lead, COUNT_NEIGHBORS, power=2)
    labels = _without_singles(find_groups(graph, None).labels)
    for _ in range(3):
        labels = largest_first(_merged(points, labels, strangers, strict - 2 * MILDER))
        support = _support(points, labels, near, strangers)
        best = labels[near.indices[np.arange(len(points)), support.argmax(axis=1)]]
        margin = support.max(axis=1) - (strict - MILDER)
        labels = _without_singles(np.where(margin > 0, best, -1))
    confidence = np.where(labels >= 0, 1 - np.exp(-2 * np.maximum(margin, 0)), 0)
    reasons, nodes = because(labels < 0, SEEN_ONCE), np.arange(len(points))
    return Grouping(labels, confidence, reasons, {}, graph, nodes, recall=found.recall)


def one_per_photo(grouping: Grouping, photos: np.ndarray) -> Grouping:
    """Of the faces of one photo that share a label, only the most certain keeps it."""
    order = np.lexsort((-grouping.confidence, grouping.labels, photos))
    again = (np.diff(photos[order]) == 0) & (np.diff(grouping.labels[order]) == 0)
    losers = np.zeros(len(photos), bool)
    losers[order[1:]] = again & (grouping.labels[order[1:]] >= 0)
    return grouping.spread(
        np.where(losers, -1, np.arange(len(photos))), because(losers, SAME_PHOTO)
    )


def group_identities(
    embeddings: np.ndarray, photos: np.ndarray, wanted: Wanted, strangers: Strangers | None
) -> Grouping:
    """Group embeddings; faces with the same number in `photos` are different people."""
    points = distinct_points(embeddings, signed=True)
    unit, empty = points.unit, because(points.owner < 0, "the embedding is all zero")
    if len(unit) < 2:
        alone = Grouping(np.full(len(unit), -1), np.zeros(len(unit)), {0: SEEN_ONCE})
        return alone.spread(points.owner, empty)
    point_photos = np.full(len(unit) + 1, photos.max())
    np.minimum.at(point_photos, points.owner, photos)
    grouping = _find_people(unit, point_photos[:-1], strangers or measure_strangers(unit))
    count = wanted.count or wanted.clamp(grouping.n_groups)
    if strangers is None and not grouping.n_groups and not wanted.count:
        warnings.warn("no embeddings are clearly closer than the rest", stacklevel=2)
    if count != grouping.n_groups and (wanted.count or wanted.fewest or grouping.n_groups):
        wanted.check(len(unit), "distinct faces")
        matched = (grouping.labels >= 0) | (grouping.n_groups < count)
        grouping = cluster(unit[matched], Wanted(count), RECIPE)
        grouping = grouping.spread(only(matched), because(~matched, SEEN_ONCE))
    return one_per_photo(grouping.spread(points.owner, empty), photos).largest_first()
