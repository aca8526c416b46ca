"""Writing a video that browsers and common players open."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...video.frames import USUAL_RATE, Frame, at_rate
from .colours import BT601

TICKS = 90_000  # a second


def _yuv420(pixels: np.ndarray) -> np.ndarray:
    """OpenCV subsamples the chroma without averaging it, which would turn thin lines grey."""
    planes = cv2.cvtColor(pixels, cv2.COLOR_RGB2YUV_I420)
    means = cv2.blur(pixels, (2, 2), anchor=(0, 0))
    planes[len(pixels) :] = cv2.cvtColor(means, cv2.COLOR_RGB2YUV_I420)[len(pixels) :]
    return planes


@contextmanager
def writing_video(
    path: Path, pixel_aspect: Fraction = Fraction(1)
) -> Iterator[Callable[[Frame], None]]:
    """Yield a function that adds an RGB frame, at its own time, to a file of H.264 in MP4."""
    import av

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
            size = codec.width, codec.height
            pixels = cv2.resize(frame.pixels[: codec.height, : codec.width], size)
            picture = av.VideoFrame.from_ndarray(_yuv420(pixels), format="yuv420p")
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
    codec.colorspace = BT601  # as OpenCV converts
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
