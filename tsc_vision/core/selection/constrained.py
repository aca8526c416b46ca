"""Grouping under cannot-link constraints, as for things that are seen in two places at once."""

import heapq
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from ..spectral.graph import Graph

Piece = TypeVar("Piece")


def merge_unless(
    links: Graph,
    pieces: list[Piece],
    join: Callable[[Piece, Piece], Piece],
    are_two: Callable[[Piece, Piece], bool],
) -> np.ndarray:
    """Merge pieces by their normalised cut, the strongest first, but never two that `are_two`.

    Returns each piece's group. The queue holds each piece's best link to an earlier piece, and its
    other links wait in `offers`.
    """
    n_given = len(pieces)
    pieces = list(pieces)
    volumes = links.sum(axis=1).tolist()
    home = list(range(n_given))
    weights: list[dict[int, float]] = [{} for _ in pieces]
    for one, other, weight in zip(*(each.tolist() for each in sparse.find(links)), strict=True):
        if one != other:
            weights[one][other] = weight

    def ranked(one: int) -> list[tuple[float, int, int]]:
        own = ((other, weight) for other, weight in weights[one].items() if other < one)
        costs = [(-w * (1 / volumes[one] + 1 / volumes[other]), one, other) for other, w in own]
        return sorted(costs, reverse=True)

    offers = list(map(ranked, home))
    queue = sorted(own.pop() for own in offers if own)
    while queue:
        _, one, other = heapq.heappop(queue)
        if home[one] != one:
            continue
        if home[other] == other and not are_two(pieces[one], pieces[other]):
            home[one] = home[other] = new = len(home)
            home.append(new)
            pieces.append(join(pieces[one], pieces[other]))
            volumes.append(volumes[one] + volumes[other])
            weights.append({})
            for third in (weights[one].keys() | weights[other].keys()) - {one, other}:
                joint = weights[third].pop(one, 0) + weights[third].pop(other, 0)
                weights[new][third] = weights[third][new] = joint
            offers.append(ranked(new))
            one = new
        if offers[one]:
            heapq.heappush(queue, offers[one].pop())
    for piece in reversed(range(len(home))):
        home[piece] = home[home[piece]]
    return np.unique(home[:n_given], return_inverse=True)[1]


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
