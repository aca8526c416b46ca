"""Video files: their frames as the file says to show them."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...video.frames import USUAL_RATE, Frame
from ..errors import Limits, reading
from .encoding import format_converter

SLACK = 1e-4  # seconds by which a rounded timestamp may be early
INDEXED = ("mov", "matroska")  # containers in which a time can be found exactly
HIDING_CODECS = ("vp8", "vp9")  # they have reference frames that are decoded and never shown
VIDEO_SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".y4m", ".3gp", ".mts", ".m2ts"}
VIDEO_SUFFIXES |= {".mpg", ".mpeg", ".wmv"}
# Playlists are left out on purpose: they make a decoder open other files and addresses.
CONTAINERS = "mov,mp4,avi,matroska,webm,mpeg,mpegts,mpegvideo,flv,asf,ogg,gif,apng,mxf,dv,h264,hevc"
CONTAINERS += ",m4v,ivf,nut,yuv4mpegpipe,mjpeg,png_pipe,jpeg_pipe,bmp_pipe,pgm_pipe,ppm_pipe"


def _open(file: Any) -> Any:
    import av

    # Before release 19, PyAV stops at a title that is not UTF-8 unless it is told otherwise.
    is_strict = int(av.__version__.partition(".")[0]) < 19
    lenient = {"metadata_errors": "ignore"} if is_strict else {}
    try:
        return av.open(file, "r", options={"format_whitelist": CONTAINERS}, **lenient)
    except av.FFmpegError:
        raise ValueError("it does not decode as a video: damaged, or of an unknown kind") from None


def _main_stream(video: Any) -> Any:
    """Pick the default video stream, or else the largest. A cover picture is not a candidate."""
    import av

    marks = av.stream.Disposition
    streams = [each for each in video.streams.video if not each.disposition & marks.attached_pic]
    if not streams:
        raise ValueError("it holds no video")
    return max(streams, key=lambda s: (bool(s.disposition & marks.default), np.prod(_size(s))))


def _size(stream: Any) -> tuple[int, int]:
    return stream.codec_context.width, stream.codec_context.height


@dataclass(frozen=True)
class Header:
    """What a file claims of itself. `pixel_aspect` is a shown pixel's width over its height.

    If it `can_seek`, its timestamps rise through the whole file.
    """

    n_frames: int | None = None
    pixel_aspect: Fraction = Fraction(1)
    size: tuple[int, int] = (0, 0)
    seconds: float = 0
    can_seek: bool = False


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
    matrix = _display_matrix(frame)
    is_turned = bool(matrix[0, 1])
    if excerpt.size_for:
        order = -1 if is_turned else 1
        width, height = excerpt.size_for(*(frame.width, frame.height)[::order])[::order]
        converted = converter.reformat(frame, width, height, "rgb24", interpolation="AREA")
    else:
        deep = excerpt == WHOLE and max(part.bits for part in frame.format.components) > 8
        measured = deep and (frame.format.is_rgb or len(frame.format.components) == 1)
        converted = converter.reformat(frame, format="rgb48le" if measured else "rgb24")
    pixels = converted.to_ndarray()
    across, down = matrix.sum(axis=0)
    return np.ascontiguousarray((pixels.swapaxes(0, 1) if is_turned else pixels)[::down, ::across])


def _can_seek(video: Any, stream: Any) -> bool:
    return video.format.name.startswith(INDEXED) and stream.start_time is not None


def read_header(path: Path) -> Header:
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        stream = _main_stream(video)
        aspect = Fraction(stream.sample_aspect_ratio or 1)
        size = _size(stream)
        first = next(_Decoding(video, stream).frames(), None)
        if first is not None and _display_matrix(first)[0, 1]:
            aspect = 1 / aspect
            size = size[::-1]
        seconds = (video.duration or 0) / 1e6
        return Header(stream.frames or None, aspect, size, seconds, _can_seek(video, stream))


@dataclass
class _Decoding:
    """A decoder that continues past damage and counts it. `reached` is the last time seen, in
    seconds.
    """

    video: Any
    stream: Any
    n_packets: int = 0
    n_frames: int = 0
    n_marred: int = 0
    n_refused: int = 0
    reached: float = 0.0
    broken: bool = False

    def packets(self) -> Iterator[Any]:
        import av

        try:
            for packet in self.video.demux():
                start = packet.dts if packet.pts is None else packet.pts
                if start is not None and packet.time_base:  # a cover picture has none
                    end = float((start + (packet.duration or 0)) * packet.time_base)
                    self.reached = max(self.reached, end)
                if packet.stream.index == self.stream.index and packet.size:
                    self.n_packets += not packet.is_discard
                    yield packet
        except (av.FFmpegError, IndexError):
            self.broken = True
        yield None  # for the frames that the decoder still holds

    def frames(self) -> Iterator[Any]:
        import av

        for packet in self.packets():
            try:
                frames = self.stream.decode(packet)
            except av.FFmpegError:
                self.n_refused += 1
                continue
            for frame in frames:
                self.n_frames += 1
                self.n_marred += frame.is_corrupt
                yield frame

    def n_damaged(self) -> int:
        hiding = self.stream.codec_context.name in HIDING_CODECS
        lost = self.n_refused if hiding else self.n_packets - self.n_frames
        interlaced = abs(self.n_packets - 2 * self.n_frames) <= 2 < self.n_frames
        return max(lost * (not interlaced), 0) + self.n_marred

    def cut_short(self) -> bool:
        rate = float(self.stream.average_rate or USUAL_RATE)
        if self.video.format.name == "avi":  # whose duration FFmpeg guesses anew when it is cut
            return self.broken or self.reached < (self.stream.frames - 0.5) / rate
        declared = (self.video.duration or 0) / 1e6
        return self.broken or self.reached < declared - max(0.1, 2.5 / rate)


class _Clock:
    """Turns timestamps into rising times from 0. A missing or earlier one repeats a step."""

    def __init__(self, rate: float) -> None:
        self._step = 1 / rate
        self._time = -1 / rate
        self._stamp: float | None = None

    def time_of(self, stamp: float | None) -> float:
        if stamp is not None and self._stamp is not None and stamp > self._stamp:
            self._step = stamp - self._stamp
        self._stamp = stamp
        self._time += self._step
        return self._time


def frame_times(path: Path) -> np.ndarray:
    """Each frame's seconds from the first, found without decoding."""
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        stream = _main_stream(video)
        packets = filter(None, _Decoding(video, stream).packets())
        stamps = [each.pts for each in packets if not each.is_discard]
        if not stamps or None in stamps:
            return np.arange(len(stamps)) / float(stream.average_rate or USUAL_RATE)
        return (np.sort(stamps) - min(stamps)) * float(stream.time_base)


