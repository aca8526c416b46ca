"""The job for ordinary photos, and the videos among them."""

import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...boxes import same_box
from ...core.grouping import Grouping
from ...core.spectral.graph import groups_of
from ...extensions import name_of
from ...faces.gallery.gallery import Batch, Gallery
from ...faces.photos.detection import PhotoFaces, gathered, intervals_of
from ...faces.photos.fitting import fit_embeddings
from ...io.errors import InputError, Limits
from ...io.exports.xmp import FACE, Region, read_regions, write_sidecar
from ...io.images.faces import FaceReader, is_video
from ...io.images.folders import Source
from ...io.images.layout import Layout
from ...io.store.cache import Cache, chosen_folder
from ...io.video.containers import duration_of, frame_times
from ...networks.face_models import EMBEDDING, FaceModels
from ...progress import counted, tracked
from ..job import Job
from ..listing import readable
from ..options import FaceOptions
from ..workers import for_each
from .found import Faces


def _found_in(
    job: Job[FaceOptions], sources: list[Source], models: FaceModels, cache: Cache
) -> list[Any]:
    entries = [cache.entry(each) for each in tracked(sources, "Checking the cache", len(sources))]
    outcomes: list[Any] = [cache.load(entry) for entry in entries]
    missing = [index for index, outcome in enumerate(outcomes) if outcome is None]
    reader = FaceReader(job.options.limits, features=job.options.features, models=models)
    unread = [sources[index] for index in missing]
    fresh = for_each(reader.photo, unread, "Finding faces", job.client, heavy=True)
    for index, outcome in zip(missing, fresh, strict=True):
        outcomes[index] = outcome
        if not isinstance(outcome, InputError):
            cache.store(entries[index], *outcome)
    job.details["n_cached"] = len(sources) - len(missing)
    return outcomes


def _when_seen(video: Source, found: PhotoFaces, labels: np.ndarray) -> dict[str, Any]:
    # An older cache entry has at most 120 frames, and may know only the one that each face is from.
    step = float(found.step or max(1, duration_of(video.path) / 120))
    sightings = found.sightings
    if sightings is None:
        times = frame_times(video.path).take(np.asarray(found.frames, int), mode="clip")
        sightings = np.column_stack([np.arange(len(times)), times, times + step])
    people = intervals_of(sightings, labels)
    return {"item": video.name, "seconds_between_frames": round(step, 3), "people": people}


def read_photos(job: Job[FaceOptions], sources: list[Source], models: FaceModels) -> Faces:
    chosen = job.options.cache
    features = job.options.features
    # A function has no name that would tell its results from another's.
    folder = None if callable(features) else chosen_folder(chosen)
    plain = models.version == EMBEDDING  # earlier releases left this out beside a named function
    own = [features] + [models.version] * (not plain) if features else [models.version]
    cache = Cache(folder, "+".join(map(str, own)))
    sources, read = readable(job, sources, _found_in(job, sources, models, cache))
    found = [each for each, _ in read]
    together, photos = gathered(found)
    job.details["photos_without_faces"] = [
        source.name for source, each in zip(sources, found, strict=True) if not len(each.boxes)
    ]
    items = [
        source.name if each.frames is None else f"{source.name}#{each.frames[face]}"
        for source, each in zip(sources, found, strict=True)
        for face in range(len(each.boxes))
    ]

    def fit(gallery: Gallery | None) -> tuple[Grouping, Gallery]:
        pictures = np.unique(items, return_inverse=True)[1]
        name = name_of(features, models.name)
        batch = Batch.of(together.embeddings, faces.origins(), together.quality)
        grouping, gallery = fit_embeddings(batch, pictures, name, job.options.constraint, gallery)
        videos = [
            _when_seen(source, each, grouping.labels[photos == number])
            for number, (source, each) in enumerate(zip(sources, found, strict=True))
            if each.frames is not None
        ]
        job.details |= {"videos": videos} if videos else {}
        caches = {*gallery.caches, *([str(folder.resolve())] if folder else [])}
        return grouping, replace(gallery, caches=tuple(sorted(caches)))

    tiles = [tile for _, own_tiles in read for tile in own_tiles]
    job.details["detector"] = models.detector.name if models.detector else "HOG"
    own_sources = [sources[photo] for photo in photos]
    faces = Faces(items, own_sources, tiles, together.boxes, fit, found=together, photos=sources)
    return faces


def _by_photo(faces: Faces) -> dict[Source, list[int]]:
    """The rows of each photo that is a file of its own."""
    rows: dict[Source, list[int]] = {}
    for row, source in enumerate(faces.sources):
        if source.array is None and source.page is None and not is_video(source.path):
            rows.setdefault(source, []).append(row)
    return rows


def tagged_regions(
    faces: Faces, limits: Limits
) -> tuple[list[Region | None], dict[Source, list[Region]]]:
    """Each face's named region in its photo's XMP, and each photo's other regions from its user."""
    assert faces.boxes is not None
    tags: list[Region | None] = [None] * len(faces.items)
    photos = _by_photo(faces)
    others = defaultdict(list)
    for source, rows in tracked(photos.items(), "Reading names", len(photos)):
        try:
            regions = read_regions(source.path, limits)
        except InputError as error:
            warnings.warn(f"{error}; no names were taken from it", stacklevel=1)
            continue
        for region in regions:
            free = [row for row in rows if tags[row] is None]
            place = same_box(faces.boxes[free], region.box) if region.kind == FACE else None
            if place is not None and region.name:
                tags[free[place]] = region
            elif place is None and not region.ours:
                others[source].append(region)
    return tags, others


def starting_names(labels: np.ndarray, tags: list[Region | None]) -> dict[int, str]:
    """Name each group as most of its user's own tags do, or else as most of ours."""
    names = {}
    for label, members in enumerate(groups_of(labels)):
        own = [tag for tag in (tags[row] for row in members) if tag]
        if votes := sorted([tag.name for tag in own if not tag.ours] or [tag.name for tag in own]):
            names[label] = Counter(votes).most_common(1)[0][0]
    return names


def write_sidecars(folder: Path, faces: Faces, names: list[str], limits: Limits) -> int:
    """Write a sidecar for each photo, and return how many were written.

    A sidecar's regions take the place of the photo's, so the user's own are carried over.
    """
    assert faces.boxes is not None
    photos = _by_photo(faces)
    refused = []
    tags, others = tagged_regions(faces, limits)
    names = [
        tag.name if tag and not tag.ours else name for tag, name in zip(tags, names, strict=True)
    ]
    for source, rows in tracked(photos.items(), "Writing sidecars", len(photos)):
        regions = [Region(names[row], faces.boxes[row]) for row in rows] + others[source]
        try:
            write_sidecar(folder / f"{source.name}.xmp", Layout.of(source.path, limits), regions)
        except InputError as error:
            refused.append(error)
    if refused:
        warnings.warn(f"{counted(len(refused), 'sidecar')} not written; {refused[0]}", stacklevel=2)
    return len(photos) - len(refused)
