"""`tsc-vision faces`."""

import warnings
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.spectral.graph import groups_of
from ..extensions import extractor, name_of
from ..faces.crops.restoration import restore_person
from ..faces.estimators import FaceClusterer, PhotoClusterer
from ..faces.photos.detection import EMBEDDING, model_folder
from ..io import InputError, load_model, save_model
from ..io.cache import Cache, default_folder
from ..io.faces import Aligned, FaceReader
from ..io.folders import Source, attach_masks, list_images
from ..io.images import write_png
from ..io.models import check_features, check_replaceable
from ..io.sorting import sort_into
from ..progress import tracked
from ..report.sections import contact_sheets
from .console import counted, say
from .job import Job, running
from .workers import for_each

PHOTO_SIDE = 240  # aligned crops are seldom this large, and seldom wider than tall


@dataclass(frozen=True)
class Rows:
    """Per row of labels.csv: its image, its thumbnail, and whether it is damaged."""

    sources: list[Source]
    thumbnails: list[np.ndarray]
    damaged: list[bool]


def _check_flags(options: Namespace) -> None:
    aligned_only = {
        "--masks": options.masks,
        "--restore": options.restore,
        "-q": options.n_neighbors,
    }
    for flag, given in aligned_only.items():
        if given and options.detect:
            raise ValueError(f"{flag} is for aligned faces and does not go with --detect")
    if options.link and not options.sort_into:
        raise ValueError("--link needs --sort-into")
    if options.sort_into and options.sort_into.is_file():
        raise InputError(options.sort_into, "is a file; --sort-into needs a folder")
    if options.features:
        extractor(options.features)
    if options.detect:
        model_folder()
    if options.save_model:
        check_replaceable(options.save_model)


def _estimator(job: Job) -> Any:
    options = job.options
    model = PhotoClusterer() if options.detect else FaceClusterer()
    if options.model:
        model = load_model(options.model, limits=job.limits)
        check_features(options.model, model, options.detect, options.features)
    own = {} if options.detect else job.given("outliers", "detect_damage", "n_neighbors")
    return model.set_params(**job.counts, **own, features=options.features)


def _sources(job: Job) -> list[Source]:
    options = job.options
    exclude = [options.out, options.masks, options.cache]
    listing = list_images(
        options.paths,
        job.limits,
        exclude=filter(None, exclude),
        variable=options.variable,
        shape=options.image_shape,
    )
    if options.masks:
        unused = attach_masks(listing, options.masks, job.limits)
        if not any(source.mask for source in listing.sources) and listing.sources:
            example = f", such as {unused[0].name}" if unused else ""
            cause = f"no mask{example} matches an image by relative path and stem"
            raise InputError(options.masks, cause)
        listing.skipped += [(str(mask.path), "this mask matches no image") for mask in unused]
        if unused:
            names = ", ".join(mask.name for mask in unused[:5]) + ", ..." * (len(unused) > 5)
            warnings.warn(f"{counted(len(unused), 'mask')} without an image: {names}", stacklevel=1)
    if options.sort_into and any(source.page is not None for source in listing.sources):
        raise ValueError("--sort-into needs a file per image, and the input has a stack")
    job.skipped += listing.skipped
    return listing.sources


def _readable(
    job: Job, sources: list[Source], outcomes: Iterable[Any]
) -> tuple[list[Source], list[Any]]:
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


def _look_like_photos(read: list[Aligned]) -> bool:
    shapes = [each.shape for each in read]
    roomy = [s[1] > 1.2 * s[0] > 150 or min(s[:2]) >= PHOTO_SIDE for s in shapes]
    return bool(np.mean(roomy) > 0.5)


def fit_aligned(job: Job, reader: FaceReader, sources: list[Source], model: FaceClusterer) -> Rows:
    own_code = reader.features is not None
    outcomes = for_each(reader.aligned, sources, "Reading faces", job.client, heavy=own_code)
    sources, read = _readable(job, sources, outcomes)
    if _look_like_photos(read):
        warnings.warn("these look like whole photos, not aligned faces; try --detect", stacklevel=1)
    model._fit_faces([each.face for each in read], resume=True, on_dask=job.client is not None)
    job.details["n_damaged"] = sum(each.damaged for each in read)
    return Rows(sources, [each.thumbnail for each in read], [each.damaged for each in read])


def _fit_photos(job: Job, reader: FaceReader, sources: list[Source], model: PhotoClusterer) -> Rows:
    options = job.options
    folder = None if options.no_cache else options.cache or default_folder()
    cache = Cache(folder, name_of(options.features, EMBEDDING))
    entries = [
        cache.entry(source) for source in tracked(sources, "Checking the cache", len(sources))
    ]
    outcomes: list[Any] = [cache.load(entry) for entry in entries]
    missing = [index for index, outcome in enumerate(outcomes) if outcome is None]
    fresh = for_each(
        reader.photo, [sources[i] for i in missing], "Finding faces", job.client, heavy=True
    )
    for index, outcome in zip(missing, fresh, strict=True):
        outcomes[index] = outcome
        if not isinstance(outcome, InputError):
            cache.store(entries[index], *outcome)
    job.details["n_cached"] = len(sources) - len(missing)
    sources, read = _readable(job, sources, outcomes)
    model._fit_detections([found for found, _ in read], resume=True)
    empty = [
        source.name
        for source, (found, _) in zip(sources, read, strict=True)
        if not len(found.boxes)
    ]
    job.details["photos_without_faces"] = empty
    thumbnails = [tile for _, tiles in read for tile in tiles]
    return Rows([sources[photo] for photo in model.photos_], thumbnails, [])


def _restore(job: Job, reader: FaceReader, rows: Rows, labels: np.ndarray, folder: Path) -> None:
    """One person at a time, so that only their images are in memory."""
    people = [group for group in groups_of(labels) if any(rows.damaged[i] for i in group)]
    for members in tracked(people, "Restoring", len(people)):
        sources = [rows.sources[index] for index in members]
        images, erased = zip(
            *(reader.erasures(s, s.load(job.limits)) for s in sources), strict=True
        )
        pictures = restore_person(list(images), list(erased))
        for source, picture, mask in zip(sources, pictures, erased, strict=True):
            if mask is not None:
                path = folder / f"{source.stem}.png"
                write_png(folder / f"{source.name}.png" if path.exists() else path, picture)


def run(options: Namespace) -> None:
    _check_flags(options)
    with running(options, options.paths) as job:
        model, sources = _estimator(job), _sources(job)
        reader = FaceReader(job.limits, options.detect_damage, options.features)
        with job.blaming_input():
            fit: Any = _fit_photos if options.detect else fit_aligned
            rows = fit(job, reader, sources, model)
        grouping, names = model._grouping, [source.name for source in rows.sources]
        result = job.result(names, grouping, getattr(model, "boxes_", None))

        def write_own(draft: Path) -> str:
            if options.restore:
                _restore(job, reader, rows, grouping.labels, draft / "restored")
            return contact_sheets(result, rows.thumbnails, grouping.reasons, "Person")

        job.finish(result, grouping, "face", write_own)
        if options.restore and not any(rows.damaged):
            say("  no image is damaged, so none was restored")
        if options.save_model:
            save_model(options.save_model, model)
            say(f"  the model is in {options.save_model}")
        if options.sort_into:
            files = (source.path for source in rows.sources)
            sort_into(
                options.sort_into, zip(files, grouping.labels.tolist(), strict=True), options.link
            )
            say(f"  a folder per person is in {options.sort_into}")
