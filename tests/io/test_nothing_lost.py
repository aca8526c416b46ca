"""Ordinary use destroys no work, mixes no runs unsaid, and gets errors that name the cause."""

import errno
import multiprocessing
import os
import tempfile
import threading
import time
import unicodedata
import warnings

import av
import numpy as np
import pytest
from PIL import Image

from tsc_vision import FaceClusterer, Tracks
from tsc_vision.cli import main
from tsc_vision.io import read_frames, read_result, read_tracks, save_model
from tsc_vision.io.exports import objects
from tsc_vision.io.exports.sorting import sort_into
from tsc_vision.io.store.models import read_stored
from tsc_vision.io.store.results import OutputFolder, own_summary
from tsc_vision.io.video import spool
from tsc_vision.io.video.encoding import write_video
from tsc_vision.io.writing import replacing
from tsc_vision.workflows import edit_people, group_faces, segment_motion

CORRECTIONS = {
    "name": lambda people: people.name(0, "Ada"),
    "merge": lambda people: people.merge(0, 1),
    "move": lambda people: people.move(0, "none"),
    "forget": lambda people: people.forget(2),
}


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_a_corrected_model_is_replaced_only_when_the_user_says_so(
    run, face_folder, tmp_path, correction
):
    model = tmp_path / "people.npz"
    words = "faces", face_folder, "--no-face-network", "--save-model", model
    run(*words)
    run(*words)
    with edit_people(model) as people:
        CORRECTIONS[correction](people)
    before = model.read_bytes()
    assert "--replace-model" in run.refusal(*words)
    assert model.read_bytes() == before
    run(*words, "--model", model)
    assert read_stored(model).gallery.corrections()
    run(*words, "--replace-model")
    assert not read_stored(model).gallery.corrections()
    assert list(tmp_path.glob("*.npz")) == [model]


@pytest.mark.parametrize("way", ["save_model", "group_faces"])
def test_python_keeps_a_copy_of_a_corrected_model(faces, tmp_path, way):
    def save():
        if way == "save_model":
            save_model(tmp_path / "m.npz", FaceClusterer().fit(faces[0]))
        else:
            group_faces(faces[0], save_model=tmp_path / "m.npz")

    save()
    with edit_people(tmp_path / "m.npz") as people:
        people.name(0, "Ada")
    with pytest.warns(UserWarning, match="kept in .*m-1.npz"):
        save()
    assert read_stored(tmp_path / "m-1.npz").gallery.names == {0: "Ada"}


def test_two_runs_on_one_folder_take_turns(tmp_path):
    def second():
        with OutputFolder(tmp_path).drafting({"command": "second"}) as draft:
            (draft / "b.txt").touch()

    with OutputFolder(tmp_path).drafting({"command": "first"}) as draft:
        (draft / "a.txt").touch()
        thread = threading.Thread(target=second)
        thread.start()
        time.sleep(0.3)
        assert (draft / "a.txt").exists()
    thread.join()
    assert sorted(os.listdir(tmp_path)) == ["b.txt", "summary.json"]


@pytest.mark.parametrize("flag", ["--static-masks", "--save-frames"])
def test_an_earlier_runs_pictures_are_named_and_kept(run, video_file, tmp_path, flag):
    folder = tmp_path / "pictures"
    run("motion", video_file, "--end", 6, "--static-masks", folder, "--save-frames", folder)
    assert "earlier run" not in run.said
    Image.new("L", (4, 4)).save(folder / "mine.png")
    summary = run("motion", video_file, "--end", 4, flag, folder).summary
    [warning] = [each for each in summary["warnings"] if "earlier run" in each]
    assert f"{folder} also holds 2 " in warning
    assert warning in run.said
    assert len(list(folder.iterdir())) == 13


def test_an_earlier_runs_sorted_files_are_named(tmp_path):
    (photo := tmp_path / "a.jpg").write_text("a")
    with warnings.catch_warnings(action="error"):
        for _ in range(2):
            sort_into(tmp_path / "sorted", [(photo, 0, "")], link=False)
    with pytest.warns(UserWarning, match="1 sorted file from an earlier run, such as person-000"):
        sort_into(tmp_path / "sorted", [(photo, 1, "")], link=False)


def test_an_export_replaces_its_own_kind_whole_and_names_the_rest(video, tmp_path):
    longer = segment_motion(video[0][:6])
    with warnings.catch_warnings(action="error"):
        longer.export(tmp_path, "davis")
        longer.export(tmp_path, "mot")
    (tmp_path / "davis/mine.txt").touch()
    with pytest.warns(UserWarning, match="also holds mot.txt from another run"):
        segment_motion(video[0][:4]).export(tmp_path, "davis")
    assert len(list(tmp_path.glob("davis/*.png"))) == 4
    assert (tmp_path / "davis/mine.txt").exists()
    assert "another run" in own_summary(tmp_path)["warnings"][0]


@pytest.mark.parametrize("place", ["masks", "left"])
def test_our_masks_below_the_frames_are_not_frames(run, video, tmp_path, place):
    (camera := tmp_path / "frames/left").mkdir(parents=True)
    for number, frame in enumerate(video[0][:4]):
        Image.fromarray(frame).save(camera / f"{number}.png")
    run("motion", camera.parent, "--static-masks", camera.parent / place)
    assert len(list(read_frames(camera.parent))) == 4


