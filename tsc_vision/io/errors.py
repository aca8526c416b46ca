"""The one error that readers raise, and the limits that they enforce."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path


class InputError(ValueError):
    """The `ValueError` for a file that cannot be used.

    Attributes
    ----------
    path : str
        The file.
    cause : str
        Why it cannot be used, and what to do.

    Examples
    --------
    >>> print(InputError("a.csv", "the file is empty"))
    a.csv: the file is empty
    """

    def __init__(self, path: object, cause: str) -> None:
        super().__init__(str(path), cause)
        self.path = str(path)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"


@contextmanager
def blaming(culprit: object | None) -> Iterator[None]:
    """Put a file's name before an error that names none."""
    try:
        yield
    except ValueError as error:
        if isinstance(error, InputError) or not culprit:
            raise
        raise InputError(culprit, str(error)) from error


@contextmanager
def reading(path: Path, what: str) -> Iterator[None]:
    """Turn whatever a decoder raises on a bad file into an `InputError`."""
    try:
        if not path.is_file():
            path.stat()
            raise ValueError(
                f"is {'a folder' if path.is_dir() else 'not a plain file'}, not {what}"
            )
        if not path.stat().st_size:
            raise ValueError("the file is empty")
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(path, "it does not fit in the free memory") from error
    except Exception as error:
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())
        plain = type(error) is ValueError or isinstance(error, FileNotFoundError | PermissionError)
        raise InputError(path, cause if plain else f"cannot be read as {what}: {cause}") from error


@dataclass(frozen=True)
class Limits:
    """Sizes beyond which a file is refused before any memory is taken for it.

    Parameters
    ----------
    max_pixels : int
        Of an image or a frame.
    max_array_bytes : int
        Of an array, as its file declares it.
    max_frame_span : int
        The last frame number less the first.

    Examples
    --------
    .. code-block:: python

        read_image("panorama.tif", limits=Limits(max_pixels=2_000_000_000))
    """

    max_pixels: int = 250_000_000
    max_array_bytes: int = 8 << 30
    max_frame_span: int = 10_000_000

    def check_pixels(self, width: int, height: int) -> None:
        if width * height > self.max_pixels:
            raise ValueError(
                f"{width}x{height} pixels is over the limit of {self.max_pixels:,};"
                " raise it with `max_pixels`"
            )

    def check_array(self, shape: tuple[int, ...], itemsize: int) -> None:
        if prod(map(int, shape)) * itemsize > self.max_array_bytes:
            raise ValueError(
                f"an array of shape {tuple(map(int, shape))} is over the limit of"
                f" {self.max_array_bytes:,} bytes; raise it with `max_array_bytes`"
            )

    def check_span(self, first: int, last: int) -> None:
        if int(last) - int(first) > self.max_frame_span:
            raise ValueError(
                f"frames {first} to {last} span more than the limit of {self.max_frame_span:,};"
                " raise it with `max_frame_span`"
            )


DEFAULT_LIMITS = Limits()
