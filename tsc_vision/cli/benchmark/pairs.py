"""Matches between two views, of which many belong to no motion."""

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from ...datasets.public import Pair
from ...motion.estimators import MotionSegmenter
from .cases import Case, shuffled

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
