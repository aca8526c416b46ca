"""The job for pictures of one face each."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...core.clustering import CLUMPS
from ...core.grouping import Grouping
from ...core.spectral.graph import groups_of
from ...extensions import name_of
from ...faces.crops.features import FEATURES
from ...faces.crops.fitting import fit_crops
from ...faces.crops.grouping import Request
from ...faces.crops.restoration import restore_person
from ...faces.gallery.gallery import Gallery
from ...io.images.decoding import write_png
from ...io.images.faces import Aligned, FaceReader
from ...io.images.folders import Source
from ...progress import tracked
from ..job import Job
from ..listing import readable
from ..options import FaceOptions
from ..workers import for_each
from .found import Faces

PHOTO_SIDE = 240  # crops are seldom this large, and seldom wider than tall
PHOTO_HEIGHT = 125  # pixels from which such a wide picture has room for more than a face
LANDSCAPE = 1.2  # width over height


def _look_like_photos(read: list[Aligned]) -> bool:
    heights, widths = np.reshape([each.face.shape[:2] for each in read], (-1, 2)).T
    is_landscape = (widths > LANDSCAPE * heights) & (heights > PHOTO_HEIGHT)
    roomy = is_landscape | (np.minimum(heights, widths) >= PHOTO_SIDE)
    return bool(np.mean(roomy) > 0.5)


def read_crops(job: Job[FaceOptions], sources: list[Source]) -> Faces:
    options = job.options
    reader = FaceReader(job.options.limits, options.detect_damage, options.features)
    built_in = options.features is None
    outcomes = for_each(reader.aligned, sources, "Reading faces", job.client, heavy=not built_in)
    sources, read = readable(job, sources, outcomes)
    if _look_like_photos(read):
        warnings.warn("these look like whole photos, not aligned faces; try `detect`", stacklevel=1)
    damaged = [each.damaged for each in read]
    job.details["n_damaged"] = sum(damaged)
    features = name_of(options.features, FEATURES)

    def fit(gallery: Gallery | None) -> tuple[Grouping, Gallery]:
        graph = replace(CLUMPS, n_neighbors=options.n_neighbors, on_dask=job.client is not None)
        network = options.face_network
        request = Request(options.constraint, graph, options.outliers, built_in, network)
        described = [each.face for each in read]
        chosen = options.face_models
        return fit_crops(described, features, request, chosen, gallery, faces.origins())

    def restore(labels: np.ndarray, folder: Path) -> None:
        """One person at a time, so that only their images are in memory."""
        people = [group for group in groups_of(labels) if any(damaged[i] for i in group)]
        for members in tracked(people, "Restoring", len(people)):
            files = [sources[index] for index in members]
            seen = [reader.erasures(each, each.load(options.limits)) for each in files]
            images, erased = zip(*seen, strict=True)
            pictures = restore_person(list(images), list(erased))
            for source, picture, mask in zip(files, pictures, erased, strict=True):
                if mask is not None:
                    path = folder / f"{source.stem}.png"
                    write_png(folder / f"{source.name}.png" if path.exists() else path, picture)

    names = [source.name for source in sources]
    tiles = [each.thumbnail for each in read]
    faces = Faces(names, sources, tiles, None, fit, restore)
    return faces
