"""Photos as people have them, made from the LFW sample."""

import shutil
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image, ImageFilter

from tsc_vision.faces.gallery.gallery import Gallery, no_origins
from tsc_vision.io.store.models import Stored, read_stored, write_stored
from tsc_vision.io.video.encoding import write_timed_video, write_video
from tsc_vision.networks.face_models import EMBEDDING, models_at_hand
from tsc_vision.networks.faces import load_network
from tsc_vision.video.frames import Frame
from tsc_vision.workflows import edit_people, export_result

PEOPLE = 3


@pytest.fixture
def pictures(data):
    """Six photos of each of the people who have the most."""
    pytest.importorskip("dlib")
    folders = sorted(
        (data / "lfw-sample").iterdir(), key=lambda f: (-len(list(f.glob("*.jpg"))), f)
    )
    return [
        [Image.open(p).convert("RGB") for p in sorted(f.glob("*.jpg"))[:6]] for f in folders[:12]
    ]


@pytest.fixture
def album(tmp_path, pictures):
    folder = tmp_path / "album"
    folder.mkdir()
    for person, own in enumerate(pictures[:PEOPLE]):
        for index, picture in enumerate(own[:3]):
            picture.save(folder / f"{person}-{index}.png")
    return folder


def labels_of(result, start):
    return {
        label
        for item, label in zip(result.items, result.labels, strict=True)
        if item.startswith(start)
    } - {-1}


def test_turned_photos_are_found_with_their_boxes(run, album, pictures):
    for person, angle in enumerate((90, 180, 270)):
        sheet = Image.new("RGB", (400, 250))
        sheet.paste(pictures[person][0].transpose(Image.FLIP_LEFT_RIGHT))
        sheet.rotate(angle, expand=True).save(album / f"turned-{person}.png")
    result = run("faces", album, "--detect")
    for person, centre in enumerate([(125, 275), (275, 125), (125, 125)]):
        assert labels_of(result, f"turned-{person}") == labels_of(result, f"{person}-") != set()
        boxes = result.boxes[[item == f"turned-{person}.png" for item in result.items]]
        assert np.abs(boxes[:, :2] + boxes[:, 2:] / 2 - centre).max(axis=1).min() < 20


