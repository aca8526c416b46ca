"""Files to arrays and back; the only place that knows a file format."""

from .errors import InputError, Limits
from .images import read_image
from .matrices import Matrix, read_matrix
from .models import load_model, save_model
from .results import Result, read_result
from .tracks import read_tracks, write_tracks
from .video import read_frames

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
