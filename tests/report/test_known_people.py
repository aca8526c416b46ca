"""The editor with a saved model: a name must never land on the wrong person."""

import shutil

import numpy as np
import pytest
from PIL import Image

from tests.report.pages import downloaded, leave_and_come_back, show
from tsc_vision.io.images.folders import Source
from tsc_vision.workflows import edit_people, group_faces

NAMES = "fields => fields.map(field => field.value)"


@pytest.fixture(scope="module")
def batches(tmp_path_factory, faces):
    """Three people, of whom 1 is Zoë Ørn; and a later batch that has only four faces of 2."""
    folder = tmp_path_factory.mktemp("batches")
    model = folder / "people.npz"
    later = np.flatnonzero(faces[1] == faces[1][0])[:4]
    for index, image in enumerate(faces[0]):
        batch = folder / ("later" if index in later else "first")
        batch.mkdir(exist_ok=True)
        Image.fromarray(image).save(batch / f"{index}.png")
    options = {"save_model": model, "face_network": False}
    group_faces(folder / "first", 3, **options).save(folder / "first-report")
    with edit_people(model) as people:
        people.name(1, "Zoë Ørn")
    group_faces(folder / "later", model=model, **options).save(folder / "later-report")
    return folder


@pytest.fixture
def model(batches, tmp_path):
    return shutil.copy(batches / "people.npz", tmp_path)


def applied(page, model):
    with edit_people(model) as people:
        people.apply(downloaded(page, "#save"))
        return {each.label: (each.name, each.count) for each in people.list()}


def name(page, label, text):
    page.get_by_label(f"Name of Person {label}").fill(text)
    page.keyboard.press("Tab")


def test_after_back_no_name_is_refilled_and_a_second_file_follows_the_merge(screen, batches, model):
    screen.goto((batches / "first-report/report.html").as_uri())
    name(screen, 2, "Ada")
    for label in (0, 1):
        screen.get_by_label(f"Person {label}", exact=True).check()
    screen.click("#merge")
    assert applied(screen, model) == {0: ("Zoë Ørn", 28), 2: ("Ada", 14)}
    leave_and_come_back(screen)
    assert screen.locator(".name").evaluate_all(NAMES) == ["", "", ""]
    name(screen, 1, "Bo")
    screen.locator('[data-label="2"] i').first.click()
    screen.select_option("#target", "1")
    screen.click("#move")
    assert applied(screen, model) == {0: ("Bo", 29), 2: ("Ada", 13)}


def test_a_later_batch_moves_a_face_to_someone_that_it_does_not_show(screen, batches, model):
    screen.goto((batches / "later-report/report.html").as_uri())
    assert screen.locator(".group:visible").count() == 1
    for tile in screen.locator(".tiles i").all():
        tile.click()
    screen.select_option("#target", label="1 Zoë Ørn")
    screen.click("#move")
    assert screen.locator(".group:visible").get_attribute("data-label") == "1"
    assert screen.locator("#target option").count() == 5  # the one who is left without faces too
    assert applied(screen, model) == {0: ("", 14), 1: ("Zoë Ørn", 18), 2: ("", 10)}


def test_a_name_that_exists_offers_a_merge(screen, batches, model):
    screen.goto((batches / "later-report/report.html").as_uri())
    name(screen, 2, "Ada")
    assert screen.locator("#offer").is_hidden()
    name(screen, 2, "zoe orn")
    assert "Person 1 is also called Zoë Ørn" in screen.inner_text("#offer")
    screen.get_by_role("button", name="Merge them").click()
    assert screen.locator(".name:visible").evaluate_all(NAMES) == ["Zoë Ørn"]
    assert applied(screen, model) == {0: ("", 14), 1: ("Zoë Ørn", 28)}


def test_a_search_ignores_accents_and_keeps_a_moved_face(screen, batches):
    screen.goto((batches / "first-report/report.html").as_uri())
    name(screen, 0, "José Ng")
    screen.fill("#find", "nobody")
    assert screen.get_by_text("No file or name matches").is_visible()
    screen.fill("#find", " joseng")
    tiles = screen.locator(".tiles i:visible")
    assert (tiles.count(), screen.locator("#no-match").is_visible()) == (14, False)
    tiles.first.click()
    screen.select_option("#target", "2")
    screen.click("#move")
    assert screen.locator('[data-label="2"] i:visible').count() == 1


def test_the_larger_view_marks_the_face_that_was_clicked(screen, tmp_path):
    Image.new("RGB", (400, 200)).save(photo := tmp_path / "two.png")
    boxes = np.array([[20, 20, 50, 50], [300, 100, 80, 80]])
    sources = [Source("two.png", photo, root=tmp_path)] * 2
    show(screen, tmp_path, "faces", [0, 1], sources=sources, boxes=boxes)
    screen.dblclick('i[data-item="1"]')
    screen.locator("#larger img").wait_for()
    picture, mark = (screen.locator(f"#larger {each}").bounding_box() for each in ("img", "rect"))
    middle = mark["x"] + mark["width"] / 2 - picture["x"]
    assert middle / picture["width"] == pytest.approx(340 / 400, abs=0.01)
