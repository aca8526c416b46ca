"""Where face models come from: a folder, a model hub, the user's cache, or their author."""

import bz2
import hashlib
import os
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from ..progress import announce
from .hub import model_folder

EMBEDDING = "dlib-resnet-1"  # stored with models and caches; change it whenever the output changes
LANDMARKS, RESNET = (
    "shape_predictor_5_face_landmarks.dat",
    "dlib_face_recognition_resnet_model_v1.dat",
)
CHECKSUMS = {
    LANDMARKS: "c4b1e9804792707d3a405c2c16a80a20269e6675021f64a41d30fffafbc41888",
    RESNET: "55533b28a95800a551ba546ba62fe69625c7e95a7061c338adffead08719da30",
}
PUBLISHER = "https://github.com/davisking/dlib-models/raw/master"
MOST_BYTES = 64 << 20
TIMEOUT = 30  # seconds
NEEDS_EXTRA = (
    'finding faces needs the "photos" extra: in the project folder, run pip install ".[photos]"'
)


@dataclass(frozen=True)
class FaceModels:
    """Two files: dlib's landmarks and network, or an ONNX detector and embedder.

    `name` stands for the vectors that they give, and `version` for all that they find.
    """

    finder: Path
    embedder: Path
    name: str
    version: str

    @property
    def are_onnx(self) -> bool:
        return self.embedder.suffix == ".onnx"


@cache
def _digest(path: Path, _changed: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum(path: Path) -> str:
    return _digest(path, path.stat().st_mtime_ns)


def download_folder() -> Path:
    return user_cache_path("tsc-vision", appauthor=False) / "models"


def _is_intact(path: Path) -> bool:
    return path.is_file() and checksum(path) == CHECKSUMS[path.name]


def _dlib_files_in(folder: Path) -> FaceModels | None:
    intact = (_is_intact(folder / name) for name in CHECKSUMS)
    return (
        FaceModels(folder / LANDMARKS, folder / RESNET, EMBEDDING, EMBEDDING)
        if all(intact)
        else None
    )


def _has_runtimes() -> bool:
    return all(map(find_spec, ("dlib", "onnx", "onnxruntime")))


def models_at_hand() -> FaceModels | None:
    """dlib's models, if they are on this machine and can be run. Nothing is downloaded."""
    folders = [download_folder()]
    # Importing this package would need pkg_resources, so it is only located.
    if (spec := find_spec("face_recognition_models")) and spec.origin:
        folders.append(Path(spec.origin).parent / "models")
    return next(filter(None, map(_dlib_files_in, folders)), None) if _has_runtimes() else None


def _fetched(name: str) -> bytes:
    from urllib.request import urlopen

    with urlopen(f"{PUBLISHER}/{name}.bz2", timeout=TIMEOUT) as response:
        data = bz2.BZ2Decompressor().decompress(response.read(MOST_BYTES), MOST_BYTES)
    if hashlib.sha256(data).hexdigest() != CHECKSUMS[name]:
        raise ValueError("it is cut short or damaged, as its checksum shows")
    return data


def _download() -> FaceModels:
    from http.client import HTTPException

    folder = download_folder()
    announce(f"Downloading dlib's two face models (27 MB) from {PUBLISHER} into {folder}")
    for name in CHECKSUMS:
        if _is_intact(folder / name):
            continue
        draft = folder / f".{uuid.uuid4().hex}"
        try:
            data = _fetched(name)
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(data)
            draft.replace(folder / name)
        except (OSError, ValueError, EOFError, HTTPException) as error:
            raise ValueError(
                f"{name}.bz2 could not be downloaded: {getattr(error, 'reason', error)}. Get"
                f" {LANDMARKS} and {RESNET} from {PUBLISHER.partition('/raw')[0]}, unpack them,"
                f" and put them in {folder} or in a folder that you give to --face-models"
            ) from error
        finally:
            if draft.exists():
                draft.unlink()
    return FaceModels(folder / LANDMARKS, folder / RESNET, EMBEDDING, EMBEDDING)


def _folders(chosen: str, download: bool) -> Iterator[Path]:
    """A detector and an embedder may have a hub model each, so several can be joined by commas."""
    for place in [chosen] if os.path.exists(chosen) else chosen.split(","):
        yield model_folder(place, ["*.onnx", *CHECKSUMS], "--face-models", download)


def _is_detector(path: Path) -> bool:
    import onnx

    try:
        return len(onnx.load(path, load_external_data=False).graph.output) > 1
    except Exception as error:
        raise ValueError(f"{path}: it is damaged, or no ONNX model") from error


def _chosen_models(chosen: str, download: bool) -> FaceModels:
    folders = list(_folders(chosen, download))
    if found := next(filter(None, map(_dlib_files_in, folders)), None):
        return found
    # Of a model's variants, the plain one has the shortest name.
    files = sorted((p for f in folders for p in f.glob("*.onnx")), key=lambda p: (len(p.name), p))
    by_role = {_is_detector(path): path for path in reversed(files)}
    if len(by_role) < 2:
        raise ValueError(
            f"{chosen}: it needs intact copies of {LANDMARKS} and {RESNET},"
            " or an ONNX face detector and embedder"
        )
    name = f"onnx-{checksum(by_role[False])[:16]}"
    return FaceModels(by_role[True], by_role[False], name, f"{name}-{checksum(by_role[True])[:16]}")


def face_models(chosen: Any, download: bool) -> FaceModels | None:
    """The `chosen` models, or else those at hand, or else with `download` their author's."""
    if (chosen is not None or download) and not _has_runtimes():
        raise ImportError(NEEDS_EXTRA)
    if chosen is not None:
        return _chosen_models(os.fspath(chosen), download)
    return models_at_hand() or (_download() if download else None)
