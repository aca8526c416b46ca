"""Who is who over a whole recording, with and without a count."""

import csv
import warnings
from types import SimpleNamespace

import cv2
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import center_of_mass, label

from benchmarks.arena import LENGTH, SIZE, centres_found, filmed, n_crossings, walks
from benchmarks.video_scores import idf1_of_centres
from tests.video.scenes import BLUE, RED, staged
from tsc_vision import MotionStream
from tsc_vision.core.grouping import CountConstraint
from tsc_vision.core.selection.constrained import Episodes, group_episodes
from tsc_vision.io import read_tracks
from tsc_vision.metrics import clustering_error
from tsc_vision.video.identities.grouping import Evidence
from tsc_vision.video.identities.places import Places
from tsc_vision.video.identities.recording import Recording
from tsc_vision.video.identities.tracklets import Sightings
from tsc_vision.video.objects.detections import Detections, region_boxes
from tsc_vision.workflows import segment_motion

AWAY = (500, 0)


def error_of(outcome, truth):
    images = np.array(list(outcome.label_images()))
    both = (images > 0) & (truth > 0)
    return clustering_error(truth[both], images[both])


def passing(row, start):
    """It crosses in 20 frames from the frame `start`, and again 80 frames later."""
    return lambda t: (20 + 9 * ((t - start) % 80), row) if 0 <= (t - start) % 80 < 20 else AWAY


def test_movers_that_look_different_keep_their_labels_when_they_come_back():
    frames, truth = staged(104, (RED, (30, 24), passing(40, 0)), (BLUE, (30, 24), passing(110, 2)))
    outcome = segment_motion(frames, tracks=False)
    assert outcome.summary["n_objects"] == 2
    assert error_of(outcome, truth) == 0


def test_a_stream_gives_those_who_come_back_their_labels_again():
    frames, _ = staged(100, (RED, (30, 24), passing(40, 0)), (BLUE, (30, 24), passing(110, 2)))
    stream = MotionStream()
    images = [stream.push(frame).objects.label_image for frame in frames]
    before, after = (images[time][[52, 122], [197, 179]].tolist() for time in (18, 98))
    assert before == after
    assert len({0, *before}) == 3


def test_look_alikes_on_a_road_get_labels_of_their_own():
    frames, _ = staged(104, (RED, (30, 24), passing(40, 0)), (RED, (30, 24), passing(110, 2)))
    frames[:, 110:134] = np.roll(frames[:, 40:64], 2, axis=0)
    assert segment_motion(frames, tracks=False).summary["n_objects"] == 4


@pytest.mark.parametrize(("other", "n_objects"), [(BLUE, 2), (RED, 4)])
def test_boxes_that_come_back_keep_their_labels_unless_they_look_alike(other, n_objects):
    paths = passing(40, 0), passing(110, 2)
    frames, _ = staged(104, (RED, (30, 24), paths[0]), (other, (30, 24), paths[1]))
    if other == RED:
        frames[:, 110:134] = np.roll(frames[:, 40:64], 2, axis=0)
    corners = [[path(time) for path in paths if path(time) != AWAY] for time in range(104)]
    boxes = [SimpleNamespace(xyxy=[(x, y, x + 30, y + 24) for x, y in own]) for own in corners]
    outcome = segment_motion(frames, detections=boxes, tracks=False)
    assert np.unique(outcome.detections["label"]).tolist() == list(range(1, n_objects + 1))
    assert len(set(outcome.objects[["label", "y"]].tolist())) == n_objects
    assert not outcome.objects["filled"].any()


def arena(*paths, growth=1):
    """Dark discs on a plain floor, and their centres by frame."""
    frames = np.full((len(paths[0]), 180, 320, 3), 190, np.uint8)
    centres = np.rint(paths).astype(int).swapaxes(0, 1)
    for frame, places in zip(frames, centres.tolist(), strict=True):
        for number, place in enumerate(places):
            cv2.circle(frame, place, 7 + growth * number, (40, 40, 40), -1)
    return frames, centres


