"""Photos as people have them, made from the LFW sample."""

import numpy as np
import pytest
from PIL import Image

from tsc_vision.io.video.containers import write_video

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
