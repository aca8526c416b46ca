"""Segmenting the tracks of one short clip."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.grouping import CountConstraint, Grouping, kept_rows, reasons_for
from ..geometry.models import matches_of
from ..reasons import STRAYING, TOO_SHORT, WRONG_MATCH
from ..two_view.segmentation import segment_matches
from .candidates import TrackGraphs, build_graphs, choose_segmentation
from .false_tracks import false_tracks
from .jitter import PeerStatistics, drifting_tracks, peer_statistics
from .spatial_vote import spatial_vote


@dataclass(frozen=True)
class SegmentationParams:
    """How the tracks of a clip are sampled and weighted."""

    # tracks that are clustered; the rest join by fit, so that cost grows linearly
    sample_size: int = 650
    full_weight_jitter: int = 3  # jitter beyond which a track's residuals count for less
    # multiple of the usual rarity beyond which a track is more likely wrong than rare
    max_rarity: int = 10
    # displacement over the matches' spread below which two views are like video frames
    close_views: float = 0.5
    mostly_good: float = 0.8  # share of matches in a motion from which the rest are good but sparse
    full_weight_steps: int = 6  # steps from which a track has full weight in the spatial vote


SEGMENTATION = SegmentationParams()
NO_MOTION = "no group was found: no tracks move together better than chance, so all are outliers"


@dataclass(frozen=True)
class RigidOptions:
    constraint: CountConstraint = CountConstraint()
    outliers: bool = False
    seed: int = 0


def frames_seen(tracks: np.ndarray) -> np.ndarray:
    return (~np.isnan(tracks[..., 0])).sum(axis=1)


def spread_of(tracks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centre and scale of each axis on its own, so that units and aspect ratio change nothing."""
    scale = np.nanstd(tracks, axis=(0, 1))
    return np.nanmean(tracks, axis=(0, 1)), np.where(scale > 1e-9 * scale.max(), scale, 1)


def content_order(tracks: np.ndarray) -> np.ndarray:
    """An order of normalised tracks that neither their input order nor a mirrored axis changes."""
    return np.argsort(np.nansum(tracks**2, axis=1) @ [1, np.e], kind="stable")


def segment_clip(tracks: np.ndarray, settings: RigidOptions) -> Grouping:
    """Group tracks of shape (n_tracks, n_frames, 2) by rigid motion."""
    judged = frames_seen(tracks) >= 2
    if judged.sum() < 2:
        raise ValueError("at least 2 tracks that are each seen in 2 frames or more are needed")
    settings.constraint.check(int(judged.sum()), "usable tracks")
    centre, scale = spread_of(tracks[judged])
    usable = (tracks[judged] - centre) / scale
    order = content_order(usable)
    segment = _without_false if settings.outliers else _segment
    grouping = segment(usable[order], settings).largest_first().spread(np.argsort(order), {})
    return grouping.spread(kept_rows(judged), reasons_for(~judged, TOO_SHORT))


def _two_views(tracks: np.ndarray, settings: RigidOptions) -> Grouping:
    """Segment two views, each normalised on its own because two photos may differ in size."""
    distinct, owner = np.unique(tracks, axis=0, return_inverse=True)
    order = content_order(distinct)
    centred = distinct[order] - distinct.mean(axis=0)
    matches = (centred / (np.sqrt((centred**2).mean(axis=(0, 2), keepdims=True)) + 1e-30)).reshape(
        -1, 4
    )
    found = segment_matches(matches, settings.constraint, settings.seed).spread(
        np.argsort(order)[owner.ravel()], {}
    )
    kept = found.labels >= 0
    least = settings.constraint.count or settings.constraint.minimum or 1
    steps = np.hypot(*(tracks[:, 1] - tracks[:, 0]).T)
    # Between frames of a video, bodies differ too little to part at seams, and geometry must tell.
    close = kept.any() and np.median(steps[kept]) < SEGMENTATION.close_views
    if close and found.nodes is not None:
        few_wrong = kept.mean() > SEGMENTATION.mostly_good
        kept |= ((found.nodes >= 0) | few_wrong) & (steps < 2 * SEGMENTATION.close_views)
    if close or (kept.any() and found.n_groups < least):
        rigid = _segment(tracks[kept], replace(settings, outliers=False))
        return rigid.spread(kept_rows(kept), reasons_for(~kept, WRONG_MATCH))
    return replace(found, background=_widest(tracks, found.labels) if kept.any() else None)


def _without_false(tracks: np.ndarray, settings: RigidOptions) -> Grouping:
    if tracks.shape[1] == 2:
        grouping = _two_views(tracks, settings)
    elif (false := false_tracks(tracks)).all():
        grouping = Grouping(
            np.full(len(tracks), -1), np.zeros(len(tracks)), reasons_for(false, STRAYING)
        )
    else:
        grouping = _segment(tracks[~false], settings).spread(
            kept_rows(~false), reasons_for(false, STRAYING)
        )
    return grouping if grouping.n_groups else replace(grouping, warnings=(NO_MOTION,))


