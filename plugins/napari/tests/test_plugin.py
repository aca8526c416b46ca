"""With real napari and Qt. Set TSC_VISION_SCREENSHOTS to a folder for pictures of the window."""

import os
import threading
from pathlib import Path

import numpy as np
import pytest
from napari.utils.notifications import notification_manager
from npe2 import PluginManifest
from PIL import Image

from tsc_vision.cli import main
from tsc_vision.datasets import make_faces, make_rigid_scene, make_video
from tsc_vision.io import read_tracks
from tsc_vision.io.video.encoding import write_video
from tsc_vision.metrics import clustering_error
from tsc_vision.pixels import VERMILION
from tsc_vision.progress import tracked

NAME = "tsc-vision-napari"


@pytest.fixture
def viewer(make_napari_viewer, npe2pm, request):
    npe2pm.register(PluginManifest.from_distribution(NAME))
    viewer = make_napari_viewer(show=True)
    viewer.window.resize(1300, 800)
    yield viewer
    if folder := os.environ.get("TSC_VISION_SCREENSHOTS"):
        viewer.screenshot(Path(folder) / f"{request.node.name}.png", canvas_only=False, flash=False)


def dock(viewer, title):
    return viewer.window.add_plugin_dock_widget(NAME, title)[1]


def finish(widget, qtbot):
    widget.start.click()
    qtbot.waitUntil(widget.start.isEnabled, timeout=120_000)


def test_the_manifest_validates():
    manifest = PluginManifest.from_distribution(NAME)
    manifest.validate_imports()
    assert len(manifest.contributions.commands) == 6


def test_faces_with_a_painted_mask_give_a_montage(viewer, qtbot):
    viewer.open_sample(NAME, "faces")
    widget = dock(viewer, "Group faces")
    widget.paint.click()
    viewer.layers["erased"].data[1] = 1
    finish(widget, qtbot)
    montage = viewer.layers["people"]
    truth = make_faces()[1]
    assert np.flatnonzero(montage.metadata["labels"] < 0).tolist() == [1]
    assert clustering_error(truth, montage.metadata["labels"]) == pytest.approx(1 / 80)
    np.testing.assert_array_equal(montage.data[-32, 32], VERMILION)


def test_a_video_gives_coloured_tracks_and_masks(viewer, qtbot):
    viewer.open_sample(NAME, "video")
    widget = dock(viewer, "Segment motion")
    stages = set()
    widget.progressed.connect(lambda stage, *_: stages.add(stage))
    finish(widget, qtbot)
    assert "Tracking" in stages
    assert len(np.unique(viewer.layers["motions"].track_colors, axis=0)) == 3
    assert clustering_error(make_video()[1].ravel(), viewer.layers["masks"].data.ravel()) < 0.05
    assert widget.tracks.currentData() is None


def test_results_land_on_a_layer_that_is_scaled_and_moved(viewer, qtbot):
    video = viewer.add_image(make_video(8)[0], scale=(1, 0.5, 0.25), translate=(3, 10, -20))
    finish(dock(viewer, "Segment motion"), qtbot)
    for name in ("masks", "motions"):
        assert viewer.layers[name].data_to_world((1, 8, 8)) == video.data_to_world((1, 8, 8))


def test_tracks_are_read_segmented_and_saved(viewer, qtbot, tmp_path, npe2pm):
    npe2pm.register(PluginManifest.from_distribution("napari"))
    tracks, truth = make_rigid_scene()
    np.save(tmp_path / "scene.npy", tracks)
    viewer.open(tmp_path / "scene.npy", plugin=None)
    finish(dock(viewer, "Segment motion"), qtbot)
    viewer.layers["motions"].save(str(tmp_path / "saved.csv"), plugin=NAME)
    np.testing.assert_allclose(read_tracks(tmp_path / "saved.csv").to_array(), tracks)
    table = np.loadtxt(tmp_path / "saved.csv", delimiter=",", skiprows=1)
    assert clustering_error(truth[table[:, 0].astype(int)], table[:, 4]) < 0.01


def test_a_video_and_its_result_open(viewer, tmp_path):
    write_video(tmp_path / "a.mp4", make_video(10)[0], 25)
    assert (
        main(["motion", str(tmp_path / "a.mp4"), "--label-images", "--out", str(tmp_path / "out")])
        == 0
    )
    viewer.open([tmp_path / "a.mp4", tmp_path / "out"], plugin=NAME)
    assert [layer.name for layer in viewer.layers] == ["a", "masks", "motions"]
    assert set(viewer.layers["motions"].features["motion"]) == {0, 1, 2}


def test_a_faces_result_opens_from_anywhere(viewer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("faces").mkdir()
    for index, image in enumerate(make_faces(2, 12)[0]):
        Image.fromarray(image).save(f"faces/{index}.png")
    assert main(["faces", "faces", "--out", "out"]) == 0
    monkeypatch.chdir("/")
    viewer.open(tmp_path / "out/labels.csv", plugin=NAME)
    assert viewer.layers["people"].data.shape == (2 * 64, 12 * 64, 3)


def test_work_runs_off_the_gui_thread_and_can_be_cancelled(viewer, qtbot, monkeypatch):
    threads = []

    def endless(*_):
        threads.append(threading.current_thread())
        for _ in tracked(range(3000), "Waiting"):
            threading.Event().wait(0.01)

    monkeypatch.setattr("tsc_vision_napari.widgets.group_faces", endless)
    viewer.open_sample(NAME, "faces")
    widget = dock(viewer, "Group faces")
    widget.start.click()
    qtbot.waitUntil(lambda: widget.status.text() == "Waiting")
    widget.cancel.click()
    qtbot.waitUntil(widget.start.isEnabled)
    assert (widget.status.text(), len(viewer.layers)) == ("Cancelled", 1)
    assert threads[0] is not threading.main_thread()


def test_errors_appear_as_notifications(viewer, qtbot):
    viewer.add_image(np.zeros((1, 40, 40), np.uint8))
    finish(dock(viewer, "Segment motion"), qtbot)
    assert "2 frames" in notification_manager.records[-1].message


@pytest.mark.filterwarnings("ignore:no background")
def test_frames_without_corners_give_masks_alone(viewer, qtbot):
    viewer.add_image(np.zeros((5, 40, 40), np.uint8))
    finish(dock(viewer, "Segment motion"), qtbot)
    assert [layer.name for layer in viewer.layers[1:]] == ["masks"]
