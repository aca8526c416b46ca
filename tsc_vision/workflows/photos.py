"""The job for ordinary photos, and the videos among them."""

import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.grouping import Grouping
from ..core.spectral.graph import groups_of
from ..extensions import name_of
from ..faces.gallery.gallery import Gallery
from ..faces.photos.detection import gathered
from ..faces.photos.fitting import fit_embeddings
from ..io.errors import InputError, Limits
from ..io.exports.xmp import Layout, Region, read_regions, write_sidecar
from ..io.images.faces import FaceReader, is_video
from ..io.images.folders import Source
from ..io.store.cache import Cache, chosen_folder
from ..networks.face_models import FaceModels
from ..progress import counted, tracked
from .job import Job
from .listing import Faces, readable
from .options import FaceOptions
from .workers import for_each

SAME_BOX = 0.25  # overlap of a region and a box; programs frame one face quite differently


def _found_in(
    job: Job[FaceOptions], sources: list[Source], models: FaceModels, cache: Cache
) -> list[Any]:
    entries = [cache.entry(each) for each in tracked(sources, "Checking the cache", len(sources))]
    outcomes: list[Any] = [cache.load(entry) for entry in entries]
    missing = [index for index, outcome in enumerate(outcomes) if outcome is None]
    reader = FaceReader(job.options.limits, features=job.options.features, models=models)
    fresh = for_each(reader.photo, [sources[i] for i in missing], "Finding faces", job.client, True)
    for index, outcome in zip(missing, fresh, strict=True):
        outcomes[index] = outcome
        if not isinstance(outcome, InputError):
            cache.store(entries[index], *outcome)
    job.details["n_cached"] = len(sources) - len(missing)
    return outcomes


def read_photos(job: Job[FaceOptions], sources: list[Source], models: FaceModels) -> Faces:
    chosen, features = job.options.cache, job.options.features
    # A function has no name that would tell its results from another's.
    folder = None if callable(features) else chosen_folder(chosen)
    own = [features] + [models.version] * models.are_onnx if features else [models.version]
    cache = Cache(folder, "+".join(map(str, own)))
    sources, read = readable(job, sources, _found_in(job, sources, models, cache))
    found = [each for each, _ in read]
    embeddings, photos, boxes = gathered(found)
    job.details["photos_without_faces"] = [
        source.name for source, each in zip(sources, found, strict=True) if not len(each.boxes)
    ]
    items = [
        source.name if each.frames is None else f"{source.name}#{each.frames[face]}"
        for source, each in zip(sources, found, strict=True)
        for face in range(len(each.boxes))
    ]

    def fit(gallery: Gallery | None) -> tuple[Grouping, Gallery]:
        pictures, name = np.unique(items, return_inverse=True)[1], name_of(features, models.name)
        grouping, gallery = fit_embeddings(
            embeddings, pictures, name, job.options.constraint, gallery, faces.origins()
        )
        caches = {*gallery.caches, *([str(folder.resolve())] if folder else [])}
        return grouping, replace(gallery, caches=tuple(sorted(caches)))

    tiles = [tile for _, own_tiles in read for tile in own_tiles]
    faces = Faces(items, [sources[photo] for photo in photos], tiles, boxes, fit)
    return faces


def _by_photo(faces: Faces) -> dict[Source, list[int]]:
    """The rows of each photo that is a file of its own."""
    rows: dict[Source, list[int]] = {}
    for row, source in enumerate(faces.sources):
        if source.array is None and source.page is None and not is_video(source.path):
            rows.setdefault(source, []).append(row)
    return rows


def _overlap(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    ends = np.minimum(boxes[:, :2] + boxes[:, 2:], box[:2] + box[2:])
    shared = np.maximum(ends - np.maximum(boxes[:, :2], box[:2]), 0).prod(axis=1)
    return shared / np.maximum(boxes[:, 2:].prod(axis=1) + box[2:].prod() - shared, 1e-9)


def tagged_names(faces: Faces, limits: Limits) -> list[str]:
    """For each face the name that its photo's XMP gives it, or ""."""
    assert faces.boxes is not None
    names, photos = [""] * len(faces.items), _by_photo(faces)
    for source, rows in tracked(photos.items(), "Reading names", len(photos)):
        try:
            regions = read_regions(source.path, limits)
        except InputError as error:
            warnings.warn(f"{error}; no names were taken from it", stacklevel=1)
            continue
        for region in regions:
            overlap = _overlap(faces.boxes[rows], region.box)
            if overlap.max() >= SAME_BOX:
                names[rows[overlap.argmax()]] = region.name
    return names


def starting_names(labels: np.ndarray, tagged: list[str]) -> dict[int, str]:
    """For each group the name that most of its tagged faces have."""
    votes = (Counter(sorted(filter(None, (tagged[i] for i in own)))) for own in groups_of(labels))
    return {label: count.most_common(1)[0][0] for label, count in enumerate(votes) if count}


def write_sidecars(folder: Path, faces: Faces, names: list[str], limits: Limits) -> int:
    """Returns how many were written."""
    assert faces.boxes is not None
    photos, refused = _by_photo(faces), []
    for source, rows in tracked(photos.items(), "Writing sidecars", len(photos)):
        regions = [Region(names[row], faces.boxes[row]) for row in rows]
        try:
            write_sidecar(folder / f"{source.name}.xmp", Layout.of(source.path, limits), regions)
        except InputError as error:
            refused.append(error)
    if refused:
        warnings.warn(f"{counted(len(refused), 'sidecar')} not written; {refused[0]}", stacklevel=2)
    return len(photos) - len(refused)
