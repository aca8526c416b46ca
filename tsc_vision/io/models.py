"""Saved face models: a .npz of plain arrays with a JSON header."""

import json
from os import PathLike
from pathlib import Path

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ..faces.crops.features import FEATURES
from ..faces.estimators import FaceClusterer, PhotoClusterer
from ..faces.people.known import Known
from ..faces.photos.detection import EMBEDDING
from .arrays import container, read_npz
from .errors import DEFAULT_LIMITS, InputError, Limits, reading
from .results import check_version
from .writing import replacing

FORMAT, VERSION = "tsc-vision-model", 1
Model = FaceClusterer | PhotoClusterer


def check_replaceable(path: Path) -> None:
    """Only a model may be overwritten by a model."""
    if path.exists():
        try:
            load_model(path)
        except InputError as error:
            raise InputError(path, f"exists and will not be overwritten: {error.cause}") from error


def save_model(path: str | PathLike[str], model: Model) -> None:
    """Store the faces that a `FaceClusterer` or `PhotoClusterer` has seen, and their labels."""
    if not hasattr(model, "_known"):
        check_is_fitted(model)
        raise ValueError("only a FaceClusterer or a PhotoClusterer can be saved as a model")
    check_replaceable(Path(path))
    known, settings = model._known, model.get_params()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "kind": "photos" if isinstance(model, PhotoClusterer) else "aligned",
        "features": known.features,
        "settings": {
            key: bool(settings[key]) for key in settings.keys() & {"outliers", "detect_damage"}
        },
    }
    with replacing(Path(path)) as draft, draft.open("wb") as file:
        np.savez(file, header=json.dumps(header), vectors=known.vectors, labels=known.labels)


def load_model(path: str | PathLike[str], *, limits: Limits = DEFAULT_LIMITS) -> Model:
    """An estimator whose `partial_fit` adds faces to the people in this file.

    A model made with your own feature function needs it again: ``set_params(features=...)``.
    """
    with reading(Path(path), "a model"):
        arrays = read_npz(Path(path), limits) if container(Path(path)) == "npz" else {}
        header = json.loads(str(arrays.get("header", "{}")))
        check_version(header, FORMAT, VERSION)
        vectors, labels = arrays["vectors"].astype(np.float32), arrays["labels"].astype(int)
        if vectors.ndim != 2 or labels.shape != (len(vectors),) or labels.min() < -1:
            raise ValueError("the model is damaged: its vectors and labels do not match")
        model = {"photos": PhotoClusterer, "aligned": FaceClusterer}[header["kind"]]
        loaded: Model = model(**header["settings"])
        loaded._known = Known(header["features"], vectors, labels)
    return loaded


def check_features(path: Path, model: Model, detect: bool, features: str | None) -> None:
    """Refuse a model before any work is done, if this run would make other vectors."""
    made_with, wanted = model._known.features, features or (EMBEDDING if detect else FEATURES)
    if isinstance(model, PhotoClusterer) != detect:
        hint = "drop" if detect else "add"
        raise InputError(path, f"was made with other features ({made_with}); {hint} --detect")
    if made_with != wanted:
        raise InputError(path, f"was made with other features: {made_with}, not {wanted}")
