"""Writing a video that browsers and common players open."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ...video.frames import USUAL_RATE, Frame, at_rate

TICKS = 90_000  # a second
BT709, UNSAID, BT601 = 1, 2, 6  # FFmpeg's tags for the matrix between RGB and YUV
MATRICES = {BT709: "ITU709", BT601: "ITU601", 5: "ITU601"}
HD = 720  # rows from which players take an untagged video for BT.709


def _usual_tag(height: int) -> int:
    return BT709 if height >= HD else BT601


def colour_options(frame: Any) -> dict[str, Any]:
    """What a converter needs to turn a YUV frame into the RGB that a player shows."""
    tag = _usual_tag(frame.height) if frame.colorspace == UNSAID else frame.colorspace
    if frame.format.is_rgb or len(frame.format.components) < 3 or tag not in MATRICES:
        return {}
    # RGB has no matrix, but older releases of PyAV apply the source's only if the two differ.
    matrices = {"src_colorspace": MATRICES[tag], "dst_colorspace": MATRICES[BT601]}
    return matrices | {"src_color_range": frame.color_range}


def format_converter() -> Any:
    """A converter of pixel formats for one file.

    PyAV's own lives on with its threads, and a forked process would wait for those for ever.
    """
    from av.video.reformatter import VideoReformatter

    return VideoReformatter()


@contextmanager
def writing_video(
    path: Path, pixel_aspect: Fraction = Fraction(1)
) -> Iterator[Callable[[Frame], None]]:
    """Yield a function that adds an RGB frame, at its own time, to a file of H.264 in MP4."""
    import av

    converter = format_converter()
    waiting: list[Frame] = []  # the first frame waits, since the second shows the rate
    stream: Any = None
    origin = 0.0
    ticks = -1

    def encode() -> None:
        nonlocal stream, origin, ticks
        if stream is None:
            stream = _add_h264(video, waiting, pixel_aspect)
            origin = waiting[0].time
        codec = stream.codec_context
        for frame in waiting:
            pixels = np.ascontiguousarray(frame.pixels[: codec.height, : codec.width])
            picture = av.VideoFrame.from_ndarray(pixels, format="rgb24")
            picture = converter.reformat(
                picture, format="yuv420p", dst_colorspace=MATRICES[_usual_tag(codec.height)]
            )
            ticks = max(ticks + 1, round((frame.time - origin) * TICKS))
            picture.pts = ticks
            picture.time_base = Fraction(1, TICKS)
            video.mux(stream.encode(picture))
        waiting.clear()

    def add(frame: Frame) -> None:
        waiting.append(frame)
        if stream is not None or len(waiting) == 2:
            encode()

    # FFmpeg would take the start of a relative path with a colon for a protocol.
    with av.open(
        str(path.absolute()), "w", format="mp4", options={"movflags": "faststart"}
    ) as video:
        yield add
        if waiting:
            encode()
        if stream is not None:
            video.mux(stream.encode())


def _add_h264(video: Any, opening: list[Frame], pixel_aspect: Fraction) -> Any:
    step = opening[-1].time - opening[0].time or 1 / USUAL_RATE
    rate = Fraction(min(max(1 / step, 1), 120)).limit_denominator(1001)
    stream = video.add_stream("libx264", rate, {"preset": "ultrafast", "crf": "24", "g": "50"})
    codec = stream.codec_context
    codec.width, codec.height = (max(2, side - side % 2) for side in opening[0].size)
    codec.pix_fmt = "yuv420p"
    codec.colorspace = _usual_tag(codec.height)
    stream.time_base = codec.time_base = Fraction(1, TICKS)
    codec.sample_aspect_ratio = pixel_aspect
    return stream


def write_timed_video(
    path: Path, frames: Iterable[Frame], pixel_aspect: Fraction = Fraction(1)
) -> None:
    """Write H.264 in MP4, from RGB frames of one size, each at its own time."""
    with writing_video(path, pixel_aspect) as add:
        for frame in frames:
            add(frame)


def write_video(path: Path, images: Iterable[np.ndarray], rate: float) -> None:
    write_timed_video(path, at_rate(images, rate))
