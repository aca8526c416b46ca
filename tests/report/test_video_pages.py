"""The pages of `motion` and `events` in real Chromium."""

import time

import numpy as np
import pytest

from tests.report.pages import FITS, PHONE, show
from tests.video.test_events import RATE, recording
from tsc_vision.io.store.events import Event
from tsc_vision.io.video.encoding import write_video
from tsc_vision.video.objects.measures import ObjectMeasurer
from tsc_vision.workflows.events.page import event_picture, events_page
from tsc_vision.workflows.motion.page import ObjectList

HOSTILE = '<img src=x onerror=alert(1)> "#1?%.mp4'


def settled(page):
    """A picture of the video once it shows the frame that was asked for."""
    film = page.locator("#film")
    while not film.evaluate("film => film.readyState >= 2 && !film.seeking"):
        time.sleep(0.02)
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return film.screenshot()


def test_every_frame_can_be_reached_and_the_masks_switched_off(page, run, video_file):
    run("motion", video_file, "--start", 4)
    page.set_viewport_size(PHONE)
    page.goto((run.out / "report.html").as_uri())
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
    assert page.evaluate(FITS)


def test_a_thousand_objects_each_have_a_row_that_shows_its_gaps(page, tmp_path):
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
    is_filled = "path => [0.5, 1.5, 2.5].map(x => path.isPointInFill(new DOMPoint(x, 0.5)))"
    assert rows.first.evaluate(is_filled) == [True, False, True]
    assert page.evaluate(FITS)


@pytest.mark.parametrize("target", ["#event-2", '[data-event="2"]'])
def test_one_click_plays_an_event(page, run, tmp_path, target):
    write_video(tmp_path / HOSTILE, recording(), RATE)
    assert run.status("events", tmp_path / HOSTILE) == 0
    page.set_viewport_size(PHONE)
    page.goto((run.out / "report.html").as_uri())
    assert page.locator("h2").first.inner_text().startswith(HOSTILE)
    page.click(target)
    playing = "video => new Promise(done => video.ontimeupdate = () => done(video.currentSrc))"
    assert "00002" in page.locator("#screen video").evaluate(playing)
    assert page.evaluate(FITS)


def test_a_thousand_events_fit_a_phone(page, tmp_path):
    picture = event_picture(np.zeros((256, 448, 3), np.uint8), np.array([[9, 9, 50, 50]]))
    events = [Event(f"{n % 10}.mp4", 3 * n, 3 * n + 1, 1, 0.9, picture) for n in range(1000)]
    summary = {"seconds": {f"{n}.mp4": 3600 for n in range(10)}, "settings": {}}
    report = events_page(
        "Many", summary | {"warnings": [], "skipped": []}, events, ["a.mp4"] * 1000
    )
    report.write(tmp_path)
    page.set_viewport_size(PHONE)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator(".events button").count() == page.locator(".lane button").count() == 1000
    assert page.evaluate(FITS)
