"""The page of `motion` in real Chromium."""

import shutil
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.report.pages import FITS, PHONE, leave_and_come_back, show
from tsc_vision.video.objects.measures import ObjectMeasurer
from tsc_vision.workflows import segment_motion
from tsc_vision.workflows.motion.page import ObjectList


@pytest.fixture(scope="module")
def result(tmp_path_factory, video_file):
    folder = tmp_path_factory.mktemp("motion")
    segment_motion(video_file, start=4).save(folder)
    return folder


@pytest.fixture
def player(screen, result):
    screen.goto((result / "report.html").as_uri())
    settled(screen)
    return screen


def settled(page):
    """A picture of the video once it shows the frame that was asked for."""
    film = page.locator("#film")
    while not film.evaluate("film => film.readyState >= 2 && !film.seeking"):
        time.sleep(0.02)
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return film.screenshot()


def test_every_frame_can_be_reached_and_the_masks_switched_off(player):
    page = player
    pictures = {settled(page)}
    page.get_by_label("Next frame").click()
    pictures.add(settled(page))
    page.get_by_label("Masks").uncheck()
    assert len(pictures | {settled(page)}) == 3
    assert page.inner_text("#now") == "frame 5"
    assert page.locator("#film").evaluate("film => film.currentTime") == pytest.approx(
        0.04, abs=0.01
    )
    page.locator("#timeline .lane").last.click()
    assert page.inner_text("#now") in ("frame 9", "frame 10")
    page.click("#run")
    page.locator("#now", has_text="frame 15").wait_for()
    assert page.inner_text("#clock") == "0:00.6"


def test_a_thousand_objects_each_have_a_row_and_the_folded_ones_are_counted(page, tmp_path):
    listed = ObjectList()
    measure = ObjectMeasurer()
    image = np.arange(1, 1001).reshape(25, 40).repeat(2, axis=0).repeat(2, axis=1)
    for number in range(3):
        shown = image * ((image > 1) | (number != 1))
        listed.add(measure(number, number, shown, 0), np.zeros((50, 80, 3), np.uint8))
    page.set_viewport_size(PHONE)
    show(page, tmp_path, "motion", [], objects=listed)
    rows = page.locator("#timeline path")
    assert rows.count() == 1000
    assert page.locator("#timeline .lane:visible").count() == 24
    page.get_by_text("976 more").click()
    assert page.locator("#timeline .lane").last.is_visible()
    is_filled = "path => [0.5, 1.5, 2.5].map(x => path.isPointInFill(new DOMPoint(x, 0.5)))"
    assert rows.first.evaluate(is_filled) == [True, False, True]
    assert page.evaluate(FITS)


def test_after_a_pause_the_counter_is_the_frame_in_the_picture(player):
    player.evaluate("film.playbackRate = 0.25")
    player.click("#run")
    player.locator("#now", has_not_text="frame 4").wait_for()
    player.click("#run")
    paused = settled(player)
    counter = player.inner_text("#now")
    player.get_by_label("Frame before").click()
    assert settled(player) != paused
    player.get_by_label("Next frame").click()
    assert (settled(player), player.inner_text("#now")) == (paused, counter)


def test_the_masks_switch_keeps_playing_and_survives_back(player):
    player.evaluate("film.defaultPlaybackRate = film.playbackRate = 0.1")
    player.click("#run")
    player.get_by_label("Masks").uncheck()
    player.wait_for_function("() => film.currentSrc.endsWith('boxes.mp4') && !film.paused")
    assert player.inner_text("#run") == "Pause"
    leave_and_come_back(player)
    settled(player)
    assert not player.get_by_label("Masks").is_checked()
    assert player.evaluate("film.currentSrc").endswith("boxes.mp4")


def test_the_picture_fills_its_column_or_the_screen_beside_a_time_axis(player):
    width = player.locator("#film").bounding_box()["width"]
    assert width == player.locator("#player").bounding_box()["width"] > 320
    assert player.locator(".axis small").all_inner_texts() == ["0:00.2", "0:00.4", "0:00.6"]
    player.get_by_role("button", name="Full screen").click()
    player.wait_for_function("() => document.fullscreenElement && film.clientWidth === innerWidth")
    assert player.locator("#run").is_visible()


@pytest.mark.parametrize("size", [PHONE, {"width": 1280, "height": 720}])
def test_a_page_without_its_videos_says_so(browser, result, tmp_path, size):
    shutil.copy(result / "report.html", tmp_path)
    page = browser.new_page(viewport=size)
    page.goto((tmp_path / "report.html").as_uri())
    page.get_by_text("The video is missing").wait_for()
    assert page.locator("#run").is_disabled()
    page.close()


def test_movers_come_first_and_say_when_they_park(screen, tmp_path):
    listed = ObjectList()
    measure = ObjectMeasurer()
    image = np.arange(4).reshape(2, 2).repeat(9, axis=0).repeat(9, axis=1)
    for number in range(5):
        objects = measure(number, number, image, 0)
        moving = np.array([False, number < 3, True])
        listed.add(replace(objects, moving=moving), np.zeros((18, 18, 3), np.uint8))
    show(screen, tmp_path, "motion", [], objects=listed)
    expected = ["Object 2 moving, parked from 0:03.0", "Object 3 moving", "Object 1 parked"]
    rows = screen.locator(".row:has(.lane):visible")
    cards = screen.locator("#objects button:visible")
    assert [text.strip() for text in rows.all_inner_texts()] == expected
    assert [" ".join(text.splitlines()[:2]) for text in cards.all_inner_texts()] == expected
    screen.get_by_label("List only those that move").check()
    assert (rows.count(), cards.count()) == (2, 2)
