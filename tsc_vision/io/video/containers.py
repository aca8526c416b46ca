"""Video files: their frames as the file says to show them."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...pixels import to_bytes, value_range
from ...video.frames import USUAL_RATE, Frame
from ..errors import Limits
from .colours import colour_options, format_converter
from .decoding import Decoder, decoder_of, size_of

SLACK = 1e-4  # seconds by which a rounded timestamp may be early
VIDEO_SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".y4m", ".3gp", ".mts", ".m2ts"}
VIDEO_SUFFIXES |= {".mpg", ".mpeg", ".wmv", ".ts", ".flv", ".h264", ".264", ".h265", ".hevc"}
VIDEO_SUFFIXES |= {".mjpeg", ".mjpg", ".asf", ".mxf", ".ogv"}


@dataclass(frozen=True)
class Header:
    """What a file claims of itself. `pixel_aspect` is a shown pixel's width over its height.

    `origin` is the timestamp of its first frame. `seconds` is None if only its packets can tell.
    """

    n_frames: int | None = None
    pixel_aspect: Fraction = Fraction(1)
    size: tuple[int, int] = (0, 0)
    seconds: float | None = None
    rate: float = USUAL_RATE
    origin: int = 0


@dataclass(frozen=True)
class Excerpt:
    """The frames from `since` to `until` seconds that lie at least `step` apart.

    `size_for` gives the width and height to which a frame of a given width and height is scaled.
    """

    since: float = 0
    until: float = np.inf
    step: float = 0
    size_for: Callable[[int, int], tuple[int, int]] | None = None


WHOLE = Excerpt()


def _display_matrix(frame: Any) -> np.ndarray:
    """The quarter turns and flips that take a stored (x, y), as a row, to the shown one."""
    if (data := frame.side_data.get("DISPLAYMATRIX")) is None:
        return np.eye(2, dtype=int)
    matrix = np.frombuffer(bytes(data), np.int32)[[0, 1, 3, 4]].reshape(2, 2).astype(float)
    swapped = abs(matrix[0, 1]) > abs(matrix[0, 0])
    return np.where(matrix < 0, -1, 1) * (np.eye(2) != swapped)


def _shown(frame: Any, converter: Any, excerpt: Excerpt) -> np.ndarray:
    """As RGB: uint8, or uint16 for deep grey or RGB, whose values may be a sensor's counts."""
    matrix = _display_matrix(frame)
    is_turned = bool(matrix[0, 1])
    is_deep = max(part.bits for part in frame.format.components) > 8
    is_measured = is_deep and (frame.format.is_rgb or len(frame.format.components) == 1)
    options: dict[str, Any] = {"format": "rgb48le" if is_measured else "rgb24"}
    if excerpt.size_for:
        order = -1 if is_turned else 1
        width, height = excerpt.size_for(*(frame.width, frame.height)[::order])[::order]
        options |= {"width": width, "height": height, "interpolation": "AREA"}
    pixels = converter.reformat(frame, **colour_options(frame), **options).to_ndarray()
    across, down = matrix.sum(axis=0)
    return np.ascontiguousarray((pixels.swapaxes(0, 1) if is_turned else pixels)[::down, ::across])


def read_header(path: Path) -> Header:
    with decoder_of(path) as decoder:
        stream = decoder.stream
        aspect = Fraction(stream.sample_aspect_ratio or 1)
        size = size_of(stream)
        first, origin = next(decoder.frames(decoder.packets()), (None, 0))
        if first is not None and _display_matrix(first)[0, 1]:
            aspect = 1 / aspect
            size = size[::-1]
        seconds = None
        if decoder.is_indexed and decoder.video.duration:
            # Matroska gives the time of its end, which may be counted from 1970.
            end, start = decoder.video.duration / 1e6, decoder.seconds(origin)
            seconds = end - start if end > start else end
        return Header(stream.frames or None, aspect, size, seconds, float(decoder.rate), origin)


