"""Frames from a video or a folder of images, one at a time; and a video that browsers play."""

import warnings
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..extensions import reader_for
from ..pixels import to_bytes
from .arrays import container
from .errors import DEFAULT_LIMITS, InputError, Limits, reading
from .folders import entries
from .images import NOT_AN_IMAGE, count_pages, decode, is_tiff

DEFAULT_RATE = 25.0
# Playlists are left out on purpose: they make a decoder open other files and addresses.
CONTAINERS = "mov,mp4,avi,matroska,webm,mpeg,mpegts,mpegvideo,flv,asf,ogg,gif,apng,mxf,dv,h264,hevc"
CONTAINERS += ",m4v,ivf,nut,yuv4mpegpipe,mjpeg,png_pipe,jpeg_pipe,bmp_pipe,pgm_pipe,ppm_pipe"


def is_footage(path: Path) -> bool:
    """A folder, or a file that is neither text nor arrays, and so can only be frames."""
    if path.is_dir():
        return True
    with reading(path, "tracks or a video"), path.open("rb") as file:
        start = file.read(2048)
        if reader_for(path) or container(path):
            return False
    controls = sum(byte < 9 or 13 < byte < 26 for byte in start.replace(b"\0", b""))
    wide_text = start.count(0) > len(start) / 4 and b"\0" * 4 not in start
    named = path.suffix.lower() in (".mp4", ".avi", ".mov", ".mkv", ".webm", ".y4m")
    return named or (controls > 2 and not wide_text) or b"\0" * 4 in start


def _open(file: Any) -> Any:
    import av

    try:
        video = av.open(
            file, "r", options={"format_whitelist": CONTAINERS}, metadata_errors="ignore"
        )
    except av.FFmpegError:
        raise ValueError("it does not decode as a video: damaged, or of an unknown kind") from None
    if not video.streams.video:
        video.close()
        raise ValueError("it holds no video")
    return video


def probe(path: Path) -> tuple[float, int | None]:
    """The frame rate, and the number of frames that the header claims."""
    if path.is_dir():
        return DEFAULT_RATE, len(entries(path))
    with reading(path, "a video"), path.open("rb") as file:
        if is_tiff(path):
            return DEFAULT_RATE, count_pages(path)
        with _open(file) as video:
            stream = video.streams.video[0]
            return float(stream.average_rate or DEFAULT_RATE), stream.frames or None


def _video_frames(path: Path, limits: Limits) -> Iterator[np.ndarray]:
    import av

    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        stream, count, broken, reached = video.streams.video[0], 0, False, 0.0
        limits.check_pixels(stream.width, stream.height)
        try:
            for frame in video.decode(stream):
                limits.check_pixels(frame.width, frame.height)
                yield np.rot90(frame.to_ndarray(format="rgb24"), round(frame.rotation / 90))
                count, reached = count + 1, frame.time or 0.0
        except av.FFmpegError:
            broken = True
        if not count:
            raise ValueError("it does not decode as a video: no frame can be read")
        seconds = (video.duration or 0) / av.time_base
        if (
            broken
            or count < stream.frames
            or (not stream.frames and reached < 0.9 * seconds - 0.25)
        ):
            warnings.warn(
                f"{path} ends after {count} frames, before its header says: it is cut short or"
                " the header is wrong; the frames that decode were used",
                stacklevel=2,
            )


def _folder_frames(
    folder: Path, limits: Limits, skipped: list[tuple[str, str]]
) -> Iterator[np.ndarray]:
    for path in entries(folder):
        try:
            if not path.is_dir():
                yield to_bytes(decode(path, 0, limits)[0])
        except InputError as error:
            skipped.append((path.name, error.cause))
            if error.cause != NOT_AN_IMAGE:
                warnings.warn(f"{error}; this frame was left out", stacklevel=2)


def read_frames(
    path: str | PathLike[str],
    *,
    start: int = 0,
    end: int | None = None,
    stride: int = 1,
    limits: Limits = DEFAULT_LIMITS,
    skipped: list[tuple[str, str]] | None = None,
) -> Iterator[np.ndarray]:
    """Stream upright uint8 frames from a video, a TIFF stack, or a folder in natural order.

    Frames `start`, `start + stride`, ... before `end` are given. A folder's unreadable files are
    left out, and added to `skipped` with the reason.
    """
    path, frames = Path(path), None
    if path.is_dir():
        frames = _folder_frames(path, limits, [] if skipped is None else skipped)
    else:
        with reading(path, "a video"):
            if is_tiff(path):
                frames = (to_bytes(decode(path, i, limits)[0]) for i in range(count_pages(path)))
    return islice(frames or _video_frames(path, limits), start, end, stride)


def write_video(path: Path, frames: Iterable[np.ndarray], rate: float) -> None:
    """H.264 in MP4, from RGB frames of one size."""
    import av

    frames = iter(frames)
    first = next(frames)
    height, width = (max(2, side - side % 2) for side in first.shape[:2])
    with av.open(str(path), "w", format="mp4", options={"movflags": "faststart"}) as video:
        fraction = Fraction(min(max(rate, 1), 120)).limit_denominator(1001)
        stream = video.add_stream("libx264", fraction, {"preset": "veryfast"})
        stream.width, stream.height, stream.pix_fmt = width, height, "yuv420p"
        for frame in chain([first], frames):
            picture = np.ascontiguousarray(frame[:height, :width])
            video.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        video.mux(stream.encode())
