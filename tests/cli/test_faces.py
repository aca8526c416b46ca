import shutil

import numpy as np
import pytest
from PIL import Image

from tsc_vision.datasets import make_scratches
from tsc_vision.io import read_image
from tsc_vision.metrics import clustering_error


def test_a_folder_is_grouped_and_its_unreadable_files_are_named(run, face_folder, faces):
    (face_folder / "cut.png").write_bytes((face_folder / "0.png").read_bytes()[:300])
    result = run("faces", face_folder)
    assert result.items == [f"{index}.png" for index in range(42)]
    assert clustering_error(faces[1], result.labels) == 0
    assert [entry["item"] for entry in result.summary["skipped"]] == ["cut.png"]
    assert result.summary["count_scores"][0]["count"] == 3
    assert "42 faces in 3 groups" in run.said
    assert "cut.png" in run.refusal("faces", face_folder, "--strict")


def test_masks_and_restore_with_the_output_inside_the_input(run, face_folder, faces, tmp_path):
    mask = make_scratches((96, 84), 0.3)
    masks = tmp_path / "masks"
    noise = np.random.default_rng(0).integers(0, 255, mask.shape, np.uint8)
    Image.fromarray(np.where(mask, noise, faces[0][0])).save(face_folder / "0.png")
    masks.mkdir()
    Image.fromarray(mask).save(masks / "0.bmp")
    Image.fromarray(mask).save(masks / "nobody.png")
    for out in ("one", "one", "two"):
        result = run(
            "faces", face_folder, "--masks", masks, "--restore", "--out", face_folder / out
        )
        assert len(result.items) == 42
    assert "nobody.png" in run.said
    [restored] = (face_folder / "two/restored").iterdir()
    assert np.abs(read_image(restored) - faces[0][0].astype(int))[mask].mean() < 4
    Image.fromarray(mask[:50]).save(masks / "1.png")
    assert "1.png: the mask is 84x50" in run.refusal("faces", face_folder, "--masks", masks)


def test_a_saved_model_keeps_the_labels_in_a_later_run(run, face_folder, faces, tmp_path):
    later = tmp_path / "later"
    model = tmp_path / "people.npz"
    later.mkdir()
    for index in range(38, 42):
        shutil.move(face_folder / f"{index}.png", later)
    first = run("faces", face_folder, "--save-model", model)
    second = run("faces", later, "--model", model, "--sort-into", tmp_path / "sorted")
    assert clustering_error(faces[1], [*first.labels, *second.labels]) == 0
    assert (tmp_path / f"sorted/person-{second.labels[0]:03d}/38.png").is_file()


def test_a_stack_that_cannot_be_sorted_is_refused_before_anything_is_written(run, faces, tmp_path):
    np.save(stack := tmp_path / "stack.npy", faces[0])
    flags = "--sort-into", tmp_path / "sorted", "--save-model", tmp_path / "people.npz"
    assert "stack.npy: --sort-into needs a file per image" in run.refusal("faces", stack, *flags)
    assert [path.name for path in tmp_path.iterdir()] == ["stack.npy"]


def test_bad_input_gets_one_line(run, face_folder, tmp_path):
    (tmp_path / "empty").mkdir()
    assert "empty: there is no readable image" in run.refusal("faces", tmp_path / "empty")
    assert "absent: no such file" in run.refusal("faces", tmp_path / "absent")
    assert "at least 2 images" in run.refusal("faces", face_folder / "0.png")
    assert "cannot make 50 groups of 42" in run.refusal("faces", face_folder, "-k", 50)
    assert "cannot keep 50 neighbours" in run.refusal("faces", face_folder, "-q", 50)
    assert "whole number from 1" in run.refusal("faces", face_folder, "-k", 0)
    assert not run.out.exists()


def test_detect_without_the_extra_says_what_to_install(run, face_folder, monkeypatch):
    monkeypatch.setattr("tsc_vision.networks.face_models.find_spec", lambda name: None)
    assert "[photos]" in run.refusal("faces", face_folder, "--detect")


class TestPhotos:
    @pytest.fixture
    def photos(self, tmp_path):
        """scikit-image's portrait of an astronaut, in public domain, and a photo with no face."""
        pytest.importorskip("dlib")
        from skimage.data import astronaut, coffee

        folder = tmp_path / "photos"
        exif = Image.Exif()
        folder.mkdir()
        exif[0x0112] = 6
        Image.fromarray(astronaut()).save(folder / "a.png")
        Image.fromarray(np.rot90(astronaut())).save(folder / "turned.jpg", exif=exif)
        Image.fromarray(coffee()).save(folder / "cup.jpg")
        return folder

    def test_boxes_are_upright_and_photos_without_a_face_are_listed(self, run, photos):
        result = run("faces", photos, "--detect")
        her = result.boxes[:, 1] < 150
        assert result.labels[her][0] == result.labels[her][1] >= 0
        np.testing.assert_allclose(result.boxes[her], [[178, 80, 95, 95]] * 2, atol=20)
        assert result.summary["photos_without_faces"] == ["cup.jpg"]
        assert "1 photo had no face" in run.said

    def test_the_cache_follows_content_and_mends_itself(self, run, photos, tmp_path):
        words = "faces", photos, "--detect", "--cache", tmp_path / "cache"
        first = run(*words)
        (photos / "a.png").rename(photos / "b.png")
        assert run(*words).summary["n_cached"] == 3
        for entry in (tmp_path / "cache").rglob("*.npz"):
            entry.write_bytes(entry.read_bytes()[:200])
        again = run(*words)
        assert again.summary["n_cached"] == 0
        np.testing.assert_array_equal(again.boxes, first.boxes)

    def test_whole_photos_suggest_the_flag(self, run, photos):
        run("faces", photos)
        assert "try --detect" in run.said

    def test_a_model_of_aligned_faces_is_refused(self, run, photos, face_folder, tmp_path):
        run("faces", face_folder, "--save-model", tmp_path / "m")
        assert "other features" in run.refusal(
            "faces", photos, "--detect", "--model", tmp_path / "m"
        )


def test_a_flag_settles_the_face_network_and_the_terminal_says_which(run, face_folder):
    pytest.importorskip("dlib")
    assert run("faces", face_folder, "--face-network").summary["face_network"] == "dlib-resnet-1"
    assert "the face network dlib-resnet-1 were used" in run.said
    assert run("faces", face_folder, "-k", 7, "--no-face-network").summary["face_network"] is None
    assert "gradients alone were used" in run.said