def _draw(weights: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    return np.sort(np.argsort(rng.exponential(size=len(weights)) / weights)[:size])


def _weight(peer_stats: PeerStatistics) -> np.ndarray:
    return 1 / np.maximum(1, peer_stats.jitter / SEGMENTATION.full_weight_jitter) ** 2


def sample_and_build_graphs(
    tracks: np.ndarray, settings: RigidOptions
) -> tuple[TrackGraphs, np.ndarray, PeerStatistics, np.ndarray]:
    """Draw a sample of the tracks and build its graphs.

    Returns the graphs, the sample's rows, every track's peer statistics, and which tracks are
    inliers.
    """
    rng = np.random.default_rng(settings.seed)
    least = max(2, settings.constraint.count or settings.constraint.minimum or 1)
    size = max(SEGMENTATION.sample_size, least)
    length = frames_seen(tracks).astype(float) ** 4  # long tracks say far more
    sample = _draw(length, size, rng)
    peer_stats = peer_statistics(tracks, sample)
    if len(tracks) > size:
        # Favouring rare motions gives a small mover its share of the sample.
        rarity = peer_stats.rarity / np.median(peer_stats.rarity[sample])
        rarity = np.minimum(rarity, SEGMENTATION.max_rarity) ** 2
        # Its tracks look rough until they are compared with each other.
        rare = _draw(length * rarity, size, rng)
        weight = _weight(peer_stats)
        weight[rare] = _weight(peer_statistics(tracks[rare], np.arange(size)))
        sample = _draw(length * rarity * weight**2, size, rng)
        peer_stats = peer_statistics(tracks, sample)
    weight = _weight(peer_stats)
    kept = ~drifting_tracks(tracks, peer_stats) if settings.outliers else np.ones(len(tracks), bool)
    sample = sample[kept[sample]]
    if len(sample) < least:
        raise ValueError(f"only {len(sample)} tracks are not outliers; {least} are needed")
    return build_graphs(tracks[sample], weight[sample], rng), sample, peer_stats, kept


def _segment(tracks: np.ndarray, settings: RigidOptions) -> Grouping:
    track_graphs, sample, peer_stats, kept = sample_and_build_graphs(tracks, settings)
    weight = _weight(peer_stats)
    own, scores = choose_segmentation(track_graphs, settings.constraint)

    labels = np.full(len(tracks), -1 if own.max() else 0)
    nodes = np.full(len(tracks), -1)
    labels[sample] = own
    nodes[sample] = np.arange(len(sample))
    confidence = weight
    if own.max() > 0:
        costs = _costs(track_graphs, tracks, weight, sample, labels[peer_stats.peers], own)
        connected = sample[track_graphs.rigidity.graph.sum(axis=1) > 0]
        labels = np.where(np.isin(np.arange(len(tracks)), connected), labels, costs.argmin(axis=1))
        enough = np.minimum(
            (frames_seen(tracks) - 1) / min(SEGMENTATION.full_weight_steps, tracks.shape[1] - 1), 1
        )
        labels = spatial_vote(tracks, labels, weight * enough, movable=nodes < 0)
        if len(np.unique(labels[kept])) <= own.max():
            labels[sample] = own
        paid = costs[np.arange(len(tracks)), labels]
        costs[np.arange(len(tracks)), labels] = np.inf
        lead = np.maximum(costs.min(axis=1) - paid, 0)
        confidence = weight * lead / (lead + 10)
    labels = np.where(kept, labels, -1)
    reasons = reasons_for(~kept, STRAYING)
    graph = track_graphs.rigidity.graph
    background = _widest(tracks, labels)
    return Grouping(labels, confidence * kept, reasons, scores, graph, nodes, background=background)


def _costs(
    track_graphs: TrackGraphs,
    tracks: np.ndarray,
    weight: np.ndarray,
    sample: np.ndarray,
    peer_labels: np.ndarray,
    own: np.ndarray,
) -> np.ndarray:
    """Return each track's cost in each group. For a track outside the sample, peers replace
    edges.
    """
    rigidity = track_graphs.rigidity
    votes = (peer_labels[..., None] == np.arange(own.max() + 1)).mean(axis=1) / len(sample)
    edges = rigidity.votes(own)
    votes[sample] = np.where(edges.any(axis=1, keepdims=True), edges, votes[sample])
    return rigidity.costs(own, matches_of(tracks, track_graphs.pairs), weight, votes)


def _widest(tracks: np.ndarray, labels: np.ndarray) -> int:
    """The background: the group that spreads over most of the picture, not the largest one."""
    places = np.nanmean(tracks, axis=1)
    spreads = [
        np.ptp(np.percentile(places[labels == label], [5, 95], axis=0), axis=0).prod()
        for label in range(labels.max() + 1)
    ]
    return int(np.argmax(spreads))
