"""When something moves in long recordings."""

import csv
import shutil
from itertools import pairwise
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from PIL import Image

from tests.video.scenes import BLUE, GROUND, HEIGHT, RED, WIDTH, texture
from tsc_vision.io import read_frames
from tsc_vision.io.store.events import PROGRESS
from tsc_vision.io.video.encoding import write_video
from tsc_vision.times import clock, seconds_in
from tsc_vision.video.changes import ChangeDetector
from tsc_vision.video.cues.picture import work_size
from tsc_vision.video.events import EVENTS, events_in
from tsc_vision.video.frames import at_rate
from tsc_vision.video.objects.detections import Detections
from tsc_vision.video.segmenter import VideoSegmenter
from tsc_vision.video.visits import with_visitors
from tsc_vision.workflows import find_events, segment_motion
from tsc_vision.workflows.events import job, scanning

RATE = 10
SPANS = [(2, 4), (13, 15.5)]


def recording():
    """A large mover, then a cloud, then a small and slow mover lower down."""
    rng = np.random.default_rng(0)
    scenery = texture(rng, HEIGHT, WIDTH, GROUND)
    movers = [(texture(rng, 30, 44, RED, 14), 30, 80), (texture(rng, 14, 9, BLUE, 14), 130, 8)]
    for now in np.arange(18 * RATE) / RATE:
        frame = scenery * (1 - 0.35 * np.exp(-((now - 8) ** 2)))
        for (sprite, top, speed), (start, end) in zip(movers, SPANS, strict=True):
            if start <= now < end:
                left = round(20 + speed * (now - start))
                frame[top : top + len(sprite), left : left + sprite.shape[1]] = sprite
        yield np.clip(frame + rng.normal(0, 1.5, frame.shape[:2])[..., None], 0, 255).astype("u1")


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("recordings") / "=door #1.mp4"
    write_video(path, recording(), RATE)
    return path


def spans_of(outcome):
    return [(each.start, each.end) for each in outcome.events]


def test_both_movers_are_events_with_clips_and_the_cloud_is_none(run, clip):
    assert run.status("events", clip.parent, "--clips", "--padding", 0.5) == 0
    with (run.out / "events.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    np.testing.assert_allclose(
        [(float(r["start"]), float(r["end"])) for r in rows], SPANS, atol=0.4
    )
    assert {(row["file"], row["objects"]) for row in rows} == {("'=door #1.mp4", "1")}
    frames = list(read_frames(run.out / rows[0]["clip"]))
    assert (len(frames), frames[0].shape) == (pytest.approx(30, abs=4), (HEIGHT, WIDTH, 3))
    assert not (run.out / PROGRESS).exists()


def test_ignored_pixels_and_short_events_are_left_out(clip, tmp_path):
    Image.fromarray(np.indices((HEIGHT, WIDTH))[0] < 100).save(tmp_path / "top.png")
    np.testing.assert_allclose(
        spans_of(find_events(clip, ignore=tmp_path / "top.png")), SPANS[1:], atol=0.4
    )
    assert find_events(clip, ignore=tmp_path / "top.png", min_length=4).events == []


def test_a_stopped_run_goes_on_and_an_event_may_cross_parts(run, clip, monkeypatch):
    monkeypatch.setattr(scanning, "PART_SECONDS", 7)
    scanned = []

    def stopping(scanner, parts, client):
        for part in parts:
            scanned.append(part.start)
            if len(scanned) == 2:
                raise KeyboardInterrupt
            yield scanner(part)

    monkeypatch.setattr(job, "in_processes", stopping)
    assert run.status("events", clip) == 130
    assert not (run.out / "events.csv").exists()
    assert run.status("events", clip) == 0
    assert scanned == [0, 7, 7, 14]
    found = np.loadtxt(
        run.out / "events.csv", delimiter=",", skiprows=1, usecols=(1, 2), comments=None
    )
    np.testing.assert_allclose(found, SPANS, atol=0.4)