def test_small_faces_in_a_large_photo(run, tmp_path, pictures):
    photo = Image.new("RGB", (2000, 1300), "grey")
    for index, own in enumerate(pictures):
        photo.paste(
            own[0].resize((80, 80), Image.LANCZOS),
            (200 + 450 * (index % 4), 200 + 400 * (index // 4)),
        )
    photo.save(tmp_path / "crowd.jpg", quality=92)
    result = run("faces", tmp_path / "crowd.jpg", "--detect")
    assert len(result.items) >= 10
    assert (result.labels == -1).all()


def test_a_distant_crowd_joins_nobody_twice_in_this_batch_or_the_next(run, data, album, tmp_path):
    shutil.copy(data / "wider/00.jpg", album / "parade.jpg")
    model = tmp_path / "people.npz"
    run("faces", album, "--detect", "--save-model", model)
    (album / "parade.jpg").unlink()
    run("faces", album, "--detect", "--model", model, "--save-model", model)
    gallery = read_stored(model).gallery
    in_crowd = (gallery.origins["item"] == "parade.jpg") & (gallery.quality < 0.5)
    assert in_crowd.sum() >= 8
    assert np.bincount(gallery.labels[in_crowd] + 1)[1:].max(initial=0) <= 1


def test_a_collage_may_show_one_person_twice(run, album, pictures):
    sheet = Image.new("RGB", (510, 250), "white")
    for side in (0, 1):
        sheet.paste(pictures[0][4 + side], (260 * side, 0))
    sheet.save(album / "collage.png")
    result = run("faces", album, "--detect")
    [label] = labels_of(result, "0-")
    assert list(zip(result.items, result.labels, strict=True)).count(("collage.png", label)) == 2


def test_the_faces_of_a_video_join_the_album(run, album, pictures):
    frames = [
        np.array(own[0].crop((t, 20, t + 226, 230))) for own in pictures[:2] for t in range(24)
    ]
    write_video(album / "clip.mp4", frames, 12)
    for _ in range(2):  # the second time from the cache
        result = run("faces", album, "--detect")
        assert labels_of(result, "clip.mp4#") == labels_of(result, "0-") | labels_of(result, "1-")


@pytest.mark.parametrize("angle", [40, 90, 135, 180, 270])
def test_a_turned_head_beside_an_upright_one_joins_its_person(run, album, pictures, angle):
    sheet = Image.new("RGB", (500, 250))
    sheet.paste(pictures[0][4])
    sheet.paste(pictures[1][4].rotate(angle, Image.BICUBIC), (250, 0))
    sheet.save(album / "pair.png")
    result = run("faces", album, "--detect")
    assert labels_of(result, "pair") == labels_of(result, "0-") | labels_of(result, "1-")


def test_quality_falls_with_size_and_blur(run, album, pictures):
    pictures[0][4].resize((64, 64), Image.LANCZOS).save(album / "small.png")
    pictures[0][4].filter(ImageFilter.GaussianBlur(4)).save(album / "blurred.png")
    result = run("faces", album, "--detect")
    quality = dict(sorted(zip(result.items, result.quality, strict=True), key=lambda pair: pair[1]))
    assert max(quality["small.png"], quality["blurred.png"]) < 0.6 < 0.9 < quality["0-0.png"]


def test_a_batch_with_nobody_in_it_succeeds_and_keeps_the_model(run, album, tmp_path):
    (empty := tmp_path / "empty").mkdir()
    Image.new("RGB", (300, 200), "teal").save(empty / "sea.png")
    saving = "--detect", "--save-model", tmp_path / "m"
    assert run("faces", empty, *saving).summary["photos_without_faces"] == ["sea.png"]
    first = run("faces", album, *saving, "--model", tmp_path / "m")
    assert run("faces", empty, *saving, "--model", tmp_path / "m").items == []
    assert (
        run("faces", album, *saving, "--model", tmp_path / "m").labels.tolist()
        == first.labels.tolist()
    )
    assert first.summary["n_clusters"] == PEOPLE


def test_a_model_of_hog_faces_keeps_its_people_under_yunet(run, album, pictures, tmp_path):
    """The model is made as the earlier releases made it: HOG, one view, and no quality."""
    network = load_network(models_at_hand())
    files = sorted(album.iterdir())
    vectors = []
    origins = no_origins(len(files))
    for row, file in enumerate(files):
        pixels = np.array(Image.open(file))
        face = max(network.detector.find(pixels, 0.7), key=lambda each: each.size)
        vectors.append(network.embedder.embed([network.embedder.aligned(pixels, face)])[0])
        origins[row] = (
            file.name,
            str(file),
            str(album),
            [*face.box[:2], *face.box[2:] - face.box[:2]],
        )
    gallery = Gallery.first(EMBEDDING, np.array(vectors), np.repeat([5, 3, 8], 3), origins)
    write_stored(model := tmp_path / "m", Stored("photos", {}, gallery))
    with edit_people(model) as people:
        people.name(3, "Bo")
        people.move("0-1.png", "none")
    pictures[1][5].save(album / "new.png")
    result = run("faces", album, "--detect", "--model", model, "--save-model", model)
    assert [labels_of(result, start) for start in ("0-0", "0-1", "1-", "2-", "new")] == [
        {5},
        set(),
        {3},
        {8},
        {3},
    ]
    with edit_people(model) as people:
        assert [(p.label, p.name, p.count) for p in people.list()] == [
            (3, "Bo", 4),
            (5, "", 2),
            (8, "", 3),
        ]


def test_faces_export_as_coco_boxes_by_person(run, album, tmp_path):
    coco = pytest.importorskip("pycocotools.coco")
    result = run("faces", album, "--detect", "--export", "coco")
    read = coco.COCO(run.out / "coco.json")
    assert [each["bbox"] for each in read.anns.values()] == result.boxes.tolist()
    assert len(read.getAnnIds(catIds=read.getCatIds(["person 0"]))) == 3
    assert {(each["width"], each["height"]) for each in read.imgs.values()} == {(250, 250)}
    export_result(run.out, "coco", tmp_path / "again")
    assert (tmp_path / "again/coco.json").read_bytes() == (run.out / "coco.json").read_bytes()


def test_video_faces_are_sampled_by_time_and_made_square(run, album, pictures):
    narrow = [np.array(own[0].resize((126, 250))) for own in pictures[:2]]
    frames = [Frame(narrow[int(time > 2)], time) for time in [*np.arange(30) / 100, 3, 3.01]]
    write_timed_video(album / "clip.mp4", frames, Fraction(2))
    result = run("faces", album, "--detect")
    assert labels_of(result, "clip.mp4#0") == labels_of(result, "0-")
    assert labels_of(result, "clip.mp4#30") == labels_of(result, "1-")
    assert result.boxes[result.items.index("clip.mp4#0"), 2] < 70
