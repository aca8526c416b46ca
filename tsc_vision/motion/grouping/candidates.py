"""Many segmentations from the TSC core, and the most rigid one for each count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from ...core.contract import Wanted
from ...core.count.splitting import ranked
from ...core.neighbors.exact import strongest_correlations
from ...core.spectral.graph import Graph, largest_first, margin_graph
from ...core.spectral.labels import spectral_cuts
from ...core.threads import in_parallel
from .counting import CountPrices, prices_of
from .geometry import AFFINE_EPIPOLAR, EPIPOLAR, frame_pairs, matches_of
from .preferences import KINDS, draw_hypotheses
from .rigidity import SMALLEST, Rigidity

NARROW = 12  # neighbours: few enough to keep a small mover apart
WIDE = 40  # and enough to hold a large body together
WIDE_SHARE = 0.3  # of the wide graph in the one whose cut is part of the cost
JUDGE_PAIRS = (0.8, 8)  # far-apart frames, where motions differ most
SPARE_PIECES = 9  # pieces beyond the count, to be merged by geometry
N_REFINED = 2
COUNTS_AT_ONCE = 4


@dataclass(frozen=True)
class Evidence:
    """The graphs to cut, and what judges the cuts, with the frame pairs that it looks at."""

    tracks: np.ndarray
    graphs: list[Graph]
    pairs: list[tuple[int, int]]
    rigidity: Rigidity


def gather_evidence(tracks: np.ndarray, trust: np.ndarray, rng: np.random.Generator) -> Evidence:
    """One view of the tracks per kind of model; the epipolar one also judges."""
    hypotheses = draw_hypotheses(tracks, rng)
    views = list(in_parallel(lambda kind: kind.vectors(tracks), hypotheses))
    most = max(1, len(tracks) // 2)
    searched = min(WIDE + 1, len(tracks) - 1)
    found = list(in_parallel(lambda view: strongest_correlations(view, searched), views))
    narrow, wide = ([margin_graph(view, min(q, most)) for view in found] for q in (NARROW, WIDE))
    judge = narrow[EPIPOLAR] + WIDE_SHARE * wide[AFFINE_EPIPOLAR]
    pairs = frame_pairs(tracks, *JUDGE_PAIRS)
    rigidity = Rigidity(matches_of(tracks, pairs), trust, judge / max(judge.sum(), 1e-30))
    return Evidence(tracks, narrow + wide, pairs, rigidity)


def _join_smallest(parts: list[np.ndarray], count: int) -> list[np.ndarray]:
    parts = sorted(parts, key=len, reverse=True)
    return [*parts[: count - 1], np.concatenate(parts[count - 1 :])]


def proposals_for(evidence: Evidence, counts: Sequence[int]) -> dict[int, list[np.ndarray]]:
    """For each count above 1, the distinct direct cuts, and finer cuts merged."""
    rigidity = evidence.rigidity
    n_pieces = max(*counts, min(max(counts) + SPARE_PIECES, len(rigidity.trust) // SMALLEST))

    def propose(graph: Graph) -> list[np.ndarray]:
        *direct, pieces = spectral_cuts(graph, [*counts, n_pieces], _join_smallest, tolerance=0.2)
        return direct + rigidity.merges(pieces)

    pool: dict[int, dict[bytes, np.ndarray]] = {count: {} for count in counts}
    for proposals in in_parallel(propose, evidence.graphs):
        for labels in proposals:
            if labels.max() + 1 in pool:
                pool[labels.max() + 1][largest_first(labels).tobytes()] = labels

    return {count: list(found.values()) for count, found in pool.items()}


def count_prices(evidence: Evidence) -> CountPrices:
    narrow = sum(evidence.graphs[: len(KINDS)])
    return CountPrices.of(evidence.tracks, evidence.pairs, evidence.rigidity, narrow)


def best_segmentations(evidence: Evidence, counts: Sequence[int]) -> dict[int, np.ndarray]:
    """For each count above 1, the cheapest proposal, refined."""
    rigidity, pool = evidence.rigidity, proposals_for(evidence, counts)

    def best(count: int) -> np.ndarray:
        whole = [labels for labels in pool[count] if np.bincount(labels).min() >= SMALLEST]
        finalists = sorted(whole or pool[count], key=rigidity.cost)[:N_REFINED]
        return min(map(rigidity.refined, finalists), key=rigidity.cost)

    return dict(zip(counts, in_parallel(best, counts), strict=True))


def choose_segmentation(evidence: Evidence, wanted: Wanted) -> tuple[np.ndarray, dict[int, float]]:
    """Labels, and unless the count is given the chance of each count.

    More counts are tried for as long as the best is among the largest two tried.
    """
    whole = np.zeros(len(evidence.tracks), int)
    if count := wanted.count:
        return whole if count == 1 else best_segmentations(evidence, [count])[count], {}
    judge = count_prices(evidence)
    fewest, most = wanted.fewest or 1, wanted.clamp(max(1, len(whole) // SMALLEST))
    found = {1: whole} if fewest == 1 else {}
    terms: list[np.ndarray] = []
    while True:
        start = max(found, default=fewest - 1) + 1
        counts = range(start, min(most, start - 1 + max(COUNTS_AT_ONCE, start // 2)) + 1)
        found |= best_segmentations(evidence, counts) if counts else {}
        terms += in_parallel(judge.terms, list(found.values())[len(terms) :])
        prices = dict(zip(found, prices_of(terms), strict=True))
        best = min(prices, key=prices.__getitem__)
        if max(found) >= most or best < max(found) - 1:
            chances = softmax(-np.array(list(prices.values()))).tolist()
            return found[best], ranked(dict(zip(prices, chances, strict=True)), best)
