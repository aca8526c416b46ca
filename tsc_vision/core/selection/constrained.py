"""Grouping under cannot-link constraints, as for things that are seen in two places at once."""

import heapq
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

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


def chains(gains: np.ndarray) -> list[list[int]]:
    """Group items into the chains with the highest total gain.

    `gains[a, b]` is what it is worth that b directly follows a. Only positive links are taken, and
    they must form no cycle. Each item has at most one successor and one predecessor, so items
    that compete for the same place stay apart.
    """
    is_link = gains > 0
    rows = np.flatnonzero(is_link.any(axis=1))
    columns = np.flatnonzero(is_link.any(axis=0))
    ours, theirs = linear_sum_assignment(np.maximum(gains[np.ix_(rows, columns)], 0), maximize=True)
    pairs = zip(rows[ours].tolist(), columns[theirs].tolist(), strict=True)
    successors = {one: other for one, other in pairs if is_link[one, other]}
    groups = [[first] for first in sorted(set(range(len(gains))) - set(successors.values()))]
    for group in groups:
        while group[-1] in successors:
            group.append(successors[group[-1]])
    return groups
