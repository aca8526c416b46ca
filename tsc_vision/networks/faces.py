"""A face detector and an embedder, loaded once in each process."""

from dataclasses import dataclass
from functools import lru_cache

from .face_detectors import Detector, Hog, YuNet
from .face_embedders import DlibEmbedder, Embedder, OnnxEmbedder
from .face_models import LANDMARKS, FaceModels


@dataclass(frozen=True)
class Network:
    detector: Detector
    embedder: Embedder


@lru_cache(maxsize=2)
def load_network(models: FaceModels) -> Network:
    path = models.embedder
    detector: Detector = Hog() if models.detector is None else YuNet(models.detector)
    if path.suffix == ".onnx":
        return Network(detector, OnnxEmbedder(path))
    return Network(detector, DlibEmbedder(path.with_name(LANDMARKS), path))
