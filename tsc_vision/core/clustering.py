"""The paper's three steps as published, and the default that adapts them to the data."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .grouping import CountConstraint, Grouping, check_count
from .neighbors.distributed import sent_to_dask
from .neighbors.duplicates import merged_duplicates, near_duplicates, warned_if_one_group
from .neighbors.exact import Neighbors
from .neighbors.search import find_neighbors
from .selection.confidence import stay_probability, with_warnings
from .selection.count import CLEAN_CUT, estimate_count
from .selection.merging import join_nearest, merge_by_links
from .selection.shapes import are_chains
from .selection.splitting import MAX_PIECES, find_groups, ranked
from .spectral.graph import Graph, margin_graph, normalized_cut, published_graph
from .spectral.labels import spectral_cuts
from .spectral.spectrum import components, eigengaps

EMBEDDING_LIMIT = 20_000_000  # points times groups beyond which one embedding costs too much
COUNT_NEIGHBORS = 20  # wide enough to bridge the clumps within a group
CLEAN = 1e-4  # a normalised cut that nothing could better
SECOND_LOOK = 20_000  # points up to which a second graph is cut as a check on the first
SHARP = 4  # the power of the second graph's weights
# Along a chain only the next links count, and only if both ends agree: power, one-sided weight.
CHAIN, CHAIN_LINK = (7, 0.02), 0.005


@dataclass(frozen=True)
class GraphOptions:
    """How an adapter wants its vectors compared.

    `signed`: opposite vectors are not alike. `subspaces`: groups are linear subspaces, so that
    the fit of a subspace may overrule the graph when groups are counted. `on_dask`: send local
    vectors to the Dask cluster for the search.
    """

    n_neighbors: int | None = None
    signed: bool = False
    subspaces: bool = True
    search: str = "auto"
    on_dask: bool = False

    def check(self, n_points: int) -> None:
        check_count("the number of neighbours (n_neighbors)", self.n_neighbors)
        if self.n_neighbors and self.n_neighbors >= n_points:
            raise ValueError(
                f"cannot keep {self.n_neighbors} neighbours of each of {n_points} distinct items"
            )


def cluster_as_published(
    points: np.ndarray, constraint: CountConstraint, graph_options: GraphOptions
) -> Grouping:
    """Threshold, take the count from the eigengap, cluster spectrally."""
    n_neighbors = graph_options.n_neighbors or 0
    neighbors = find_neighbors(points, n_neighbors, graph_options.signed, graph_options.search)
    graph = published_graph(neighbors, n_neighbors)
    count, scores = constraint.count, {}
    if count is None:
        gaps = dict(enumerate(eigengaps(graph).tolist(), 1))
        gaps = {k: gap for k, gap in gaps.items() if constraint.clamp(k) == k}
        count = max(gaps, key=gaps.__getitem__, default=constraint.clamp(1))
        scores = ranked(gaps, count)
    labels = _spectral(graph, count, points)
    return _grouping(labels, neighbors, graph, n_neighbors, scores)


def cluster(
    points: np.ndarray, constraint: CountConstraint, graph_options: GraphOptions
) -> Grouping:
    """The same steps with margin weights, q from the groups' size, and a count by merging."""
    if len(points) < 2:
        return Grouping(np.zeros(len(points), int), np.ones(len(points)))
    neighbors = _search(points, graph_options)
    owner = near_duplicates(points, neighbors, graph_options.signed)
    if owner is None or not has_room(owner, constraint, graph_options):
        return _cluster_distinct(points, neighbors, constraint, graph_options)
    originals = merged_duplicates(points, owner, graph_options.signed)
    grouping = _cluster_distinct(
        originals, _search(originals, graph_options), constraint, graph_options
    )
    return warned_if_one_group(grouping, len(points)).spread(owner, {})


def has_room(owner: np.ndarray, constraint: CountConstraint, graph_options: GraphOptions) -> bool:
    """Whether what was asked for can still be had when copies count as one."""
    return owner.max() >= max(
        2 * (constraint.count or constraint.minimum or 1), graph_options.n_neighbors or 1
    )


