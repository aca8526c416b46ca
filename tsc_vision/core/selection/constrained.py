"""Grouping under cannot-link constraints, as for things that are seen in two places at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from ..spectral.graph import Graph

BEAM = 24  # groupings that are carried along
MOST_OPEN = 40  # groups that have ended and may still grow, where their number is unknown
NEW, LEFT_OUT = -1, -2


@dataclass(frozen=True)
class Episodes:
    """Items that last from `starts` to before `stops`, in the order of their starts.

    `gains(last, totals, item)` says what it is worth that an item joins each of some groups, given
    their last items and the totals of their items' `statistics`. It may also start a group for the
    gain `new`, or stay out of all for its gain in `left_out`.
    """

    starts: np.ndarray
    stops: np.ndarray
    statistics: np.ndarray
    gains: Callable[[np.ndarray, np.ndarray, int], np.ndarray]
    new: float
    left_out: np.ndarray


def _predecessors(episodes: Episodes, count: int | None) -> list[int]:
    """The item before each in its group, or NEW or LEFT_OUT, by a beam search."""
    n_ended = np.searchsorted(np.sort(episodes.stops), episodes.starts, "right")
    most_at_once = np.max(np.arange(len(n_ended)) - n_ended, initial=0) + 1
    n_slots = min(count or most_at_once + MOST_OPEN, len(episodes.starts))
    last = np.full((1, n_slots), NEW)
    totals = np.zeros((1, n_slots, *episodes.statistics.shape[1:]))
    scores = np.zeros(1)
    history = []
    for item, start in enumerate(episodes.starts):
        stops = np.where(last == NEW, -1, episodes.stops[last])
        options = np.empty((len(last), n_slots + 2))
        is_free = (last != NEW) & (stops <= start)
        options[:, :-2] = np.where(is_free, episodes.gains(last, totals, item), -np.inf)
        options[:, -2] = np.where((stops.min(axis=1) < 0) | (not count), episodes.new, -np.inf)
        options[:, -1] = episodes.left_out[item]
        options += scores[:, None]
        best = np.argsort(-options, axis=None, kind="stable")[:BEAM]
        best = best[np.isfinite(options.flat[best])]
        parents, choices = np.divmod(best, n_slots + 2)
        last, totals = last[parents], totals[parents]
        before = np.full(len(best), LEFT_OUT)
        rows = np.flatnonzero(choices <= n_slots)
        is_new = choices[rows] == n_slots
        slots = np.where(is_new, stops.argmin(axis=1)[parents[rows]], choices[rows])
        before[rows] = np.where(is_new, NEW, last[rows, slots])
        totals[rows[is_new], slots[is_new]] = 0
        totals[rows, slots] += episodes.statistics[item]
        last[rows, slots] = item
        # Of the groupings in which each group ends in the same item, only the best is carried.
        kept = np.sort(np.unique(last, axis=0, return_index=True)[1])
        last, totals, scores = last[kept], totals[kept], options.flat[best[kept]]
        history.append((parents[kept], before[kept]))
    place = 0
    found = []
    for parents, before in reversed(history):
        found.append(int(before[place]))
        place = parents[place]
    return found[::-1]


def group_episodes(episodes: Episodes, count: int | None) -> np.ndarray:
    """Give each item one of at most `count` groups, or -1. No two of a group overlap in time."""
    groups = np.full(len(episodes.starts), -1)
    n_groups = 0
    for item, before in enumerate(_predecessors(episodes, count)):
        if before != LEFT_OUT:
            groups[item] = n_groups if before == NEW else groups[before]
            n_groups += before == NEW
    return groups


def chains(count: int, ones: np.ndarray, others: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Group `count` items into the chains with the highest total gain. Return each one's head.

    A gain is what it is worth that one of the `others` directly follows one of the `ones`.
    Only positive links are taken, and they must form no cycle.
    Each item has at most one successor and one predecessor, so rivals for a place stay apart.
    """
    everyone = np.arange(count)
    is_link = gains > 0
    # An item may also be matched to a stand-in of its own, which is worth nothing.
    rows = np.append(others[is_link], everyone).astype(np.int32)  # as SciPy's matching needs
    columns = np.append(ones[is_link], count + everyone).astype(np.int32)
    weights = 1 + np.append(gains[is_link], np.zeros(count))
    worth = Graph((weights, (rows, columns)), (count, 2 * count))
    before = min_weight_full_bipartite_matching(worth, maximize=True)[1]
    heads = np.where(before < count, before, everyone)
    while (heads != heads[heads]).any():
        heads = heads[heads]
    return heads
