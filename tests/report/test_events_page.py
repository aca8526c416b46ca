"""The page of `events` in real Chromium."""

import numpy as np
import pytest

from tests.report.pages import SUMMARY
from tests.video.test_events import RATE, recording
from tsc_vision.io.store.events import Event, Recording
from tsc_vision.io.video.encoding import write_video
from tsc_vision.times import seconds_in
from tsc_vision.workflows import find_events
from tsc_vision.workflows.events.page import Clip, event_picture, events_page

HOSTILE = '<img src=x onerror=alert(1)> "#1?%.mp4'


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    write_video(folder / HOSTILE, recording(), RATE)
    find_events(folder / HOSTILE).save(folder / "out")
    return folder / "out"


@pytest.mark.parametrize("target", ["#event-2", '[data-event="2"]'])
def test_one_click_plays_an_event_by_the_recordings_clock(screen, result, target):
    screen.goto((result / "report.html").as_uri())
    assert screen.locator("h2").first.inner_text().startswith(HOSTILE)
    assert screen.locator(".axis small").all_inner_texts() == ["0:00", "0:05", "0:10", "0:15"]
    screen.click(target)
    screen.wait_for_function("() => film.currentTime > 0")
    assert "00002" in screen.evaluate("film.currentSrc")
    screen.click("#run")
    screen.locator("#moment").fill("1")  # the clip starts a second before its event
    screen.wait_for_function("() => !film.seeking")
    assert seconds_in(screen.inner_text("#clock")) == pytest.approx(13, abs=0.3)


def test_only_an_empty_recording_is_said_to_have_no_movement(screen, tmp_path):
    statuses = ["blank", "cut off", "damaged", "empty", "short events", "unreadable"]
    recordings = [Recording(f"{status}.mp4", 9, 0, status) for status in statuses]
    events_page("Few", SUMMARY, recordings, [], []).write(tmp_path)
    screen.goto((tmp_path / "report.html").as_uri())
    said = screen.locator(".recording p").all_text_contents()
    assert len(set(said)) == len(statuses)
    assert said.index("Nothing moves.") == statuses.index("empty")


def test_a_thousand_events_fit(screen, tmp_path):
    picture = event_picture(np.zeros((256, 448, 3), np.uint8), np.array([[9, 9, 50, 50]]))
    events = [Event(f"{n % 10}.mp4", 3 * n, 3 * n + 1, 1, 0.9, picture) for n in range(1000)]
    recordings = [Recording(f"{n}.mp4", 3600, 100, "events") for n in range(10)]
    events_page("Many", SUMMARY, recordings, events, [Clip("a.mp4", 0)] * 1000).write(tmp_path)
    screen.goto((tmp_path / "report.html").as_uri())
    assert screen.locator(".events button").count() == 1000
    assert screen.locator(".lane button").count() == 1000
