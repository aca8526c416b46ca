"""Video files: their frames as the file says to show them; and a video that browsers play."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...video.frames import USUAL_RATE, Frame, at_rate
from ..errors import Limits, reading

TICKS = 90_000  # a second, in the videos that are written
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


def _converter() -> Any:
    """A converter of pixel formats for one file.

    PyAV's own lives on with its threads, and a forked process would wait for those for ever.
    """
    from av.video.reformatter import VideoReformatter

    return VideoReformatter()


def _main_stream(video: Any) -> Any:
    """Pick the default video stream, or else the largest. A cover picture is not a candidate."""
    import av

    marks = av.stream.Disposition
    streams = [each for each in video.streams.video if not each.disposition & marks.attached_pic]
    if not streams:
        raise ValueError("it holds no video")
    return max(streams, key=lambda s: (bool(s.disposition & marks.default), s.width * s.height))


@dataclass(frozen=True)
class Header:
    """The number of frames that a file claims, and a shown pixel's width over its height."""

    n_frames: int | None = None
    pixel_aspect: Fraction = Fraction(1)


def _display_matrix(frame: Any) -> np.ndarray:
    """The quarter turns and flips that take a stored (x, y), as a row, to the shown one."""
    if (data := frame.side_data.get("DISPLAYMATRIX")) is None:
        return np.eye(2, dtype=int)
    matrix = np.frombuffer(bytes(data), np.int32)[[0, 1, 3, 4]].reshape(2, 2).astype(float)
    swapped = abs(matrix[0, 1]) > abs(matrix[0, 0])
    return np.where(matrix < 0, -1, 1) * (np.eye(2) != swapped)


def _shown(frame: Any, converter: Any) -> np.ndarray:
    deep = max(part.bits for part in frame.format.components) > 8
    measured = deep and (frame.format.is_rgb or len(frame.format.components) == 1)
    pixels = converter.reformat(frame, format="rgb48le" if measured else "rgb24").to_ndarray()
    matrix = _display_matrix(frame)
    across, down = matrix.sum(axis=0)
    return (pixels.swapaxes(0, 1) if matrix[0, 1] else pixels)[::down, ::across]


def read_header(path: Path) -> Header:
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        stream = _main_stream(video)
        aspect = Fraction(stream.sample_aspect_ratio or 1)
        if aspect != 1 and (first := next(_Decoding(video, stream).frames(), None)) is not None:
            aspect = 1 / aspect if _display_matrix(first)[0, 1] else aspect
        return Header(stream.frames or None, aspect)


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
                self.n_frames, self.n_marred = self.n_frames + 1, self.n_marred + frame.is_corrupt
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
        self._step, self._time = 1 / rate, -1 / rate
        self._stamp: float | None = None

    def time_of(self, stamp: float | None) -> float:
        if stamp is not None and self._stamp is not None and stamp > self._stamp:
            self._step = stamp - self._stamp
        self._stamp, self._time = stamp, self._time + self._step
        return self._time


def duration_of(path: Path) -> float:
    """The seconds between the first timestamp and the last, found without decoding."""
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        stream = _main_stream(video)
        stamps = [each.pts for each in _Decoding(video, stream).packets() if each is not None]
        if not stamps or None in stamps:
            return len(stamps) / float(stream.average_rate or USUAL_RATE)
        return float((max(stamps) - min(stamps)) * stream.time_base)


def video_frames(path: Path, limits: Limits) -> Iterator[Frame]:
    """RGB frames: uint8, or uint16 for deep grey or RGB, whose values may be a sensor's counts."""
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        decoding = _Decoding(video, _main_stream(video))
        limits.check_pixels(decoding.stream.width, decoding.stream.height)
        clock = _Clock(float(decoding.stream.average_rate or USUAL_RATE))
        sizes: list[tuple[int, ...]] = []
        converter = _converter()
        for frame in decoding.frames():
            limits.check_pixels(frame.width, frame.height)
            pixels = _shown(frame, converter)
            sizes += {pixels.shape[1::-1]} - set(sizes)
            if pixels.shape[1::-1] != sizes[0]:
                pixels = cv2.resize(pixels, sizes[0])
            yield Frame(pixels, clock.time_of(frame.time))
        if len(sizes) > 1:
            warnings.warn(
                "{} changes its size from {}x{} to {}x{}; all was scaled to the first".format(
                    path, *sizes[0], *sizes[1]
                ),
                stacklevel=2,
            )
        if not decoding.n_frames:
            raise ValueError("it does not decode as a video: no frame can be read")
        cut, damaged = decoding.cut_short(), decoding.n_damaged()
        if cut:
            warnings.warn(
                f"{path} ends after {decoding.n_frames} frames, before its header says: it is cut"
                " short or the header is wrong; the frames that decode were used",
                stacklevel=2,
            )
        if damaged > cut:
            warnings.warn(
                f"{path} has {damaged} damaged frame{'s' * (damaged > 1)}; the"
                f" {decoding.n_frames} that decode were used, and are numbered without gaps",
                stacklevel=2,
            )


def write_timed_video(
    path: Path, frames: Iterable[Frame], pixel_aspect: Fraction = Fraction(1)
) -> None:
    """Write H.264 in MP4, from RGB frames of one size, each at its own time."""
    import av

    frames = iter(frames)
    opening = list(islice(frames, 2))
    width, height = (max(2, side - side % 2) for side in opening[0].size)
    step = opening[-1].time - opening[0].time or 1 / USUAL_RATE
    with av.open(str(path), "w", format="mp4", options={"movflags": "faststart"}) as video:
        rate = Fraction(min(max(1 / step, 1), 120)).limit_denominator(1001)
        stream = video.add_stream("libx264", rate, {"preset": "ultrafast", "crf": "24"})
        stream.width, stream.height, stream.pix_fmt = width, height, "yuv420p"
        stream.time_base = stream.codec_context.time_base = Fraction(1, TICKS)
        stream.codec_context.sample_aspect_ratio, ticks = pixel_aspect, -1
        converter = _converter()
        for frame in chain(opening, frames):
            pixels = np.ascontiguousarray(frame.pixels[:height, :width])
            picture = av.VideoFrame.from_ndarray(pixels, format="rgb24")
            picture = converter.reformat(picture, format="yuv420p")
            ticks = max(ticks + 1, round((frame.time - opening[0].time) * TICKS))
            picture.pts, picture.time_base = ticks, Fraction(1, TICKS)
            video.mux(stream.encode(picture))
        video.mux(stream.encode())


def write_video(path: Path, images: Iterable[np.ndarray], rate: float) -> None:
    write_timed_video(path, at_rate(images, rate))
