"""Where face models come from: a folder, a model hub, the user's cache, or their publisher."""

import hashlib
import os
import warnings
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from platformdirs import user_cache_path

from ..progress import announce
from .face_detectors import YUNET_OUTPUTS
from .face_embedders import ARCFACE_SIDE
from .hub import fetch, first_line, model_folder
from .onnx_runtime import load_onnx

EMBEDDING = "dlib-resnet-1"  # stored with models; change it if new vectors no longer fit old ones
LANDMARKS = "shape_predictor_5_face_landmarks.dat"
RESNET = "dlib_face_recognition_resnet_model_v1.dat"
YUNET = "face_detection_yunet_2023mar.onnx"
CHECKSUMS = {
    LANDMARKS: "c4b1e9804792707d3a405c2c16a80a20269e6675021f64a41d30fffafbc41888",
    RESNET: "55533b28a95800a551ba546ba62fe69625c7e95a7061c338adffead08719da30",
    YUNET: "8f2383e4dd3cfbb4553ea8718107fc0423210dc964f9f4280604804ed2552fa4",
}
DLIB_PUBLISHER = "https://github.com/davisking/dlib-models/raw/master"
YUNET_HUB = "opencv/face_detection_yunet"
YUNET_PUBLISHER = "https://github.com/opencv/opencv_zoo/raw/main/models/face_detection_yunet"
NEEDS_EXTRA = (
    'finding faces needs the "photos" extra: in the project folder, run pip install ".[photos]"'
)
Place = str | os.PathLike[str] | None


@dataclass(frozen=True)
class FaceModels:
    """An ONNX `detector`, or None for HOG; and an ONNX `embedder`, or dlib's with its landmarks."""

    detector: Path | None
    embedder: Path

    @property
    def name(self) -> str:
        """Stands for the kind of vectors, which a stored model must share."""
        return EMBEDDING if self.embedder.name == RESNET else f"onnx-{checksum(self.embedder)[:16]}"

    @property
    def version(self) -> str:
        """Stands for all that they find, as the cache's key. HOG's is that of earlier releases."""
        return self.name if self.detector is None else f"{self.name}+{checksum(self.detector)[:16]}"


def download_folder() -> Path:
    return user_cache_path("tsc-vision", appauthor=False) / "models"


@cache
def _digest(path: Path, _changed: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def checksum(path: Path) -> str:
    return _digest(path, path.stat().st_mtime_ns)


def _download(source: str, name: str) -> None:
    """Put a file into the download folder, whole and unchanged or not at all."""
    path = download_folder() / name.removesuffix(".bz2")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=path.parent) as scratch:
            fetched = fetch(source, name, scratch)
            if checksum(fetched) != CHECKSUMS[path.name]:
                raise ValueError("it is cut short or damaged, as its checksum shows")
            fetched.replace(path)
    except Exception as error:
        raise ValueError(f"{path.name} could not be downloaded: {first_line(error)}") from error


def _is_intact(path: Path) -> bool:
    return path.is_file() and checksum(path) == CHECKSUMS[path.name]


def _dlib_in(folders: list[Path]) -> Path | None:
    whole = (f for f in folders if _is_intact(f / LANDMARKS) and _is_intact(f / RESNET))
    return next((folder / RESNET for folder in whole), None)


def _has_runtimes() -> bool:
    return all(map(find_spec, ("dlib", "onnx", "onnxruntime")))


def models_at_hand() -> FaceModels | None:
    """dlib's models, if they are on this machine and can be run. Nothing is downloaded."""
    folders = [download_folder()]
    # Importing this package would need pkg_resources, so it is only located.
    if (spec := find_spec("face_recognition_models")) and spec.origin:
        folders.append(Path(spec.origin).parent / "models")
    network = _dlib_in(folders) if _has_runtimes() else None
    return FaceModels(None, network) if network else None


def _default_embedder(may_download: bool) -> Path | None:
    if (found := models_at_hand()) or not may_download:
        return found.embedder if found else None
    folder = download_folder()
    announce(f"Downloading dlib's two face models (27 MB) from {DLIB_PUBLISHER} into {folder}")
    try:
        for name in (LANDMARKS, RESNET):
            if not _is_intact(folder / name):
                _download(DLIB_PUBLISHER, f"{name}.bz2")
    except ValueError as error:
        raise ValueError(
            f"{error}. Get {LANDMARKS} and {RESNET} from {DLIB_PUBLISHER.partition('/raw')[0]},"
            f" unpack them, and put them in {folder} or in a folder that you give as `face_models`"
        ) from error
    return folder / RESNET


