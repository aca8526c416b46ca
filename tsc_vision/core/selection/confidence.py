"""How sure a grouping is: item by item, and as a whole."""

import numpy as np

from ..neighbors.exact import Neighbors, blocks
from ..spectral.graph import compact, margin_weights, membership
from ..threads import in_parallel

WALK_NEIGHBORS = 20  # neighbours among which the random walk chooses each step
DOUBTFUL = 0.102  # expected error from which a warning is given; see training/fit_selection.py
DOUBTFUL_COUNT = 0.25  # the same where only a given count is in doubt, as the user may know better


def stay_probability(labels: np.ndarray, neighbors: Neighbors) -> np.ndarray:
    """The chance that a random walk of two steps from a point stays in the point's group."""
    width = int(np.clip(neighbors.indices.shape[1] - 1, 1, WALK_NEIGHBORS))
    staying = np.empty((len(labels), width), np.float32)
    labels = compact(labels)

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


def warnings_for(
    expected_error: float, other_counts: list[int], is_count_doubted: bool = False
) -> tuple[str, ...]:
    """Warn if results that look like this one are often wrong.

    `is_count_doubted` says that the groups would be clear if their given number was sure.
    """
    if expected_error < (DOUBTFUL_COUNT if is_count_doubted else DOUBTFUL):
        return ()
    others = " or ".join(map(str, other_counts[:2]))
    hint = f"{others} groups fit too, so give the number if you know it, and " * bool(others)
    advice = f"{hint}look at the least certain items"
    if is_count_doubted:
        advice = "the doubt is about the number that was given, so ignore it if that is sure"
    return (
        f"the groups are not clear-cut: in results like this one, about {expected_error:.0%} of"
        f" the items are misplaced; {advice}",
    )