def frame_times(path: Path) -> np.ndarray:
    """Each frame's seconds from the first. Nothing is decoded if every packet has its time."""
    origin = read_header(path).origin
    with decoder_of(path) as decoder:
        stamps = [each.pts for each in decoder.packets() if not each.is_discard]
        tick = decoder.seconds(1)
    if None in stamps:
        with decoder_of(path) as decoder:
            stamps = [stamp for _, stamp in decoder.frames(decoder.packets())]
    ticks = np.sort(np.array(stamps, np.int64)) - origin
    return ticks[ticks >= 0] * tick


def duration_of(path: Path) -> float:
    return float(frame_times(path).max(initial=0))


@lru_cache(maxsize=8)
def _deep_scale(path: Path, _version: tuple[int, int]) -> tuple[float, float]:
    """Black and white for a whole file of deep frames, so that every excerpt shares them."""
    with decoder_of(path) as decoder:
        converter = format_converter()
        frames = decoder.frames(decoder.packets())
        return value_range(_shown(frame, converter, WHOLE) for frame, _ in frames)


def _timed(path: Path, decoder: Decoder, since: float) -> Iterator[tuple[Any, float]]:
    """Decoded frames with their seconds from the first, from a key frame before `since`."""
    origin = read_header(path).origin if since else None
    tick = decoder.seconds(1)
    packets = decoder.packets()
    if origin is not None:
        packets = decoder.packets_for(origin + int((since + SLACK) / tick))
    for frame, stamp in decoder.frames(packets):
        origin = stamp if origin is None else origin
        yield frame, (stamp - origin) * tick


def _faults(
    path: Path, decoder: Decoder, excerpt: Excerpt, last_time: float
) -> Iterator[tuple[str, str]]:
    """Yield each fault's message, and a word for it."""
    has_ended = last_time < excerpt.until
    cut = has_ended and decoder.cut_short()
    if cut:
        count = "" if excerpt.since else f" after {decoder.n_frames} frames,"
        yield (
            f"{path} ends{count} at {last_time:.1f} s, before its header"
            " says: it is cut short or the header is wrong; the frames that decode were used",
            "cut off",
        )
    # Packets outnumber frames while some are held, and where counting starts in an open GOP.
    is_whole = has_ended and not (excerpt.since and decoder.in_decoding_order)
    damaged = decoder.n_damaged() if is_whole else decoder.n_refused + decoder.n_marred
    if damaged > cut:
        yield (
            f"{path} has {damaged} damaged frame{'s' * (damaged > 1)}; the"
            f" {decoder.n_frames} that decode were used, and are numbered without gaps",
            "damaged",
        )


def _warn(message: str, _fault: str) -> None:
    warnings.warn(message, stacklevel=2)


def video_frames(
    path: Path,
    limits: Limits,
    excerpt: Excerpt = WHOLE,
    warn: Callable[[str, str], None] = _warn,
) -> Iterator[Frame]:
    """RGB frames as uint8. A file of deeper frames is all read once first, to find its scale."""
    with decoder_of(path) as decoder:
        limits.check_pixels(*size_of(decoder.stream))
        status = path.stat()
        converter = format_converter()
        sizes: list[tuple[int, ...]] = []
        due = excerpt.since - SLACK
        time = 0.0
        for frame, time in _timed(path, decoder, excerpt.since):
            if time >= excerpt.until:
                break
            if time < due:
                continue
            due = time + excerpt.step - SLACK
            limits.check_pixels(frame.width, frame.height)
            pixels = _shown(frame, converter, excerpt)
            if pixels.dtype != np.uint8:
                pixels = to_bytes(pixels, _deep_scale(path, (status.st_size, status.st_mtime_ns)))
            sizes += {pixels.shape[1::-1]} - set(sizes)
            if pixels.shape[1::-1] != sizes[0]:
                pixels = cv2.resize(pixels, sizes[0])
            yield Frame(pixels, time)
        if len(sizes) > 1:
            change = "from {}x{} to {}x{}".format(*sizes[0], *sizes[1])
            warn(f"{path} changes its size {change}; all was scaled to the first", "")
        if not decoder.n_frames and not excerpt.since:
            raise ValueError("it does not decode as a video: no frame can be read")
        for message, fault in _faults(path, decoder, excerpt, time):
            warn(message, fault)
