"""The paper's own model, a union of subspaces: its groups, and a test of whether it holds."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..grouping import CountConstraint
from ..neighbors.exact import Neighbors
from ..spectral.graph import Graph, groups_of, margin_graph, normalized_cut
from ..spectral.labels import spectral_cuts
from ..spectral.spectrum import components
from ..subspaces.bases import has_noise_floor, subsample
from ..threads import in_parallel
from .louvain import partition
from .merging import join_nearest, merge_by_links
from .splitting import SPLITTING, find_groups, ranked


@dataclass(frozen=True)
class FlatParams:
    """How subspaces are recognised and cut."""

    n_judged: int = 9  # largest groups that are tested for being subspaces
    n_sampled: int = 300  # points of a group on which that is tested
    max_split_twice: int = 2500  # points beyond which Louvain gives the groups for that test
    max_embedding: int = 20_000_000  # points times groups beyond which one spectrum costs too much
    perfect_cut: float = 1e-4  # a normalised cut that the spectrum could not better


FLATS = FlatParams()


@dataclass(frozen=True)
class Flats:
    """Labels under which the groups are subspaces, the graph that was cut, and its q."""

    labels: np.ndarray
    graph: Graph
    n_neighbors: int
    count_scores: dict[int, float]


def are_flat(points: np.ndarray, groups: list[np.ndarray]) -> bool:
    """Tell whether most of the largest groups are subspaces with noise."""
    largest = sorted(groups, key=len, reverse=True)[: FLATS.n_judged]
    samples = [points[subsample(each, FLATS.n_sampled)] for each in largest]
    return bool(np.mean(list(in_parallel(has_noise_floor, samples))) > 0.5)


def neighbors_for(n_points: int, count: int) -> int:
    """Choose q. A neighbour graph on n points needs about log n edges a point to hold together."""
    return round(4 + 1.5 * np.log(n_points / count))


def spectral_labels(graph: Graph, count: int, points: np.ndarray) -> np.ndarray:
    return spectral_cuts(graph, [count], partial(join_nearest, points))[0]


def _in_stages(graph: Graph, count: int, points: np.ndarray) -> np.ndarray:
    """Part most groups by repeated small splits, which leaves the spectrum little to do."""
    labels = merge_by_links(graph, find_groups(graph, None).labels, fewest=count)[0]
    within = graph.copy()
    within.data *= np.repeat(labels, np.diff(graph.indptr)) == labels[graph.indices]
    within.eliminate_zeros()
    return spectral_labels(within, count, points)


def find_flats(
    points: np.ndarray, neighbors: Neighbors, constraint: CountConstraint, n_neighbors: int | None
) -> Flats | None:
    """Group the points by subspace, or return None if the groups turn out to be no subspaces."""
    widest = n_neighbors or max(1, neighbors.indices.shape[1] - 1)
    count = constraint.count
    scores = {}
    options = []
    if count is None:
        wide = margin_graph(neighbors, widest, power=2)
        quickly = len(points) > FLATS.max_split_twice
        rough = partition(wide, 1) if quickly else find_groups(wide, None).labels
        if not are_flat(points, groups_of(rough)):
            return None
        found = find_groups(wide, points)
        count = constraint.clamp(int(found.labels.max()) + 1)
        scores = ranked({k: s for k, s in found.scores.items() if constraint.allows(k)}, count)
        options = [found.labels] if found.labels.max() + 1 == count else []

    n_neighbors = n_neighbors or min(widest, neighbors_for(len(points), count))
    graph = margin_graph(neighbors, n_neighbors)
    too_wide = count > 2 * SPLITTING.max_pieces and len(points) * count > FLATS.max_embedding
    if too_wide and not options and len(components(graph)) < count:
        options = [_in_stages(margin_graph(neighbors, widest, power=2), count, points)]
    if not options or (not too_wide and normalized_cut(graph, options[0]) > FLATS.perfect_cut):
        options.append(spectral_labels(graph, count, points))
    # The spectrum is the better judge of even groups, and the merged pieces of uneven ones.
    labels = min(options, key=partial(normalized_cut, graph)) if len(options) > 1 else options[0]
    if constraint.count and not are_flat(points, groups_of(labels)):
        return None
    return Flats(labels, graph, n_neighbors, scores)