def meeting():
    """Two meet in the middle, go on side by side in one blob, and part again."""
    times = np.arange(50)
    gaps = np.maximum(5 * np.abs(times - 25) - 30, 6)
    return arena(*(np.c_[40 + 5 * times, 90 + side * gaps * 0.7] for side in (-1, 1)))


def test_a_count_gives_each_mover_a_place_in_every_frame_even_in_a_shared_blob():
    frames, centres = meeting()
    objects = segment_motion(frames, 3).objects
    assert len(objects) == 2 * len(frames)
    found = np.c_[objects["centre_x"], objects["centre_y"]].reshape(-1, 2, 2)
    order = np.argsort(found[0, :, 1])
    assert np.mean(np.linalg.norm(found[:, order] - centres, axis=2) < 6) > 0.95


def places_of(*paths):
    """Each disc's centres, after `Places` has completed images in which touching ones are one."""
    frames, centres = arena(*paths, growth=0)
    images = np.array([label(each[..., 0] < 100)[0] for each in frames])
    rows = []
    for frame, (image, places) in enumerate(zip(images, centres, strict=True)):
        blobs, firsts = np.unique(image[places[:, 1], places[:, 0]], return_index=True)
        image[:] = np.append(0, firsts + 1)[np.searchsorted(blobs, image, "right")]
        for own, box in zip(*region_boxes(image), strict=True):
            rows.append((frame, 0, own, box, np.sum(image == own), [0]))
    seen = Sightings(*map(np.array, zip(*rows, strict=True)))
    complete = Places(seen, seen.track, (320, 180), least_seen=1)
    for frame, image in enumerate(images):
        complete(frame, image)
    found = [center_of_mass(image > 0, image, range(1, len(paths) + 1)) for image in images]
    return np.array(found)[..., ::-1], centres


@pytest.mark.parametrize("side", [-1, 1])
def test_two_that_start_in_one_blob_are_parted_as_they_later_lie(side):
    times = np.arange(30)
    gaps = np.maximum(4 * times - 30, 12)
    found, centres = places_of(
        *(np.c_[60 + 5 * times + n * side * gaps, 90 + 0 * times] for n in (0, 1))
    )
    assert np.linalg.norm(found - centres, axis=2).max() < 3


def test_one_that_is_wholly_hidden_has_a_place():
    times = np.arange(21)
    found, centres = places_of(
        np.c_[160 + 0 * times, 90 + 0 * times], np.c_[10 + 15 * times, 90 + 0 * times]
    )
    assert np.linalg.norm(found - centres, axis=2).max() < 3


@pytest.mark.parametrize(
    ("bounds", "n_objects", "message"),
    [
        ({"n_clusters": 6}, 2, "only 2 movers and the background were found, not 6"),
        ({"n_clusters": 2}, 1, "2 movers can be seen at once.*includes the background"),
        ({"max_clusters": 2}, 1, "2 movers can be seen at once"),
        ({"min_clusters": 4}, 2, "only 2 movers"),
    ],
)
def test_a_count_that_does_not_fit_says_so(bounds, n_objects, message):
    times = np.arange(12)
    frames, _ = arena(
        np.c_[40 + 5 * times, 50 + 0 * times], np.c_[250 - 5 * times, 130 + 0 * times]
    )
    with warnings.catch_warnings(action="ignore"):
        summary = segment_motion(frames, **bounds).summary
    assert summary["n_objects"] == n_objects
    assert pd.Series(summary["warnings"]).str.contains(message).any()


