"""Checking a labelled set of pictures: wrong labels, leaks between splits, duplicates, outliers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.neighbors.search import find_neighbors
from ..core.points import unit_rows
from ..core.spectral.graph import margin_weights, membership
from .duplicates import duplicate_sets


@dataclass(frozen=True)
class AuditParams:
    """When the neighbours overrule a label."""

    n_voters: int = 10  # nearest pictures that vote
    min_lead: float = 0.5  # share of the vote by which another label must lead the given one
    outlier_ratio: float = 0.4  # of the usual correlation with the nearest pictures


AUDIT = AuditParams()


@dataclass(frozen=True)
class Finding:
    """Of the `picture` with this number. It is surer the nearer its `score` is to 1.

    `other` is the picture that it repeats, or the nearest one with the `likely` label.
    Copies under different labels have a `likely` label too, if their neighbours agree on one.
    """

    picture: int
    kind: str
    score: float
    other: int
    likely: str = ""


def _repeats(
    pairs: dict[tuple[int, int], float],
    sets: list[np.ndarray],
    splits: np.ndarray,
    relabelled: dict[int, str],
) -> Iterator[Finding]:
    """Each copy but the first of its set. It is a leak if that is in an earlier split.

    Within a split, the pictures that should be `relabelled` come last.
    """
    best: dict[int, float] = {}
    for pair, agreement in pairs.items():
        best |= {picture: max(best.get(picture, 0), agreement) for picture in pair}
    for members in sets:
        first, *copies = sorted(members.tolist(), key=lambda n: (splits[n], n in relabelled))
        for copy in copies:
            kind = "duplicate" if splits[copy] == splits[first] else "leak"
            likely = relabelled.get(first) or relabelled.get(copy, "")
            yield Finding(copy, kind, min(best[copy], 1), first, likely)


def _by_neighbours(
    embeddings: np.ndarray, labels: Sequence[str], sets: list[np.ndarray]
) -> Iterator[Finding]:
    """A set of copies has one voice, so that it cannot vouch for its own label."""
    owner = np.arange(len(labels))
    for members in sets:
        owner[members] = members[0]
    voters, owner = np.unique(owner, return_inverse=True)
    if len(voters) < 3:
        return
    names, codes = np.unique(labels, return_inverse=True)
    sizes = np.bincount(codes[voters], minlength=len(names))
    unit = unit_rows(membership(owner).T @ unit_rows(embeddings))
    near = find_neighbors(unit, AUDIT.n_voters + 1, signed=True)
    weights = margin_weights(near.correlations, near.indices.shape[1] - 1)
    closeness = near.correlations[:, :3].mean(axis=1)
    closeness /= np.median(closeness)
    for picture, row in enumerate(owner.tolist()):
        neighbours = voters[near.indices[row, :-1]]
        if closeness[row] < AUDIT.outlier_ratio:
            yield Finding(picture, "outlier", min(1 - float(closeness[row]), 1), int(neighbours[0]))
            continue
        # A label with few pictures cannot fill a list, so its votes count for more.
        room = np.minimum(sizes[codes[neighbours]], AUDIT.n_voters).clip(1)
        votes = np.bincount(codes[neighbours], weights[row] / room, len(names))
        votes[names == ""] = 0  # a picture without a label has no vote, and cannot be wrong
        likely = int(votes.argmax())
        lead = float(votes[likely] - votes[codes[picture]]) / max(votes.sum(), 1e-30)
        score = lead * min(float(closeness[row]), 1)  # distant neighbours know less
        if score >= AUDIT.min_lead and sizes[codes[picture]] > 1 and labels[picture]:
            nearest = int(neighbours[codes[neighbours] == likely][0])
            yield Finding(picture, "label", score, nearest, str(names[likely]))


def audit(
    embeddings: np.ndarray,
    pairs: dict[tuple[int, int], float],
    labels: Sequence[str],
    splits: np.ndarray,
) -> list[Finding]:
    """The findings, the surest first. `pairs` are the duplicates, and `splits` count from 0.

    One picture under two labels is one finding, and not also a wrong label.
    """
    sets = duplicate_sets(pairs, len(labels))
    mixed = [members for members in sets if len({labels[n] for n in members} - {""}) > 1]
    in_conflict = {int(picture) for members in mixed for picture in members}
    relabelled = {}
    others = []
    for each in _by_neighbours(embeddings, labels, sets):
        if each.kind == "label" and each.picture in in_conflict:
            relabelled[each.picture] = each.likely
        else:
            others.append(each)
    findings = [*_repeats(pairs, sets, splits, relabelled), *others]
    return sorted(findings, key=lambda each: -each.score)
