"""Group faces by person and video tracks by motion with thresholding-based subspace clustering."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.estimators.detector import TSCOutlierDetector
    from .core.estimators.tsc import TSC
    from .faces.estimators import FaceClusterer, FaceVectorizer, PhotoClusterer
    from .motion.estimators import MotionSegmenter, MotionVectorizer
    from .motion.stream import MotionStream
    from .motion.tracking.corners import track_frames
    from .motion.tracks import Tracks

__version__ = "0.1.0"
__all__ = [
    "TSC",
    "FaceClusterer",
    "FaceVectorizer",
    "MotionSegmenter",
    "MotionStream",
    "MotionVectorizer",
    "PhotoClusterer",
    "TSCOutlierDetector",
    "Tracks",
    "track_frames",
]

# Loaded on first use, so that `tsc-vision --help` imports no numerical library.
_HOMES = {
    "TSC": ".core.estimators.tsc",
    "TSCOutlierDetector": ".core.estimators.detector",
    "FaceClusterer": ".faces.estimators",
    "FaceVectorizer": ".faces.estimators",
    "PhotoClusterer": ".faces.estimators",
    "MotionSegmenter": ".motion.estimators",
    "MotionVectorizer": ".motion.estimators",
    "MotionStream": ".motion.stream",
    "Tracks": ".motion.tracks",
    "track_frames": ".motion.tracking.corners",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
