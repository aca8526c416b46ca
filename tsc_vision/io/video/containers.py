"""Video files: their frames as the file says to show them; and a video that browsers play."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import Limits, reading

DEFAULT_RATE = 25.0
VIDEO_SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".y4m", ".3gp", ".mts", ".m2ts"}
VIDEO_SUFFIXES |= {".mpg", ".mpeg", ".wmv"}
# Playlists are left out on purpose: they make a decoder open other files and addresses.
CONTAINERS = "mov,mp4,avi,matroska,webm,mpeg,mpegts,mpegvideo,flv,asf,ogg,gif,apng,mxf,dv,h264,hevc"
CONTAINERS += ",m4v,ivf,nut,yuv4mpegpipe,mjpeg,png_pipe,jpeg_pipe,bmp_pipe,pgm_pipe,ppm_pipe"


def _open(file: Any) -> Any:
    import av

    try:
        video = av.open(
            file, "r", options={"format_whitelist": CONTAINERS}, metadata_errors="ignore"
        )
    except av.FFmpegError:
        raise ValueError("it does not decode as a video: damaged, or of an unknown kind") from None
    return video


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
    """Frames a second, the number of frames claimed, and a shown pixel's width over its height."""

    rate: float = DEFAULT_RATE
    n_frames: int | None = None
    pixel_aspect: Fraction = Fraction(1)


def _display_matrix(frame: Any) -> np.ndarray:
    """The quarter turns and flips that take a stored (x, y), as a row, to the shown one."""
    if (data := frame.side_data.get("DISPLAYMATRIX")) is None:
        return np.eye(2, dtype=int)
    matrix = np.frombuffer(bytes(data), np.int32)[[0, 1, 3, 4]].reshape(2, 2).astype(float)
    swapped = abs(matrix[0, 1]) > abs(matrix[0, 0])
    return np.where(matrix < 0, -1, 1) * (np.eye(2) != swapped)


def _shown(frame: Any) -> np.ndarray:
    deep = max(part.bits for part in frame.format.components) > 8
    measured = deep and (frame.format.is_rgb or len(frame.format.components) == 1)
    pixels = frame.to_ndarray(format="rgb48le" if measured else "rgb24")
    matrix = _display_matrix(frame)
    across, down = matrix.sum(axis=0)
    return (pixels.swapaxes(0, 1) if matrix[0, 1] else pixels)[::down, ::across]


def read_header(path: Path) -> Header:
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        stream = _main_stream(video)
        aspect = Fraction(stream.sample_aspect_ratio or 1)
        if aspect != 1 and (first := next(_Decoding(video, stream).frames(), None)) is not None:
            aspect = 1 / aspect if _display_matrix(first)[0, 1] else aspect
        return Header(float(stream.average_rate or DEFAULT_RATE), stream.frames or None, aspect)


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
    reached: float = 0.0
    broken: bool = False

    def _packets(self) -> Iterator[Any]:
        import av

        try:
            for packet in self.video.demux():
                start = packet.dts if packet.pts is None else packet.pts
                if start is not None:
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

        for packet in self._packets():
            try:
                frames = self.stream.decode(packet)
            except av.FFmpegError:
                continue
            for frame in frames:
                self.n_frames, self.n_marred = self.n_frames + 1, self.n_marred + frame.is_corrupt
                yield frame

    def cut_short(self) -> bool:
        rate = float(self.stream.average_rate or DEFAULT_RATE)
        if self.video.format.name == "avi":  # whose duration FFmpeg guesses anew when it is cut
            return self.broken or self.reached < (self.stream.frames - 0.5) / rate
        declared = (self.video.duration or 0) / 1e6
        return self.broken or self.reached < declared - max(0.1, 2.5 / rate)


def video_frames(path: Path, limits: Limits) -> Iterator[np.ndarray]:
    """RGB frames: uint8, or uint16 for deep grey or RGB, whose values may be a sensor's counts."""
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        decoding = _Decoding(video, _main_stream(video))
        limits.check_pixels(decoding.stream.width, decoding.stream.height)
        for frame in decoding.frames():
            limits.check_pixels(frame.width, frame.height)
            yield _shown(frame)
        if not decoding.n_frames:
            raise ValueError("it does not decode as a video: no frame can be read")
        cut, lost = decoding.cut_short(), decoding.n_packets - decoding.n_frames
        fields = abs(decoding.n_packets - 2 * decoding.n_frames) <= 2 < decoding.n_frames
        damaged = max(lost * (not fields), 0) + decoding.n_marred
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


def write_video(
    path: Path, frames: Iterable[np.ndarray], rate: float, pixel_aspect: Fraction = Fraction(1)
) -> None:
    """H.264 in MP4, from RGB frames of one size."""
    import av

    frames = iter(frames)
    first = next(frames)
    height, width = (max(2, side - side % 2) for side in first.shape[:2])
    with av.open(str(path), "w", format="mp4", options={"movflags": "faststart"}) as video:
        fraction = Fraction(min(max(rate, 1), 120)).limit_denominator(1001)
        stream = video.add_stream("libx264", fraction, {"preset": "ultrafast", "crf": "24"})
        stream.width, stream.height, stream.pix_fmt = width, height, "yuv420p"
        stream.codec_context.sample_aspect_ratio = pixel_aspect
        for frame in chain([first], frames):
            picture = np.ascontiguousarray(frame[:height, :width])
            video.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        video.mux(stream.encode())
