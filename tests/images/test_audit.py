"""Verified duplicates, and the audit of a labelled set."""

import csv
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps
from skimage import data as samples

from benchmarks.audit import ALTERATIONS, our_findings, spoiled
from tsc_vision.images.audit import audit
from tsc_vision.images.duplicates import duplicate_pairs, small_gray
from tsc_vision.io import Limits
from tsc_vision.io.images.folders import Source, list_images
from tsc_vision.pixels import as_rgb, on_plain_ground
from tsc_vision.workflows import group_images
from tsc_vision.workflows.images.audit import Labelling, labelling_of


def confirmed(pictures):
    """The pairs that the pixels confirm, if the embeddings propose them all."""
    embeddings = 1 + np.random.default_rng(0).normal(0, 0.05, (len(pictures), 8))
    return list(duplicate_pairs(embeddings, [small_gray(as_rgb(each)) for each in pictures]))


@pytest.mark.parametrize(
    "alter", [*ALTERATIONS, lambda p: ImageOps.mirror(ALTERATIONS[3](p)).convert("L")]
)
def test_an_altered_copy_is_a_duplicate(alter):
    cat = Image.fromarray(samples.chelsea())
    assert confirmed([cat, samples.coffee(), alter(cat)]) == [(0, 2)]


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_a_turned_copy_is_a_duplicate_even_if_the_network_sees_no_likeness(turns):
    pictures = [samples.chelsea(), samples.coffee(), np.rot90(samples.chelsea()[::2, ::2], turns)]
    grays = [small_gray(np.ascontiguousarray(each)) for each in pictures]
    assert list(duplicate_pairs(np.eye(3), grays)) == [(0, 2)]


def test_different_things_before_one_backdrop_are_no_duplicates_but_a_logo_does_no_harm():
    backdrop = cv2.resize(samples.coffee(), (300, 240))
    scenes = np.array([backdrop] * 4)
    for scene, thing in zip(scenes, (samples.chelsea(), samples.astronaut()), strict=False):
        scene[120:200, 90:190] = cv2.resize(thing, (100, 80))
    cv2.putText(scenes[3], "(c)", (255, 228), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (255,) * 3, 2)
    assert confirmed(scenes) == [(2, 3)]


def test_pages_with_different_text_are_no_duplicates():
    rng = np.random.default_rng(0)
    pages = np.full((4, 420, 300), 245, np.uint8)
    for page in pages:
        for top in range(40, 390, 12):
            text = "".join(rng.choice(list("etaoinshr  "), 60))
            cv2.putText(page[:, :270], text, (30, top), cv2.FONT_HERSHEY_SIMPLEX, 0.35, 20)
    assert confirmed([*pages, cv2.resize(pages[0], (200, 280))]) == [(0, 4)]


@pytest.mark.parametrize(("ink", "ground"), [(0, 255), (255, 0)])
def test_a_drawing_on_a_transparent_ground_stays_visible(ink, ground):
    drawing = np.full((9, 9, 4), ink, np.uint8)
    drawing[..., 3] = 255 * np.eye(9)
    assert on_plain_ground(Image.fromarray(drawing))[0, :2, 0].tolist() == [ink, ground]


def test_each_kind_of_fault_is_found_and_copies_do_not_vouch_for_each_other():
    rng = np.random.default_rng(0)
    kinds = np.arange(60) % 3
    rows = np.eye(40)[kinds] + rng.normal(0, 0.06, (60, 40))
    rows[57] = np.eye(40)[30]
    rows[[3, 6]] = rows[0]
    labels = np.array(["cat", "dog", "hen"])[kinds]
    labels[[0, 3, 6]] = "hen"
    splits = (np.arange(60) == 0).astype(int)
    findings = audit(rows, {(0, 3): 0.9, (3, 6): 0.8}, labels.tolist(), splits)
    assert {(each.picture, each.kind, each.likely) for each in findings} == {
        *((picture, "label", "cat") for picture in (0, 3, 6)),
        (0, "leak", ""),
        (6, "duplicate", ""),
        (57, "outlier", ""),
    }
    assert (np.diff([each.score for each in findings]) <= 0).all()


