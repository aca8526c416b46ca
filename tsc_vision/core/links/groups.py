"""From links to groups: points without a likely link stay alone, and the core cuts the rest."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..selection.splitting import find_groups
from ..spectral.graph import Graph, groups_of, largest_first, membership, subgraph
from .model import Links
from .pairs import Pairs


@dataclass(frozen=True)
class LinkCutParams:
    """Which links count, and where their graph is cut."""

    likely: float = 0.7  # probability from which a link is an edge; a false one may join many
    joining: float = 0.9  # the same for a point that is not trusted
    weakest_link: float = 0.15  # normalised cut below which two pieces are two groups
    dense: float = 0.85  # a component whose pairs have this mean weight is one group, uncut


LINK_CUT = LinkCutParams()


def _lead(probabilities: np.ndarray, least: float) -> np.ndarray:
    """From 0 at the probability `least` to 1 at certainty."""
    return np.maximum(probabilities - least, 0) / (1 - least)


def _cut(graph: Graph) -> np.ndarray:
    """Split and merge within each component, so that the cost follows the largest of them."""
    count, labels = connected_components(graph, directed=False)
    sizes = np.bincount(labels)
    is_loose = np.bincount(labels, graph.sum(axis=1)) < LINK_CUT.dense * sizes * (sizes - 1)
    for members, may_part in zip(groups_of(labels), is_loose, strict=True):
        if may_part:
            parts = find_groups(subgraph(graph, members), None, LINK_CUT.weakest_link).labels
            labels[members] = count + parts
            count += parts.max() + 1
    return labels


def _joined(graph: Graph, labels: np.ndarray) -> np.ndarray:
    """Give each point without a label the one to which its edges lead most."""
    if labels.max() < 0:
        return labels
    votes = graph @ membership(labels + 1)[:, 1:]
    best = np.ravel(votes.argmax(axis=1))
    return np.where((labels < 0) & (np.diff(votes.indptr) > 0), best, labels)


def _without_singles(labels: np.ndarray) -> np.ndarray:
    return largest_first(np.where(np.bincount(labels + 1)[labels + 1] > 1, labels, -1))


def _within(pairs: Pairs, labels: np.ndarray) -> np.ndarray:
    first, second = labels[pairs.ends]
    return (first == second) & (first >= 0)


def linked_groups(
    links: Links, trusted: np.ndarray, joins: Links
) -> tuple[np.ndarray, np.ndarray, Graph]:
    """Each point's label or -1, its confidence, and the graph.

    The `trusted` points form the groups.
    The others may join one by the `joins`, but never link two.
    """
    pairs = links.pairs
    probabilities = links.probabilities
    weights = _lead(probabilities, LINK_CUT.likely)
    is_trusted = trusted[pairs.ends].all(axis=0)
    labels = _cut(pairs.graph(weights * is_trusted))
    # One likely link does not hold a point in a group whose other members speak against it.
    belongs = pairs.sums((probabilities - 0.5) * _within(pairs, labels)) > 0
    labels = _without_singles(np.where(belongs, labels, -1))
    joining = _lead(joins.probabilities, LINK_CUT.joining) * ~trusted[joins.pairs.ends].all(axis=0)
    labels = _joined(joins.pairs.graph(joining), labels)
    inner = weights * _within(pairs, labels)
    confidence = pairs.maxima(inner) * pairs.sums(inner) / np.maximum(pairs.sums(weights), 1e-9)
    return labels, confidence.clip(0, 1).astype(np.float64), pairs.graph(weights)