def duration_of(path: Path) -> float:
    return float(frame_times(path).max(initial=0))


def _timed(decoding: _Decoding, since: float) -> Iterator[tuple[Any, float]]:
    """Decoded frames with their times, from the key frame before `since` if the file can seek."""
    stream = decoding.stream
    # In PyAV 15, the last frames of a file lack a time base of their own.
    stamped = (
        (each, None if each.pts is None else float(each.pts * stream.time_base))
        for each in decoding.frames()
    )
    if since and _can_seek(decoding.video, stream):
        decoding.video.seek(stream.start_time + int(since / stream.time_base), stream=stream)
        origin = float(stream.start_time * stream.time_base)
        return ((each, stamp - origin) for each, stamp in stamped if stamp is not None)
    clock = _Clock(float(stream.average_rate or USUAL_RATE))
    return ((each, clock.time_of(stamp)) for each, stamp in stamped)


def _faults(path: Path, decoding: _Decoding, last_time: float, has_ended: bool) -> Iterator[str]:
    cut = has_ended and decoding.cut_short()
    if cut:
        yield (
            f"{path} ends after {decoding.n_frames} frames, at {last_time:.1f} s, before its header"
            " says: it is cut short or the header is wrong; the frames that decode were used"
        )
    damaged = decoding.n_damaged() if has_ended else decoding.n_refused + decoding.n_marred
    if damaged > cut:
        yield (
            f"{path} has {damaged} damaged frame{'s' * (damaged > 1)}; the"
            f" {decoding.n_frames} that decode were used, and are numbered without gaps"
        )


def video_frames(
    path: Path,
    limits: Limits,
    excerpt: Excerpt = WHOLE,
    warn: Callable[[str], None] = warnings.warn,
) -> Iterator[Frame]:
    """RGB frames: uint8, or uint16 for deep grey or RGB, whose values may be a sensor's counts."""
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        decoding = _Decoding(video, _main_stream(video))
        limits.check_pixels(*_size(decoding.stream))
        converter = format_converter()
        sizes: list[tuple[int, ...]] = []
        due = excerpt.since - SLACK
        time = 0.0
        for frame, time in _timed(decoding, excerpt.since):
            if time >= excerpt.until:
                break
            if time < due:
                continue
            due = time + excerpt.step - SLACK
            limits.check_pixels(frame.width, frame.height)
            pixels = _shown(frame, converter, excerpt)
            sizes += {pixels.shape[1::-1]} - set(sizes)
            if pixels.shape[1::-1] != sizes[0]:
                pixels = cv2.resize(pixels, sizes[0])
            yield Frame(pixels, time)
        if len(sizes) > 1:
            change = "from {}x{} to {}x{}".format(*sizes[0], *sizes[1])
            warn(f"{path} changes its size {change}; all was scaled to the first")
        if not decoding.n_frames and not excerpt.since:
            raise ValueError("it does not decode as a video: no frame can be read")
        for message in _faults(path, decoding, time, has_ended=time < excerpt.until):
            warn(message)
