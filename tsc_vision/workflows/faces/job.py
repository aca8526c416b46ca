"""The job for faces: read, group, name, and remember."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...core.grouping import Grouping
from ...extensions import extractor, name_of
from ...faces.crops.features import FEATURES
from ...faces.crops.fitting import network_of
from ...faces.gallery.gallery import Gallery
from ...io.errors import InputError, Limits
from ...io.exports.faces import write_face_boxes
from ...io.exports.objects import checked_formats
from ...io.exports.sorting import sort_into
from ...io.exports.xmp import Region
from ...io.locks import locked
from ...io.store.intervals import write_intervals
from ...io.store.models import (
    SETTINGS,
    Stored,
    check_replaceable,
    keep_copy,
    read_stored,
    write_stored,
)
from ...networks.face_models import models_for_crops, models_for_photos
from ..exports import adding_to
from ..job import Job, paths_in, running
from ..listing import Pictures, check_one_file_each, find_sources
from ..options import FaceOptions, File, taking
from ..outcome import Outcome
from .crops import read_crops
from .found import Faces
from .page import page_values
from .photos import read_photos, starting_names, tagged_regions, write_sidecars

FOR_CROPS = ("masks", "restore", "n_neighbors", "face_network")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FacesOutcome(Outcome):
    """Its items are faces."""

    faces: Faces
    limits: Limits
    gallery: Gallery

    def sort_into(self, folder: File, *, link: bool = False) -> None:
        """Copy or link each file into a folder for each person in it."""
        sources = self.faces.sources
        names = self.names or [""] * len(self.items)
        check_one_file_each(sources)
        files = (source.path for source in sources)
        sort_into(Path(folder), zip(files, self.labels.tolist(), names, strict=True), link)

    def write_xmp(self, folder: File) -> int:
        """Write each photo's faces and their names to `folder/PHOTO.xmp`; returns how many."""
        if self.boxes is None:
            raise ValueError("`write_xmp` needs `detect`")
        names = self.names or [""] * len(self.items)
        return write_sidecars(Path(folder), self.faces, names, self.limits)

    def export(self, folder: File, formats: str | Iterable[str] = "coco") -> None:
        """Write the boxes by person to `folder/coco.json`. A result that is there stays."""
        if checked_formats(formats, ["coco"]) and self.boxes is None:
            raise ValueError("`export` needs `detect`")
        with adding_to(Path(folder), self.sources, self.summary) as draft:
            write_face_boxes(draft, self, self.faces.photos, self.limits)


def _check(options: FaceOptions) -> None:
    for name in FOR_CROPS:
        given = getattr(options, name)
        if options.detect and given is not None and given is not False:
            raise ValueError(f"`{name}` is for aligned faces and does not go with `detect`")
    if checked_formats(options.export, ["coco"]) and not options.detect:
        raise ValueError("`export` needs `detect`")
    if options.features:
        extractor(options.features)
    if options.save_model:
        check_replaceable(Path(options.save_model))


def _stored_gallery(job: Job[FaceOptions], features: str) -> Gallery | None:
    """Refuse a model if this run would make other vectors."""
    if (path := job.options.model) is None:
        return None
    stored = read_stored(Path(path), job.options.limits)
    detect = job.options.detect
    made_with = stored.gallery.features
    if (stored.kind == "photos") != detect:
        hint = "drop" if detect else "add"
        raise InputError(path, f"was made with other features ({made_with}); {hint} `detect`")
    if features not in (made_with, made_with.partition("+")[0]):
        raise InputError(path, f"was made with other features: {made_with}, not {features}")
    return stored.gallery


def _fit(
    job: Job[FaceOptions], faces: Faces, features: str, tags: list[Region | None]
) -> tuple[Grouping, Gallery]:
    """The model is read only now, under a lock, so that no correction is lost."""
    path = job.options.save_model
    detect = job.options.detect
    with locked(Path(path)) if path else nullcontext():
        grouping, gallery = faces.fit(_stored_gallery(job, features))
        gallery = replace(gallery, names=starting_names(grouping.labels, tags) | gallery.names)
        if path:
            if not job.options.replace_model:
                keep_copy(Path(path), gallery)
            settings = {name: getattr(job.options, name) for name in SETTINGS if not detect}
            kind = "photos" if detect else "aligned"
            write_stored(Path(path), Stored(kind, settings, gallery))
    return grouping, gallery