def count_frames(path):
    write_video(path.with_name(f"{os.getpid()}.mp4"), read_frames(path), 25)
    return len(list(read_frames(path)))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_worker_reads_and_writes_video_after_its_parent(video, tmp_path):
    write_video(path := tmp_path / "a.mp4", video[0][:5], 25)
    assert count_frames(path) == 5
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_frames, (path,)).get(60) == 5


def full_disk(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_full_temporary_folder_is_named(run, video_file, monkeypatch):
    monkeypatch.setattr(spool.zlib, "compress", full_disk)
    assert f"{tempfile.gettempdir()}: No space" in run.refusal("motion", video_file, "--end", 3)


@pytest.mark.parametrize("flag", ["--out", "--static-masks"])
def test_a_folder_that_cannot_be_written_is_refused_first(run, video_file, monkeypatch, flag):
    monkeypatch.setattr("tsc_vision.cli.motion.segment_motion", None)
    folder = video_file / "below a file"
    assert f"{folder}: cannot be written" in run.refusal("motion", video_file, flag, folder)


def test_a_warning_while_saving_is_in_the_summary(video, tmp_path, monkeypatch):
    monkeypatch.setattr(objects, "MOST_DAVIS_IDS", 1)
    outcome = segment_motion(video[0][:8], export="davis")
    with pytest.warns(UserWarning, match="numbers repeat"):
        outcome.save(tmp_path)
    assert "numbers repeat" in read_result(tmp_path).summary["warnings"][-1]


def test_a_folder_of_oversize_frames_names_the_flag(run, face_folder):
    assert "--max-pixels" in run.refusal("motion", face_folder, "--max-pixels", 100)


def test_a_photo_is_moved_however_its_path_is_spelled(run, face_folder, tmp_path, monkeypatch):
    (face_folder / "0.png").rename(face_folder / "é.png")
    (tmp_path / "link").symlink_to(face_folder)
    run("faces", face_folder, "--no-face-network", "--save-model", tmp_path / "m")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    spellings = ["./é.png", "link/é.png", "~/faces/é.png", "faces\\é.png", "faces/../faces//é.png"]
    for path in [*spellings, unicodedata.normalize("NFD", "é.png")]:
        assert main(["people", "m", "move", path, "--to", "new"]) == 0, path
    gallery = read_stored(tmp_path / "m").gallery
    assert gallery.origins["item"][gallery.pinned].tolist() == ["é.png"]


@pytest.mark.parametrize("padded", ["\u00a0a", "a\u00a0", "\u202fa\u200b"])
def test_an_unseen_space_around_an_id_makes_no_second_track(tmp_path, padded):
    assert Tracks.from_table(["a", padded], [0, 1], np.ones((2, 2))).ids.tolist() == ["a"]
    (tmp_path / "a.csv").write_text(f"track,frame,x,y\na,0,1,1\n{padded},1,2,2\n", "utf-8")
    assert read_tracks(tmp_path / "a.csv").ids.tolist() == ["a"]


def test_a_title_that_is_not_utf8_is_no_obstacle(tmp_path):
    with av.open(str(path := tmp_path / "a.mkv"), "w") as video:
        video.metadata["title"] = "plain-title"
        stream = video.add_stream("ffv1", 25)
        stream.codec_context.width = stream.codec_context.height = 16
        for _ in range(3):
            video.mux(stream.encode(av.VideoFrame.from_ndarray(np.zeros((16, 16, 3), np.uint8))))
        video.mux(stream.encode())
    path.write_bytes(path.read_bytes().replace(b"plain-title", b"pl\xe4in-titl\xff"))
    assert len(list(read_frames(path))) == 3


def test_a_model_of_other_people_is_kept_and_one_of_the_same_people_is_not(faces, tmp_path):
    images, truth = faces
    for people in ([0, 1], [0, 1], [0, 1, 2]):
        save_model(tmp_path / "m.npz", FaceClusterer().fit(images[np.isin(truth, people)]))
    assert [each.name for each in tmp_path.glob("*.npz")] == ["m.npz"]
    before = (tmp_path / "m.npz").read_bytes()
    with pytest.warns(UserWarning, match="people or corrections.*m-1.npz"):
        save_model(tmp_path / "m.npz", FaceClusterer().fit(images[truth > 0]))
    assert (tmp_path / "m-1.npz").read_bytes() == before


def test_forgetting_clears_the_drafts_of_killed_saves_but_not_another_models(faces, tmp_path):
    save_model(model := tmp_path / "m.npz", FaceClusterer().fit(faces[0]))
    saves = [replacing(each) for each in (model, tmp_path / "other.npz")]  # never finished
    own, other = (each.__enter__() for each in saves)
    unnamed = tmp_path / ".tsc-vision-0123456789ab.npz"
    for draft in (own, other, unnamed):
        draft.write_bytes(model.read_bytes())
    with edit_people(model) as people:
        people.forget(0)
    assert [each.exists() for each in (own, other, unnamed)] == [False, True, False]
