"""A frame has the same number, time and pixels, however it is reached."""

import tempfile
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsc_vision.io import Limits
from tsc_vision.io.video.containers import Excerpt, frame_times, read_header, video_frames
from tsc_vision.io.video.encoding import write_timed_video

N_FRAMES = 40
CODECS = {
    "h264": ("libx264", {"g": "9", "bf": "3", "b_strategy": "0", "sc_threshold": "0"}),
    "open h264": ("libx264", {"x264-params": "keyint=9:open-gop=1:bframes=3:b-adapt=0:scenecut=0"}),
    "hevc": ("libx265", {"x265-params": "keyint=9:scenecut=0:b-adapt=0:pools=none:log-level=none"}),
    "mpeg4": ("mpeg4", {"g": "9", "bf": "2", "qmax": "4"}),
    "mpeg2": ("mpeg2video", {"g": "9", "bf": "2", "qmax": "4"}),
    "deep": ("ffv1", {}),
}
KINDS = [
    *((codec, suffix) for codec in ("h264", "open h264") for suffix in ("mp4", "mkv", "avi", "ts")),
    *(("h264", suffix) for suffix in ("h264", "flv", "mts", "asf", "fragmented.mp4")),
    *(("hevc", suffix) for suffix in ("mp4", "mkv", "ts", "hevc", "fragmented.mp4")),
    ("open h264", "h264"),
    ("mpeg4", "avi"),
    ("mpeg2", "mpg"),
    ("mpeg2", "ts"),
    ("deep", "mkv"),
]


def write(path, codec, rate=25, first=0, numbers=range(N_FRAMES)):
    """A bar moves a pixel a frame, so that each picture tells its number."""
    muxer = {"movflags": "frag_keyframe+empty_moov"} if "fragmented" in path.name else {}
    name, options = CODECS[codec]
    with av.open(str(path), "w", options=muxer) as video:
        stream = video.add_stream(name, rate, dict(options))
        stream.width, stream.height = 96, 64
        stream.pix_fmt = "gray16le" if codec == "deep" else "yuv420p"
        for stamp, number in enumerate(numbers, first):
            pixels = np.full((64, 96), 40, np.uint8)
            pixels[:, number : number + 8] = 220
            if codec == "deep":
                frame = av.VideoFrame.from_ndarray(
                    np.uint16(pixels) * (4 + number // 8), "gray16le"
                )
            else:
                frame = av.VideoFrame.from_ndarray(np.dstack([pixels] * 3), "rgb24")
            frame.pts = stamp
            video.mux(stream.encode(frame))
        video.mux(stream.encode())
    return path


def read(path, since=0):
    return list(
        video_frames(path, Limits(), Excerpt(since), warn=lambda message, _: pytest.fail(message))
    )


def check_one_clock(path, rate, starts):
    whole = read(path)
    shown = [np.argmax(each.pixels[32, :, 0] > each.pixels.max() / 2) for each in whole]
    assert shown == list(range(N_FRAMES))
    times = [each.time for each in whole]
    np.testing.assert_allclose(times, np.arange(N_FRAMES) / float(rate), atol=2e-3)
    np.testing.assert_allclose(frame_times(path), times, atol=1e-6)
    for start in starts:
        part = read(path, times[start])
        assert [each.time for each in part] == times[start:]
        np.testing.assert_array_equal(*([e.pixels for e in own] for own in (part, whole[start:])))


@pytest.mark.parametrize(("codec", "suffix"), KINDS)
def test_every_start_gives_the_frames_of_the_whole(tmp_path, codec, suffix):
    check_one_clock(write(tmp_path / f"a.{suffix}", codec), 25, range(1, N_FRAMES))


@given(
    kind=st.sampled_from([each for each in KINDS if each[0] != "mpeg2"]),
    rate=st.sampled_from([Fraction(1, 2), 5, Fraction(30000, 1001)]),
    start=st.integers(1, N_FRAMES - 1),
)
def test_so_it_does_at_any_rate(kind, rate, start):
    with tempfile.TemporaryDirectory() as folder:
        check_one_clock(write(Path(folder, f"a.{kind[1]}"), kind[0], rate), rate, [start])


@pytest.mark.parametrize("suffix", ["mkv", "ts"])
def test_timestamps_may_be_counted_from_1970(tmp_path, suffix):
    path = write(tmp_path / f"a.{suffix}", "h264", first=25 * 1_700_000_000)
    check_one_clock(path, 25, [1, 17, 39])
    assert (read_header(path).seconds or 0) < 2


@pytest.mark.parametrize("suffix", ["ts", "h264"])
def test_the_clock_goes_on_where_streams_were_joined(tmp_path, suffix):
    halves = range(23), range(23, N_FRAMES)
    parts = [write(tmp_path / f"a.{suffix}", "h264", numbers=own).read_bytes() for own in halves]
    (tmp_path / "joined").write_bytes(b"".join(parts))
    check_one_clock(tmp_path / "joined", 25, [5, 22, 23, 24, 35])


@pytest.mark.parametrize(("height", "tag"), [(720, 1), (720, 2), (720, 6), (240, 1), (240, 2)])
@pytest.mark.parametrize("shrunk", [False, True])
def test_a_copy_is_played_in_the_colours_of_its_source(tmp_path, height, tag, shrunk):
    def as_played(path):
        with av.open(str(path)) as video:
            frame = next(video.decode())
            is_709 = frame.colorspace == 1 or (frame.colorspace == 2 and frame.height >= 720)
            matrices = {"src_colorspace": "ITU709" if is_709 else "ITU601", "dst_colorspace": "FCC"}
            return frame.reformat(format="rgb24", **matrices).to_ndarray()[9, 9]

    with av.open(str(tmp_path / "a.mp4"), "w") as video:
        stream = video.add_stream("libx264", 5)
        stream.width, stream.height = 320, height
        stream.codec_context.colorspace = tag
        planes = np.repeat(np.uint8([140, 85, 60]), [height, height // 4, height // 4])
        frame = av.VideoFrame.from_ndarray(np.tile(planes[:, None], 320), "yuv420p")
        video.mux([*stream.encode(frame), *stream.encode()])
    excerpt = Excerpt(size_for=(lambda *_: (64, 64)) if shrunk else None)
    write_timed_video(tmp_path / "b.mp4", video_frames(tmp_path / "a.mp4", Limits(), excerpt))
    np.testing.assert_allclose(as_played(tmp_path / "b.mp4"), as_played(tmp_path / "a.mp4"), atol=5)


def test_a_relative_path_may_have_a_colon(tmp_path, monkeypatch):
    frames = read(write(tmp_path / "a.mp4", "h264"))
    monkeypatch.chdir(tmp_path)
    write_timed_video(Path("run-12:30.mp4"), frames)
    assert len(read(Path("run-12:30.mp4"))) == N_FRAMES
