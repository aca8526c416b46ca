"""With the real DINOv2, which is downloaded on first use."""

import numpy as np
import pytest
from PIL import Image
from skimage import data

from tsc_vision import ImageClusterer
from tsc_vision.io.images.pictures import embedder_for
from tsc_vision.metrics import clustering_error
from tsc_vision.networks import pytorch

pytest.importorskip("transformers")
TRUTH = np.arange(30) % 3


@pytest.fixture(scope="module")
def pictures():
    rng = np.random.default_rng(0)
    photos = [data.chelsea(), data.coffee(), data.brick()]
    corners = rng.integers([20, 0], [160, 70], (30, 2)).tolist()
    return [
        Image.fromarray(photos[kind]).rotate(rng.uniform(-25, 25)).crop((x, y, x + 280, y + 230))
        for kind, (x, y) in zip(TRUTH, corners, strict=True)
    ]


def test_the_command_groups_sorts_caches_and_lists_duplicates(run, pictures, tmp_path):
    (folder := tmp_path / "pictures").mkdir()
    for number, picture in enumerate(pictures):
        picture.save(folder / f"{number}.png")
    pictures[0].resize((200, 164)).save(folder / "copy.jpg", quality=70)
    (folder / "broken.jpg").write_bytes(b"\xff\xd8\xff")
    result = run("images", folder, "--save-embeddings", "--sort-into", tmp_path / "sorted")
    summary = result.summary
    assert clustering_error([*TRUTH, 0], result.labels) == 0
    assert any({"0.png", "copy.jpg"} <= set(copies) for copies in summary["near_duplicates"])
    assert [each["item"] for each in summary["skipped"]] == ["broken.jpg"]
    assert [result.labels[result.items.index(own[0])] for own in summary["typical"]] == [0, 1, 2]
    assert np.load(run.out / "embeddings.npy").shape == (31, 384)
    assert len(list((tmp_path / "sorted/group-000").glob("[!.]*"))) == 11
    again = run("images", folder, "-k", 2)
    assert (again.summary["n_cached"], again.summary["n_clusters"]) == (31, 2)


def test_the_estimator_predicts_new_pictures(pictures):
    model = ImageClusterer(3).fit(pictures[:24])
    assert clustering_error(TRUTH, [*model.labels_, *model.predict(pictures[24:])]) == 0


def test_without_the_extra_the_error_gives_the_install_line(run, face_folder, monkeypatch):
    embedder_for.cache_clear()
    monkeypatch.setattr(pytorch, "find_spec", lambda _: None)
    assert 'pip install ".[models]"' in run.refusal("images", face_folder)