def _widest(n_points: int, graph_options: GraphOptions) -> int:
    return graph_options.n_neighbors or max(
        1, min(COUNT_NEIGHBORS, round(0.6 * n_points), n_points - 1)
    )


def _search(points: np.ndarray, graph_options: GraphOptions) -> Neighbors:
    searched = sent_to_dask(points) if graph_options.on_dask else points
    return find_neighbors(
        searched,
        _widest(len(points), graph_options) + 1,
        graph_options.signed,
        graph_options.search,
    )


def _cluster_distinct(
    points: np.ndarray,
    neighbors: Neighbors,
    constraint: CountConstraint,
    graph_options: GraphOptions,
) -> Grouping:
    wide, adapt = _widest(len(points), graph_options), graph_options.n_neighbors is None
    chains = (
        margin_graph(neighbors, wide, *CHAIN) if adapt and are_chains(points, neighbors) else None
    )
    count, scores, found = constraint.count, {}, None
    if count is None:
        if chains is None:
            found = estimate_count(
                points, neighbors, wide, graph_options.signed, graph_options.subspaces, adapt
            )
        else:
            found = find_groups(chains, None, CHAIN_LINK)
        count = constraint.clamp(int(found.labels.max()) + 1)
        scores = ranked({k: s for k, s in found.scores.items() if constraint.clamp(k) == k}, count)
    # A neighbour graph on n points needs about log n edges a point to stay in one piece.
    n_neighbors = graph_options.n_neighbors or min(
        wide, round(4 + 1.5 * np.log(len(points) / count))
    )
    graph = margin_graph(neighbors, n_neighbors) if chains is None else chains
    options = [found.labels] if found and found.labels.max() + 1 == count else []
    too_wide = count > 2 * MAX_PIECES and len(points) * count > EMBEDDING_LIMIT
    if too_wide and not options and len(components(graph)) < count:
        options = [_in_stages(margin_graph(neighbors, wide, power=2), count, points)]
    if not options or (not too_wide and normalized_cut(graph, options[0]) > CLEAN):
        options.append(_spectral(graph, count, points))
    # The spectrum is the better judge of even groups, the merged pieces of uneven ones.
    labels = min(options, key=partial(normalized_cut, graph)) if len(options) > 1 else options[0]
    cut = 0 if too_wide or len(points) > SECOND_LOOK else normalized_cut(graph, labels)
    if cut > CLEAN_CUT * count or (cut and chains is not None):
        # Small groups beside large ones stand out better when the nearest neighbours count more.
        options.append(_spectral(margin_graph(neighbors, wide, SHARP), count, points))
        if chains is None and normalized_cut(graph, options[-1]) < 0.9 * cut:
            labels = options[-1]
    grouping = _grouping(labels, neighbors, graph, n_neighbors, scores)
    return with_warnings(grouping, options, found.warnings if found else ())


def _in_stages(graph: Graph, count: int, points: np.ndarray) -> np.ndarray:
    """Repeated small splits part most groups, and leave the spectrum little to do."""
    labels = merge_by_links(graph, find_groups(graph, None).labels, fewest=count)[0]
    within = graph.copy()
    within.data *= np.repeat(labels, np.diff(graph.indptr)) == labels[graph.indices]
    within.eliminate_zeros()
    return _spectral(within, count, points)


def _spectral(graph: Graph, count: int, points: np.ndarray) -> np.ndarray:
    return spectral_cuts(graph, [count], partial(join_nearest, points))[0]


def _grouping(
    labels: np.ndarray, neighbors: Neighbors, graph: Graph, q: int, scores: dict[int, float]
) -> Grouping:
    sure, nodes = stay_probability(labels, neighbors), np.arange(len(labels))
    return Grouping(labels, sure, {}, scores, graph, nodes, q, neighbors.recall)
