"""Corrections to a saved model."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.data import astronaut

from tsc_vision import PhotoClusterer
from tsc_vision.cli import main
from tsc_vision.datasets import make_faces
from tsc_vision.io import InputError, load_model, save_model
from tsc_vision.io.store.models import read_stored
from tsc_vision.workflows import edit_people

NASTY = '=../<b>"Zoë" & Co'
V1 = Path(__file__).parents[1] / "io/stored/v1"


@pytest.fixture
def model(run, face_folder, tmp_path):
    run("faces", face_folder, "--save-model", tmp_path / "people.npz")
    return tmp_path / "people.npz"


@pytest.fixture
def people(model, capsys):
    """Runs the command, and returns what it printed: a list's rows, or an error."""

    def command(*words, status=0):
        assert main(["people", str(model), *map(str, words)]) == status
        printed = capsys.readouterr()
        return printed.err if status else [line.split("\t") for line in printed.out.splitlines()]

    return command


@pytest.fixture
def again(run, face_folder, model):
    def labels(*words):
        result = run("faces", face_folder, "--model", model, "--save-model", model, *words)
        return dict(zip(result.items, result.labels.tolist(), strict=True))

    return labels


def test_a_merge_lasts_and_new_faces_follow_it(people, again, face_folder):
    people("name", 2, "Ada")
    people("merge", 1, 2)
    assert people("list") == [["0", "", "14"], ["1", "Ada", "28"]]
    before = again()
    for index in range(42):
        Image.open(face_folder / f"{index}.png").rotate(1).save(face_folder / f"new{index}.png")
    after = again()
    assert all(after[name] == after[f"new{name}"] == label for name, label in before.items())


def test_a_moved_face_stays_where_it_was_put(people, again):
    other = (again()["0.png"] + 1) % 3
    people("move", "0.png", "--to", other)
    people("move", "1.png", "2.png", "--to", "new")
    people("move", "3.png", "--to", "none")
    for _ in range(2):
        labels = again()
        assert [labels[f"{index}.png"] for index in range(4)] == [other, 3, 3, -1]
    assert sum(int(row[2]) for row in people("list")) == 41


def test_a_name_stays_text_everywhere(people, run, face_folder, model, tmp_path):
    people("name", 0, NASTY)
    result = run("faces", face_folder, "--model", model, "--sort-into", tmp_path / "sorted")
    assert result.names == [NASTY if label == 0 else "" for label in result.labels]
    table = (run.out / "labels.csv").read_text("utf-8")
    assert table.startswith("item,label,confidence,name\n")
    assert "\"'=../" in table
    assert "&lt;b&gt;&#34;Zoë" in (run.out / "report.html").read_text("utf-8")
    folders = sorted(path.name for path in (tmp_path / "sorted").iterdir())
    assert folders == ["person-000 =..__b__Zoë_ & Co", "person-001", "person-002"]


def test_a_forgotten_label_is_not_used_again(people, again, model):
    people("name", 2, "Ada")
    people("forget", 2)
    assert len(read_stored(model).gallery.vectors) == 28
    assert b"Ada" not in model.read_bytes()
    assert set(again().values()) == {0, 1, 3}


def test_prune_lists_and_drops_but_not_for_an_unplugged_disk(people, face_folder, tmp_path):
    (face_folder / "5.png").unlink()
    for words, left in ((["--dry-run"], 42), ([], 41)):
        assert people("prune", *words) == [[str(face_folder / "5.png")]]
        assert sum(int(row[2]) for row in people("list")) == left
    face_folder.rename(tmp_path / "elsewhere")
    assert "unplugged" in people("prune", status=2)
    assert len(people("prune", "--force")) == 41
    assert people("list") == []


def test_a_mistake_is_named_and_changes_nothing(people, model, tmp_path):
    before = model.read_bytes()
    path = tmp_path / "c.json"
    assert "nobody has the label 9" in people("merge", 0, 1, 9, status=2)
    assert "no face named x.png" in people("move", "0.png", "x.png", "--to", 1, status=2)
    assert "one line of text" in people("name", 0, "a\nb", status=2)
    changes = [{"do": "name", "person": 0, "name": "Ada"}, {"do": "merge", "people": [0, 7]}]
    for identity, cause in (
        ("x", "another model"),
        (read_stored(model).gallery.identity, "label 7"),
    ):
        header = {"format": "tsc-vision-corrections", "version": 1, "model": identity}
        path.write_text(json.dumps(header | {"changes": changes}))
        assert cause in people("apply", path, status=2)
    assert model.read_bytes() == before


