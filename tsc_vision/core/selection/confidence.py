"""How sure a grouping is: item by item, and as a whole."""

from dataclasses import replace

import numpy as np

from ..grouping import Grouping
from ..neighbors.exact import Neighbors, blocks
from ..spectral.graph import compact, margin_weights, membership, normalized_cut
from ..threads import in_parallel

LEAKY = 0.1  # share of a group's edge weight that leads to other groups
STABLE = 0.85  # share of the items on which two sound groupings of the same data agree
SHAKY = 0.7  # mean confidence below which much of a grouping is usually wrong
ROOMY = 10  # items in a group; a walk soon leaves a smaller one, however clear it is
OVERLAPPING = (
    "many items are as close to another group as to their own, so these may not be the groups"
    " that you mean; look at the least certain items, or use features that set them further apart"
)
UNSTABLE = (
    "the groups are not clear-cut: a slightly different graph regroups {:.0%} of the items;"
    " {}look at the least certain items"
)


def stay_probability(labels: np.ndarray, neighbors: Neighbors) -> np.ndarray:
    """The chance that a short random walk from a point never leaves the point's group."""
    width = max(1, neighbors.indices.shape[1] - 1)
    staying, labels = np.empty((len(labels), width), np.float32), compact(labels)

    def fill(part: slice) -> None:
        same = labels[neighbors.indices[part, :width]] == labels[part, None]
        staying[part] = margin_weights(neighbors.correlations[part], width) * same

    list(in_parallel(fill, blocks(len(labels), 1 << 14)))
    chance = staying.sum(axis=1)
    chance = np.einsum("ij,ij->i", staying, chance[neighbors.indices[:, :width]])
    return np.clip(chance, 0, 1).astype(np.float64)


def agreement(labels: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each item, the share of its fellows in either grouping that it has in both."""
    shared = (membership(labels).T @ membership(other)).tocsr()[labels, other]
    return shared / np.maximum(np.bincount(labels)[labels], np.bincount(other)[other])


def with_warnings(
    grouping: Grouping, options: list[np.ndarray], warnings: tuple[str, ...]
) -> Grouping:
    """Weigh a grouping against the other `options` that were tried for the same points."""
    others = [agreement(grouping.labels, each) for each in options if each is not grouping.labels]
    agreed = np.mean(others, axis=0) if others else np.ones(len(grouping.labels))
    weighed = replace(grouping, confidence=grouping.confidence * agreed, warnings=warnings)
    if warnings or grouping.graph is None or len(agreed) < 4 * grouping.n_groups:
        return weighed
    if agreed.mean() < STABLE:
        hint = "give their number if you know it, and " * bool(grouping.count_scores)
        return replace(weighed, warnings=(UNSTABLE.format(1 - agreed.mean(), hint),))
    leaky = normalized_cut(grouping.graph, grouping.labels) > LEAKY * grouping.n_groups
    shaky = len(agreed) > ROOMY * grouping.n_groups and bool(weighed.confidence.mean() < SHAKY)
    return replace(weighed, warnings=(OVERLAPPING,) * (leaky or shaky))
