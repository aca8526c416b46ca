"""Colours for objects. There are only seven, so they are chosen to tell neighbours apart."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from ...boxes import gaps
from ...report.pictures import PALETTE
from ...video.objects.detections import region_boxes
from .footage import FirstPass

NEAR = 0.05  # gap between two boxes, as a share of the picture, from which they are no neighbours
Boxes = tuple[np.ndarray, np.ndarray]  # a frame's labels, and their boxes in shares of the picture


def _boxes(first_pass: FirstPass) -> Iterator[Boxes]:
    for record in first_pass.records():
        if record.boxes is not None:
            yield record.boxes["label"], record.boxes["box"] / max(first_pass.size)
        elif record.image is not None:
            labels, boxes = region_boxes(record.image.clip(0))
            yield labels, boxes / max(record.image.shape)


def distinct_shades(frames: Iterable[Boxes]) -> dict[int, int]:
    """Colour the graph of neighbours greedily. A label keeps its own colour if that is free."""
    frames_near: dict[int, Counter[int]] = defaultdict(Counter)
    for labels, boxes in frames:
        ones, others = np.triu_indices(len(labels), 1)
        is_near = gaps(boxes[ones], boxes[others]) < NEAR
        for one, other in labels[np.column_stack([ones, others])[is_near]].tolist():
            frames_near[one][other] += 1
            frames_near[other][one] += 1
    shades: dict[int, int] = {}
    for label in sorted(frames_near, key=lambda label: (-len(frames_near[label]), label)):
        clashes = np.zeros(len(PALETTE))
        for other in frames_near[label].keys() & shades.keys():
            clashes[shades[other]] += frames_near[label][other]
        shades[label] = (label + int(np.roll(clashes, -label).argmin())) % len(PALETTE)
    return shades


def shades_for(first_pass: FirstPass) -> dict[int, int]:
    """For each object that has a neighbour, the label whose colour it takes."""
    has_enough = first_pass.n_labels - 1 <= len(PALETTE)
    return {} if has_enough else distinct_shades(_boxes(first_pass))