@pytest.mark.parametrize(
    ("wrong", "split", "action"),
    [
        (0, 0, "delete the copy in train/hen"),
        (3, 0, "delete the copy in train/hen"),
        (3, 1, "delete the copy in val/hen"),
        (0, 1, "delete the copy in val/cat, and move the other to train/cat"),
    ],
)
def test_one_picture_under_two_labels_is_one_finding(wrong, split, action):
    kinds = np.arange(60) % 3
    rows = np.eye(40)[kinds] + np.random.default_rng(0).normal(0, 0.06, (60, 40))
    rows[3] = rows[0]
    labels = np.array(["cat", "dog", "hen"])[kinds]
    labels[wrong] = "hen"
    taken = Labelling(labels.tolist(), split * (np.arange(60) == 3), ["train", "val"])
    [finding] = audit(rows, {(0, 3): 0.9}, taken.labels, taken.splits)
    assert taken.action(finding) == action


@pytest.mark.parametrize(
    ("roots", "splits"),
    [(["/s/val", "/s/train", "/s/train"], [1, 0, 0]), (["/s"] * 3, [1, 0, 0])],
    ids=["two folders", "their parent"],
)
def test_labels_and_splits_come_from_the_folders(roots, splits):
    paths = ["/s/val/cat/1.jpg", "/s/train/cat/old/2.jpg", "/s/train/dog/3.jpg"]
    sources = [
        Source("", Path(path), root=Path(root)) for path, root in zip(paths, roots, strict=True)
    ]
    taken = labelling_of(sources)
    assert (taken.labels, taken.splits.tolist()) == (["cat", "cat", "dog"], splits)


def taken_from(root, *names):
    return labelling_of([Source(name, Path(root, name), root=Path(root)) for name in names])


def test_loose_pictures_and_an_unlabelled_split_change_nothing_else():
    names = (
        "a.jpg",
        "test/b.jpg",
        "train/c.jpg",
        "train/cat/d.jpg",
        "train/dog/e.jpg",
        "val/cat/f.jpg",
    )
    taken = taken_from("/s", *names)
    assert taken.labels == ["", "", "", "cat", "dog", "cat"]
    assert taken.splits.tolist() == [2, 3, 0, 0, 0, 1]
    assert taken.summary()["s/train"] == {"": 1, "cat": 1, "dog": 1}


def test_a_layout_with_two_readings_is_refused_with_both():
    names = "cat/day1/a.jpg", "dog/day1/b.jpg"
    with pytest.raises(ValueError, match="cat is a split and day1 a label, or cat is a label"):
        taken_from("/s", *names)
    assert taken_from("/train", *names).labels == ["cat", "dog"]


def test_a_picture_without_a_label_may_leak_but_is_never_wrong():
    kinds = np.arange(60) % 3
    rows = np.eye(40)[kinds] + np.random.default_rng(0).normal(0, 0.06, (60, 40))
    is_test = np.arange(60) >= 18
    labels = np.where(is_test, "", np.array(["cat", "dog", "hen"])[kinds]).tolist()
    findings = audit(rows, {(0, 57): 0.9}, labels, is_test.astype(int))
    assert [(each.picture, each.kind) for each in findings] == [(57, "leak")]


def test_a_linked_folder_is_listed_under_both_names_only_for_an_audit(tmp_path):
    (tmp_path / "train/cat").mkdir(parents=True)
    Image.new("L", (9, 9)).save(tmp_path / "train/cat/a.png")
    (tmp_path / "val").symlink_to("train")
    (tmp_path / "train/cat/loop").symlink_to("..")
    for again, wanted in (False, ["train"]), (True, ["train", "val"]):
        listed = list_images([tmp_path], Limits(), again=again).sources
        assert [each.name for each in listed] == [f"{split}/cat/a.png" for split in wanted]


def test_folders_without_labels_get_the_layout(run, face_folder):
    assert "train/cat/1.jpg" in run.refusal("images", face_folder, "--audit")


def test_wrong_labels_and_leaks_among_real_photos_are_found(data, tmp_path):
    pytest.importorskip("transformers")
    kinds = sorted((data / "pictures/caltech101").iterdir())[:3]
    faults = spoiled(
        [file for kind in kinds for file in sorted(kind.iterdir())], tmp_path / "set", 1
    )
    outcome = group_images([tmp_path / "set/train", tmp_path / "set/val"], audit=True, cache=False)
    found = our_findings(outcome)
    assert len(found & faults) >= 0.9 * len(faults)
    assert len(found - faults) <= len(found) / 4
    outcome.save(tmp_path / "out")
    with (tmp_path / "out/audit.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["item"] for row in rows] == outcome.findings["item"].tolist()
    leak = next(row for row in rows if row["finding"] == "leak")
    assert (leak["item"].split("/")[0], leak["other"].split("/")[0]) == ("val", "train")
