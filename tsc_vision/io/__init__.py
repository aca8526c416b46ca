"""Files to arrays and back; the only place that knows a file format."""

from typing import TYPE_CHECKING

from ..lazy import loader

if TYPE_CHECKING:
    from .errors import InputError, Limits
    from .frames import read_frames
    from .images import read_image
    from .matrices import Matrix, read_matrix
    from .models import load_model, save_model
    from .results import Result, read_result
    from .tracks import read_tracks, write_tracks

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
        "Matrix": ".matrices",
        "Result": ".results",
        "load_model": ".models",
        "read_frames": ".frames",
        "read_image": ".images",
        "read_matrix": ".matrices",
        "read_result": ".results",
        "read_tracks": ".tracks",
        "save_model": ".models",
        "write_tracks": ".tracks",
    },
)


def __dir__() -> list[str]:
    return __all__