def test_damaged_files_give_what_can_be_read_and_the_others_go_on(run, clip, tmp_path):
    (folder := tmp_path / "night").mkdir()
    content = clip.read_bytes()
    (folder / "cut.mp4").write_bytes(content[: len(content) // 3])
    (folder / "junk.mp4").write_bytes(b"\1" * 5000)
    (folder / "notes.txt").write_text("no video")
    with pytest.warns(UserWarning, match="cut short|does not decode"):
        outcome = find_events(folder)
    np.testing.assert_allclose(spans_of(outcome), SPANS[:1], atol=0.4)
    assert [each["item"] for each in outcome.summary["skipped"]] == ["junk.mp4", "notes.txt"]
    assert any("cut.mp4 ends after" in each for each in outcome.summary["warnings"])
    assert "junk.mp4: it does not decode" in run.refusal("events", folder / "junk.mp4")
    assert "junk.mp4" in run.refusal("events", folder, "--strict")


def test_frames_that_cannot_be_judged_give_a_warning(tmp_path):
    rng = np.random.default_rng(0)
    frames = np.clip([texture(rng, 90, 120, GROUND) for _ in range(20)], 0, 255).astype(np.uint8)
    write_video(tmp_path / "slides.mp4", frames, 5)
    with pytest.warns(UserWarning, match="slides.mp4: .* events in them are missed"):
        assert not find_events(tmp_path).events


SCENERY = texture(np.random.default_rng(0), HEIGHT, WIDTH, GROUND)
ROWS, COLUMNS = np.indices((HEIGHT, WIDTH), np.float32)


def events_of(images):
    """Five images make a second."""
    scaled = (cv2.resize(each, work_size(WIDTH, HEIGHT)) for each in images)
    return list(events_in(at_rate(scaled, 5), None, pytest.fail))


def with_clock(number):
    frame = SCENERY.astype("u1")
    for shade, thickness in ((0, 4), (255, 2)):
        cv2.putText(frame, f"12:00:{number // 5 % 60:02}", (8, 30), 0, 0.6, (shade,) * 3, thickness)
    return frame


def with_leaves(number):
    sway = 3 * np.sin(ROWS / 9 + 1.7 * number, dtype=np.float32) * (ROWS < 70)
    return cv2.remap(SCENERY, COLUMNS + sway, ROWS, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)


def with_shadows(number):
    return SCENERY * (0.8 + 0.2 * np.sin(COLUMNS / 30 + number / 6))[..., None]


def shaking(number):
    across, down = np.random.default_rng(number).uniform(-4, 4, 2).astype(np.float32)
    return cv2.remap(
        SCENERY, COLUMNS + across, ROWS + down, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT
    )


@pytest.mark.parametrize("scene", [with_clock, with_leaves, with_shadows, shaking])
def test_the_cheap_pass_learns_a_restless_scene_and_still_notes_a_small_mover(monkeypatch, scene):
    def frames():
        for number in range(300):
            frame = scene(number).clip(0, 255).astype("u1")
            if 280 <= number < 290:
                frame[120:128, number - 200 : number - 194] = RED
            yield frame

    judged = []

    def note(self, stretch):
        judged.extend(round(5 * frame.time) for frame in stretch)
        return []

    monkeypatch.setattr(VideoSegmenter, "segmented", note)
    events_of(frames())
    assert np.isin(range(75, 275), judged).mean() < 0.25
    assert np.isin(range(280, 290), judged).all()


@pytest.mark.parametrize("gain", [0.6, 1.5])
def test_the_cheap_pass_sees_through_a_cloud_on_a_scene_of_strong_contrast(gain):
    squares = np.where((ROWS // 20 + COLUMNS // 20) % 2, 160, 10)[..., None].repeat(3, axis=2)
    frame = cv2.resize(squares.astype("u1"), work_size(WIDTH, HEIGHT))
    detector = ChangeDetector(None)
    detector(frame)
    assert not detector((gain * frame).round().astype("u1")).any()


def with_mover(lefts, noise=0):
    """A frame for each of the mover's left edges. None leaves the scene empty."""
    rng = np.random.default_rng(1)
    sprite = texture(rng, 30, 40, RED, 14)
    for left in lefts:
        frame = SCENERY.copy()
        if left is not None:
            frame[80:110, left : left + 40] = sprite
        yield (frame + rng.normal(0, noise, (HEIGHT, WIDTH, 1))).clip(0, 255).astype("u1")


def test_a_mover_that_stays_in_place_does_not_become_usual():
    swaying = [100 + round(6 * np.sin(0.9 * number)) for number in range(10, 120)]
    found = events_of(with_mover([None] * 10 + swaying + [None] * 10))
    np.testing.assert_allclose([found[0].start, found[-1].end], [2, 24], atol=0.6)
    assert all(later.start - earlier.end < EVENTS.pause for earlier, later in pairwise(found))


def test_an_event_ends_when_its_mover_parks_in_a_noisy_picture():
    parking = [20 + 6 * min(step, 15) for step in range(50)]
    [event] = events_of(with_mover([None] * 10 + parking, noise=3))
    np.testing.assert_allclose([event.start, event.end], [2, 5], atol=0.4)


def test_files_are_spread_over_a_dask_cluster(clip, tmp_path):
    distributed = pytest.importorskip("distributed")
    shutil.copy(clip, tmp_path / "a.mp4")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        outcome = find_events(tmp_path, scheduler=cluster.scheduler_address)
    np.testing.assert_allclose(spans_of(outcome), SPANS, atol=0.4)


def test_an_event_can_be_segmented_by_its_times_without_tracks(run, clip):
    result = run("motion", clip, "--start", "13.5s", "--end", "0:14.5", "--no-tracks")
    rows = np.loadtxt(run.out / "objects.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows[:, :2], np.c_[135:145, 13.5:14.45:0.1], atol=1e-3)
    assert result.items == []
    by_number = segment_motion(clip, start=135, end=145, tracks=False).objects
    np.testing.assert_array_equal(by_number["area"], rows[:, 7])
    assert "ends at 0:17.9, before 1:00" in run.refusal("motion", clip, "--start", "1:00")


@pytest.mark.parametrize("seconds", [0, 59.9, 90.5, 3600, 7290.5])
def test_a_printed_time_can_be_typed(seconds):
    assert seconds_in(clock(seconds)) == pytest.approx(seconds)


def sightings(logit, n_new, side, change=(0, 0, 0, 0)):
    """Its box makes one `change` early on. The cheap pass marks it in its first `n_new` frames."""
    logits = np.full((HEIGHT, WIDTH), 0.5)
    logits[58:62, 108:112] = logit
    for number in range(60):
        box = np.add([100, 50, side, side], np.multiply(change, number > 2))
        found = Detections.of_boxes(box, (WIDTH, HEIGHT))
        changed = np.zeros((HEIGHT // 2, WIDTH // 2), bool)
        changed[:5, :5] = True
        changed[25:35, 50] = number < n_new
        seen = SimpleNamespace(
            detections=found, evidence=np.array([[0.7, 1]]), logits=logits, labels=np.array([1])
        )
        yield seen, changed


@pytest.mark.parametrize(
    ("logit", "n_new", "side", "counts"),
    [(2, 60, 30, False), (7, 0, 30, False), (7, 60, 14, False), (7, 5, 30, True)],
    ids=[
        "a doubtful one",
        "a branch that is always there",
        "a digit",
        "an animal that comes and stays",
    ],
)
def test_an_object_counts_if_it_is_sure_and_new(logit, n_new, side, counts):
    assert [mask[0] for _, mask in with_visitors(sightings(logit, n_new, side))] == [counts] * 60


@pytest.mark.parametrize(
    ("change", "counts"),
    [((7, 0, 0, 0), True), ((0, 7, 0, 0), True), ((-30, 0, 30, 0), False), ((2, 0, 0, 0), False)],
    ids=["a step aside", "a step down", "more digits change", "a twig"],
)
def test_a_small_object_counts_if_its_whole_box_moves(change, counts):
    assert [mask[0] for _, mask in with_visitors(sightings(7, 60, 14, change))] == [counts] * 60
