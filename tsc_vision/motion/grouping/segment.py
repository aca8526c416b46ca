"""Segmenting the tracks of one short clip."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.contract import Grouping, Wanted, because, only
from .candidates import Evidence, choose_segmentation, gather_evidence
from .chance import false_tracks
from .geometry import matches_of
from .jitter import Company, company, strays
from .reasons import STRAYING, TOO_SHORT, WRONG_MATCH
from .surroundings import follow_surroundings
from .two_views import segment_matches

SAMPLE = 650  # tracks that are clustered; the rest join their motions, so cost grows linearly
ROUGH = 3  # jitter beyond which a track's errors count for less
RAREST = 10  # times the usual rarity; beyond it a track is more likely wrong than rare
NO_MOTION = "no group was found: no tracks move together better than chance, so all are outliers"
CLOSE_VIEWS = 0.5  # the usual step between two views, against the matches' spread
CONVINCING = 6  # steps of a track that count in full against the tracks around it


@dataclass(frozen=True)
class Settings:
    wanted: Wanted = Wanted()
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


def segment_clip(tracks: np.ndarray, settings: Settings) -> Grouping:
    """Group tracks of shape (n_tracks, n_frames, 2) by rigid motion."""
    judged = frames_seen(tracks) >= 2
    if judged.sum() < 2:
        raise ValueError("at least 2 tracks that are each seen in 2 frames or more are needed")
    settings.wanted.check(int(judged.sum()), "usable tracks")
    centre, scale = spread_of(tracks[judged])
    usable = (tracks[judged] - centre) / scale
    order = content_order(usable)
    segment = _without_false if settings.outliers else _segment
    grouping = segment(usable[order], settings).largest_first().spread(np.argsort(order), {})
    return grouping.spread(only(judged), because(~judged, TOO_SHORT))


def _two_views(tracks: np.ndarray, settings: Settings) -> Grouping:
    """Each view has its own centre and scale, as two photos may differ in size."""
    distinct, owner = np.unique(tracks, axis=0, return_inverse=True)
    order = content_order(distinct)
    centred = distinct[order] - distinct.mean(axis=0)
    matches = (centred / (np.sqrt((centred**2).mean(axis=(0, 2), keepdims=True)) + 1e-30)).reshape(
        -1, 4
    )
    found = segment_matches(matches, settings.wanted, settings.seed).spread(
        np.argsort(order)[owner.ravel()], {}
    )
    kept, least = found.labels >= 0, settings.wanted.count or settings.wanted.fewest or 1
    steps = np.hypot(*(tracks[:, 1] - tracks[:, 0]).T)
    # Between frames of a video, bodies differ too little to part at seams, and geometry must tell.
    close = kept.any() and np.median(steps[kept]) < CLOSE_VIEWS
    if close and found.nodes is not None:
        few_wrong = kept.mean() > 0.8  # then the rest are mostly good, and only sparse
        kept |= ((found.nodes >= 0) | few_wrong) & (steps < 2 * CLOSE_VIEWS)
    if close or (kept.any() and found.n_groups < least):
        rigid = _segment(tracks[kept], replace(settings, outliers=False))
        return rigid.spread(only(kept), because(~kept, WRONG_MATCH))
    return replace(found, background=_widest(tracks, found.labels) if kept.any() else None)


def _without_false(tracks: np.ndarray, settings: Settings) -> Grouping:
    if tracks.shape[1] == 2:
        grouping = _two_views(tracks, settings)
    elif (false := false_tracks(tracks)).all():
        grouping = Grouping(
            np.full(len(tracks), -1), np.zeros(len(tracks)), because(false, STRAYING)
        )
    else:
        grouping = _segment(tracks[~false], settings).spread(only(~false), because(false, STRAYING))
    return grouping if grouping.n_groups else replace(grouping, doubts=(NO_MOTION,))


def _draw(weights: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    return np.sort(np.argsort(rng.exponential(size=len(weights)) / weights)[:size])


def _trust(among: Company) -> np.ndarray:
    return 1 / np.maximum(1, among.jitter / ROUGH) ** 2


def survey(
    tracks: np.ndarray, settings: Settings
) -> tuple[Evidence, np.ndarray, Company, np.ndarray]:
    """The evidence on a sample and its rows; and all tracks' company, and which are no strays."""
    rng = np.random.default_rng(settings.seed)
    least = max(2, settings.wanted.count or settings.wanted.fewest or 1)
    size = max(SAMPLE, least)
    length = frames_seen(tracks).astype(float) ** 4  # long tracks say far more
    sample = _draw(length, size, rng)
    among = company(tracks, sample)
    if len(tracks) > size:
        # Favouring rare motions gives a small mover its share of the sample.
        rarity = np.minimum(among.rarity / np.median(among.rarity[sample]), RAREST) ** 2
        # Its tracks look rough until they are compared with each other.
        rare, trust = _draw(length * rarity, size, rng), _trust(among)
        trust[rare] = _trust(company(tracks[rare], np.arange(size)))
        sample = _draw(length * rarity * trust**2, size, rng)
        among = company(tracks, sample)
    trust = _trust(among)
    kept = ~strays(tracks, among) if settings.outliers else np.ones(len(tracks), bool)
    sample = sample[kept[sample]]
    if len(sample) < least:
        raise ValueError(f"only {len(sample)} tracks are not outliers; {least} are needed")
    return gather_evidence(tracks[sample], trust[sample], rng), sample, among, kept


