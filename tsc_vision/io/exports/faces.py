"""Detected faces for annotators: COCO boxes, with a category for each person."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..errors import InputError, Limits
from ..images.faces import is_video
from ..images.folders import Source
from ..images.layout import Layout
from ..store.results import Result
from ..video.frames import read_frames
from .coco import writing_coco

NOBODY = "unknown"


def size_of(source: Source, limits: Limits) -> tuple[int, ...]:
    if source.array is not None or source.page is not None:
        return np.shape(source.load(limits))[1::-1]
    if is_video(source.path):
        return next(read_frames(source.path, limits=limits)).shape[1::-1]
    return Layout.of(source.path, limits).upright_size


def write_face_boxes(
    folder: Path, result: Result, photos: Iterable[Source], limits: Limits
) -> None:
    """Write coco.json. A face's category is its label plus 2, so that 1 holds those of no group."""
    assert result.boxes is not None
    sources = {each.name: each for each in photos}
    labels = result.labels.tolist()
    names = result.names or [""] * len(result.items)
    people = dict(sorted(zip(labels, names, strict=True)))
    categories = {1: NOBODY}
    for label, name in people.items():
        shared = name in categories.values()  # readers tell categories apart by name
        if label >= 0:
            categories[label + 2] = name + f" ({label})" * shared if name else f"person {label}"
    rows: dict[str, list[int]] = {name: [] for name in result.summary["photos_without_faces"]}
    for row, item in enumerate(result.items):
        rows.setdefault(item, []).append(row)
    with writing_coco(folder / "coco.json", categories) as coco:
        for item, own in sorted(rows.items()):
            source = sources.get(item) or sources.get(item.rpartition("#")[0])
            if source is None:
                raise InputError(item, "this photo is gone, and the export needs its size")
            coco.add_image(item, size_of(source, limits))
            for row in own:
                box = result.boxes[row]
                coco.annotate(labels[row] + 2, box, box[2:].prod(), result.confidence[row])
