"""Frames from a video, a stack or a folder of images, one at a time and on one scale."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path

import numpy as np

from ...extensions import reader_for
from ...pixels import as_pixels, to_bytes, value_range
from ...video.frames import USUAL_RATE, Frame
from ..errors import DEFAULT_LIMITS, InputError, Limits, reading
from ..images import tiff
from ..images.decoding import NOT_AN_IMAGE, decode, is_image, pages_of
from ..images.folders import entries
from ..images.marks import MASK_MODE, mode_if_ours
from ..store.results import own_summary
from ..tables.arrays import container
from .containers import VIDEO_SUFFIXES, Header, read_header, video_frames


def holds_frames(path: Path) -> bool:
    """A folder, or a file that is neither text nor arrays, and so can only be frames."""
    if path.is_dir():
        return True
    with reading(path, "tracks or a video"), path.open("rb") as file:
        start = file.read(2048)
        if reader_for(path) or container(path):
            return False
    controls = sum(byte < 9 or 13 < byte < 26 for byte in start.replace(b"\0", b""))
    wide_text = start.count(0) > len(start) / 4 and b"\0" * 4 not in start
    named = path.suffix.lower() in VIDEO_SUFFIXES
    return named or (controls > 2 and not wide_text) or b"\0" * 4 in start


def probe(path: Path) -> Header:
    if path.is_dir():
        return Header(n_frames=len(frame_names(path)))
    with reading(path, "a video"):
        return Header() if tiff.is_tiff(path) else read_header(path)


def _cameras(folder: Path) -> list[tuple[str, list[Path]]]:
    """The folder's own files; or if it has no picture, each subfolder's prefix and files."""
    inner = [path for path in entries(folder) if path.is_dir() and not own_summary(path)]
    files = [path for path in entries(folder) if not path.is_dir()]
    files = [path for path in files if mode_if_ours(path) != MASK_MODE]
    if not inner or any(map(is_image, files)):
        return [("", files)]
    return [
        (f"{each.name}/{prefix}", own)
        for each in inner
        if not (each.is_symlink() and folder.resolve().is_relative_to(each.resolve()))
        for prefix, own in _cameras(each)
    ]


def frame_names(folder: Path) -> list[str]:
    return [prefix + path.name for prefix, files in _cameras(folder) for path in files]


def _folder_frames(folder: Path, limits: Limits, skipped: list[tuple[str, str]]) -> Iterator[Frame]:
    number = 0
    refused: list[InputError] = []
    for prefix, files in _cameras(folder):
        first = number
        for path in files:
            try:
                pixels = decode(path, 0, limits)[0]
            except InputError as error:
                skipped.append((prefix + path.name, error.cause))
                if error.cause != NOT_AN_IMAGE:
                    refused.append(error)
                    warnings.warn(f"{error}; this frame was left out", stacklevel=2)
                continue
            yield Frame(pixels, number / USUAL_RATE, prefix + path.name, cut=number == first)
            number += 1
    if refused and number < 2:
        first_error = f"{Path(refused[0].path).name}: {refused[0].cause}"
        raise InputError(folder, f"fewer than 2 of its frames can be read; {first_error}")


def _stack_frames(path: Path, limits: Limits) -> Iterator[np.ndarray]:
    with reading(path, "a stack of frames"):
        if (described := tiff.described_frames(path, limits)) is not None:
            yield from (as_pixels(frame)[0] for frame in described)
        else:
            yield from (decode(path, page, limits)[0] for page in pages_of(path))


def _as_stored(path: Path, limits: Limits, skipped: list[tuple[str, str]]) -> Iterator[Frame]:
    if path.is_dir():
        return _folder_frames(path, limits, skipped)
    with reading(path, "a video"):
        if not tiff.is_tiff(path):
            return video_frames(path, limits)
    pages = enumerate(_stack_frames(path, limits))
    return (Frame(pixels, number / USUAL_RATE) for number, pixels in pages)


def timed_frames(path: Path, limits: Limits, skipped: list[tuple[str, str]]) -> Iterator[Frame]:
    """Yield frames as uint8. Deeper frames are all read once first, to find their common scale."""
    stored = _as_stored(path, limits, skipped)

    def scaled() -> Iterator[Frame]:
        scale = None
        for frame in stored:
            if frame.pixels.dtype != np.uint8 and scale is None:
                with warnings.catch_warnings(action="ignore"):
                    scale = value_range(each.pixels for each in _as_stored(path, limits, []))
            yield replace(frame, pixels=to_bytes(frame.pixels, scale))

    return scaled()


def read_frames(
    path: str | PathLike[str],
    *,
    start: int = 0,
    end: int | None = None,
    stride: int = 1,
    limits: Limits = DEFAULT_LIMITS,
    skipped: list[tuple[str, str]] | None = None,
) -> Iterator[np.ndarray]:
    """Stream the frames of a video.

    Parameters
    ----------
    path : str or path
        A video, a TIFF stack, or a folder of frames in natural order.
    start, end, stride : int
        The frames to give, as in a slice.
    limits : Limits
        Sizes beyond which a file is refused.
    skipped : list, optional
        A folder's unreadable files are left out, and added to this list with the reason.

    Returns
    -------
    iterator of ndarray
        Upright uint8 frames, grey or RGB.

    Examples
    --------
    .. code-block:: python

        for labels in motion_masks(read_frames("clip.mp4", stride=2)):
            print(labels.max())
    """
    timed = timed_frames(Path(path), limits, [] if skipped is None else skipped)
    return islice((frame.pixels for frame in timed), start, end, stride)
