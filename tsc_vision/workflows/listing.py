"""The listing of the pictures that a workflow reads."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from ..faces.crops.describe import with_masks
from ..io.errors import InputError
from ..io.images.folders import Source, attach_masks, list_images
from ..pixels import ImageLike
from ..progress import counted
from .job import Job, is_path
from .options import File, Options, PictureOptions

Pictures: TypeAlias = File | Iterable[File] | Iterable[ImageLike]


def _in_memory(images: Any, masks: Any) -> list[Source]:
    sources = []
    for number, (image, mask) in enumerate(with_masks(images, masks)):
        erased = None if mask is None else Source("", Path(f"mask {number}"), array=mask)
        sources.append(Source(str(number), Path(f"image {number}"), array=image, mask=erased))
    return sources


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
        raise ValueError("`sort_into` needs a file per image, and the input has a stack")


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
