"""The job for faces: read, group, name, and remember."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..core.grouping import Grouping
from ..extensions import extractor, name_of
from ..faces.crops.features import FEATURES
from ..faces.gallery.corrections import face_ids
from ..faces.gallery.gallery import Gallery
from ..io.errors import DEFAULT_LIMITS, InputError, Limits
from ..io.exports.sorting import sort_into
from ..io.store.models import SETTINGS, Stored, check_replaceable, locked, read_stored, write_stored
from ..networks import face_models as model_sources
from ..report.sheets import Editing, contact_sheets
from .crops import read_crops
from .job import Job, paths_in, running
from .listing import Faces, check_one_file_each, find_sources
from .outcome import Outcome
from .photos import read_photos, starting_names, tagged_names, write_sidecars

File = str | PathLike[str]
FOR_CROPS = {"masks": "--masks", "restore": "--restore", "n_neighbors": "-q"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FacesOutcome(Outcome):
    """Its items are faces."""

    faces: Faces
    limits: Limits

    def sort_into(self, folder: File, *, link: bool = False) -> None:
        """Copy or link each file into a folder for each person in it."""
        sources, names = self.faces.sources, self.names or [""] * len(self.items)
        check_one_file_each(sources)
        files = (source.path for source in sources)
        sort_into(Path(folder), zip(files, self.labels.tolist(), names, strict=True), link)

    def write_xmp(self, folder: File) -> int:
        """Write each photo's faces and their names to `folder/PHOTO.xmp`; returns how many."""
        if self.boxes is None:
            raise ValueError("--write-xmp needs --detect")
        names = self.names or [""] * len(self.items)
        return write_sidecars(Path(folder), self.faces, names, self.limits)


def _check(settings: dict[str, Any]) -> None:
    for name, flag in FOR_CROPS.items():
        if settings["detect"] and settings[name] is not None and settings[name] is not False:
            raise ValueError(f"{flag} is for aligned faces and does not go with --detect")
    if settings["features"]:
        extractor(settings["features"])
    if settings["save_model"]:
        check_replaceable(Path(settings["save_model"]))


def _stored_gallery(job: Job, features: str) -> Gallery | None:
    """Refuse a model if this run would make other vectors."""
    if (path := job.settings["model"]) is None:
        return None
    stored, detect = read_stored(Path(path), job.limits), job.settings["detect"]
    made_with = stored.gallery.features
    if (stored.kind == "photos") != detect:
        hint = "drop" if detect else "add"
        raise InputError(path, f"was made with other features ({made_with}); {hint} --detect")
    if features not in (made_with, made_with.partition("+")[0]):
        raise InputError(path, f"was made with other features: {made_with}, not {features}")
    return stored.gallery


def _fit(job: Job, faces: Faces, features: str, tagged: list[str]) -> tuple[Grouping, Gallery]:
    """The model is read only now, under a lock, so that no correction is lost."""
    path, detect = job.settings["save_model"], job.settings["detect"]
    with locked(Path(path)) if path else nullcontext():
        grouping, gallery = faces.fit(_stored_gallery(job, features))
        gallery = replace(gallery, names=starting_names(grouping.labels, tagged) | gallery.names)
        if path:
            kind, settings = ("photos", {}) if detect else ("aligned", job.given(*SETTINGS))
            write_stored(Path(path), Stored(kind, settings, gallery))
    return grouping, gallery


def _editing(faces: Faces, gallery: Gallery, model: File) -> Editing | None:
    """Corrections name a face by its vector in the model, which is found by where it came from."""

    def keys(origins: Any) -> list[Any]:
        return list(zip(origins["file"], origins["item"], map(tuple, origins["box"]), strict=True))

    ids = face_ids(gallery.vectors)
    by_origin = dict(zip(keys(gallery.origins), ids, strict=True))
    own = [by_origin.get(key, "") if key[0] else "" for key in keys(faces.origins())]
    return Editing(gallery.identity, str(model), own) if any(own) else None


def group_faces(
    images: Any,
    n_clusters: int | None = None,
    *,
    detect: bool = False,
    min_clusters: int | None = None,
    max_clusters: int | None = None,
    outliers: bool = False,
    masks: Any = None,
    detect_damage: bool = True,
    restore: bool = False,
    n_neighbors: int | None = None,
    features: Any = None,
    face_models: File | None = None,
    model: File | None = None,
    save_model: File | None = None,
    cache: File | bool = True,
    exclude: Sequence[str] = (),
    own_folders: Sequence[File] = (),
    variable: str | None = None,
    image_shape: tuple[int, int] | None = None,
    strict: bool = False,
    scheduler: str | None = None,
    n_jobs: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> FacesOutcome:
    """What `tsc-vision faces` does, for paths or a sequence of images; arguments are its flags.

    With images, `masks` has an array or None for each. `own_folders` are not read, as this run
    will write to them. The outcome also has `sort_into(folder)` and `write_xmp(folder)`.

    Examples
    --------
    >>> from tsc_vision.datasets import make_faces
    >>> group_faces(make_faces(n_people=3)[0])
    48 faces in 3 groups (count found)
    """
    settings = {name: value for name, value in locals().items() if name != "images"}
    return faces_job(images, settings)


def faces_job(images: Any, settings: dict[str, Any], to_sort: bool = False) -> FacesOutcome:
    """`group_faces` with its arguments by name. Input `to_sort` that cannot be is refused first."""
    _check(settings)
    detect, chosen, limits = settings["detect"], settings["face_models"], settings["limits"]
    with running("faces", paths_in(images), settings) as job:
        sources = find_sources(job, images)
        if to_sort:
            with job.blaming_input():
                check_one_file_each(sources)
        models = model_sources.face_models(chosen, detect) if detect or chosen else None
        name = name_of(settings["features"], models.name if models and detect else FEATURES)
        _stored_gallery(job, name)
        with job.blaming_input():
            faces = (
                read_photos(job, sources, models) if models and detect else read_crops(job, sources)
            )
            tagged = tagged_names(faces, limits) if detect else [""] * len(faces.items)
            grouping, gallery = _fit(job, faces, name, tagged)
        grouping.warn()
        job.details["features"] = gallery.features
    pairs = zip(grouping.labels.tolist(), tagged, strict=True)
    names = [tag if label < 0 else gallery.names.get(label, "") for label, tag in pairs]

    def draw(draft: Path | None) -> str:
        if draft and settings["restore"] and faces.restore:
            faces.restore(grouping.labels, draft / "restored")
        model = settings["save_model"]
        editing = _editing(faces, gallery, model) if model else None
        return contact_sheets(outcome, faces.thumbnails, grouping.reasons, "Person", editing)

    fields = job.fields(faces.items, grouping, "face")
    fields |= {"boxes": faces.boxes, "names": names if any(names) else None}
    outcome = FacesOutcome(**fields, draw=draw, faces=faces, limits=limits)
    return outcome
