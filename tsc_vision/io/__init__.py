"""Files to arrays and back; the only place that knows a file format."""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .errors import InputError, Limits
    from .images.decoding import read_image
    from .store.models import load_model, save_model
    from .store.results import Result, read_result
    from .tables.matrices import Matrix, read_matrix
    from .tracks.files import read_tracks, write_tracks
    from .video.frames import read_frames

__all__ = [
    "InputError",
    "Limits",
    "Matrix",
    "Result",
    "load_model",
    "read_frames",
    "read_image",
    "read_matrix",
    "read_result",
    "read_tracks",
    "save_model",
    "write_tracks",
]
__getattr__ = loader(
    __name__,
    {
        "InputError": ".errors",
        "Limits": ".errors",
        "Matrix": ".tables.matrices",
        "Result": ".store.results",
        "load_model": ".store.models",
        "read_frames": ".video.frames",
        "read_image": ".images.decoding",
        "read_matrix": ".tables.matrices",
        "read_result": ".store.results",
        "read_tracks": ".tracks.files",
        "save_model": ".store.models",
        "write_tracks": ".tracks.files",
    },
)


def __dir__() -> list[str]:
    return __all__