def test_each_individual_has_its_path_and_its_columns_for_deeplabcut(tmp_path):
    times = np.arange(25)
    frames, centres = arena(
        np.c_[40 + 4 * times, 50 + 0 * times], np.c_[250 - 2 * times, 130 + 0 * times]
    )
    segment_motion(frames, export="dlc").save(tmp_path)
    with (tmp_path / "individuals.csv").open(encoding="utf-8-sig") as file:
        rows = [list(map(float, row.values())) for row in csv.DictReader(file)]
    np.testing.assert_allclose(
        rows, [[1, 0, 0.96, 1, 96, 100, 1], [2, 0, 0.96, 1, 48, 50, 1]], rtol=0.06
    )
    tracks = read_tracks(tmp_path / "dlc.csv", min_likelihood=0)
    np.testing.assert_allclose(tracks.to_array(), centres.swapaxes(0, 1), atol=1.5)


def test_look_alikes_that_share_a_blob_may_have_swapped(tmp_path):
    times = np.arange(50)
    gaps = np.maximum(5 * np.abs(times - 25) - 40, 0)
    paths = [np.c_[160 + 40 * np.sin(times / 4), 70 + side * 0.6 * gaps] for side in (-1, 1)]
    frames, _ = arena(*paths, np.c_[40 + 2 * times, 160 + 0 * times], growth=0)
    with pytest.warns(UserWarning, match=r"may have swapped: \d and \d at 0:01"):
        outcome = segment_motion(frames, 4)
    [swap] = outcome.summary["swaps"]
    outcome.save(tmp_path)
    sureness = pd.read_csv(tmp_path / "individuals.csv", index_col="label")["sureness"]
    assert (sureness[list(swap["labels"])] < 0.9).all()
    assert sureness.max() == 1
    assert (tmp_path / "report.html").read_text().count("may have swapped at 0:01") == 2


@pytest.mark.filterwarnings("ignore:labels may have swapped")
def test_animals_that_differ_slightly_keep_their_labels_through_crossings_without_a_count():
    rng = np.random.default_rng(1)
    poses = walks(rng, 240)
    assert n_crossings(poses[..., :2]) >= 5
    found = centres_found(list(filmed(rng, poses)), None)
    assert idf1_of_centres(found, poses[..., :2], LENGTH / 2) > 0.95


def recorded(n_frames, *boxes, cut=None, hidden=slice(0)):
    """The label images of tracks with these boxes, each of which lasts from `start` to `stop`."""
    images = np.zeros((n_frames, 64, 128), np.int32)
    for track, (start, stop, x, y, width, height) in enumerate(boxes, 1):
        images[start:stop, y : y + height, x : x + width] = track
    images[hidden] = 0
    recording = Recording()
    for time, image in enumerate(images):
        seen = SimpleNamespace(time=time, logits=image, detail=np.zeros((64, 128, 3), np.uint8))
        seen.detections, seen.labels = Detections.of_regions(image), np.setdiff1d(image, 0)
        seen.follows = time not in (0, cut)
        recording.add(seen)
    return np.array(list(recording.identified(images, CountConstraint(), still=True)))


def test_a_brief_piece_on_a_body_joins_it_but_a_companion_and_a_passer_do_not():
    body, companion = (0, 40, 10, 10, 30, 40), (0, 40, 40, 10, 20, 40)
    piece, passer = (10, 16, 4, 20, 6, 8), (10, 16, 100, 20, 6, 8)
    image = recorded(40, body, companion, piece, passer)[12]
    assert image[24, [20, 50, 6, 102]].tolist() == [1, 2, 1, 3]


@pytest.mark.parametrize(("cut", "count"), [(None, 1), (20, 2)])
def test_a_new_track_in_the_same_place_is_the_only_animal_unless_a_cut_parts_them(cut, count):
    assert recorded(40, (0, 20, 50, 20, 9, 9), (20, 40, 52, 20, 9, 9), cut=cut).max() == count


def test_a_blank_frame_that_a_track_outlasts_leaves_the_arena_closed():
    boxes = (0, 20, 50, 20, 9, 9), (24, 60, 59, 20, 9, 9)
    assert recorded(60, *boxes, cut=10, hidden=10).max() == 1


