"""Split and merge: cut the graph too finely, then merge what is linked or shares a subspace."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import softmax

from ...progress import tracked
from ..spectral.graph import Graph, groups_of, labels_of, subgraph
from ..spectral.labels import assign_labels
from ..spectral.spectrum import components, laplacian_spectrum
from ..threads import in_parallel
from .merging import merge_by_links, merge_by_subspace


@dataclass(frozen=True)
class SplittingParams:
    """How a graph is split into pieces, and when two pieces are two groups."""

    weakest_link: float = 0.07  # normalised cut below which two pieces are two groups
    link_deviation: float = 0.12  # uncertainty of that threshold's logarithm, for the scores
    piece_size: int = 6  # points; half of the smallest groups that the graph can set apart
    max_pieces: int = 12  # per split; a group that holds more is split again
    clear_gap: float = 1.8  # ratio of two eigenvalues that marks subspaces, however linked
    n_counts: int = 5  # counts that are scored


SPLITTING = SplittingParams()


@dataclass(frozen=True)
class Count:
    """The groups found, and the likeliest counts with scores that sum to at most 1."""

    labels: np.ndarray
    scores: dict[int, float]


def count_scores(
    count: int, holding: list[float], parting: list[float], weakest: float
) -> dict[int, float]:
    """Score counts near `count` by how little the threshold must move to give them.

    `holding` has each group's weakest inner link, `parting` the links of further merges.
    """
    needed = {count + 1 + i: link for i, link in enumerate(sorted(holding))}
    needed |= {count - 1 - i: link for i, link in enumerate(np.minimum.accumulate(parting))}
    moves = (
        np.log(np.maximum([weakest, *needed.values()], 1e-12) / weakest) / SPLITTING.link_deviation
    )
    return ranked(
        dict(zip([count, *needed], softmax(-(moves**2) / 2).tolist(), strict=True)), count
    )


def ranked(scores: dict[int, float], chosen: int) -> dict[int, float]:
    """The chosen count, then the best runners-up."""
    others = sorted(scores.keys() - {chosen}, key=lambda k: (-scores[k], abs(k - chosen)))
    return {k: scores.get(k, 0.0) for k in [chosen, *others][: SPLITTING.n_counts]}


@dataclass(frozen=True)
class _Split:
    """The groups within a set; the weakest link if it is one; whether subspaces set them apart."""

    groups: list[np.ndarray]
    link: float = 1.0
    by_subspace: bool = False


def _split(graph: Graph, points: np.ndarray | None, weakest: float, members: np.ndarray) -> _Split:
    local = subgraph(graph, members)
    parts = components(local)
    link = 1.0
    by_subspace = False
    if len(parts) == 1 and len(members) >= 4:
        n_pieces = int(np.clip(len(members) // SPLITTING.piece_size, 2, SPLITTING.max_pieces))
        spectrum = laplacian_spectrum(local, n_pieces + 1, 0.2, resolution=weakest / 4)
        pieces = assign_labels(spectrum.vectors[:, :n_pieces])
        labels, history = merge_by_links(local, pieces, weakest)
        if labels.max() == 0:
            link = history[-1]
            steps = spectrum.values[2:] / np.maximum(spectrum.values[1:-1], 1e-9)
            by_subspace = points is not None and steps.max() > SPLITTING.clear_gap
            if by_subspace:
                labels = assign_labels(spectrum.vectors[:, : steps.argmax() + 2])
        parts = groups_of(labels)
    groups = [members[part] for part in parts]
    return _Split(
        groups if points is None else merge_by_subspace(points, groups), link, by_subspace
    )


def find_groups(
    graph: Graph, points: np.ndarray | None, weakest: float = SPLITTING.weakest_link
) -> Count:
    """Split until every group holds together, then mend the splits that cut through one.

    With `points`, subspaces have a say too: sectors of one subspace are one group however weak
    their link, and two subspaces that the eigengap shows are two however strong.
    """
    n_points = graph.shape[0]
    pending = [np.arange(n_points)]
    done = []
    holding = []
    protected = np.zeros(n_points, bool)
    depth = 0
    while pending:
        depth += 1
        splits = in_parallel(partial(_split, graph, points, weakest), pending)
        stage = tracked(splits, "Counting groups", len(pending))
        pending = []
        for split in stage:
            if len(split.groups) == 1:
                done += split.groups
                holding.append(split.link)
            else:
                pending += split.groups
                protected[np.concatenate(split.groups)] |= split.by_subspace
    apart = np.array([protected[members[0]] for members in done])
    labels = merge_by_links(graph, labels_of(done, n_points), weakest, apart)[0]
    if points is not None and depth > 2:  # sectors of one subspace may lie in different branches
        labels = labels_of(merge_by_subspace(points, groups_of(labels)), n_points)
    parting = merge_by_links(graph, labels)[1]
    parting = [link if link < weakest else 0 for link in parting] or [0] * min(labels.max(), 1)
    return Count(labels, count_scores(int(labels.max()) + 1, holding, parting, weakest))
