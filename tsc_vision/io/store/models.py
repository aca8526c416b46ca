"""Saved face models: a .npz of plain arrays with a JSON header."""

import json
import os
import shutil
import warnings
from dataclasses import dataclass
from itertools import count
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...faces.gallery.gallery import Gallery, no_origins
from ..errors import DEFAULT_LIMITS, InputError, Limits, reading
from ..locks import locked
from ..tables.arrays import container, read_npz
from ..writing import check_writable, replacing
from .results import check_version

if TYPE_CHECKING:
    from ...faces.estimators import FaceClusterer, GalleryClusterer, PhotoClusterer

FORMAT, VERSION = "tsc-vision-model", 3  # 2 adds origins and corrections, and 3 quality
SETTINGS = ("outliers", "detect_damage")
TEXTS = ("item", "file", "folder")


@dataclass(frozen=True)
class Stored:
    """`kind` is "photos" or "aligned"; `settings` are those that a later batch must share."""

    kind: str
    settings: dict[str, bool]
    gallery: Gallery


def _packed(value: Any) -> np.ndarray:
    """JSON as bytes: a NumPy string would take four bytes a character."""
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def _gallery_in(header: dict[str, Any], arrays: dict[str, Any]) -> Gallery:
    vectors = arrays["vectors"].astype(np.float32)
    labels = arrays["labels"].astype(int)
    if vectors.ndim != 2 or labels.shape != (len(vectors),) or labels.min(initial=0) < -1:
        raise ValueError("the model is damaged: its vectors and labels do not match")
    if header["version"] == 1:
        return Gallery.first(header["features"], vectors, labels)
    origins, texts = no_origins(len(labels)), json.loads(arrays["origins"].tobytes())
    origins["box"] = arrays["boxes"]
    pinned = arrays["pinned"].astype(bool).reshape(labels.shape)
    for column in TEXTS:
        origins[column] = texts[column]
    names = {int(label): str(name) for label, name in header["names"].items()}
    next_label = max(int(header["next_label"]), labels.max(initial=-1) + 1)
    identity = header["identity"]
    caches = tuple(header["caches"])
    quality = arrays.get("quality", np.full(len(labels), np.nan))
    return Gallery(
        header["features"],
        vectors,
        labels,
        origins,
        pinned,
        int(next_label),
        identity,
        quality.astype(float).reshape(labels.shape),
        names,
        caches,
        {str(key): int(label) for key, label in header.get("applied", {}).items()},
        {int(old): int(new) for old, new in header.get("merged", {}).items()},
    )


def read_stored(path: Path, limits: Limits = DEFAULT_LIMITS) -> Stored:
    with reading(path, "a model"):
        arrays = read_npz(path, limits) if container(path) == "npz" else {}
        header = json.loads(str(arrays.get("header", "{}")))
        check_version(header, FORMAT, VERSION)
        if header["kind"] not in ("photos", "aligned") or set(header["settings"]) - set(SETTINGS):
            raise ValueError("the model is damaged: its kind or its settings are unknown")
        return Stored(header["kind"], header["settings"], _gallery_in(header, arrays))


def check_replaceable(path: Path) -> None:
    """Only a model may be overwritten by a model."""
    check_writable(path.resolve().parent)
    if path.exists():
        try:
            read_stored(path)
        except InputError as error:
            raise InputError(path, f"exists and will not be overwritten: {error.cause}") from error


def write_stored(path: Path, stored: Stored) -> None:
    gallery = stored.gallery
    header = {
        "format": FORMAT,
        "version": VERSION,
        "kind": stored.kind,
        "features": gallery.features,
        "settings": stored.settings,
        "identity": gallery.identity,
        "next_label": gallery.next_label,
        "names": gallery.names,
        "caches": gallery.caches,
        "applied": gallery.applied,
        "merged": gallery.merged,
    }
    with replacing(path.resolve()) as draft, draft.open("wb") as file:
        if path.exists():
            draft.chmod(path.stat().st_mode)  # whoever could not read the faces still cannot
        np.savez(
            file,
            header=json.dumps(header),
            vectors=gallery.vectors,
            labels=gallery.labels,
            pinned=gallery.pinned,
            quality=gallery.quality,
            boxes=gallery.origins["box"],
            origins=_packed({column: gallery.origins[column].tolist() for column in TEXTS}),
        )


def keep_copy(path: Path, gallery: Gallery) -> None:
    """Copy the model at `path` aside, if it has people or corrections that `gallery` lacks."""
    if not path.exists():
        return
    old = read_stored(path).gallery
    if old.corrections() <= gallery.corrections() and gallery.has_people_of(old):
        return
    copies = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    copy = next(each for each in copies if not os.path.lexists(each))
    with replacing(copy) as draft:
        shutil.copy2(path, draft)
    message = f"{path} held people or corrections that the new model lacks; they are kept in {copy}"
    warnings.warn(message, stacklevel=3)


def save_model(path: str | PathLike[str], model: "GalleryClusterer") -> None:
    """Store the faces that an estimator has seen, with their labels.

    Parameters
    ----------
    path : str or path
        Where to write. Only a model is ever replaced. If that has people, names or corrections
        which `model` lacks, a copy of it is kept beside it, with a warning.
    model : FaceClusterer or PhotoClusterer
        A fitted one.

    Examples
    --------
    .. code-block:: python

        save_model("people.npz", PhotoClusterer().fit(photos))
    """
    from sklearn.utils.validation import check_is_fitted

    from ...faces.estimators import GalleryClusterer, PhotoClusterer, gallery_of

    if not isinstance(model, GalleryClusterer) or (gallery := gallery_of(model)) is None:
        check_is_fitted(model)
        raise ValueError("only a FaceClusterer or a PhotoClusterer can be saved as a model")
    settings = {key: bool(value) for key, value in model.get_params().items() if key in SETTINGS}
    kind = "photos" if isinstance(model, PhotoClusterer) else "aligned"
    check_replaceable(Path(path))
    with locked(Path(path)):
        keep_copy(Path(path), gallery)
        write_stored(Path(path), Stored(kind, settings, gallery))


def load_model(
    path: str | PathLike[str], *, limits: Limits = DEFAULT_LIMITS
) -> "FaceClusterer | PhotoClusterer":
    """Open a model of any release, so that new faces can join its people.

    Parameters
    ----------
    path : str or path
        A file from `save_model` or ``--save-model``.
    limits : Limits
        Sizes beyond which a file is refused.

    Returns
    -------
    FaceClusterer or PhotoClusterer
        Call its ``partial_fit``. If it was made with your own feature function, first give that
        again by ``set_params(features=...)``.

    Examples
    --------
    .. code-block:: python

        labels = load_model("people.npz").partial_fit(new_photos).labels_
    """
    from ...faces.estimators import FaceClusterer, PhotoClusterer, with_gallery

    stored = read_stored(Path(path), limits)
    estimator: Any = PhotoClusterer if stored.kind == "photos" else FaceClusterer
    return with_gallery(estimator(**stored.settings), stored.gallery)
