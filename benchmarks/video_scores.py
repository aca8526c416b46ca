"""The figures for masks and tracks. docs/benchmarks.md defines them."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from tsc_vision.boxes import clipped, iou
from tsc_vision.cli.benchmark.masks import UNSCORED, jaccard


def _best_matching(table: np.ndarray) -> float:
    return float(table[linear_sum_assignment(table, maximize=True)].sum())


def jaccard_by_object(labels: np.ndarray, truth: np.ndarray) -> float:
    labels = labels * (truth != UNSCORED)
    objects = np.setdiff1d(truth, [0, UNSCORED])
    found = np.unique(labels[labels > 0])
    table = [
        [jaccard(labels == label, truth == own, pooled=False) for label in found] for own in objects
    ]
    return _best_matching(np.array(table)) / len(objects)


def marked_points(masks: np.ndarray, points: np.ndarray, reach: float) -> float:
    """The percent of the known `points` that have a marked pixel within `reach`."""
    hits = []
    for mask, places in zip(masks, points, strict=True):
        known = places[np.isfinite(places).all(axis=1)]
        hits += list(cKDTree(np.argwhere(mask)[:, ::-1]).query(known)[0] <= reach)
    return 100 * float(np.mean(hits))


def idf1(found: np.ndarray, truth: np.ndarray, size: tuple[int, int]) -> float:
    """Both have rows of frame, identity, x, y, width and height."""
    people, person = np.unique(truth[:, 1], return_inverse=True)
    labels, label = np.unique(found[:, 1], return_inverse=True)
    true_boxes = clipped(truth[:, 2:6], size)
    hits = np.zeros((len(people), len(labels)))
    for frame, own, box in zip(found[:, 0], label, clipped(found[:, 2:6], size), strict=True):
        present = truth[:, 0] == frame
        hits[person[present][iou(true_boxes[present], box) >= 0.5], own] += 1
    return 2 * _best_matching(hits) / (len(found) + len(truth))


def right_verdicts(said: np.ndarray, truth: np.ndarray) -> float:
    """In percent, with equal weight for moving and still boxes. A truth of -1 is not scored."""
    shares = [np.mean(said[truth == kind] == kind) for kind in (0, 1) if kind in truth]
    return 100 * float(np.mean(shares))


def idf1_of_centres(found: np.ndarray, points: np.ndarray, radius: float) -> float:
    """`found` has rows of frame, label, x and y. One is a hit within the `radius` of an animal."""
    is_near = np.linalg.norm(points[found[:, 0].astype(int)] - found[:, None, 2:], axis=2) <= radius
    hits = np.array([is_near[found[:, 1] == label].sum(axis=0) for label in np.unique(found[:, 1])])
    return float(2 * _best_matching(hits) / (len(found) + np.isfinite(points[..., 0]).sum()))
