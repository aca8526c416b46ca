"""Videos as browsers, phones and calls write them."""

import struct
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from tsc_vision.io import read_frames, read_image
from tsc_vision.workflows import segment_motion


def encode(path, frames, codec, milliseconds=None):
    with av.open(str(path), "w") as file:
        stream = file.add_stream(codec, 30)
        stream.codec_context.height, stream.codec_context.width = frames[0].shape[:2]
        stream.time_base = stream.codec_context.time_base = Fraction(1, 1000)
        for number, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), format="rgb24")
            frame.pts = 40 * number if milliseconds is None else milliseconds[number]
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return path


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.webm", "libvpx")])
def test_the_overlay_and_the_objects_keep_the_timestamps(tmp_path, video, name, codec):
    times = [0, 30, 60, 90, 300, 500, 700, 1500]
    outcome = segment_motion(encode(tmp_path / name, video[0][:8], codec, times))
    outcome.save(tmp_path / "out")
    with av.open(str(tmp_path / "out/overlay.mp4")) as overlay:
        np.testing.assert_allclose([1000 * each.time for each in overlay.decode()], times, atol=1)
    table = np.genfromtxt(tmp_path / "out/objects.csv", delimiter=",", names=True, dtype=None)
    assert table.tolist() == outcome.objects.tolist()
    np.testing.assert_allclose(1000 * np.unique(table["time"]), times)


def test_a_change_of_size_is_scaled_with_a_warning(tmp_path, video):
    small = [cv2.resize(each, (160, 120)) for each in video[0][4:8]]
    parts = [
        encode(tmp_path / "part.h264", each, "libx264").read_bytes()
        for each in (video[0][:4], small)
    ]
    (tmp_path / "call.h264").write_bytes(b"".join(parts))
    with pytest.warns(UserWarning, match="from 320x240 to 160x120"):
        assert np.shape(list(read_frames(tmp_path / "call.h264"))) == (8, 240, 320, 3)


def test_a_hidden_vp8_frame_is_no_damage(tmp_path, video, recwarn):
    data = bytearray(encode(tmp_path / "a.ivf", video[0], "libvpx").read_bytes())
    at = 32
    for _ in range(5):
        at += 12 + int.from_bytes(data[at : at + 4], "little")
    data[at + 12] &= ~0x10  # the bit that shows the frame
    (tmp_path / "a.ivf").write_bytes(data)
    assert len(list(read_frames(tmp_path / "a.ivf"))) == len(video[0]) - 1
    assert not [each for each in recwarn if "damaged" in str(each.message)]


def test_a_tag_of_an_unusual_type_does_not_stop_a_photo_from_turning(tmp_path):
    entries = [2, 0x0112, 3, 1, 8, 0x8825, 4, 1, 38, 0, 1, 7, 2, 4, b"noon", 0]
    exif = b"Exif\0\0II*\0\x08\0\0\0" + struct.pack("<HHHIIHHIIIHHHI4sI", *entries)
    Image.new("RGB", (30, 20)).save(tmp_path / "a.jpg", exif=exif)
    assert read_image(tmp_path / "a.jpg").shape == (30, 20, 3)
