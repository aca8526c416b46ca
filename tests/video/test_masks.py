"""Masks from ordinary video, on scenes that the tests draw."""

from itertools import count, islice

import cv2
import numpy as np
import pytest
from PIL import Image

from tests.video.scenes import HEIGHT, WIDTH, texture
from tsc_vision import MotionStream, motion_masks
from tsc_vision.cli.benchmark.masks import jaccard
from tsc_vision.datasets.street import make_street
from tsc_vision.io import read_image, read_tracks
from tsc_vision.metrics import clustering_error


def scene(pan=2, size=44, n_frames=18, speed=3, wall=None):
    """A square that crosses sliding scenery, perhaps behind the columns of a `wall`."""
    rng = np.random.default_rng(size)
    scenery = texture(rng, HEIGHT, WIDTH + pan * n_frames, (95, 120, 100))
    mover = texture(rng, size, size, (210, 130, 90)) if size else np.empty((0, 0, 3))
    frames = np.empty((n_frames, HEIGHT, WIDTH, 3))
    truth = np.zeros((n_frames, HEIGHT, WIDTH), bool)
    for time in range(n_frames):
        view = scenery[:, pan * time :][:, :WIDTH]
        area = np.s_[time, 60 : 60 + size, 40 + speed * time : 40 + speed * time + size]
        frames[time] = view
        frames[area] = mover
        truth[area] = True
        if wall:
            frames[time, :, wall] = view[:, wall]
            truth[time, :, wall] = False
    return np.clip(frames + rng.normal(0, 1.5, frames.shape), 0, 255).astype(np.uint8), truth


def masks_of(frames, **settings):
    return np.array(list(motion_masks(frames, **settings)))


SPLIT = pytest.mark.xfail(reason="in some frames, a fifth of one car has a label of its own")


@pytest.mark.parametrize("pan", [pytest.param(0, marks=SPLIT), 2])
def test_a_walker_is_one_object_and_two_cars_are_two(pan):
    frames, truth = make_street(20, pan)
    images = masks_of(frames)
    assert images.max() == 3
    assert jaccard(images, truth > 0) > 0.75
    found = (truth > 0) & (images > 0)
    assert clustering_error(truth[found], images[found]) < 0.01


@pytest.mark.parametrize("pan", [0, 3])
def test_where_nothing_moves_the_masks_are_empty(pan):
    assert not masks_of(scene(pan, size=0)[0]).any()


@pytest.mark.parametrize(("pan", "size"), [(0, 8), (2, 14)])
def test_a_small_mover_is_found(pan, size):
    frames, truth = scene(pan, size)
    images = masks_of(frames)
    assert np.mean(images[truth] > 0) > 0.5
    assert np.mean(images[~truth] == 0) > 0.99


@pytest.mark.parametrize(("pan", "size"), [(0, 24), (1, 30)])
def test_an_object_keeps_its_label_while_it_is_hidden(pan, size):
    frames, truth = scene(pan, size, n_frames=60, wall=slice(90, 156 + size))
    images = masks_of(frames, rate=12)
    assert (~truth.any(axis=(1, 2))).sum() > 20
    assert images[5].max() == images[-3].max() == images.max() == 1


@pytest.mark.parametrize("pan", [0, 3])
def test_what_is_burnt_in_is_no_mover(pan):
    frames, truth = scene(pan, n_frames=24)
    drawn = np.zeros(truth.shape, np.uint8)
    for time, frame in enumerate(frames):
        for picture, colour in ((frame, (255, 255, 255)), (drawn[time], 1)):
            cv2.putText(picture, f"CAM 2  12:00:{time // 8:02}", (8, 40), 0, 0.6, colour, 2)
            cv2.circle(picture, (225, 135), 10, colour, -1)
    frames[:, :14] = frames[:, -14:] = 0
    images = masks_of(frames)
    assert np.mean(images[drawn > 0] > 0) < 0.02
    assert (images[:, :14] == -1).all()
    assert not pan or np.mean(images[drawn > 0] == -1) > 0.9
    assert jaccard(images, truth) > 0.8


@pytest.mark.parametrize("pan", [0, 2])
@pytest.mark.parametrize("event", ["fade", "flash", "cut", "blank"])
def test_a_change_of_the_whole_picture_is_no_mover(event, pan):
    frames, truth = scene(pan)
    frames = frames.astype(float)
    if event == "fade":
        frames *= np.linspace(1, 0, len(frames))[:, None, None, None]
    elif event == "cut":
        frames[9:] = frames[9:, ::-1, ::-1]
        truth[9:] = truth[9:, ::-1, ::-1]
    else:
        frames[9] = frames[9] * 1.5 + 40 if event == "flash" else 0
    images = masks_of(np.clip(frames, 0, 255).astype(np.uint8))
    assert (images > 0).mean(axis=(1, 2)).max() < 0.15
    assert jaccard(images[:7], truth[:7]) > 0.7


