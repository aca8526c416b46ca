"""One function a job: paths or arrays in, and an `Outcome` that can save and show itself."""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .events import EventsOutcome, find_events
    from .exports import export_result
    from .faces import group_faces
    from .images import group_images
    from .motion import segment_motion
    from .outcome import Outcome
    from .people import edit_people
    from .rows import cluster_rows
    from .video_outcome import VideoOutcome

__all__ = [
    "EventsOutcome",
    "Outcome",
    "VideoOutcome",
    "cluster_rows",
    "edit_people",
    "export_result",
    "find_events",
    "group_faces",
    "group_images",
    "segment_motion",
]
__getattr__ = loader(
    __name__,
    {
        "EventsOutcome": ".events",
        "Outcome": ".outcome",
        "VideoOutcome": ".video_outcome",
        "cluster_rows": ".rows",
        "edit_people": ".people",
        "export_result": ".exports",
        "find_events": ".events",
        "group_faces": ".faces",
        "group_images": ".images",
        "segment_motion": ".motion",
    },
)


def __dir__() -> list[str]:
    return __all__