@taking(FaceOptions)
def group_faces(images: Pictures, options: FaceOptions) -> FacesOutcome:
    """Group faces by person, as ``tsc-vision faces`` does.

    Parameters
    ----------
    images : path, list of paths, or sequence of images
        Folders and files, or arrays, PIL images and CPU tensors.
    n_clusters, min_clusters, max_clusters : int, optional
        The number of people, or bounds on it. By default it is found from the data.
    detect : bool
        The images are ordinary photos, so find the faces first. This needs the ``photos`` extra.
    outliers : bool
        Label -1 the crops that are not faces.
    masks : path or sequence, optional
        A folder with a mask per crop, or an array or None for each. Non-zero pixels are erased.
    detect_damage : bool
        Find scratches and patches in crops, and treat them as erased.
    restore : bool
        When the outcome is saved, write damaged crops, filled in, to ``restored/``.
    n_neighbors : int, optional
        Correlations kept per crop, q in the paper.
    features : callable or str, optional
        A function from an image to a vector, or the name of an installed one.
    face_models : path or str, optional
        A folder or hub id with a face detector, an embedder or both.
    face_network : bool, optional
        Whether a network describes crops too. By default it does if it is on this machine and
        the gradient features leave doubt.
    model : path, optional
        A model from an earlier run, whose people keep their labels.
    save_model : path, optional
        Where to store all the people seen so far. A model there whose names or corrections would
        be lost is kept as a copy beside it, with a warning.
    replace_model : bool
        Keep no such copy.
    export : str
        When the outcome is saved, also write the boxes by person as "coco".
    cache : path or bool
        Where results per photo are kept between runs: a folder, your user cache, or nowhere.
    exclude : sequence of str
        Glob patterns of files and folders to skip.
    own_folders : sequence of paths
        Folders that are not read, because this run will write to them.
    variable : str, optional
        The array to use in a .mat or .npz file.
    image_shape : (int, int), optional
        The height and width of the images in a matrix with an image a row.
    strict : bool
        Stop at a file that cannot be read, rather than skip it.
    scheduler : str, optional
        The address of a Dask cluster that does the heavy work.
    n_jobs : int, optional
        The number of cores to use.
    limits : Limits
        Sizes beyond which a file is refused.

    Returns
    -------
    Outcome
        It has an item per face, and also ``sort_into(folder)``, ``write_xmp(folder)`` and
        ``export(folder)``.

    Examples
    --------
    >>> from tsc_vision.datasets import make_faces
    >>> group_faces(make_faces(n_people=3)[0])
    48 faces in 3 groups (count found)
    """
    return faces_job(images, options)


def faces_job(images: Pictures, options: FaceOptions, to_sort: bool = False) -> FacesOutcome:
    """Run `group_faces`. If the input is `to_sort` and cannot be, it is refused first."""
    _check(options)
    detect = options.detect
    chosen = options.face_models
    limits = options.limits
    with running("faces", paths_in(images), options) as job:
        sources = find_sources(job, images, options.masks)
        if to_sort:
            with job.blaming_input():
                check_one_file_each(sources)
        models = models_for_photos(chosen) if detect else None
        if chosen and not detect:
            models_for_crops(chosen, bool(options.face_network))  # a wrong place is refused now
        name = name_of(options.features, models.name if models else FEATURES)
        _stored_gallery(job, name)
        with job.blaming_input():
            faces = read_photos(job, sources, models) if models else read_crops(job, sources)
            untagged: list[Region | None] = [None] * len(faces.items)
            tags = tagged_regions(faces, limits)[0] if detect else untagged
            grouping, gallery = _fit(job, faces, name, tags)
        grouping.warn()
        job.details["features"] = gallery.features
        if not detect:
            job.details["face_network"] = network_of(gallery.features)
    if options.save_model:  # the model holds the winner, and the report edits that
        grouping = replace(grouping, alternatives=())
    pairs = zip(grouping.labels.tolist(), (tag.name if tag else "" for tag in tags), strict=True)
    names = [tag if label < 0 else gallery.names.get(label, "") for label, tag in pairs]

    def draw(draft: Path | None) -> dict[str, Any]:
        if draft and options.restore and faces.restore:
            faces.restore(grouping.labels, draft / "restored")
        if draft and "videos" in job.details:
            write_intervals(draft, job.details["videos"], gallery.names)
        if draft and options.export:
            write_face_boxes(draft, outcome, faces.photos, limits)
        return page_values(faces, grouping, gallery, options.save_model)

    fields = job.fields(faces.items, grouping, "face")
    fields |= {"boxes": faces.boxes, "names": names if any(names) else None}
    fields["quality"] = faces.found and faces.found.quality
    outcome = FacesOutcome(**fields, draw=draw, faces=faces, limits=limits, gallery=gallery)
    return outcome
