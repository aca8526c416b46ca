"""Grouping face embeddings, where some people have hundreds of faces and many are seen once.

The core's link model judges each pair of neighbours.
A face without a likely link belongs to nobody, and the core cuts the graph of the others.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...core.clustering import CLUMPS, cluster
from ...core.erasures.gaps import completed
from ...core.grouping import CountConstraint, Grouping, kept_rows, reasons_for
from ...core.links.groups import linked_groups
from ...core.links.model import Kind, Links, find_links, link_candidates
from ...core.neighbors.duplicates import distances, merged_duplicates
from ...core.neighbors.exact import Neighbors, strongest_among
from ...core.points import Points, distinct_points
from ...core.spectral.graph import linked_sets
from ...core.subspaces.bases import subsample
from .impostors import DLIB_IMPOSTORS
from .quality import QUALITY


@dataclass(frozen=True)
class IdentityParams:
    """What is known of photos, beside their faces' embeddings."""

    same_photo: float = 3  # log odds against two faces of one photo, which only a collage can match
    burst: float = 0.22  # share of the widest distances within which two faces are one shot


IDENTITIES = IdentityParams()
SEEN_ONCE = "matches no other face: seen once"
SAME_PHOTO = "another face in the same photo matches that person better"
IN_A_CROWD = "it is poor, and another face in the same photo matches that person too"


@dataclass(frozen=True)
class FaceSet:
    """Embeddings, the number of each one's photo, and each one's quality from 0 to 1."""

    points: np.ndarray
    photos: np.ndarray
    quality: np.ndarray

    def merged(self, points: np.ndarray, owner: np.ndarray) -> Self:
        """The `points` that stand for these faces. Each has the best quality among its own."""
        merged = Points(points, owner)
        quality = -merged.least(-self.quality)
        return replace(self, points=points, photos=merged.least(self.photos), quality=quality)


def _nearest_good(points: np.ndarray, good: np.ndarray) -> Neighbors:
    """Each face's nearest good ones. Hidden faces resemble each other, so they must not vouch."""
    rows = np.flatnonzero(good)
    among_good = link_candidates(points[rows])
    width = among_good.indices.shape[1]
    for_poor = strongest_among(points[~good], points[rows], width, signed=True)
    near = replace(Neighbors.empty(len(points), width), recall=among_good.recall)
    for own, found in ((good, among_good), (~good, for_poor)):
        near.correlations[own] = found.correlations
        near.indices[own] = rows[found.indices]
    return near


def _find_people(faces: FaceSet, near: Neighbors, kind: Kind) -> Grouping:
    good = faces.quality >= QUALITY.good
    good |= good.sum() < 2  # with too few good faces to form anyone, the poor ones must do

    def judged(candidates: Neighbors) -> Links:
        links = find_links(faces.points, candidates, kind, faces.quality)
        first, second = faces.photos[links.pairs.ends]
        return replace(links, log_odds=links.log_odds - IDENTITIES.same_photo * (first == second))

    links = judged(near)
    joins = links if good.all() else judged(_nearest_good(faces.points, good))
    labels, confidence, graph = linked_groups(links, good, joins)
    reasons = reasons_for(labels < 0, SEEN_ONCE)
    nodes = np.arange(len(labels))
    return Grouping(labels, confidence, reasons, {}, graph, nodes, recall=links.recall)


def _bursts(points: np.ndarray, near: Neighbors, kind: Kind) -> np.ndarray:
    """Number the sets of near-identical faces, which would otherwise fill each other's lists."""
    sample = subsample(points, 300)
    widest = np.median(distances((sample @ sample.T).min(axis=1)))
    widest = max(widest, DLIB_IMPOSTORS.widest) if kind is Kind.DLIB_FACES else widest
    return linked_sets(near, distances(near.correlations) < IDENTITIES.burst * widest)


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


def without_crowds(grouping: Grouping, faces: FaceSet) -> Grouping:
    """A poor face loses a label that its photo shows twice. It is too weak to prove a collage."""
    claims = np.column_stack([faces.photos, grouping.labels])
    _, claim, counts = np.unique(claims, axis=0, return_inverse=True, return_counts=True)
    losers = (counts[claim.ravel()] > 1) & (grouping.labels >= 0) & (faces.quality < QUALITY.good)
    owner = np.where(losers, -1, np.arange(len(losers)))
    return grouping.spread(owner, reasons_for(losers, IN_A_CROWD))


def _alone(count: int) -> Grouping:
    return Grouping(np.full(count, -1), np.zeros(count), dict.fromkeys(range(count), SEEN_ONCE))


def _by_bursts(faces: FaceSet, kind: Kind) -> Grouping:
    """Count each burst once. One that matches nobody is a person of its own."""
    near = link_candidates(faces.points)
    owner = _bursts(faces.points, near, kind)
    if owner.max() + 1 == len(owner):
        return _find_people(faces, near, kind)
    shots = faces.merged(merged_duplicates(faces.points, owner, signed=True), owner)
    found = _find_people(shots, link_candidates(shots.points), kind) if owner.any() else _alone(1)
    good = shots.quality >= min(QUALITY.good, shots.quality.max())
    lone = (found.labels < 0) & (np.bincount(owner) > 1) & good
    labels = np.where(lone, found.labels.max() + np.cumsum(lone), found.labels)
    confidence = np.where(lone, 1, found.confidence)
    return replace(found, labels=labels, confidence=confidence).spread(owner, {})


def group_identities(faces: FaceSet, constraint: CountConstraint, kind: Kind) -> Grouping:
    """Group `faces`, whose embeddings may have any length, may have gaps and may repeat."""
    distinct = distinct_points(completed(faces.points), signed=True)
    unit = distinct.unit
    empty = reasons_for(distinct.owner < 0, "the embedding is all zero, or nearly all missing")
    if len(unit) < 2:
        return _alone(len(unit)).spread(distinct.owner, empty)
    grouping = _by_bursts(faces.merged(unit, distinct.owner), kind)
    count = constraint.count or constraint.clamp(grouping.n_groups)
    if count != grouping.n_groups and (constraint.count or constraint.minimum or grouping.n_groups):
        constraint.check(len(unit), "distinct faces")
        matched = (grouping.labels >= 0) | (grouping.n_groups < count)
        grouping = cluster(unit[matched], CountConstraint(count), CLUMPS)
        grouping = grouping.spread(kept_rows(matched), reasons_for(~matched, SEEN_ONCE))
    return grouping.spread(distinct.owner, empty)
