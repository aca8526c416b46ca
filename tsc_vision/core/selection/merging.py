"""Putting pieces together: by the edges between them, or by a subspace that they share."""

import numpy as np
from numba import njit
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform

from ..spectral.graph import Graph, between_groups, groups_of
from ..subspaces.bases import Subspace, affinities, description_length, fit_subspace, subsample

OVERLAP = 0.7  # subspaces further apart than 45 degrees on average are not worth a joint fit
SLACK = 0.25  # nats a point that a Gaussian may gain on a mere sector of a subspace


@njit(cache=True, nogil=True)
def _agglomerate(
    totals: np.ndarray, volumes: np.ndarray, weakest: float, fewest: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the group that each ends up in, and the links merged. The tables are overwritten."""
    count = len(volumes)
    n_merges = 0
    target = np.arange(count)
    partner = np.zeros(count, np.int64)
    strongest = np.zeros(count)
    history = np.zeros(count)
    stale = np.ones(count, np.bool_)
    while count - n_merges > fewest:
        for group in np.flatnonzero(stale):
            strongest[group] = 0
            stale[group] = False
            for other in range(count):
                if totals[group, other] > 0:
                    link = totals[group, other] * (1 / volumes[group] + 1 / volumes[other])
                    if link > strongest[group]:
                        strongest[group] = link
                        partner[group] = other
        kept = strongest.argmax()
        gone = partner[kept]
        history[n_merges] = strongest[kept]
        if strongest[kept] <= 0 or strongest[kept] < weakest:
            break
        n_merges += 1
        volumes[kept] += volumes[gone]
        for other in range(count):
            total = 0 if other in (kept, gone) else totals[kept, other] + totals[gone, other]
            if totals[kept, other] > 0 or totals[gone, other] > 0:
                totals[kept, other] = totals[other, kept] = total
                totals[gone, other] = totals[other, gone] = 0
            stale[other] = other in (kept, gone) or (total > 0 and partner[other] in (kept, gone))
            link = total * (1 / volumes[other] + 1 / volumes[kept])
            if link > strongest[other]:
                strongest[other] = link
                partner[other] = kept
            if target[other] == gone:
                target[other] = kept
    return target, history[:n_merges]


def merge_by_links(
    graph: Graph,
    labels: np.ndarray,
    weakest: float = 0,
    apart: np.ndarray | None = None,
    fewest: int = 1,
) -> tuple[np.ndarray, list[float]]:
    """Merge the two most strongly linked groups while their link is at least `weakest`.

    The link of two groups is their normalised cut: the weight between them as a share of each
    one's total, summed. Groups flagged in `apart` are not merged with each other. Returns the
    labels and the link of every merge, in order.
    """
    totals = between_groups(graph, labels).astype(np.float64).toarray()
    volumes = np.maximum(totals.sum(axis=1), 1e-30)
    np.fill_diagonal(totals, 0)
    if apart is not None:
        totals[np.ix_(apart, apart)] = 0
    target, history = _agglomerate(totals, volumes, float(weakest), fewest)
    return np.unique(target, return_inverse=True)[1][labels], history.tolist()


def _fitted(points: np.ndarray, members: np.ndarray) -> Subspace:
    return fit_subspace(points[subsample(members)])


def merge_by_subspace(points: np.ndarray, groups: list[np.ndarray]) -> list[np.ndarray]:
    """Merge groups that one subspace describes more briefly than two do."""
    if len(groups) < 2:
        return groups
    groups = list(groups)
    subspaces = [_fitted(points, members) for members in groups]
    overlap = np.triu(affinities(subspaces), 1)
    home = np.arange(len(groups))
    refused = set()
    pairs = np.argwhere(overlap > OVERLAP)
    for pair in pairs[np.argsort(-overlap[tuple(pairs.T)], kind="stable")][: 4 * len(groups)]:
        one, other = sorted(home[pair])
        sizes = np.array([len(groups[one]), len(groups[other])])
        if one == other or (one, other, *sizes) in refused:
            continue
        union = np.sort(np.concatenate([groups[one], groups[other]]))
        joint = _fitted(points, union)
        apart = description_length(subspaces[one], sizes[0])
        apart += description_length(subspaces[other], sizes[1])
        apart -= sizes @ np.log(sizes / len(union))
        if description_length(joint, len(union)) <= apart + SLACK * 2 * sizes.min():
            groups[one] = union
            subspaces[one] = joint
            home[home == other] = one
        else:
            refused.add((one, other, *sizes))
    return [groups[index] for index in np.unique(home)]


def join_nearest(points: np.ndarray, groups: list[np.ndarray], count: int) -> list[np.ndarray]:
    """Reduce groups that share no edge to `count`, joining those whose subspaces are nearest."""
    overlap = affinities([_fitted(points, members) for members in groups])
    tree = linkage(squareform(np.maximum(1 - overlap, 0), checks=False), "average")
    joined = groups_of(cut_tree(tree, count)[:, 0])
    return [np.sort(np.concatenate([groups[index] for index in parts])) for parts in joined]