def test_a_full_disk_leaves_the_model_whole(people, model, monkeypatch):
    def fill(file, **_):
        file.write(b"PK")
        raise OSError(28, "No space left on device")

    before = model.read_bytes()
    monkeypatch.setattr(np, "savez", fill)
    assert "No space left" in people("name", 0, "Ada", status=2)
    assert model.read_bytes() == before
    assert not list(model.parent.glob(".tsc-vision-*"))


def test_two_commands_at_once_lose_nothing(people, model):
    words = [sys.executable, "-m", "tsc_vision", "people", model, "name", "1", "Bo"]
    with edit_people(model) as first:
        second = subprocess.Popen(words, stderr=subprocess.PIPE, text=True)
        assert "Waiting for another command" in second.stderr.readline()
        first.name(0, "Ada")
    second.communicate()
    assert [row[1] for row in people("list")] == ["Ada", "Bo", ""]


def test_a_version_1_model_can_be_named_and_merged_and_learns_its_items(
    people, model, run, tmp_path
):
    shutil.copy(V1 / "aligned.npz", model)
    people("name", 1, "Ada")
    people("merge", 0, 1)
    assert people("list") == [["0", "Ada", "20"]]
    for words in (["prune"], ["move", "0.png", "--to", "new"]):
        assert "--model and --save-model" in people(*words, status=2)
    (tmp_path / "old").mkdir()
    for index, image in enumerate(make_faces(2, 16)[0][:20]):
        Image.fromarray(image).save(tmp_path / f"old/{index}.png")
    run("faces", tmp_path / "old", "--model", model, "--save-model", model)
    people("move", "0.png", "--to", "new")
    assert people("list") == [["0", "Ada", "19"], ["2", "", "1"]]


@pytest.mark.parametrize("n_people", [8, 600], ids=["small", "large"])
def test_corrections_hold_for_embeddings_in_python(tmp_path, n_people):
    rng = np.random.default_rng(0)
    truth = np.tile(np.arange(n_people), 11)
    faces = rng.normal(size=(n_people, 128))[truth] + rng.normal(0, 0.55, (len(truth), 128))
    first = PhotoClusterer().fit(faces[n_people:])
    save_model(tmp_path / "m", first)
    with edit_people(tmp_path / "m") as edited:
        edited.merge(*first.labels_[:2])
        edited.move([2], to="none")
    batch = np.vstack([faces[:4], faces[n_people + 2]])
    labels = load_model(tmp_path / "m").partial_fit(batch).labels_
    assert labels[[0, 1, 3, 4]].tolist() == [*first.labels_[[0, 0, 3]], -1]
    with pytest.raises(InputError, match="no face number"), edit_people(tmp_path / "m") as edited:
        edited.move(10**6, to="new")


def test_one_of_several_faces_is_moved_and_forgotten_in_the_cache_too(run, tmp_path):
    pytest.importorskip("dlib")
    head = astronaut()[:256, 100:356]
    model = tmp_path / "m"
    cache = tmp_path / "cache"
    (tmp_path / "photos").mkdir()
    Image.fromarray(np.hstack([head, head[:, ::-1]])).save(tmp_path / "photos/two.png")
    Image.fromarray(head // 2).save(tmp_path / "photos/one.png")
    Image.fromarray(head * 0).save(tmp_path / "photos/nobody.png")
    run("faces", tmp_path / "photos", "--detect", "--cache", cache, "--save-model", model)
    with edit_people(model) as edited:
        with pytest.raises(ValueError, match="two.png has 2 faces; say which: two.png@"):
            edited.move("two.png", "new")
        edited.forget(edited.move("two.png@390,130", "new"))
    assert read_stored(model).gallery.origins["item"].tolist() == ["one.png", "two.png"]
    # The darker copy goes too: it is as alike as the forgotten face by another detector would be.
    assert [len(np.load(entry)["boxes"]) for entry in cache.rglob("*.npz")] == [0]


def test_excluded_marked_and_thumbnail_folders_are_not_read(run, face_folder):
    for name in (
        "thumbs/old/a.png",
        "@__thumb/a.png",
        "x.lrdata/a.png",
        "2020/raw/a.png",
        "a_small.png",
    ):
        (face_folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(face_folder / "0.png", face_folder / name)
    (face_folder / "thumbs/.nomedia").touch()
    result = run("faces", face_folder, "--exclude", "raw", "--exclude", "*_small.*", "--strict")
    assert len(result.items) == 42
