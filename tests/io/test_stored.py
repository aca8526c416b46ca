"""What users stored with any release must open. The files under stored/ are never rewritten."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tsc_vision import FaceClusterer
from tsc_vision.datasets import make_faces
from tsc_vision.faces.gallery.corrections import Person, face_ids
from tsc_vision.io import InputError, load_model, read_result, read_tracks, save_model
from tsc_vision.io.images.folders import Source
from tsc_vision.io.images.pictures import PICTURE_ARRAYS
from tsc_vision.io.store.cache import PICTURES, Cache
from tsc_vision.metrics import clustering_error
from tsc_vision.networks.face_models import EMBEDDING, models_at_hand
from tsc_vision.workflows import edit_people, export_result

V1 = Path(__file__).parent / "stored" / "v1"
V2 = V1.with_name("v2")
V3 = V1.with_name("v3")


def test_a_version_1_result():
    result = read_result(V1)
    assert result.items[:2] == ["=first", "1"]
    assert np.bincount(result.labels).tolist() == list(result.summary["group_sizes"].values())
    assert read_tracks(V1 / "tracks.csv").ids.tolist() == result.items


def test_a_version_1_model_of_aligned_faces_still_knows_its_people():
    images, truth = make_faces(2, 16)
    model = load_model(V1 / "aligned.npz")
    labels = np.concatenate([model._gallery.labels, model.partial_fit(images[20:]).labels_])
    assert clustering_error(truth, labels) == 0


def test_a_version_1_model_of_embeddings_still_knows_its_people():
    model = load_model(V1 / "embeddings.npz")
    known = model._gallery
    np.testing.assert_array_equal(
        model.partial_fit(known.vectors[::3] + 0.01).labels_, known.labels[::3]
    )


def test_a_version_1_cache_entry():
    cache = Cache(V1 / "cache", EMBEDDING)
    found, thumbnails = cache.load(cache.entry(Source("", V1 / "photo.pgm")))
    assert found.boxes.tolist() == [[1, 2, 3, 4]]
    assert (found.embeddings.shape, thumbnails.shape) == ((1, 128), (1, 64, 64, 3))


def test_a_version_2_result_has_names():
    result = read_result(V2)
    assert result.summary["version"] == 2
    assert result.names == ["=Zoë" if label == 0 else "" for label in result.labels]


def test_a_version_2_model_keeps_its_corrections_and_takes_a_file_of_more(tmp_path):
    shutil.copy(V2 / "aligned.npz", tmp_path / "m")
    with edit_people(tmp_path / "m") as people:
        assert people.apply(V2 / "corrections.json") == 1
        assert [(each.label, each.name, each.count) for each in people.list()] == [(1, "=Zoë", 18)]
        assert people.move("2.png", "new") == 3
    labels = load_model(tmp_path / "m").partial_fit(make_faces(2, 16)[0][1:3]).labels_
    assert labels.tolist() == [-1, 3]


@pytest.mark.parametrize("name", ["gradients.npz", "aligned.npz"])
def test_a_version_3_model_keeps_its_people(name):
    if name == "aligned.npz" and not models_at_hand():
        pytest.skip('this model was made with a face network, which needs the "photos" extra')
    model = load_model(V3 / name)
    images, truth = make_faces(2, 16)
    labels = np.concatenate([model._gallery.labels, model.partial_fit(images[20:]).labels_])
    assert clustering_error(truth, labels) == 0


def test_a_version_1_picture_cache_entry():
    pytest.importorskip("transformers")
    from tsc_vision.networks.embedder import DEFAULT_MODEL, ImageEmbedder

    cache = Cache(V3 / "cache", ImageEmbedder(DEFAULT_MODEL, "cpu").version, PICTURES)
    arrays = cache.arrays(cache.entry(Source("", V3 / "picture.png")), PICTURE_ARRAYS)
    assert arrays["embedding"].shape == (384,)


def test_a_stored_video_result_still_exports_its_objects(tmp_path):
    export_result(V3 / "video", "mot", tmp_path)
    exported = np.loadtxt(tmp_path / "mot.txt", delimiter=",")
    stored = np.loadtxt(V3 / "video/objects.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(exported[:, 1:6], stored[:, 2:7] + [0, 1, 1, 0, 0])


def test_a_model_from_a_newer_release_is_refused(tmp_path):
    np.savez(tmp_path / "m.npz", header=json.dumps({"format": "tsc-vision-model", "version": 99}))
    with pytest.raises(InputError, match="newer release"):
        load_model(tmp_path / "m.npz")


def test_a_model_overwrites_nothing_but_a_model(tmp_path, faces):
    (tmp_path / "photo.jpg").write_text("mine")
    with pytest.raises(InputError, match="will not be overwritten"):
        save_model(tmp_path / "photo.jpg", FaceClusterer().fit(faces[0]))
    assert (tmp_path / "photo.jpg").read_text() == "mine"


def test_a_file_of_corrections_changes_nothing_the_second_time(tmp_path):
    shutil.copy(V2 / "aligned.npz", model := tmp_path / "m")
    content = json.loads((V2 / "corrections.json").read_text("utf-8"))
    faces = face_ids(load_model(model)._gallery.vectors)
    content["changes"] += [{"do": "move", "faces": faces[3:5], "to": "new-1"}]
    (path := tmp_path / "c.json").write_text(json.dumps(content))
    counts = []
    stored = []
    for _ in range(2):
        with edit_people(model) as people:
            counts.append(people.apply(path))
        stored.append(model.read_bytes())
    assert (counts, stored[0]) == ([2, 0], stored[1])
    content["changes"] += [{"do": "name", "person": "new-1", "name": "Bo"}]
    path.write_text(json.dumps(content))
    with edit_people(model) as people:
        assert people.apply(path) == 1
        assert people.list()[-1] == Person(3, "Bo", 2)
