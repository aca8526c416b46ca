"""Correcting without fear, searching, and looking closer, in real Chromium."""

import json

import numpy as np
import pytest

from tests.report.pages import show
from tsc_vision.faces.gallery.corrections import FORBIDDEN

LABELS = np.repeat(range(4), 30)
SIZES = "groups => groups.map(group => [group.dataset.label, group.querySelectorAll('i').length])"


@pytest.fixture
def editor(page, tmp_path):
    """Four people. Items 10 and 11 are copies, and the page asks about two pairs."""
    ids = [f"face{n - (n == 11)}" for n in range(120)]
    questions = [
        {label: range(30 * label, 30 * label + 4) for label in pair} for pair in ((0, 1), (1, 2))
    ]
    show(page, tmp_path, "faces", LABELS, ids=ids, questions=questions)
    return page


def sizes(page):
    return dict(page.locator(".group").evaluate_all(SIZES))


def move(page, item, to):
    page.click(f'i[data-item="{item}"]')
    page.select_option("#target", to)
    page.click("#move")


def saved(page):
    with page.expect_download() as download:
        page.click("#save")
    return json.loads(download.value.path().read_text())["changes"]


def test_a_question_merges_the_people_that_it_shows_or_nobody(editor):
    first, second = editor.locator("#pairs button").all()
    move(editor, 0, "3")
    assert first.is_disabled()
    second.click()
    assert sizes(editor) == {"0": 29, "1": 60, "3": 31}
    assert saved(editor)[-1] == {"do": "merge", "people": [1, 2]}


def test_every_correction_can_be_undone(editor):
    editor.get_by_label("Name of Person 1").fill("Ada")
    editor.locator("#pairs button").first.click()
    move(editor, 70, "new")
    editor.click("#undo")
    editor.click("#undo")
    assert sizes(editor) == dict.fromkeys("0123", 30)
    assert editor.get_by_label("Name of Person 0").input_value() == ""
    assert editor.locator("#pairs button").first.is_enabled()
    assert saved(editor) == [{"do": "name", "person": 1, "name": "Ada"}]


def test_leaving_with_a_half_typed_name_asks_first(editor):
    is_held = "!dispatchEvent(new Event('beforeunload', {cancelable: true}))"
    assert not editor.evaluate(is_held)
    editor.get_by_label("Name of Person 1").press_sequentially("Ad")
    assert editor.evaluate(is_held)


def test_a_group_that_has_grown_can_be_unfolded(editor):
    editor.locator("#pairs button").first.click()
    first = editor.locator(".group").first
    first.get_by_role("button", name="Show all").click()
    assert first.locator("i:visible").count() == 60


def test_a_name_is_saved_as_one_line_and_copies_move_along(editor):
    editor.get_by_label("Name of Person 1").fill("Ada\tLovelace")
    move(editor, 10, "2")
    assert sizes(editor) == {"0": 28, "1": 30, "2": 32, "3": 30}
    assert not FORBIDDEN & set(saved(editor)[0]["name"])


def test_a_picture_opens_larger_from_its_file_or_else_from_its_thumbnail(browser, run, face_folder):
    run("faces", face_folder, "--no-face-network")
    (face_folder / "1.png").unlink()
    page = browser.new_page()
    page.goto((run.out / "report.html").as_uri())
    for item, shown in ((0, "img"), (1, "i")):
        page.dblclick(f'i[data-item="{item}"]')
        page.locator(f"#larger {shown}").wait_for()
        assert page.locator(f"#larger {shown}").bounding_box()["width"] >= 256
        assert page.inner_text("#larger form span") == f"{item}.png"
        page.keyboard.press("Escape")
    page.close()


def test_all_near_duplicates_are_shown(page, tmp_path):
    sets = [np.arange(15), *np.arange(20, 120).reshape(50, 2)]
    empty = {"typical": lambda _: [], "findings": None, "map": (np.arange(2), np.eye(2))}
    show(page, tmp_path, "images", LABELS, duplicates=sets, **empty)
    strips = page.locator(".strips img")
    assert strips.count() == 51
    assert strips.first.get_attribute("alt").split() == [f"{n}.jpg" for n in range(15)]
