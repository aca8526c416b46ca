"""Images and videos are read as their own metadata says."""

import io
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.io import savemat

from tsc_vision.datasets import make_video
from tsc_vision.io import InputError, Limits, read_frames, read_image
from tsc_vision.io.images.folders import list_images
from tsc_vision.io.video.encoding import write_timed_video
from tsc_vision.video.frames import at_rate

RAMP = np.arange(256).reshape(16, 16)
DEEP = (16 * np.dstack([RAMP, RAMP, 255 - RAMP])).astype(np.uint16)


def clip(n_frames=20, ground=40, square=220, dtype=np.uint8):
    frames = np.full((n_frames, 48, 64), ground, dtype)
    for time, frame in enumerate(frames):
        frame[8:16, 4 + time : 12 + time] = square
    return frames


def corner(frame):
    gray = np.atleast_3d(frame)[..., 0]
    return np.argwhere(gray > (int(gray.min()) + int(gray.max())) / 2)[0][::-1].tolist()


def encode(path, codec="libx264", first=0, sound=0, cover=False):
    with av.open(str(path), "w") as video:
        picture = (
            video.add_stream("mjpeg", 10, width=32, height=32, pix_fmt="yuvj420p")
            if cover
            else None
        )
        stream = video.add_stream(codec, 10, width=64, height=48, pix_fmt="yuvj420p")
        audio = video.add_stream("pcm_s16le", 8000, layout="mono") if sound else None
        if picture:
            picture.disposition = av.stream.Disposition.attached_pic.value
            video.mux(picture.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32), "u1"), "gray")))
        for time, pixels in enumerate(clip(), first):
            frame = av.VideoFrame.from_ndarray(pixels, "gray")
            frame.pts = time
            frame.time_base = Fraction(1, 10)
            video.mux(stream.encode(frame))
        video.mux(stream.encode())
        for second in range(sound):
            samples = av.AudioFrame.from_ndarray(np.zeros((1, 8000), np.int16), "s16", "mono")
            samples.sample_rate = 8000
            samples.pts = 8000 * second
            video.mux(audio.encode(samples))


@pytest.mark.parametrize("name", ["a.png", "a.ppm", "a.tif"])
def test_deep_colour_keeps_its_depth(tmp_path, name):
    cv2.imwrite(str(tmp_path / name), DEEP[..., ::-1])
    np.testing.assert_array_equal(read_image(tmp_path / name), DEEP)


@pytest.mark.parametrize(
    ("stored", "tags", "meant"),
    [
        ((RAMP - 128).astype("i1"), {}, RAMP - 128),
        ((257 * RAMP).astype("u2"), {"photometric": "miniswhite"}, 65535 - 257 * RAMP),
        ((RAMP / 255).astype("f4"), {"byteorder": ">", "compression": "zlib"}, RAMP / 255),
        (np.moveaxis(DEEP, 2, 0), {"photometric": "rgb", "planarconfig": "separate"}, DEEP),
        (RAMP.astype("u2"), {"extratags": [(274, 3, 1, 6)]}, np.rot90(RAMP, -1)),
    ],
    ids=["signed", "min-is-white", "big-endian", "planes", "turned"],
)
def test_tiff_tags_are_obeyed(tmp_path, stored, tags, meant):
    tifffile.imwrite(tmp_path / "a.tif", stored, **tags)
    np.testing.assert_allclose(read_image(tmp_path / "a.tif"), meant, atol=1e-6)


@pytest.mark.parametrize("raw", [False, True])
def test_a_preview_is_not_taken_for_the_picture(tmp_path, raw):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tags = [(50706, 1, 4, (1, 4, 0, 0))] * raw
        tiff.write(np.zeros((4, 4), "u1"), subfiletype=1, subifds=1, extratags=tags)
        tiff.write(RAMP.astype("u2"))
    if raw:
        with pytest.raises(InputError, match="raw or DNG"):
            read_image(tmp_path / "a.tif")
    else:
        np.testing.assert_array_equal(read_image(tmp_path / "a.tif"), RAMP)


def test_avif_and_the_primary_image_of_a_heic(tmp_path):
    red = Image.new("RGB", (32, 32), "red")
    blue = Image.new("RGB", (64, 48), (0, 0, 200))
    blue.save(tmp_path / "a.avif")
    heif = pytest.importorskip("pillow_heif").from_pillow(red)
    heif.add_from_pillow(blue)
    heif.save(tmp_path / "a.heic", primary_index=1)
    for name in ("a.avif", "a.heic"):
        np.testing.assert_allclose(read_image(tmp_path / name), np.array(blue), atol=4)


