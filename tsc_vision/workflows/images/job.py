"""The job for a folder of pictures of any kind."""

import os
from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...core.estimators.base import grouping_of
from ...core.estimators.tsc import TSC
from ...core.grouping import Grouping
from ...core.neighbors.distributed import in_blocks
from ...core.neighbors.exact import blocks
from ...core.threads import ahead
from ...images.audit import audit as audited
from ...images.curation import picture_map, typical_pictures
from ...images.duplicates import duplicate_pairs, duplicate_sets
from ...io.errors import InputError
from ...io.exports.sorting import sort_into
from ...io.images.decoding import is_image
from ...io.images.folders import Source
from ...io.images.pictures import PICTURE_ARRAYS, Arrays, PictureReader, embedder_for
from ...io.store.cache import PICTURES, Cache, chosen_folder
from ...networks.embedder import BATCH
from ...progress import tracked
from ...report.sheets import contact_sheets
from ..job import Job, paths_in, running
from ..listing import Pictures, check_one_file_each, find_sources, readable
from ..options import File, ImageOptions, taking
from ..outcome import Outcome
from ..workers import in_processes
from .audit import audit_cells, audit_rows, labelling_of, write_audit


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ImagesOutcome(Outcome):
    """Its items are pictures, and `embeddings` has a row for each."""

    embeddings: np.ndarray
    pictures: list[Source]
    findings: np.ndarray
    duplicate_pairs: dict[tuple[int, int], float]

    def sort_into(self, folder: File, *, link: bool = False) -> None:
        """Copy or link each file into a folder for its group."""
        check_one_file_each(self.pictures)
        pairs = zip(self.pictures, self.labels.tolist(), strict=True)
        sort_into(Path(folder), ((each.path, label, "") for each, label in pairs), link, "group")


def _described(job: Job[ImageOptions], sources: list[Source]) -> list[Arrays | InputError]:
    """Each picture's embedding and thumbnails, from the cache or else from the network."""
    options = job.options
    reader = PictureReader(options.limits, os.fspath(options.model), options.device)
    version = embedder_for(reader.model, options.device).version
    cache = Cache(chosen_folder(options.cache), version, PICTURES)
    entries = [cache.entry(each) for each in tracked(sources, "Checking the cache", len(sources))]
    cached = (cache.arrays(entry, PICTURE_ARRAYS) for entry in entries)
    found: dict[int, Arrays | InputError] = {i: each for i, each in enumerate(cached) if each}
    job.details["n_cached"] = len(found)
    for index, stored in found.items():
        if not isinstance(stored, InputError) and "gray" not in stored:
            found[index] = completed = reader.completed(sources[index], stored)
            if not isinstance(completed, InputError):
                cache.store_arrays(entries[index], completed)
    missing = [index for index in range(len(sources)) if index not in found]
    batches = [[sources[i] for i in missing[part]] for part in blocks(len(missing), BATCH)]
    if job.client is None:
        results: Any = map(reader.embedded, ahead(reader.decoded, batches))
    else:
        results = in_processes(reader.described, batches, job.client)
    fresh = tracked(chain.from_iterable(results), "Describing pictures", len(missing))
    for index, outcome in zip(missing, fresh, strict=True):
        found[index] = outcome
        if not isinstance(outcome, InputError):
            cache.store_arrays(entries[index], outcome)
        elif options.strict:
            readable(job, [sources[index]], [outcome])
    return [found[index] for index in range(len(sources))]


def images_job(images: Pictures, options: ImageOptions, to_sort: bool = False) -> ImagesOutcome:
    """Run `group_images`. If the input is `to_sort` and cannot be, it is refused first."""
    with running("images", paths_in(images), options) as job:
        sources = find_sources(job, images, again=options.audit)
        with job.blaming_input():
            if to_sort:
                check_one_file_each(sources)
            if options.audit:
                likely = [each for each in sources if each.array is not None or is_image(each.path)]
                labelling_of(likely or sources)  # so that a wrong layout is refused now
        described = _described(job, sources) if sources else []
        with job.blaming_input():
            sources, read = readable(job, sources, described)
            if len(sources) < 2:
                raise ValueError("at least 2 pictures are needed, and there is 1")
            rows = np.array([each["embedding"] for each in read])
            tiles = [each["thumbnail"] for each in read]
            model = TSC(**options.counts, outliers=options.outliers)
            found = grouping_of(model.fit(rows if job.client is None else in_blocks(rows)))
            pairs = duplicate_pairs(rows, [each["gray"] for each in read])
            findings = taken = None
            if options.audit:
                taken = labelling_of(sources)
                findings = audited(rows, pairs, taken.labels, taken.splits)
                job.details |= {"splits": taken.summary(), "audited": str(taken)}
    duplicates = duplicate_sets(pairs, len(rows))
    items = [source.name for source in sources]
    table = audit_rows(findings or [], items)
    if findings is not None:
        job.details["findings"] = dict(Counter(each.kind for each in findings))

    def outcome_of(grouping: Grouping) -> ImagesOutcome:
        typical = typical_pictures(rows, grouping.labels)
        job.details["typical"] = [[items[i] for i in own] for own in typical]
        job.details["near_duplicates"] = [[items[i] for i in own] for own in duplicates]

        def draw(draft: Path | None) -> dict[str, Any]:
            if draft and options.save_embeddings:
                np.save(draft / "embeddings.npy", rows)
            if draft and options.audit:
                write_audit(draft / "audit.csv", table)
            return {
                "typical": partial(typical_pictures, rows),
                "duplicates": duplicates,
                "findings": findings,
                "labelling": taken,
                "cells": list(audit_cells(table)),
                "sheets": contact_sheets(grouping, tiles, sources),
                "map": picture_map(rows),
            }

        found: dict[str, Any] = {"embeddings": rows, "pictures": sources, "findings": table}
        fields = job.fields(items, grouping, "picture") | found
        return ImagesOutcome(**fields, duplicate_pairs=pairs, draw=draw, regroup=outcome_of)

    return outcome_of(found)


@taking(ImageOptions)
def group_images(images: Pictures, options: ImageOptions) -> ImagesOutcome:
    """Group pictures by kind, as ``tsc-vision images`` does. This needs the ``models`` extra.

    Parameters
    ----------
    images : path, list of paths, or sequence of images
        Folders and files, or arrays, PIL images and CPU tensors.
    n_clusters, min_clusters, max_clusters, outliers, model, device, n_jobs
        As for `tsc_vision.ImageClusterer`.
    audit : bool
        Take the folders' names as your labels and splits, and list wrong labels, leaks between the
        splits, duplicates and outliers.
    save_embeddings : bool
        When the outcome is saved, write ``embeddings.npy``, with a row for each item.
    cache, exclude, own_folders, variable, image_shape, strict, scheduler, limits
        As for `group_faces`.

    Returns
    -------
    Outcome
        It also has ``embeddings``, the audit's ``findings`` and ``sort_into(folder)``. Its summary
        lists each group's ``typical`` pictures, and the sets of ``near_duplicates``.

    Examples
    --------
    .. code-block:: python

        outcome = group_images("downloads")
        outcome.sort_into("by-kind", link=True)
    """
    return images_job(images, options)
