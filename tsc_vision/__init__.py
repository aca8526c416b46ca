"""Group faces by person, video by moving object and pictures by kind."""

from typing import TYPE_CHECKING

from .lazy import loader

if TYPE_CHECKING:
    from .core.estimators.detector import TSCOutlierDetector
    from .core.estimators.tsc import TSC
    from .faces.estimators import FaceClusterer, FaceVectorizer, PhotoClusterer
    from .images.estimator import ImageClusterer
    from .motion.estimators import MotionSegmenter, MotionVectorizer
    from .motion.tracking.corners import track_frames
    from .motion.tracks import Tracks
    from .video.objects.measures import FrameObjects
    from .video.pipeline import motion_masks
    from .video.stream import MotionStream

__version__ = "0.5.0"
__all__ = [
    "TSC",
    "FaceClusterer",
    "FaceVectorizer",
    "FrameObjects",
    "ImageClusterer",
    "MotionSegmenter",
    "MotionStream",
    "MotionVectorizer",
    "PhotoClusterer",
    "TSCOutlierDetector",
    "Tracks",
    "motion_masks",
    "track_frames",
]
__getattr__ = loader(
    __name__,
    {
        "TSC": ".core.estimators.tsc",
        "FaceClusterer": ".faces.estimators",
        "FaceVectorizer": ".faces.estimators",
        "FrameObjects": ".video.objects.measures",
        "ImageClusterer": ".images.estimator",
        "MotionSegmenter": ".motion.estimators",
        "MotionStream": ".video.stream",
        "MotionVectorizer": ".motion.estimators",
        "PhotoClusterer": ".faces.estimators",
        "TSCOutlierDetector": ".core.estimators.detector",
        "Tracks": ".motion.tracks",
        "motion_masks": ".video.pipeline",
        "track_frames": ".motion.tracking.corners",
    },
)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
