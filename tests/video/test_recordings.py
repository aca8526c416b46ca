"""Every file of a folder is accounted for, and no night's events are lost."""

import shutil
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from PIL import Image

from tests.report.pages import table_in
from tests.video.scenes import RED, staged
from tsc_vision.io.store.results import EARLIER, own_summary
from tsc_vision.io.video.encoding import write_video
from tsc_vision.workflows import find_events
from tsc_vision.workflows.events import job, scanning

pytestmark = pytest.mark.slow


def record(path, rate=5, walks=True, n_frames=25):
    """Someone walks through the frames 8 to 16."""
    walker = RED, (44, 32), lambda time: (10 + 22 * (time - 8), 60)
    frames = staged(n_frames)[0]
    if walks:
        frames[8:17] = staged(9, (*walker[:2], lambda time: walker[2](time + 8)))[0]
    path.parent.mkdir(exist_ok=True)
    with av.open(str(path), "w") as video:
        stream = video.add_stream("libx264", rate, {"g": "6"})
        stream.height, stream.width = frames.shape[1:3]
        for frame in frames:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        video.mux(stream.encode())
    return path


def spans(outcome):
    return [(each.start, each.end) for each in outcome.events]


def test_recordings_are_told_by_content_and_the_rest_is_named(tmp_path):
    record(tmp_path / "a.ts").rename(tmp_path / "a.dav")
    record(tmp_path / "b.h264")
    Image.new("RGB", (64, 64)).save(tmp_path / "c.jpg")
    (tmp_path / "d.log").write_text("started\n" * 99)
    (tmp_path / "e").symlink_to("gone")
    (tmp_path / "f.h264").symlink_to("b.h264")
    outcome = find_events(tmp_path, strict=True, n_jobs=1)
    assert [each.file for each in outcome.events] == ["a.dav", "b.h264"]
    np.testing.assert_allclose(spans(outcome), [(1.5, 3.3)] * 2, atol=0.3)
    assert [each["item"] for each in outcome.summary["skipped"]] == [
        "c.jpg",
        "d.log",
        "e",
        "f.h264",
    ]


def test_a_result_beside_a_recording_hides_only_its_own_videos(tmp_path):
    find_events(record(tmp_path / "cam/a.mp4")).save(tmp_path / "cam")
    summary = find_events(tmp_path).summary
    assert (list(summary["seconds"]), summary["skipped"]) == (["cam/a.mp4"], [])


def test_a_walk_in_a_time_lapse_is_one_event(tmp_path):
    outcome = find_events(record(tmp_path / "a.mp4", Fraction(1, 3)))
    np.testing.assert_allclose(spans(outcome), [(24, 48)], atol=3)


@pytest.mark.parametrize("suffix", ["avi", "mts"])
def test_a_file_without_an_index_is_scanned_in_parts(tmp_path, monkeypatch, suffix):
    path = record(tmp_path / f"a.{suffix}", n_frames=60)
    whole = find_events(path)
    monkeypatch.setattr(scanning, "PART_SECONDS", 2.5)
    assert len(scanning.parts_of("a", path)) == 5
    in_parts = find_events(path, n_jobs=1)
    np.testing.assert_allclose(spans(in_parts), spans(whole), atol=0.21)
    assert in_parts.summary["warnings"] == []


def test_a_file_that_grows_during_its_scan_gets_another_key(tmp_path):
    path = record(tmp_path / "a.ts")
    [before] = scanning.parts_of("a", path)
    path.write_bytes(path.read_bytes() * 2)
    assert before.key("") != scanning.parts_of("a", path)[0].key("")


def test_files_that_vanish_during_the_run_are_left_out_with_a_warning(tmp_path, monkeypatch):
    first, second, _ = (record(tmp_path / "card" / f"{name}.mp4") for name in "abc")

    def after_a_deletion(scanner, parts, client):
        first.unlink()
        return map(scanner, parts)

    monkeypatch.setattr(job, "in_processes", after_a_deletion)
    with pytest.warns(UserWarning, match="a.mp4: .*the other files go on"):
        outcome = find_events(tmp_path / "card", clips=True)
    second.unlink()
    with pytest.warns(UserWarning, match="b.mp4: .*no clip"):
        outcome.save(tmp_path / "out")
    assert [each.name for each in (tmp_path / "out/clips").iterdir()] == ["00002-c.mp4"]


@pytest.mark.parametrize("change", ["gone", "written over", "of an earlier release"])
def test_clips_that_cannot_be_made_again_are_kept(run, tmp_path, change):
    words = "events", tmp_path / "card", "--clips"
    recording = record(tmp_path / "card/0001.mp4")
    assert run.status(*words) == run.status(*words) == 0
    assert not (run.out / EARLIER).exists()
    content = (run.out / "clips/00001-0001.mp4").read_bytes()
    if change == "of an earlier release":
        text = (run.out / "summary.json").read_text("utf-8")
        (run.out / "summary.json").write_text(text.replace("made_from", "other"), "utf-8")
    if change != "written over":
        shutil.rmtree(recording.parent)
    record(recording.with_stem("0001" if change == "written over" else "0002"), walks=False)
    assert run.status(*words) == run.status(*words) == 0
    [kept] = (run.out / EARLIER).iterdir()
    assert (kept / "clips/00001-0001.mp4").read_bytes() == content
    assert (own_summary(kept)["n_events"], own_summary(run.out)["n_events"]) == (1, 0)
    assert not (run.out / "clips").exists()


def test_each_recording_has_a_status_and_only_the_empty_one_is_sorted_as_such(run, tmp_path):
    folder = tmp_path / "night"
    record(folder / "empty.mp4", walks=False)
    record(folder / "short.mp4")
    write_video(folder / "long.mp4", staged(25, (RED, (44, 32), lambda t: (9 * t, 60)))[0], 5)
    dead = np.random.default_rng(0).normal(20, 3, (25, 180, 320, 1)).astype("u1").repeat(3, axis=3)
    for time, frame in enumerate(dead):
        cv2.putText(
            frame, f"10:00:0{time // 5}", (5, 15), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255,) * 3
        )
    write_video(folder / "dead.mp4", dead, 5)
    write_video(folder / "cut.mp4", staged(120)[0], 25)
    (folder / "cut.mp4").write_bytes((folder / "cut.mp4").read_bytes()[:-20_000])
    (folder / "=junk.mp4").write_text("no video")
    for _ in range(2):  # the second run must not take the copies for recordings
        assert run.status("events", folder, "--min-length", 3, "--sort-into", folder / "by") == 0
    assert {row["file"]: row["status"] for row in table_in(run.out / "recordings.csv")} == {
        "'=junk.mp4": "unreadable",
        "cut.mp4": "cut off",
        "dead.mp4": "blank",
        "empty.mp4": "empty",
        "long.mp4": "events",
        "short.mp4": "short events",
    }
    homes = {path.name: path.parent.name for path in folder.glob("by/*/*.mp4")}
    assert (homes.pop("empty.mp4"), homes.pop("long.mp4")) == ("empty", "events")
    assert list(homes.values()) == ["unsure"] * 4


def test_a_plain_ground_with_a_mover_is_not_blank(tmp_path):
    frames = np.full((40, 180, 320, 3), 200, np.uint8)
    for time in range(10, 25):
        frames[time, 80:104, 12 * time - 100 :][:, :30] = RED
    write_video(tmp_path / "arena.mp4", frames, 5)
    assert find_events(tmp_path / "arena.mp4").recordings[0].status == "events"