def _default_detector(may_download: bool) -> Path | None:
    """YuNet; or if it cannot be had, a warning and None."""
    path = download_folder() / YUNET
    cause = f"{YUNET} is not on this machine"
    for address in (YUNET_HUB, YUNET_PUBLISHER):
        if not may_download or _is_intact(path):
            break
        announce(f"Downloading the face detector YuNet (230 kB) from {address}")
        try:
            _download(address, YUNET)
        except ValueError as error:
            cause = str(error)
    if _is_intact(path):
        return path
    warnings.warn(
        f"{cause}; dlib's HOG detector was used, which misses most profiles and many small faces."
        f" Get the file from {YUNET_PUBLISHER.partition('/raw')[0]} and put it in {path.parent}",
        stacklevel=3,
    )
    return None


def _role_of(path: Path) -> str:
    """Tell a "detector" and an "embedder" from any "other" model by its inputs and outputs.

    InsightFace's folders also hold models of landmarks, which take a larger picture, and of age,
    which give three numbers. Their detector has other outputs than YuNet.
    """
    graph = load_onnx(path).graph
    if set(YUNET_OUTPUTS) <= {each.name for each in graph.output}:
        return "detector"
    if len(graph.output) != 1:
        return "other"
    weights = {each.name for each in graph.initializer}
    inputs = [each for each in graph.input if each.name not in weights]
    sides = [axis.dim_value for each in inputs for axis in each.type.tensor_type.shape.dim]
    widths = [axis.dim_value for axis in graph.output[0].type.tensor_type.shape.dim]
    width = max(widths[1:], default=0)  # 0 if the file does not say
    # Embedders give a multiple of 64 numbers, and those for ArcFace's picture may give any number.
    is_embedder = len(sides) == 4 and (ARCFACE_SIDE in sides or width % 64 == 0)
    return "embedder" if is_embedder else "other"


@cache
def _announce_choice(
    chosen: str, detector: Path | None, embedder: Path | None, files: tuple[Path, ...]
) -> None:
    roles = {"detector": detector, "embedder": embedder}
    taken = " and ".join(f"{path.name} as the {role}" for role, path in roles.items() if path)
    unused = ", ".join(path.name for path in files if path not in roles.values())
    announce(f"Taking {taken} from {chosen}" + f"; not used: {unused}" * bool(unused))


def _chosen_files(chosen: Place, may_download: bool) -> tuple[Path | None, Path | None]:
    """The detector and the embedder in the `chosen` places, which may be joined by commas."""
    if chosen is None:
        return None, None
    places = [os.fspath(chosen)] if os.path.exists(chosen) else os.fspath(chosen).split(",")
    folders = [model_folder(each, ["*.onnx", *CHECKSUMS], may_download) for each in places]
    # Of a model's variants, the plain one has the shortest name.
    files = sorted((p for f in folders for p in f.glob("*.onnx")), key=lambda p: (len(p.name), p))
    by_role = {_role_of(path): path for path in reversed(files)}
    detector = by_role.get("detector")
    embedder = _dlib_in(folders) or by_role.get("embedder")
    has_dlibs = any((folder / name).exists() for folder in folders for name in (LANDMARKS, RESNET))
    if (has_dlibs and not embedder) or not (detector or embedder):
        raise ValueError(
            f"{chosen}: it needs a face detector with YuNet's outputs, an ONNX embedder, or intact"
            f" copies of {LANDMARKS} and {RESNET}"
        )
    _announce_choice(os.fspath(chosen), detector, embedder, tuple(files))
    return detector, embedder


def models_for_crops(chosen: Place, may_download: bool) -> FaceModels | None:
    """The `chosen` models, or else dlib's. dlib's network always goes with HOG here."""
    if (chosen is not None or may_download) and not _has_runtimes():
        raise ImportError(NEEDS_EXTRA)
    detector, embedder = _chosen_files(chosen, may_download)
    if (embedder := embedder or _default_embedder(may_download)) is None:
        return None
    return FaceModels(None if embedder.name == RESNET else detector, embedder)


def models_for_photos(chosen: Place) -> FaceModels:
    """The `chosen` models, with YuNet and dlib's network for any that is not chosen.

    A folder with dlib's files is a complete set, so it starts no download.
    """
    if not _has_runtimes():
        raise ImportError(NEEDS_EXTRA)
    detector, own = _chosen_files(chosen, may_download=True)
    embedder = own or _default_embedder(may_download=True)
    assert embedder is not None
    return FaceModels(detector or _default_detector(own is None or own.name != RESNET), embedder)
