"""Prompts from the motion masks of a key frame, and the masks that the network proposes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...networks.sam import Answers, Sam


@dataclass(frozen=True)
class ProposalParams:
    """How a key frame is prompted. Pixels are those of the network's masks, 128 a side."""

    min_area: int = 16  # pixels; the network's masks are too coarse for a smaller object
    area_per_point: int = 60  # moving pixels for each point prompt
    max_points: int = 16  # in a key frame
    max_boxes: int = 8  # objects of a key frame that are also prompted by their box
    min_score: float = 0.4  # expected overlap below which an answer is no object's outline


PROPOSALS = ProposalParams()


def _depth(mask: np.ndarray) -> np.ndarray:
    return cv2.distanceTransform(np.pad(mask, 1).view(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]


def _place_of_most(values: np.ndarray) -> tuple[int, int]:
    row, column = divmod(int(values.argmax()), values.shape[1])
    return column, row


def stability(logits: np.ndarray) -> np.ndarray:
    """How little each mask depends on its threshold. One that holds a reflection is ragged."""
    return (logits > 1).sum(axis=(1, 2)) / np.maximum((logits > -1).sum(axis=(1, 2)), 1)


def answers_for(sam: Sam, features: Any, masks: list[np.ndarray]) -> Answers:
    """Prompt with each mask's box and innermost point."""
    boxes = np.array([cv2.boundingRect(mask.view(np.uint8)) for mask in masks])
    boxes[:, 2:] += boxes[:, :2]
    points = np.array([_place_of_most(_depth(mask)) for mask in masks])
    return sam.answer(features, points + 0.5, boxes)


def _spread_points(moving: np.ndarray) -> np.ndarray:
    """Points that lie deep inside the moving pixels, and far from each other."""
    depth = np.minimum(_depth(moving), 4)
    points = []
    rows, columns = np.indices(moving.shape)
    distance = np.full(moving.shape, 1e3)
    for _ in range(min(-(-int(moving.sum()) // PROPOSALS.area_per_point), PROPOSALS.max_points)):
        points.append(point := _place_of_most(depth * np.sqrt(distance)))
        distance = np.minimum(distance, np.hypot(columns - point[0], rows - point[1]))
    return np.array(points) + 0.5


def propose(sam: Sam, features: Callable[[], Any], numbers: np.ndarray) -> Answers:
    """Propose masks for the numbered objects: for each as a whole, and for points in them."""
    areas = np.bincount(numbers.ravel())
    by_area = np.argsort(-areas[1:])[: PROPOSALS.max_boxes] + 1
    largest = [number for number in by_area if areas[number] >= PROPOSALS.min_area]
    if not largest:
        return Answers(np.empty((0, *numbers.shape), np.float32), np.empty(0))
    whole = answers_for(sam, features(), [numbers == each for each in largest])
    parts = sam.answer(features(), _spread_points(numbers > 0))
    logits = np.vstack([whole.logits, parts.logits])
    scores = np.append(whole.scores, parts.scores)
    kept = (scores >= PROPOSALS.min_score) & ((logits > 0).sum(axis=(1, 2)) >= PROPOSALS.min_area)
    return Answers(logits[kept], scores[kept])
