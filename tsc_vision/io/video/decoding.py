"""A video file's frames on one clock, wherever the reading starts.

Times are settled on the packets, before any is decoded. So a reader can pass over packets cheaply,
and a frame has the same time as if it had been reached from the start.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ...video.frames import USUAL_RATE
from ..errors import reading

INDEXED = ("mov", "matroska")  # containers whose timestamps rise, and in which one can be found
RAW = ("h264", "hevc", "m4v", "mjpeg", "mpegvideo")  # streams that have a rate and no timestamps
IN_DECODING_ORDER = ("avi", "asf", *RAW)  # their timestamps do not say when a B-frame is shown
HIDING_CODECS = ("vp8", "vp9")  # they have reference frames that are decoded and never shown
# Playlists are left out on purpose: they make a decoder open other files and addresses.
CONTAINERS = "mov,mp4,avi,matroska,webm,mpeg,mpegts,mpegvideo,flv,asf,ogg,gif,apng,mxf,dv,h264,hevc"
CONTAINERS += ",m4v,ivf,nut,yuv4mpegpipe,mjpeg,png_pipe,jpeg_pipe,bmp_pipe,pgm_pipe,ppm_pipe"


def _open(file: Any) -> Any:
    import av

    # Before release 19, PyAV stops at a title that is not UTF-8 unless it is told otherwise.
    is_strict = int(av.__version__.partition(".")[0]) < 19
    lenient = {"metadata_errors": "ignore"} if is_strict else {}
    try:
        return av.open(file, "r", container_options={"format_whitelist": CONTAINERS}, **lenient)
    except av.FFmpegError:
        raise ValueError("it does not decode as a video: damaged, or of an unknown kind") from None


def _main_stream(video: Any) -> Any:
    """Pick the default video stream, or else the largest. A cover picture is not a candidate."""
    import av

    marks = av.stream.Disposition
    streams = [each for each in video.streams.video if not each.disposition & marks.attached_pic]
    if not streams:
        raise ValueError("it holds no video")
    return max(streams, key=lambda s: (bool(s.disposition & marks.default), np.prod(size_of(s))))


def size_of(stream: Any) -> tuple[int, int]:
    return stream.codec_context.width, stream.codec_context.height


@dataclass
class Decoder:
    """Reads one stream of a `video`, continues past damage and counts it.

    `reached` is the last time in the file's own seconds that any stream has shown.
    """

    video: Any
    stream: Any
    n_packets: int = 0
    n_frames: int = 0
    n_marred: int = 0
    n_refused: int = 0
    reached: float = 0.0
    broken: bool = False
    _slots: deque[int] = field(default_factory=deque)
    _key_slots: deque[int] = field(default_factory=deque)

    @property
    def is_indexed(self) -> bool:
        return self.video.format.name.startswith(INDEXED) and self.stream.start_time is not None

    @property
    def in_decoding_order(self) -> bool:
        return self.video.format.name in IN_DECODING_ORDER

    @property
    def rate(self) -> Fraction:
        """Frames a second. Only a raw stream's codec knows them."""
        is_raw = self.video.format.name in RAW
        said = self.stream.codec_context.framerate if is_raw else self.stream.average_rate
        return Fraction(said or self.stream.guessed_rate or USUAL_RATE)

    def seconds(self, ticks: int) -> float:
        return float(ticks * self.stream.time_base)

    def _demuxed(self) -> Iterator[Any]:
        import av

        try:
            for packet in self.video.demux():
                start = packet.dts if packet.pts is None else packet.pts
                if start is not None and packet.time_base:  # a cover picture has none
                    end = float((start + (packet.duration or 0)) * packet.time_base)
                    self.reached = max(self.reached, end)
                if packet.stream.index == self.stream.index and packet.size:
                    yield packet
        except (av.FFmpegError, IndexError):
            self.broken = True

    def packets(self) -> Iterator[Any]:
        """The stream's packets, with `pts` on a clock that goes on where streams were joined."""
        step = 1 / self.rate / self.stream.time_base
        is_raw = self.video.format.name in RAW
        in_decoding_order = self.in_decoding_order
        slack = 1 / self.stream.time_base if self.is_indexed else 0  # Matroska's dts is a guess
        offset = 0
        latest: Any = None
        earlier_dts: Any = None
        for number, packet in enumerate(self._demuxed()):
            dts = round(number * step) if is_raw else packet.dts
            stamp = dts if in_decoding_order and dts is not None else packet.pts
            if stamp is None and in_decoding_order:
                stamp = round(number * step)
            if stamp is not None:
                if None not in (dts, earlier_dts) and dts < earlier_dts - slack:
                    offset = latest + round(step) - stamp
                packet.pts = stamp = stamp + offset
                latest = stamp if latest is None else max(latest, stamp)
            earlier_dts = earlier_dts if dts is None else dts
            yield packet

    def packets_for(self, stamp: int) -> Iterator[Any]:
        """The packets from the key frame that is needed to decode the frame at `stamp` on."""
        import av

        lead = 0
        while self.is_indexed:  # a container may land on a key frame that is shown too late
            target = max(stamp - lead, self.stream.start_time)
            try:
                self.video.seek(target, stream=self.stream)
            except av.FFmpegError:
                break
            packets = self.packets()
            first = next(packets, None)
            is_early = first is not None and first.is_keyframe and (first.pts or 0) <= stamp
            if is_early or target == self.stream.start_time:
                return self._from_key_frame(chain([first] if first else [], packets), stamp)
            lead = 2 * lead + round(1 / self.stream.time_base)
        return self._from_key_frame(self.packets(), stamp)

    def _from_key_frame(self, packets: Iterator[Any], stamp: int) -> Iterator[Any]:
        # Counted frames are sure of their place only from the second key frame on.
        held: deque[list[Any]] = deque([[]], maxlen=1 + self.in_decoding_order)
        for packet in packets:
            is_late = packet.pts is not None and packet.pts > stamp
            if packet.is_keyframe and packet.pts is not None and not is_late:
                held.append([])
            held[-1].append(packet)
            if is_late:
                break
        return chain(*held, packets)

    def _decoded(self, packets: Iterator[Any]) -> Iterator[Any]:
        import av

        first_key = None  # what is shown before it cannot be decoded, and is no damage
        for packet in chain(packets, [None]):  # the last is for the frames that are still held
            is_due = False
            if packet is not None:
                if first_key is None and packet.is_keyframe:
                    first_key = packet.pts or 0
                is_due = first_key is not None and (packet.pts is None or packet.pts >= first_key)
                self.n_packets += is_due and not packet.is_discard
                if self.in_decoding_order:
                    self._slots.append(packet.pts)
                    self._key_slots.extend([packet.pts] * packet.is_keyframe)
            try:
                frames = self.stream.decode(packet)
            except av.FFmpegError:
                self.n_refused += is_due
                continue
            for frame in frames:
                self.n_frames += 1
                self.n_marred += frame.is_corrupt
                yield frame

    def _next_slot(self, frame: Any) -> int | None:
        """Frames take the packets' times in turn. A key frame passes over those of lost ones."""
        while self._key_slots and frame.pts is not None and frame.pts >= self._key_slots[0]:
            key = self._key_slots.popleft()
            while self._slots and self._slots[0] < key:
                self._slots.popleft()
        return self._slots.popleft() if self._slots else None

    def frames(self, packets: Iterator[Any]) -> Iterator[tuple[Any, int]]:
        """Each decoded frame with its timestamp. These rise, and a missing one is a step on."""
        step = max(round(1 / self.rate / self.stream.time_base), 1)
        last = None
        for frame in self._decoded(packets):
            stamp = self._next_slot(frame) if self.in_decoding_order else frame.pts
            if last is None:
                stamp = stamp or 0
            elif stamp is None:
                stamp = last + step
            last = stamp if last is None else max(stamp, last + 1)
            yield frame, last

    def n_damaged(self) -> int:
        hiding = self.stream.codec_context.name in HIDING_CODECS
        lost = self.n_refused if hiding else self.n_packets - self.n_frames
        interlaced = abs(self.n_packets - 2 * self.n_frames) <= 2 < self.n_frames
        return max(lost * (not interlaced), 0) + self.n_marred

    def cut_short(self) -> bool:
        rate = float(self.rate)
        if self.video.format.name == "avi":  # whose duration FFmpeg guesses anew when it is cut
            return self.broken or self.reached < (self.stream.frames - 0.5) / rate
        declared = (self.video.duration or 0) / 1e6
        return self.broken or self.reached < declared - max(0.1, 2.5 / rate)


@contextmanager
def decoder_of(path: Path) -> Iterator[Decoder]:
    with reading(path, "a video"), path.open("rb") as file, _open(file) as video:
        yield Decoder(video, _main_stream(video))
