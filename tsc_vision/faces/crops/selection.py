"""The core's choice of groups, with the cases in which crops do better by the spectrum."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.clustering import GraphOptions, cluster, first_search
from ...core.grouping import CountConstraint, Grouping
from ...core.neighbors.exact import Neighbors
from ...core.selection.confidence import stay_probability
from ...core.selection.flats import neighbors_for, spectral_labels
from ...core.selection.splitting import find_groups
from ...core.spectral.graph import margin_graph, normalized_cut


@dataclass(frozen=True)
class CropSelectionParams:
    """When the spectrum overrules the score."""

    sharp_power: int = 4  # of a second graph's weights, in which small groups stand out
    sharp_gain: float = 0.9  # share of the first graph's cut that its groups must come under
    few: int = 5  # groups up to which a doubtful score may have parted people by their lighting
    large: int = 14  # faces in a group, above which most of a face's neighbours share its group


CROP_SELECTION = CropSelectionParams()


def _spectral_cut(points: np.ndarray, neighbors: Neighbors, count: int) -> np.ndarray:
    widest = max(1, neighbors.indices.shape[1] - 1)
    graph = margin_graph(neighbors, min(widest, neighbors_for(len(points), count)))
    plain = spectral_labels(graph, count, points)
    sharp = spectral_labels(
        margin_graph(neighbors, widest, CROP_SELECTION.sharp_power), count, points
    )
    gains = normalized_cut(graph, sharp) < CROP_SELECTION.sharp_gain * normalized_cut(graph, plain)
    return sharp if gains else plain


def _as_runner_up(found: Grouping, count: int) -> Grouping:
    """List the score's choice among the alternatives, and rank `count` first in its place."""
    candidates = replace(found, alternatives=()), *found.alternatives
    others = tuple(each for each in candidates if each.n_groups != count)
    scores = {k: score for k, score in found.count_scores.items() if k != count}
    best = max(found.count_scores.values())
    return replace(found, alternatives=others, count_scores={count: best} | scores)


def cluster_crops(
    points: np.ndarray, constraint: CountConstraint, options: GraphOptions, fused: bool
) -> Grouping:
    """Cut a given count spectrally, and let split and merge lower a count that was found.

    The score may part one person by lighting or pose. Split and merge does not, but it joins
    small groups. So it is trusted with large groups and with a few doubtful ones. Unless the
    points are `fused` with a network's, it may also lower any count by up to a half.
    """
    neighbors = first_search(points, options) if len(points) > 1 else None
    found = cluster(points, constraint, options, neighbors)
    if options.n_neighbors or found.graph is None or found.graph.shape[0] < len(points):
        return found  # the user chose the graph, or duplicates have changed it
    large = np.median(np.bincount(found.labels)[found.labels]) > CROP_SELECTION.large
    trusted = large or (found.warnings and found.n_groups <= CROP_SELECTION.few)
    if fused and not (constraint.count or trusted):
        return found
    assert neighbors
    count = constraint.count
    if count is None:
        wide = margin_graph(neighbors, max(1, neighbors.indices.shape[1] - 1), power=2)
        count = constraint.clamp(int(find_groups(wide, None).labels.max()) + 1)
        fewest = 0 if trusted else found.n_groups / 2
        if not fewest <= count < found.n_groups:
            return found
        found = _as_runner_up(found, count)
    labels = _spectral_cut(points, neighbors, count)
    return replace(found, labels=labels, confidence=stay_probability(labels, neighbors))
