"""The listing of the pictures that a workflow reads."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grouping import Grouping
from ..faces.crops.describe import with_masks
from ..faces.gallery.gallery import ORIGIN, Gallery
from ..faces.photos.detection import PhotoFaces
from ..io.errors import InputError
from ..io.images.folders import Source, attach_masks, list_images
from ..progress import counted
from .job import Job, is_path
from .options import Options, PictureOptions


@dataclass(frozen=True)
class Faces:
    """Per row of labels.csv its name, picture, thumbnail and box; and how to group the rows."""

    items: list[str]
    sources: list[Source]
    thumbnails: list[np.ndarray]
    boxes: np.ndarray | None
    fit: Callable[[Gallery | None], tuple[Grouping, Gallery]]
    restore: Callable[[np.ndarray, Path], None] | None = None
    found: PhotoFaces | None = None  # if the faces were detected
    photos: Sequence[Source] = ()  # all that were searched

    def origins(self) -> np.ndarray:
        boxes = np.zeros((len(self.items), 4), int) if self.boxes is None else self.boxes
        rows = [
            (item, str(source.path), str(source.root), box) if source.root else ("", "", "", box)
            for item, source, box in zip(self.items, self.sources, boxes, strict=True)
        ]
        return np.array(rows, ORIGIN)


def _in_memory(images: Any, masks: Any) -> list[Source]:
    return [
        Source(
            str(i),
            Path(f"image {i}"),
            array=image,
            mask=None if mask is None else Source("", Path(f"mask {i}"), array=mask),
        )
        for i, (image, mask) in enumerate(with_masks(images, masks))
    ]


def find_sources(
    job: Job[PictureOptions], images: Any, masks: Any = None, again: bool = False
) -> list[Source]:
    """With `again`, a folder that several links lead to is listed under each name."""
    options = job.options
    if not job.inputs:
        return _in_memory(images, masks)
    own = [masks, options.cache, *options.own_folders]
    listing = list_images(
        job.inputs,
        job.options.limits,
        exclude=[Path(folder) for folder in own if is_path(folder)],
        patterns=[options.exclude] if isinstance(options.exclude, str) else options.exclude,
        variable=options.variable,
        shape=options.image_shape,
        again=again,
    )
    if masks is not None:
        unused = attach_masks(listing, Path(masks), job.options.limits)
        if not any(source.mask for source in listing.sources) and listing.sources:
            example = f", such as {unused[0].name}" if unused else ""
            raise InputError(masks, f"no mask{example} matches an image by relative path and stem")
        listing.skipped += [(str(mask.path), "this mask matches no image") for mask in unused]
        if unused:
            names = ", ".join(mask.name for mask in unused[:5]) + ", ..." * (len(unused) > 5)
            warnings.warn(f"{counted(len(unused), 'mask')} without an image: {names}", stacklevel=1)
    job.skipped += listing.skipped
    return listing.sources


def check_one_file_each(sources: list[Source]) -> None:
    if any(source.page is not None or source.array is not None for source in sources):
        raise ValueError("--sort-into needs a file per image, and the input has a stack")


def readable(
    job: Job[Options], sources: list[Source], outcomes: Iterable[Any]
) -> tuple[list[Source], list[Any]]:
    """The sources whose outcome is no error, and those outcomes."""
    kept = []
    for source, outcome in zip(sources, outcomes, strict=True):
        if isinstance(outcome, InputError):
            job.skipped.append((source.name, outcome.cause))
        else:
            kept.append((source, outcome))
        job.check_skipped()
    if not kept:
        example = " ({}: {})".format(*job.skipped[0]) if job.skipped else ""
        raise ValueError(f"there is no readable image here{example}")
    return [source for source, _ in kept], [outcome for _, outcome in kept]
