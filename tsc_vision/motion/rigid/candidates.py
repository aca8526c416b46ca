"""Candidate segmentations from spectral clustering, and the most rigid one for each count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from ...core.grouping import CountConstraint
from ...core.neighbors.exact import strongest_correlations
from ...core.selection.candidates import join_smallest
from ...core.selection.splitting import ranked
from ...core.spectral.graph import Graph, largest_first, margin_graph
from ...core.spectral.labels import spectral_cuts
from ...core.threads import in_parallel
from ..geometry.models import AFFINE_EPIPOLAR, EPIPOLAR, frame_pairs, matches_of
from ..geometry.preferences import KINDS, draw_hypotheses
from .cost import RIGIDITY, RigidityCost
from .model_selection import CountCost, count_costs


@dataclass(frozen=True)
class CandidateParams:
    """The graphs from which candidate segmentations are cut."""

    few_neighbors: int = 12  # neighbours that keep a small mover apart
    many_neighbors: int = 40  # neighbours that hold a large body together
    wide_weight: float = 0.3  # weight of the wide graph in the graph whose cut is part of the cost
    # gap as a share of a track's length, and number of pairs; motions differ most between distant
    # frames
    cost_pairs: tuple[float, int] = (0.8, 8)
    # clusters beyond the count in the oversegmentation that geometry merges
    extra_clusters: int = 9
    n_refined: int = 2  # cheapest candidates of each count that are refined track by track
    counts_at_once: int = 4  # counts that share one eigendecomposition


CANDIDATES = CandidateParams()


@dataclass(frozen=True)
class TrackGraphs:
    """The graphs to cut, and the cost that ranks the cuts with the frame pairs that it uses."""

    tracks: np.ndarray
    graphs: list[Graph]
    pairs: list[tuple[int, int]]
    rigidity: RigidityCost


def build_graphs(tracks: np.ndarray, weight: np.ndarray, rng: np.random.Generator) -> TrackGraphs:
    """Build a narrow and a wide neighbour graph for each kind of motion model."""
    hypotheses = draw_hypotheses(tracks, rng)
    views = list(in_parallel(lambda kind: kind.vectors(tracks), hypotheses))
    most = max(1, len(tracks) // 2)
    searched = min(CANDIDATES.many_neighbors + 1, len(tracks) - 1)
    found = list(in_parallel(lambda view: strongest_correlations(view, searched), views))
    narrow, wide = (
        [margin_graph(view, min(q, most)) for view in found]
        for q in (CANDIDATES.few_neighbors, CANDIDATES.many_neighbors)
    )
    judge = narrow[EPIPOLAR] + CANDIDATES.wide_weight * wide[AFFINE_EPIPOLAR]
    pairs = frame_pairs(tracks, *CANDIDATES.cost_pairs)
    rigidity = RigidityCost(matches_of(tracks, pairs), weight, judge / max(judge.sum(), 1e-30))
    return TrackGraphs(tracks, narrow + wide, pairs, rigidity)


def proposals_for(track_graphs: TrackGraphs, counts: Sequence[int]) -> dict[int, list[np.ndarray]]:
    """For each count above 1, collect the direct spectral cuts and the merged finer ones."""
    rigidity = track_graphs.rigidity
    most = len(rigidity.weight) // RIGIDITY.min_tracks
    n_clusters = max(*counts, min(max(counts) + CANDIDATES.extra_clusters, most))

    def propose(graph: Graph) -> list[np.ndarray]:
        *direct, clusters = spectral_cuts(graph, [*counts, n_clusters], join_smallest, 0.2)
        return direct + rigidity.merges(clusters)

    pool: dict[int, dict[bytes, np.ndarray]] = {count: {} for count in counts}
    for proposals in in_parallel(propose, track_graphs.graphs):
        for labels in proposals:
            if labels.max() + 1 in pool:
                pool[labels.max() + 1][largest_first(labels).tobytes()] = labels

    return {count: list(found.values()) for count, found in pool.items()}


def count_cost(track_graphs: TrackGraphs) -> CountCost:
    narrow = sum(track_graphs.graphs[: len(KINDS)])
    return CountCost.of(track_graphs.tracks, track_graphs.pairs, track_graphs.rigidity, narrow)


def best_segmentations(track_graphs: TrackGraphs, counts: Sequence[int]) -> dict[int, np.ndarray]:
    """For each count above 1, the cheapest proposal, refined."""
    rigidity = track_graphs.rigidity
    pool = proposals_for(track_graphs, counts)

    def best(count: int) -> np.ndarray:
        whole = [
            labels for labels in pool[count] if np.bincount(labels).min() >= RIGIDITY.min_tracks
        ]
        finalists = sorted(whole or pool[count], key=rigidity.cost)[: CANDIDATES.n_refined]
        return min(map(rigidity.refined, finalists), key=rigidity.cost)

    return dict(zip(counts, in_parallel(best, counts), strict=True))


def choose_segmentation(
    track_graphs: TrackGraphs, constraint: CountConstraint
) -> tuple[np.ndarray, dict[int, float]]:
    """Labels, and unless the count is given the chance of each count.

    More counts are tried for as long as the best is among the largest two tried.
    """
    whole = np.zeros(len(track_graphs.tracks), int)
    if count := constraint.count:
        return whole if count == 1 else best_segmentations(track_graphs, [count])[count], {}
    judge = count_cost(track_graphs)
    fewest = constraint.minimum or 1
    most = constraint.clamp(max(1, len(whole) // RIGIDITY.min_tracks))
    found = {1: whole} if fewest == 1 else {}
    terms: list[np.ndarray] = []
    while True:
        start = max(found, default=fewest - 1) + 1
        counts = range(start, min(most, start - 1 + max(CANDIDATES.counts_at_once, start // 2)) + 1)
        found |= best_segmentations(track_graphs, counts) if counts else {}
        terms += in_parallel(judge.terms, list(found.values())[len(terms) :])
        costs = dict(zip(found, count_costs(terms), strict=True))
        best = min(costs, key=costs.__getitem__)
        if max(found) >= most or best < max(found) - 1:
            chances = softmax(-np.array(list(costs.values()))).tolist()
            return found[best], ranked(dict(zip(costs, chances, strict=True)), best)