def swapped_at_contacts(seed, n_frames=1500, count=5):
    """Sightings of animals that look plainly different, and their truth. Some tracks swap."""
    rng = np.random.default_rng(seed)
    places = walks(rng, n_frames, count)[..., :2]
    is_near = np.linalg.norm(places[:, None] - places[:, :, None], axis=3) < LENGTH
    tracks = np.tile(np.arange(1, count + 1), (n_frames, 1))
    for frame, one, other in np.argwhere(np.triu(is_near[1:] & ~is_near[:-1], 1))[::3]:
        tracks[frame + 1 :, [one, other]] = tracks[frame + 1 :, [other, one]]
    frames, truth = np.nonzero(is_near.sum(axis=2) == 1)
    boxes = np.c_[places[frames, truth] - 8, np.full((len(frames), 2), 16)]
    descriptors = rng.normal(0, 0.5, (count, 20))[truth] + rng.normal(size=(len(frames), 20))
    areas = np.full(len(frames), 200.0)
    return Sightings(frames, 0 * frames, tracks[frames, truth], boxes, areas, descriptors), truth


@pytest.mark.parametrize("seed", range(3))
def test_the_appearance_undoes_the_trackers_swaps_with_and_without_a_count(seed):
    seen, truth = swapped_at_contacts(seed)
    evidence = Evidence(seen, SIZE.prod())
    assert clustering_error(truth, seen.track) > 0.4
    assert clustering_error(truth, evidence.under_a_count(5)) < 0.02
    assert clustering_error(truth, evidence.coming_and_going()) < 0.05


def test_one_who_is_half_out_of_the_picture_and_looks_unlike_itself_keeps_its_label():
    frames, tracks = np.divmod(np.arange(120), 2)
    is_cut = (tracks == 0) & (frames >= 45)
    boxes = np.c_[3.0 * frames, 100 * tracks, np.where(is_cut, 10, 20), np.full(120, 20)]
    descriptors = np.random.default_rng(0).normal((10 * tracks - 20 * is_cut)[:, None], 1, (120, 8))
    areas = 20 * boxes[:, 2] * (1 + 0.4 * tracks * (frames // 10 % 2))  # the other one flaps
    seen = Sightings(frames, 0 * frames, tracks + 1, boxes, areas, descriptors)
    assert clustering_error(tracks, Evidence(seen, SIZE.prod()).coming_and_going()) == 0


def test_a_crowd_that_is_larger_than_the_memory_of_the_search_keeps_its_labels():
    boxes = [(0, 12, x, y, 4, 4) for x in range(0, 120, 8) for y in range(0, 60, 10)]
    gone = [(0, 3, 124, 0, 4, 4)]
    assert recorded(40, *gone, *boxes, hidden=6).max() == len(boxes) + 1


def test_steady_traffic_is_no_closed_arena():
    cars = [
        (RED, (30, 24), lambda t, n=n: (9 * (t - 14 * n), 80) if 0 <= t - 14 * n < 28 else AWAY)
        for n in range(-1, 5)
    ]
    assert segment_motion(staged(70, *cars)[0], tracks=False).summary["n_objects"] == 6


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(1, 10)), min_size=1, max_size=15),
    st.none() | st.integers(1, 4),
)
def test_no_group_is_in_two_places_at_once_and_the_count_holds(spans, count):
    starts, lengths = np.array(sorted(spans)).T
    worth = np.random.default_rng(0).normal(0, 3, (len(spans),) * 2)
    nothing = np.zeros((len(spans), 0))
    left_out = np.full(len(spans), -100)
    episodes = Episodes(
        starts, starts + lengths, nothing, lambda last, _, item: worth[last, item], 0, left_out
    )
    groups = group_episodes(episodes, count)
    present = (np.arange(40)[:, None] >= starts) & (np.arange(40)[:, None] < starts + lengths)
    assert groups.max() < (count or len(spans))
    assert all(
        present[:, groups == group].sum(axis=1).max() == 1 for group in range(groups.max() + 1)
    )
    assert (groups >= 0).all() == (present.sum(axis=1).max() <= (count or len(spans)))
