"""What the page of faces shows, and what its editor needs to save corrections."""

import shlex
from typing import Any

import numpy as np

from ...core.grouping import Grouping
from ...faces.gallery.corrections import face_ids
from ...faces.gallery.gallery import Gallery
from ...faces.photos.review import likeliest_pairs
from ...report.sheets import contact_sheets
from ..options import File
from .found import Faces

N_SHOWN = 4  # faces of each person in a question


def _ids_of(faces: Faces, gallery: Gallery, known_ids: list[str]) -> list[str]:
    """Corrections name a face by its vector in the model, which is found by where it came from."""

    def keys(origins: Any) -> list[Any]:
        return list(zip(origins["file"], origins["item"], map(tuple, origins["box"]), strict=True))

    by_origin = dict(zip(keys(gallery.origins), known_ids, strict=True))
    return [by_origin.get(key, "") if key[0] else "" for key in keys(faces.origins())]


def _shown_in_part(gallery: Gallery, known_ids: list[str], shown: set[str]) -> dict[int, None]:
    """The people who have a face that the page lacks, in the order of their labels."""
    is_absent = np.array([face not in shown for face in known_ids], bool)
    return dict.fromkeys(np.unique(gallery.labels[is_absent & (gallery.labels >= 0)]).tolist())


def surest_faces(grouping: Grouping, label: int) -> np.ndarray:
    members = np.flatnonzero(grouping.labels == label)
    return members[np.argsort(-grouping.confidence[members], kind="stable")[:N_SHOWN]]


def page_values(
    faces: Faces, grouping: Grouping, gallery: Gallery, model: File | None
) -> dict[str, Any]:
    """The page can be edited if its faces are in the saved `model`."""
    known_ids = face_ids(gallery.vectors) if model else []
    ids = _ids_of(faces, gallery, known_ids) if model else []
    alike = likeliest_pairs(faces.found.embeddings, grouping.labels) if faces.found else []
    sheets = contact_sheets(grouping, faces.thumbnails, faces.sources)
    shown = {ids[item] for item in sheets.places} if any(ids) else None
    return {
        "sheets": sheets,
        "elsewhere": _shown_in_part(gallery, known_ids, shown) if shown else [],
        "gallery": gallery,
        "ids": ids if any(ids) else None,
        "model": shlex.quote(str(model)),
        "questions": [{label: surest_faces(grouping, label) for label in pair} for pair in alike],
    }
