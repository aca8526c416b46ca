"""Fit the weights of the motion cost and of the motion count: python -m training.fit_motion

Each is fitted five times with a fifth of the scenes left out, for an honest figure, and once on
all, for the weights to use. Cuts and variants of one video are one scene.
"""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np
from joblib import Parallel, delayed
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from training.sets import MOTIONS, background_with_each, sequences_of, single_motions
from tsc_vision.datasets.public import Sequence
from tsc_vision.metrics import clustering_error
from tsc_vision.motion.rigid import cost, model_selection
from tsc_vision.motion.rigid.candidates import best_segmentations, count_cost, proposals_for
from tsc_vision.motion.rigid.segmentation import (
    RigidOptions,
    content_order,
    frames_seen,
    sample_and_build_graphs,
    spread_of,
)

COUNTS = range(2, 8)
FOLDS = 5
SEEDS = (0, 1)
RIDGE = 3e-5
PART = 0.3  # a part of a sequence counts for less, as each sequence gives several


@dataclass(frozen=True)
class Example:
    """Terms and errors: of each count's best segmentation, and of the true count's proposals."""

    kind: str
    scene: str
    count: int
    count_terms: np.ndarray
    count_errors: np.ndarray
    cost_terms: np.ndarray
    cost_errors: np.ndarray


def example(kind: str, sequence: Sequence, seed: int) -> Example:
    usable = frames_seen(sequence.tracks) >= 2
    centre, scale = spread_of(sequence.tracks[usable])
    tracks = (sequence.tracks[usable] - centre) / scale
    order = content_order(tracks)
    track_graphs, sample, _, _ = sample_and_build_graphs(tracks[order], RigidOptions(seed=seed))
    truth = sequence.labels[usable][order][sample]
    count = len(set(truth) - {-1})
    counts = [k for k in COUNTS if 5 * k <= len(truth)]
    best = [
        np.zeros(len(truth), int),
        *(best_segmentations(track_graphs, counts).values() if counts else ()),
    ]
    proposals = proposals_for(track_graphs, [count])[count] if count > 1 else best[:1]
    costs = count_cost(track_graphs)
    return Example(
        kind,
        re.split(r"_g\d|_[A-C]\b|_[A-C]_|_Clip|/", sequence.name)[0],
        count,
        model_selection.accumulated([costs.terms(labels) for labels in best]),
        np.array([clustering_error(truth, labels) for labels in best]),
        np.array([track_graphs.rigidity.terms(labels) for labels in proposals]),
        np.array([clustering_error(truth, labels) for labels in proposals]),
    )


def examples() -> list[Example]:
    sets = {name: sequences_of(name) for name in MOTIONS} | {
        "single": single_motions(sequences_of(MOTIONS[0]))
    }
    sets["driving parts"] = background_with_each(
        sequences_of(MOTIONS[1]) + sequences_of(MOTIONS[2])
    )
    jobs = ((kind, each, seed) for kind, own in sets.items() for each in own for seed in SEEDS)
    return Parallel(-1)(delayed(example)(*job) for job in jobs)


def fit_count(known: list[Example]) -> np.ndarray:
    """Logistic regression: the chance of a count falls with its price."""
    terms = np.zeros((len(known), max(COUNTS), len(model_selection.WEIGHTS)))
    barred = np.full(terms.shape[:2], 1e3)  # counts that a sequence has too few tracks for
    for row, each in enumerate(known):
        terms[row, : len(each.count_terms)] = each.count_terms
        barred[row, : len(each.count_terms)] = 0
    true = np.eye(max(COUNTS))[[each.count - 1 for each in known]]
    shares = np.array([1 if each.kind in MOTIONS else PART for each in known])
    shares = shares / shares.sum()

    def loss(trial: np.ndarray) -> tuple[float, np.ndarray]:
        costs = terms @ trial + barred
        value = shares @ ((costs * true).sum(axis=1) + logsumexp(-costs, axis=1))
        slope = np.einsum("i,ik,ikt->t", shares, true - softmax(-costs, axis=1), terms)
        return value + RIDGE * trial @ trial, slope + 2 * RIDGE * trial

    return minimize(loss, np.zeros(terms.shape[2]), jac=True, method="L-BFGS-B").x.round(2)


def fit_cost(known: list[Example]) -> np.ndarray:
    """The point of a coarse grid whose cheapest proposals have the least error."""
    grid = np.array(list(product((0.3, 0.6, 1.2), (0.12, 0.25, 0.5), [1], (0.12, 0.25, 0.5))))
    wholes = [each for each in known if each.kind in MOTIONS]
    errors = [each.cost_errors[(each.cost_terms @ grid.T).argmin(axis=0)] for each in wholes]
    return grid[np.mean(errors, axis=0).argmin()]


def left_out(known: list[Example], fit) -> list[np.ndarray]:
    """For each example, weights that were fitted without its scene."""
    folds = np.unique([each.scene for each in known], return_inverse=True)[1] % FOLDS
    fits = [
        fit([e for e, own in zip(known, folds, strict=True) if own != fold])
        for fold in range(FOLDS)
    ]
    return [fits[fold] for fold in folds]


def report(title: str, known: list[Example], count_weights: list, cost_weights: list) -> None:
    rows = []
    for each, for_count, for_cost in zip(known, count_weights, cost_weights, strict=True):
        chosen = (each.count_terms @ for_count).argmin()
        cheapest = (each.cost_terms @ for_cost).argmin()
        rows.append(
            (chosen + 1 == each.count, each.count_errors[chosen], each.cost_errors[cheapest])
        )
    for kind in dict.fromkeys(each.kind for each in known):
        right, found, given = np.array(rows)[[each.kind == kind for each in known]].mean(axis=0)
        print(
            f"{title}, {kind}: count right {right:.1%}, error {found:.2%};"
            f" unrefined with the count given {given:.2%}"
        )


def main() -> None:
    known = examples()
    print(dict(zip(model_selection.WEIGHTS, fit_count(known).tolist(), strict=True)))
    print(dict(zip(cost.NAMED_WEIGHTS, fit_cost(known).tolist(), strict=True)))
    report("left out", known, left_out(known, fit_count), left_out(known, fit_cost))
    in_use = list(model_selection.WEIGHTS.values()), cost.WEIGHTS
    report("in use", known, *([weights] * len(known) for weights in in_use))


if __name__ == "__main__":
    main()