def test_rain_on_plain_ground_is_no_cut():
    rng = np.random.default_rng(0)
    frames = np.repeat([20 + texture(rng, HEIGHT, WIDTH, (0, 0, 0)) / 8], 14, axis=0)
    frames = frames.clip(0, 255).astype(np.uint8)
    truth = np.zeros(frames.shape[:3], bool)
    for time, frame in enumerate(frames):
        for x, y in rng.integers((WIDTH, HEIGHT), size=(120, 2)).tolist():
            cv2.line(frame, (x, y), (x, y + 12), (110, 110, 110))
        truth[time, 70:100, 40 + 4 * time : 80 + 4 * time] = True
    frames[truth] = (220, 200, 210)
    assert jaccard(masks_of(frames), truth) > 0.7


@pytest.mark.parametrize(("bar", "shade"), [(0, 0), (120, 120), (30, 0), (30, 255)])
def test_unrelated_frames_warn_that_there_is_no_background(bar, shade):
    rng = np.random.default_rng(0)
    frames = np.clip([texture(rng, 90, 120, (120, 120, 120)) for _ in range(8)], 0, 255)
    frames = np.pad(frames, [(0, 0), (0, 0), (bar, bar), (0, 0)], constant_values=shade)
    with pytest.warns(UserWarning, match="no background could be told"):
        assert not masks_of(frames.astype(np.uint8)).any()


def test_a_source_may_fill_the_same_array_with_each_frame():
    frames = scene(n_frames=8)[0]

    def in_one_array():
        array = np.empty_like(frames[0])
        for frame in frames:
            array[:] = frame
            yield array

    np.testing.assert_array_equal(masks_of(in_one_array()), masks_of(iter(frames)))


def test_an_endless_video_gives_masks_as_it_goes():
    frames = scene(0, 0)[0][:, :48, :64]
    read = []
    endless = (read.append(time) or frames[time % len(frames)] for time in count())
    assert len(list(islice(motion_masks(endless), 60))) == 60
    assert len(read) < 60 + 100


def test_bad_frames_say_why():
    frames = scene()[0]
    for given, settings, cause in (
        (frames[:1], {}, "at least 2 frames"),
        ([frames[0], frames[1, :100]], {}, "frame 1 is 256x100"),
        (frames, {"ignore": np.ones((5, 7))}, "is 7x5, but the frames are 256x176"),
    ):
        with pytest.raises(ValueError, match=cause):
            masks_of(given, **settings)


def test_the_stream_with_a_count_gives_rigid_motions():
    frames, truth = scene()
    stream = MotionStream(2)
    last = [stream.push(frame) for frame in frames[:10]][-1]
    assert set(last.labels) == {0, 1}
    assert jaccard(last.moving, truth[9]) > 0.7


class TestCommand:
    @pytest.fixture
    def folder(self, tmp_path):
        (tmp_path / "frames").mkdir()
        for number, frame in enumerate(scene()[0]):
            Image.fromarray(frame).save(tmp_path / "frames" / f"f{number}.jpg", quality=95)
        return tmp_path / "frames"

    def test_tracks_agree_with_the_masks(self, run, folder):
        result = run("motion", folder, "--label-images")
        tracks = read_tracks(run.out / "tracks.csv")
        images = np.array([read_image(path) for path in sorted((run.out / "masks").iterdir())])
        columns, rows = np.rint(tracks.xy).astype(int).T
        assert np.mean(images[tracks.frame, rows, columns] == result.labels[tracks.track]) > 0.98
        assert set(result.labels) == {0, 1}

    @pytest.mark.parametrize("count", [[], ["-k", 1]], ids=["found", "given"])
    def test_ignored_pixels_have_no_label_and_no_track(self, run, folder, tmp_path, count):
        ignored = scene()[1].any(axis=0)
        Image.fromarray(ignored).save(tmp_path / "mask.png")
        run("motion", folder, "--label-images", "--ignore", tmp_path / "mask.png", *count)
        np.testing.assert_array_equal(read_image(run.out / "masks/000005.png"), 255 * ignored)
        columns, rows = np.rint(read_tracks(run.out / "tracks.csv").xy).astype(int).T
        assert not ignored[rows, columns].any()
        Image.fromarray(ignored[:50]).save(tmp_path / "mask.png")
        assert "mask.png: the mask" in run.refusal(
            "motion", folder, "--ignore", tmp_path / "mask.png"
        )

    def test_static_masks_are_named_for_colmap_and_overwrite_only_their_own(
        self, run, folder, tmp_path
    ):
        words = "motion", folder, "--start", 2, "--end", 9, "--static-masks", tmp_path / "static"
        for _ in range(2):
            run(*words)
        names = {path.name for path in (tmp_path / "static").iterdir()}
        assert names == {f"f{number}.jpg.png" for number in range(2, 9)}
        assert jaccard(read_image(tmp_path / "static/f5.jpg.png") == 0, scene()[1][5]) > 0.8
        Image.new("L", (4, 4)).save(tmp_path / "static/f5.jpg.png")
        assert run.status(*words) == 2
        assert read_image(tmp_path / "static/f5.jpg.png").shape == (4, 4)
        assert "also the input" in run.refusal("motion", folder, "--static-masks", folder)
