"""Each export is read by the program that it is meant for."""

import json
import shutil
from pathlib import PureWindowsPath

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tsc_vision import MotionStream
from tsc_vision.cli import main
from tsc_vision.io import InputError, read_image
from tsc_vision.io.exports.coco import run_lengths
from tsc_vision.io.images.folders import relative_names
from tsc_vision.io.images.layout import Layout
from tsc_vision.workflows import export_result, segment_motion

EXPORTS = "--export", "mot", "--export", "coco", "--export", "davis"


@pytest.fixture(scope="module")
def result(tmp_path_factory, video):
    """The output folder for frames 2 to 11 of a folder of frames."""
    folder = tmp_path_factory.mktemp("exports")
    (folder / "frames").mkdir()
    for number, frame in enumerate(video[0][:12]):
        Image.fromarray(frame).save(folder / "frames" / f"=é {number}.jpg", quality=95)
    words = (
        "motion",
        folder / "frames",
        "--start",
        2,
        "--label-images",
        *EXPORTS,
        "--out",
        folder / "out",
    )
    assert main(list(map(str, words))) == 0
    return folder / "out"


@given(st.integers(0, 999))
def test_run_lengths_equal_those_of_pycocotools(seed):
    masks = pytest.importorskip("pycocotools.mask")
    rng = np.random.default_rng(seed)
    mask = rng.random(rng.integers(1, 40, 2)) < rng.choice([0.1, 0.9, 1])
    corner = rng.choice([0, 300], 2)
    whole = np.pad(mask, [(corner[1], seed % 2), (corner[0], seed % 3)])
    theirs = masks.encode(np.asfortranarray(whole, np.uint8))
    assert run_lengths(mask, corner, whole.shape)["counts"] == theirs["counts"].decode()


def test_pycocotools_gets_the_masks_and_their_tracks(result):
    coco = pytest.importorskip("pycocotools.coco").COCO(result / "coco.json")
    assert coco.imgs[4]["file_name"] == "=é 5.jpg"
    image = sum(coco.annToMask(each) * each["track_id"] for each in coco.imgToAnns[4])
    np.testing.assert_array_equal(image, read_image(result / "masks/000005.png"))
    assert image.max() == 2


def test_a_mot_evaluator_finds_the_true_objects(result, video):
    metrics = pytest.importorskip("motmetrics")
    table = metrics.io.loadtxt(result / "mot.txt")
    counts = metrics.MOTAccumulator(auto_id=True)
    assert table.index.get_level_values(0).unique().tolist() == list(range(3, 13))
    for frame, rows in table.groupby(level=0):
        places = [np.argwhere(video[1][frame - 1] == label)[:, ::-1] for label in (1, 2)]
        true = [[*each.min(axis=0), *np.ptp(each, axis=0) + 1] for each in places]
        gaps = np.abs(np.array(true)[:, None] - rows[["X", "Y", "Width", "Height"]].values).max(
            axis=2
        )
        counts.update([1, 2], rows.index.get_level_values(1), np.where(gaps < 12, gaps, np.nan))
    assert metrics.metrics.create().compute(counts, metrics=["idf1"])["idf1"].item() == 1


def test_davis_masks_have_a_palette_and_the_frames_names(result):
    mask = Image.open(result / "davis/=é 5.png")
    assert (mask.mode, mask.getpalette()[:9]) == ("P", [0, 0, 0, 128, 0, 0, 0, 128, 0])
    np.testing.assert_array_equal(mask, read_image(result / "masks/000005.png"))


@pytest.mark.parametrize("lists_names", [True, False], ids=["this release", "earlier"])
def test_a_stored_result_exports_the_same(result, tmp_path, lists_names):
    stored = shutil.copytree(result, tmp_path / "stored")
    summary = json.loads((stored / "summary.json").read_text("utf-8"))
    lists_names or summary.pop("frame_names")
    (stored / "summary.json").write_text(json.dumps(summary))
    assert (
        main(["export", str(stored), "mot", "coco", "davis", "--out", str(tmp_path / "new")]) == 0
    )
    for name in ("mot.txt", "coco.json", "davis/=é 5.png"):
        assert (tmp_path / "new" / name).read_bytes() == (result / name).read_bytes()