def _segment(tracks: np.ndarray, settings: Settings) -> Grouping:
    evidence, sample, among, kept = survey(tracks, settings)
    trust = _trust(among)
    own, scores = choose_segmentation(evidence, settings.wanted)

    labels, nodes = np.full(len(tracks), -1 if own.max() else 0), np.full(len(tracks), -1)
    labels[sample], nodes[sample] = own, np.arange(len(sample))
    confidence = trust
    if own.max() > 0:
        prices = _prices(evidence, tracks, trust, sample, labels[among.peers], own)
        connected = sample[evidence.rigidity.graph.sum(axis=1) > 0]
        labels = np.where(np.isin(np.arange(len(tracks)), connected), labels, prices.argmin(axis=1))
        enough = np.minimum((frames_seen(tracks) - 1) / min(CONVINCING, tracks.shape[1] - 1), 1)
        labels = follow_surroundings(tracks, labels, trust * enough, movable=nodes < 0)
        if len(np.unique(labels[kept])) <= own.max():
            labels[sample] = own
        paid = prices[np.arange(len(tracks)), labels]
        prices[np.arange(len(tracks)), labels] = np.inf
        lead = np.maximum(prices.min(axis=1) - paid, 0)
        confidence = trust * lead / (lead + 10)
    labels = np.where(kept, labels, -1)
    reasons, graph = because(~kept, STRAYING), evidence.rigidity.graph
    background = _widest(tracks, labels)
    return Grouping(labels, confidence * kept, reasons, scores, graph, nodes, background=background)


def _prices(
    evidence: Evidence,
    tracks: np.ndarray,
    trust: np.ndarray,
    sample: np.ndarray,
    peer_labels: np.ndarray,
    own: np.ndarray,
) -> np.ndarray:
    """Each track's cost in each group. Outside the graph, a track's peers stand in for edges."""
    rigidity = evidence.rigidity
    votes = (peer_labels[..., None] == np.arange(own.max() + 1)).mean(axis=1) / len(sample)
    edges = rigidity.votes(own)
    votes[sample] = np.where(edges.any(axis=1, keepdims=True), edges, votes[sample])
    return rigidity.prices(own, matches_of(tracks, evidence.pairs), trust, votes)


def _widest(tracks: np.ndarray, labels: np.ndarray) -> int:
    """The background: the group that spreads over most of the picture, not the largest one."""
    places = np.nanmean(tracks, axis=1)
    spreads = [
        np.ptp(np.percentile(places[labels == label], [5, 95], axis=0), axis=0).prod()
        for label in range(labels.max() + 1)
    ]
    return int(np.argmax(spreads))
