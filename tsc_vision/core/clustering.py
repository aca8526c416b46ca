"""The paper's three steps as published, and the default that adapts them to the data."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .contract import Grouping, Wanted, check_count
from .count.merging import join_nearest, merge_by_links
from .count.splitting import MAX_PIECES, find_groups, ranked
from .neighbors.choice import find_neighbors
from .neighbors.distributed import sent_to_dask
from .neighbors.exact import Neighbors, blocks
from .spectral.graph import (
    Graph,
    margin_graph,
    margin_weights,
    normalized_cut,
    published_graph,
)
from .spectral.labels import spectral_cuts
from .spectral.spectrum import components, eigengaps

EMBEDDING_LIMIT = 20_000_000  # points times groups beyond which one embedding costs too much
COUNT_NEIGHBORS = 20  # wide enough to bridge the clumps within a group


@dataclass(frozen=True)
class Recipe:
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


def cluster_as_published(points: np.ndarray, wanted: Wanted, recipe: Recipe) -> Grouping:
    """Threshold, take the count from the eigengap, cluster spectrally."""
    n_neighbors = recipe.n_neighbors or 0
    neighbors = find_neighbors(points, n_neighbors, recipe.signed, recipe.search)
    graph = published_graph(neighbors, n_neighbors)
    count, scores = wanted.count, {}
    if count is None:
        gaps = dict(enumerate(eigengaps(graph).tolist(), 1))
        gaps = {k: gap for k, gap in gaps.items() if wanted.clamp(k) == k}
        count = max(gaps, key=gaps.__getitem__, default=wanted.clamp(1))
        scores = ranked(gaps, count)
    labels = _spectral(graph, count, points)
    return _grouping(labels, neighbors, graph, n_neighbors, scores)


def cluster(points: np.ndarray, wanted: Wanted, recipe: Recipe) -> Grouping:
    """The same steps with margin weights, q from the groups' size, and a count by merging."""
    if len(points) < 2:
        return Grouping(np.zeros(len(points), int), np.ones(len(points)))
    most = max(1, min(COUNT_NEIGHBORS, round(0.6 * len(points)), len(points) - 1))
    wide = recipe.n_neighbors or most
    searched = sent_to_dask(points) if recipe.on_dask else points
    neighbors = find_neighbors(searched, wide + 1, recipe.signed, recipe.search)
    count, scores, options = wanted.count, {}, []
    if count is None:
        subspace_points = points if recipe.subspaces else None
        found = find_groups(margin_graph(neighbors, wide, power=2), subspace_points)
        count = wanted.clamp(int(found.labels.max()) + 1)
        scores = ranked({k: s for k, s in found.scores.items() if wanted.clamp(k) == k}, count)
        options = [found.labels] if found.labels.max() + 1 == count else []
    # A neighbour graph on n points needs about log n edges a point to stay in one piece.
    n_neighbors = recipe.n_neighbors or min(most, round(4 + 1.5 * np.log(len(points) / count)))
    graph = margin_graph(neighbors, n_neighbors)
    too_wide = count > 2 * MAX_PIECES and len(points) * count > EMBEDDING_LIMIT
    if too_wide and not options and len(components(graph)) < count:
        options = [_in_stages(margin_graph(neighbors, wide, power=2), count, points)]
    if not options or (not too_wide and normalized_cut(graph, options[0]) > 1e-4):
        options.append(_spectral(graph, count, points))
    # The spectrum is the better judge of even groups, the merged pieces of uneven ones.
    labels = min(options, key=partial(normalized_cut, graph)) if len(options) > 1 else options[0]
    return _grouping(labels, neighbors, graph, n_neighbors, scores)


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
    sure, nodes = confidence(labels, neighbors), np.arange(len(labels))
    return Grouping(labels, sure, {}, scores, graph, nodes, q, neighbors.recall)


def confidence(labels: np.ndarray, neighbors: Neighbors) -> np.ndarray:
    """The chance that a short random walk from a point never leaves the point's group."""
    width = max(1, neighbors.indices.shape[1] - 1)
    staying = np.empty((len(labels), width), np.float32)
    for part in blocks(len(labels), 1 << 14):
        same = labels[neighbors.indices[part, :width]] == labels[part, None]
        staying[part] = margin_weights(neighbors.correlations[part], width) * same
    chance = staying.sum(axis=1)
    chance = np.einsum("ij,ij->i", staying, chance[neighbors.indices[:, :width]])
    return np.clip(chance, 0, 1).astype(np.float64)