def test_an_export_needs_masks_and_replaces_no_file_of_the_users(run, video, tmp_path):
    outcome = segment_motion(video[0][:6])
    outcome.save(run.out)
    with pytest.raises(InputError, match="no masks to export; run .* --label-images"):
        export_result(run.out, "mot")
    (run.out / "mot.txt").write_text("mine")
    with pytest.raises(InputError, match="mot.txt: is an input or was not written"):
        outcome.export(run.out, ["coco", "mot"])
    assert ((run.out / "mot.txt").read_text(), (run.out / "coco.json").exists()) == ("mine", False)
    outcome.export(run.out, "coco")
    assert {"coco.json", "report.html"} <= {each.name for each in run.out.iterdir()}


def test_supervision_gets_masks_and_tracker_ids_from_a_file_and_a_stream(video):
    supervision = pytest.importorskip("supervision")
    stream = MotionStream()
    pushed = [stream.push(frame) for frame in video[0][:10]]
    assert (len(pushed[0].objects.to_supervision()), pushed[-1].boxes.shape) == (0, (2, 4))
    for objects in (pushed[-1].objects, next(segment_motion(video[0][:6]).frame_objects())):
        detections = objects.to_supervision()
        assert detections.tracker_id.tolist() == [1, 2]
        np.testing.assert_allclose(
            supervision.mask_to_xyxy(detections.mask), detections.xyxy, atol=1
        )


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_back_as_it_is_stored(tmp_path, orientation):
    stored = np.arange(12, dtype=np.uint8).reshape(3, 4)
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(stored).save(tmp_path / "a.png", exif=exif)
    layout = Layout((4, 3), orientation, b"")
    np.testing.assert_array_equal(layout.as_stored(read_image(tmp_path / "a.png")), stored)


def keypoint_counts(images, masks, database, truth_of):
    """How many of the keypoints that COLMAP finds lie on movers, and how many do not."""
    pycolmap = pytest.importorskip("pycolmap")
    options = pycolmap.ImageReaderOptions(**({"mask_path": str(masks)} if masks else {}))
    pycolmap.extract_features(database, images, reader_options=options)
    with pycolmap.Database.open(database) as found:
        on_movers = np.concatenate(
            [
                truth_of(each.name)[
                    tuple(found.read_keypoints(each.image_id)[:, 1::-1].astype(int).T)
                ]
                > 0
                for each in found.read_all_images()
            ]
        )
    return on_movers.sum(), (~on_movers).sum()


def test_colmap_drops_the_movers_of_turned_cameras_in_subfolders(run, video, tmp_path):
    truth = {}
    for camera, orientation, turns, step in (("left", 6, 1, 1), ("right", 3, 2, 2)):
        (tmp_path / "photos" / camera).mkdir(parents=True)
        (exif := Image.Exif())[0x0112] = orientation
        for number in range(6):
            frame, movers = (np.rot90(each[number, : 240 - 16 * step], turns) for each in video)
            Image.fromarray(frame).save(
                tmp_path / f"photos/{camera}/{number}.jpg", exif=exif, quality=95
            )
            truth[f"{camera}/{number}.jpg"] = movers
    run("motion", tmp_path / "photos", "--static-masks", tmp_path / "masks")
    before = keypoint_counts(tmp_path / "photos", None, tmp_path / "a.db", truth.get)
    moving, static = np.divide(
        keypoint_counts(tmp_path / "photos", tmp_path / "masks", tmp_path / "b.db", truth.get),
        before,
    )
    assert moving < 0.1 < 0.9 < static


def test_a_videos_frames_are_saved_beside_their_masks(run, video_file, tmp_path):
    run(
        "motion",
        video_file,
        "--start",
        3,
        "--end",
        7,
        "--static-masks",
        tmp_path / "m",
        "--save-frames",
        tmp_path / "f",
    )
    names = sorted(each.name for each in (tmp_path / "f").iterdir())
    assert names == [f"00000{number}.png" for number in range(3, 7)]
    assert sorted(each.name for each in (tmp_path / "m").iterdir()) == [f"{n}.png" for n in names]


def test_inputs_on_two_windows_drives_are_named_from_their_drives():
    def names(*folders):
        return relative_names([(PureWindowsPath(each),) * 2 for each in folders])

    assert names("C:/a/b", "D:/a/b", "//nas/share/x") == ["C/a/b", "D/a/b", "nas/share/x"]
    assert names("C:/a/b", "C:/a/c/d") == ["b", "c/d"]
