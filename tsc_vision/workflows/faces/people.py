"""The job of correcting a saved model."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...core.points import unit_rows
from ...faces.gallery.corrections import NEEDS_NAMES, Corrections
from ...io.errors import InputError, blaming
from ...io.locks import locked
from ...io.store.cache import default_folder, drop_entries
from ...io.store.corrections import read_corrections
from ...io.store.models import read_stored, write_stored
from ...io.writing import clear_drafts


class People(Corrections):
    """A model's people: `list`, `name`, `merge`, `split`, `move`, `forget`, `prune` and `apply`."""

    def prune(self, *, dry_run: bool = False, force: bool = False) -> list[str]:
        """Drop the faces whose files are gone, and return those files.

        A folder that has lost all its files may be an unplugged disk, and needs `force`.
        """
        files = self.gallery.origins["file"]
        folders = self.gallery.origins["folder"]
        if not files.any():
            raise ValueError(NEEDS_NAMES)
        gone = {file for file in set(files) if file and not os.path.exists(file)}
        missing = np.array([file in gone for file in files])
        for folder in sorted(set(folders[missing])):
            if missing[folders == folder].all() and not force:
                raise ValueError(
                    f"all pictures of {folder} are missing, as if a disk were unplugged;"
                    " if they are gone for good, give `force`"
                )
        if gone and not dry_run:
            self.gallery = self.gallery.only(~missing)
        return sorted(gone)

    def apply(self, corrections: str | PathLike[str]) -> int:
        """Make the corrections that a report saved, all or none. Return how many were new."""
        changes, report = read_corrections(Path(corrections), self.gallery.identity)
        trial = Corrections(self.gallery)
        with blaming(corrections):
            n_new = trial.replay(changes, report)
        self.gallery = trial.gallery
        return n_new


@dataclass(frozen=True)
class Found:
    """Someone in a photo: their label, or -1, their name, and the stored `files` that show them.

    Each file comes with the correlation of its face and the one in the photo, the highest first.
    """

    label: int
    name: str
    files: dict[str, float]


def find_people(model: Path, photo: Path, face_models: str | None = None) -> list[Found]:
    """Recognise each face of `photo` as a later batch would. Nothing is stored."""
    from .job import group_faces

    stored = read_stored(model)
    known = stored.gallery
    if not known.origins["file"].any():
        raise InputError(model, NEEDS_NAMES)
    if photo.is_dir():
        raise InputError(photo, "is a folder; give one photo")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* of the (grouped )?faces|.* several people")
        detect = stored.kind == "photos"
        outcome = group_faces(
            photo, detect=detect, model=model, face_models=face_models, cache=False
        )
    everyone = outcome.gallery
    found = []
    for label, origin in zip(outcome.labels.tolist(), outcome.faces.origins(), strict=True):
        rows = np.flatnonzero((everyone.labels[: len(known.labels)] == label) & (label >= 0))
        is_own = (everyone.origins["file"] == origin["file"]) & (everyone.labels == label)
        correlations = np.zeros(0)
        if len(rows):
            query = everyone.vectors[is_own if is_own.any() else rows].mean(axis=0, keepdims=True)
            correlations = unit_rows(known.vectors[rows]) @ unit_rows(query)[0]
        files: dict[str, float] = {}
        for place in np.argsort(-correlations, kind="stable"):
            files.setdefault(known.origins["file"][rows[place]], float(correlations[place]))
        files.pop("", None)
        found.append(
            Found(label if label in known.labels else -1, known.names.get(label, ""), files)
        )
    return found


@contextmanager
def edit_people(
    model: str | PathLike[str], *, cache: str | PathLike[str] | None = None
) -> Iterator[People]:
    """Open a saved model for corrections, which are stored if the block ends without an error.

    Other commands on the model wait meanwhile.

    Parameters
    ----------
    model : str or path
        A file from ``--save-model``.
    cache : str or path, optional
        A further cache from which forgotten faces are removed, beside the user's and those that
        the model was made with.

    Returns
    -------
    context manager
        It gives an object with ``list``, ``name``, ``merge``, ``split``, ``move``, ``forget``,
        ``prune`` and ``apply``.

    Examples
    --------
    .. code-block:: python

        with edit_people("people.npz") as people:
            people.merge(3, 7)
            people.move("2021/beach.jpg", to=3)
    """
    path = Path(model)
    read_stored(path)  # so that a wrong path leaves no lock behind
    with locked(path):
        stored = read_stored(path)
        people = People(stored.gallery)
        with blaming(path):
            yield people
        clear_drafts(path.resolve())  # they may hold someone who is now forgotten
        if people.dropped and stored.kind == "photos":
            forgotten = np.vstack(people.dropped)
            for folder in {default_folder(), *filter(None, [cache, *stored.gallery.caches])}:
                drop_entries(Path(folder), forgotten)
        if people.gallery is not stored.gallery:
            write_stored(path, replace(stored, gallery=people.gallery))
