from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from tsc_vision.io import InputError, read_frames
from tsc_vision.io.video.encoding import write_video

LEVELS = list(range(20, 220, 20))


def frames():
    for level in LEVELS:
        frame = np.full((32, 48, 3), level, np.uint8)
        frame[:8, :8] = 255
        yield frame


def levels(path, **span):
    return [20 * round(np.median(frame) / 20) for frame in read_frames(path, **span)]


def encode(path, codec="mjpeg", times=range(10)):
    with av.open(str(path), "w") as video:
        stream = video.add_stream(codec, 25)
        stream.codec_context.width = 48
        stream.codec_context.height = 32
        stream.codec_context.pix_fmt = "yuvj420p"
        for pixels, time in zip(frames(), times, strict=True):
            frame = av.VideoFrame.from_ndarray(pixels)
            frame.pts = time
            frame.time_base = Fraction(1, 25)
            video.mux(stream.encode(frame))
        video.mux(stream.encode())


def test_start_end_and_stride_under_a_non_ascii_name(tmp_path):
    write_video(tmp_path / "ビデオ é.mp4", frames(), 25)
    assert levels(tmp_path / "ビデオ é.mp4", start=1, end=8, stride=3) == LEVELS[1:8:3]


def test_a_folder_is_read_in_natural_order(tmp_path):
    for number, frame in enumerate(frames(), 5):
        Image.fromarray(frame).save(tmp_path / f"frame{number}.png")
    (tmp_path / "notes.txt").write_text("no frame")
    assert levels(tmp_path) == LEVELS


def test_a_phones_rotation_is_applied(tmp_path):
    write_video(tmp_path / "a.mp4", frames(), 25)
    data = bytearray((tmp_path / "a.mp4").read_bytes())
    matrix = data.index(b"tkhd") + 44
    clockwise = np.array([0, 1 << 16, 0, -1 << 16, 0, 0, 0, 0, 1 << 30], ">i4")
    data[matrix : matrix + 36] = clockwise.tobytes()
    (tmp_path / "a.mp4").write_bytes(data)
    frame = next(read_frames(tmp_path / "a.mp4"))
    assert frame.shape == (48, 32, 3)
    assert frame[:6, -6:].min() > 200


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_a_variable_frame_rate_neither_drops_nor_repeats(tmp_path, name, recwarn):
    encode(tmp_path / name, "libx264", [0, 1, 2, 9, 10, 30, 31, 32, 33, 60])
    assert levels(tmp_path / name) == LEVELS
    assert not recwarn


@pytest.mark.filterwarnings("ignore:.*header is wrong")
@pytest.mark.parametrize("claimed", [3, 5000])
def test_a_wrong_frame_count_in_the_header_is_not_believed(tmp_path, claimed):
    encode(tmp_path / "a.avi")
    data = bytearray((tmp_path / "a.avi").read_bytes())
    for field in (data.index(b"avih") + 24, data.index(b"strh") + 40):
        data[field : field + 4] = claimed.to_bytes(4, "little")
    (tmp_path / "a.avi").write_bytes(data)
    assert levels(tmp_path / "a.avi") == LEVELS


def test_a_file_cut_short_is_used_as_far_as_it_goes(tmp_path):
    encode(tmp_path / "a.avi")
    data = (tmp_path / "a.avi").read_bytes()
    (tmp_path / "a.avi").write_bytes(b"\xff\xd8".join(data.split(b"\xff\xd8")[:7])[:-8])
    with pytest.warns(UserWarning, match="a.avi ends after 6 frames"):
        assert levels(tmp_path / "a.avi") == LEVELS[:6]


def test_a_playlist_is_not_followed(tmp_path):
    write_video(tmp_path / "a.mp4", frames(), 25)
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile a.mp4\n")
    with pytest.raises(InputError, match="does not decode"):
        levels(tmp_path / "list.mp4")


@pytest.mark.parametrize("column", [30, 31])
def test_a_thin_line_keeps_its_colour_in_any_column(tmp_path, column):
    frames = np.full((2, 64, 64, 3), 128, np.uint8)
    frames[:, :, column] = 255, 0, 0
    write_video(tmp_path / "line.mp4", frames, 25)
    red, green, _ = next(read_frames(tmp_path / "line.mp4"))[32, column].astype(int)
    assert red > green + 60