@pytest.mark.parametrize("shape", [(48, 42, 16), (48, 42, 3, 16)], ids=["grey", "colour"])
def test_matlab_counts_its_images_last(tmp_path, shape):
    stack = np.random.default_rng(0).integers(0, 255, shape, np.uint8)
    savemat(tmp_path / "a.mat", {"faces": stack})
    images = [source.array for source in list_images([tmp_path / "a.mat"], Limits()).sources]
    np.testing.assert_array_equal(images, np.moveaxis(stack, -1, 0))


def test_a_hyperstack_has_a_frame_for_each_time(tmp_path):
    channels = np.stack([clip(4), clip(4) // 2], axis=1)
    tifffile.imwrite(tmp_path / "a.tif", channels, imagej=True, metadata={"axes": "TCYX"})
    assert list(map(corner, read_frames(tmp_path / "a.tif"))) == [[4 + t, 8] for t in range(4)]
    tifffile.imwrite(tmp_path / "a.tif", channels, imagej=True, metadata={"axes": "TZYX"})
    with pytest.raises(InputError, match="both time and depth"):
        list(read_frames(tmp_path / "a.tif"))


@pytest.mark.parametrize("glint", [9000, 65535])
@pytest.mark.parametrize("name", ["a.tif", "folder", "a.mkv"])
def test_deep_frames_share_one_scale(tmp_path, name, glint):
    frames = clip(5, 1000, 3000, np.uint16)
    frames[2, 40, 40] = glint
    tifffile.imwrite(tmp_path / "a.tif", frames)
    (tmp_path / "folder").mkdir()
    with av.open(str(tmp_path / "a.mkv"), "w") as video:
        stream = video.add_stream("ffv1", 10, width=64, height=48, pix_fmt="gray16le")
        for number, frame in enumerate(frames):
            Image.fromarray(frame).save(tmp_path / f"folder/{number}.png")
            video.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray16le")))
        video.mux(stream.encode())
    [(ground, square)] = {(f[0, 0].max(), f[10, 10].max()) for f in read_frames(tmp_path / name)}
    assert square > ground + 10


@pytest.mark.parametrize(
    ("matrix", "place"),
    [((-1, 0, 0, 1), [52, 8]), ((1, 0, 0, -1), [4, 32]), ((0, 1, 1, 0), [8, 4])],
)
def test_the_display_matrix_may_mirror(tmp_path, matrix, place):
    encode(tmp_path / "a.mp4")
    data = bytearray((tmp_path / "a.mp4").read_bytes())
    a, b, c, d = np.array(matrix) << 16
    at = data.index(b"tkhd") + 44
    data[at : at + 36] = np.array([a, b, 0, c, d, 0, 0, 0, 1 << 30], ">i4").tobytes()
    (tmp_path / "a.mp4").write_bytes(data)
    assert corner(next(read_frames(tmp_path / "a.mp4"))) == place


def test_the_overlay_keeps_wide_pixels(run, tmp_path):
    write_timed_video(tmp_path / "a.mp4", at_rate(make_video(6, (144, 108))[0]), Fraction(4, 3))
    run("motion", tmp_path / "a.mp4", "-k", 1)
    with av.open(io.BytesIO((run.out / "overlay.mp4").read_bytes())) as video:
        assert video.streams.video[0].display_aspect_ratio == Fraction(16, 9)


@pytest.mark.parametrize(
    ("name", "settings", "count"),
    [("a.mp4", {"cover": True}, 20), ("a.mkv", {"sound": 4}, 20), ("a.mp4", {"first": -3}, 17)],
    ids=["cover", "longer-sound", "trimmed"],
)
def test_a_whole_video_gives_its_frames_and_no_warning(tmp_path, name, settings, count, recwarn):
    encode(tmp_path / name, **settings)
    assert [frame.shape for frame in read_frames(tmp_path / name)] == [(48, 64, 3)] * count
    assert not recwarn


@pytest.mark.parametrize("name", ["a.avi", "a.mkv", "a.mov"])
def test_a_damaged_packet_is_skipped_and_counted(tmp_path, name):
    encode(tmp_path / name, "mjpeg")
    with av.open(str(tmp_path / name)) as video:
        ninth = bytes(list(video.demux())[9])
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(ninth, bytes(len(ninth))))
    with pytest.warns(UserWarning, match="has 1 damaged frame;"):
        frames = list(read_frames(tmp_path / name))
    assert (len(frames), corner(frames[-1])) == (19, [23, 8])


def test_a_matroska_file_that_is_cut_short_warns(tmp_path):
    encode(tmp_path / "a.mkv", "mjpeg")
    (tmp_path / "a.mkv").write_bytes((data := (tmp_path / "a.mkv").read_bytes())[: len(data) // 2])
    with pytest.warns(UserWarning, match="cut short"):
        assert 3 < len(list(read_frames(tmp_path / "a.mkv"))) < 12
