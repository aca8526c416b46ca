"""Finding a person, parting a mixed group, and knowing when one is mixed."""

import shutil

import numpy as np
import pytest
from PIL import Image

from training.face_sets import harmed
from tsc_vision import PhotoClusterer
from tsc_vision.cli import main
from tsc_vision.core.grouping import Grouping
from tsc_vision.faces.photos.detection import intervals_of
from tsc_vision.faces.photos.review import warnings_for_mixtures
from tsc_vision.io import load_model, read_image, save_model
from tsc_vision.io.video.encoding import write_video
from tsc_vision.metrics import clustering_error
from tsc_vision.pixels import as_rgb
from tsc_vision.workflows import edit_people, group_faces


def embeddings(n_people, each, seed=0):
    truth = np.repeat(range(n_people), each)
    centres = np.random.default_rng(0).normal(size=(n_people, 128))
    return centres[truth] + np.random.default_rng(seed + 1).normal(0, 0.4, (len(truth), 128)), truth


@pytest.mark.parametrize(("each", "count"), [(4, None), (10, None), (10, 3)])
def test_a_split_undoes_a_wrong_merge_and_lasts(tmp_path, each, count):
    rows, truth = embeddings(8, each)
    save_model(tmp_path / "m", PhotoClusterer().fit(rows))
    with edit_people(tmp_path / "m") as people:
        people.merge(0, *range(1, count or 2))
        people.name(0, "Ada")
    assert main(["people", str(tmp_path / "m"), "split", "0", *(["-k", "3"] if count else [])]) == 0
    with edit_people(tmp_path / "m") as people:
        assert [person.name for person in people.list()] == ["Ada"] + [""] * 7
    later = load_model(tmp_path / "m").partial_fit(embeddings(8, each, seed=1)[0]).labels_
    assert clustering_error(truth, later) == 0


def test_a_group_of_two_people_is_named_in_a_warning():
    rows, truth = embeddings(8, 10)
    sure = np.ones(len(truth))
    assert warnings_for_mixtures(rows, Grouping(truth, sure), None) == ()
    [warning] = warnings_for_mixtures(rows, Grouping(np.minimum(truth, 6), sure), None)
    assert "person 6 probably show several people" in warning


def test_a_burst_of_an_odd_shot_is_no_second_person():
    rows, truth = embeddings(8, 10)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    odd = 0.3 * rows[truth == 0][0] + np.roll(rows[truth == 1][0], 7)
    burst = odd + np.random.default_rng(0).normal(0, 0.002, (30, len(odd)))
    labels = np.append(truth, [0] * len(burst))
    grouping = Grouping(labels, np.ones(len(labels)))
    assert warnings_for_mixtures(np.vstack([rows, burst]), grouping, None) == ()


def test_sightings_become_intervals():
    sightings = np.array([(0, 0, 1), (0, 1, 2), (1, 1, 2), (2, 5, 6), (0, 6, 6.4)])
    assert intervals_of(sightings, np.array([3, -1, 3])) == {"3": [[0, 2], [5, 6.4]]}


@pytest.fixture(scope="module")
def portraits(data):
    pytest.importorskip("dlib")
    folders = (sorted(folder.glob("*.jpg")) for folder in sorted((data / "lfw-sample").iterdir()))
    return [own for own in folders if len(own) >= 9][:4]


def test_find_lists_a_persons_photos_or_says_that_they_are_not_known(
    run, portraits, tmp_path, capsys
):
    (album := tmp_path / "album").mkdir()
    for photo in (photo for own in portraits[:3] for photo in own[:5]):
        shutil.copy(photo, album)
    run("faces", album, "--detect", "--save-model", tmp_path / "m")
    before = (tmp_path / "m").read_bytes()
    assert main(["people", str(tmp_path / "m"), "find", str(portraits[1][6])]) == 0
    rows = [line.split("\t") for line in capsys.readouterr().out.splitlines()]
    assert {row[0] for row in rows} == {str(album / photo.name) for photo in portraits[1][:5]}
    assert [row[3] for row in rows] == sorted((row[3] for row in rows), reverse=True)
    assert main(["people", str(tmp_path / "m"), "find", str(portraits[3][0])]) == 0
    printed = capsys.readouterr()
    assert (printed.out, "is not known" in printed.err) == ("", True)
    assert (tmp_path / "m").read_bytes() == before


def test_a_tab_in_a_name_stays_within_its_cell(run, portraits, tmp_path, capsys):
    (album := tmp_path / "album").mkdir()
    for number, photo in enumerate(portraits[0][:4]):
        shutil.copy(photo, album / f"a\t{number}.jpg")
    run("faces", album, "--detect", "--save-model", tmp_path / "m")
    assert main(["people", str(tmp_path / "m"), "find", str(portraits[0][6])]) == 0
    assert [line.count("\t") for line in capsys.readouterr().out.splitlines()] == [3] * 4


def test_someone_who_leaves_and_comes_back_is_one_person_with_two_intervals(portraits, tmp_path):
    shots = [*portraits[0][:3], *portraits[1][:3], *portraits[0][3:5]]
    write_video(tmp_path / "a.mp4", [as_rgb(read_image(each)) for each in shots for _ in "ab"], 2)
    outcome = group_faces(tmp_path / "a.mp4", detect=True, cache=False)
    [video] = outcome.summary["videos"]
    assert video["seconds_between_frames"] == 0.5
    assert sorted(video["people"].values()) == [[[0, 3], [6, 7.5]], [[3, 6]]]
    outcome.save(tmp_path / "out")
    assert (tmp_path / "out/intervals.csv").read_text().split() == [
        "video,label,name,start,end",
        *["a.mp4,0,,0.0,3.0", "a.mp4,0,,6.0,7.5", "a.mp4,1,,3.0,6.0"],
    ]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("cover", ["mask", "sunglasses"])
def test_hidden_faces_join_their_person_or_nobody(portraits, tmp_path, cover):
    for person, own in enumerate(portraits):
        for number, photo in enumerate(own[:9]):
            pixels = as_rgb(read_image(photo)).copy()
            if number >= 6 and cover == "sunglasses":
                pixels = harmed(pixels, cover, np.random.default_rng(number))
            elif number >= 6:
                pixels[126:185, 82:168] = (150, 195, 220)
            Image.fromarray(pixels).save(tmp_path / f"{person}{number}.png")
    outcome = group_faces(tmp_path, detect=True, cache=False)
    is_central = np.abs(outcome.boxes[:, :2] + outcome.boxes[:, 2:] / 2 - 125).max(axis=1) < 40
    people = np.array([int(item[0]) for item in outcome.items])
    grouped = is_central & (outcome.labels >= 0)
    assert grouped.sum() >= 24
    assert clustering_error(people[grouped], outcome.labels[grouped]) == 0
