"""Error when many items belong to no group: two views, false tracks, and subspaces."""

import warnings

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.estimators.tsc import TSC
from ..datasets import make_subspaces
from ..datasets.public import Pair, Sequence
from ..motion.estimators import MotionSegmenter
from .motion import with_false_tracks
from .public import Case, shuffled

SHARES = (0.1, 0.2, 0.4, 0.6, 0.8)
THRESHOLDS = (0.5, 1, 1.5, 2, 3, 4)  # pixels, of which the peer gets its best
PEER_FEWEST = 20  # matches of a motion, which is the peer's best way to stop


def outlier_error(truth: np.ndarray, labels: np.ndarray) -> float:
    """The share that is in the wrong group, good but labelled -1, or an outlier in a group."""
    placed = (truth >= 0) & (labels >= 0)
    shared = np.zeros((truth.max() + 2, labels.max() + 2))
    np.add.at(shared, (truth[placed], labels[placed]), 1)
    right = shared[linear_sum_assignment(-shared)].sum() + np.sum((truth < 0) & (labels < 0))
    return float(1 - right / len(truth))


def pair_case(pair: Pair) -> Case:
    order = shuffled(len(pair.labels))
    return Case(
        pair.name,
        pair.labels.max() + 1,
        lambda k: MotionSegmenter(k, outliers=True).fit_predict(pair.matches[order]),
        pair.matches[order].reshape(-1, 4),
        lambda labels: outlier_error(pair.labels[order], labels),
    )


def repeated_magsac(matches: np.ndarray, threshold: float) -> np.ndarray:
    """Take one fundamental matrix's inliers after another from `matches` (n, 4)."""
    labels = np.full(len(matches), -1)
    while len(left := np.flatnonzero(labels < 0)) >= PEER_FEWEST:
        views = matches[left, :2], matches[left, 2:]
        inliers = cv2.findFundamentalMat(*views, cv2.USAC_MAGSAC, threshold, 0.999, 10_000)[1]
        if inliers is None or inliers.sum() < PEER_FEWEST:
            break
        labels[left[inliers.ravel() > 0]] = labels.max() + 1
    return labels


def among_false_tracks(sequence: Sequence, share: float) -> float:
    mixed = with_false_tracks(sequence, share)
    with warnings.catch_warnings(action="ignore"):
        return outlier_error(mixed.labels, MotionSegmenter(outliers=True).fit_predict(mixed.tracks))


def among_random_rows(share: float, seed: int) -> float:
    n_outliers = round(300 * share / (1 - share))
    rows, truth = make_subspaces(5, 5, 50, 60, noise=0.1, n_outliers=n_outliers, seed=seed)
    return outlier_error(truth, TSC(outliers=True).fit_predict(rows))
