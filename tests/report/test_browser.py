"""The report in real Chromium."""

import json
from collections import Counter

import numpy as np

from tests.report.pages import show
from tsc_vision.cli import main
from tsc_vision.io import read_result
from tsc_vision.workflows import cluster_rows

HOSTILE = '"><img src=x onerror=alert(1)>&amp;.png'
TITLES = "all => all.map(i => i.title)"
CANVAS = "document.getElementById('view').toDataURL()"


def test_faces_show_least_certain_first_and_names_stay_text(page, run, face_folder):
    (face_folder / "0.png").rename(face_folder / HOSTILE)
    (face_folder / "<b>notes.txt").write_text("no image")
    result = run("faces", face_folder)
    page.goto((run.out / "report.html").as_uri())
    titles = page.locator(".group").first.locator("i").evaluate_all(TITLES)
    shown = [result.confidence[result.items.index(title.split("\n")[0])] for title in titles]
    assert shown == sorted(result.confidence[result.labels == 0])
    assert page.get_by_role("cell", name="<b>notes.txt").is_visible()
    assert page.get_by_role("img", name="Affinity graph").is_visible()
    assert page.get_by_role("img", name="Scores of counts").is_visible()
    page.fill("#find", "onerror")
    assert page.locator(".tiles i:visible").get_attribute("title").startswith(HOSTILE)


def test_the_slider_the_switches_and_play_redraw_the_tracks(page, run, video_file):
    run("motion", video_file)
    page.goto((run.out / "report.html").as_uri())
    pictures = {page.evaluate(CANVAS)}
    page.locator("#frame").fill("9")
    assert page.inner_text("#number") == "frame 9"
    pictures.add(page.evaluate(CANVAS))
    page.locator("#switches input").last.uncheck()
    assert len(pictures | {page.evaluate(CANVAS)}) == 3
    page.click("#play")
    page.locator("#number", has_not_text="frame 9").wait_for()


def test_the_overlay_plays(page, run, video_file):
    run("motion", video_file)
    page.goto((run.out / "overlay.mp4").as_uri())
    playing = "video => video.play().then(() => video.videoWidth)"
    assert page.locator("video").evaluate(playing) == 320


def test_corrections_made_in_the_page_reach_the_model(page, run, face_folder, tmp_path):
    model = tmp_path / "people.npz"
    run("faces", face_folder, "--save-model", model)
    page.goto((run.out / "report.html").as_uri())
    page.get_by_label("Name of Person 1").fill(HOSTILE)
    for label in (0, 1):
        page.get_by_label(f"Person {label}", exact=True).check()
    page.click("#merge")
    page.locator('[data-label="2"] i').first.click()
    page.locator('[data-label="2"] i').first.focus()
    for key in ("ArrowRight", "Space"):
        page.keyboard.press(key)
    moved = {title.split("\n")[0] for title in page.locator(".chosen").evaluate_all(TITLES)}
    page.locator("#move").press("Enter")
    page.get_by_label("Name of Person new-1").fill("Ada")
    with page.expect_download() as download:
        page.click("#save")
    assert main(["people", str(model), "apply", str(download.value.path())]) == 0
    result = run("faces", face_folder, "--model", model)
    assert Counter(zip(result.labels, result.names, strict=True)) == {
        (0, HOSTILE): 28,
        (2, ""): 12,
        (3, "Ada"): 2,
    }
    assert set(np.array(result.items)[result.labels == 3]) == moved


def test_twenty_thousand_faces_are_folded_and_can_be_merged(page, tmp_path):
    labels = np.arange(20_000) % 100
    show(page, tmp_path, "faces", labels, ids=list(map(str, range(20_000))))
    first = page.locator(".group").first
    assert first.locator("i:visible").count() == 40
    for label in (0, 1):
        page.locator(".tick").nth(label).check()
    page.click("#merge")
    first.locator(".unfold").click()
    assert first.locator("i:visible").count() == 400


def test_a_click_on_an_object_goes_to_it(page, run, video_file):
    run("motion", video_file)
    page.goto((run.out / "report.html").as_uri())
    assert page.inner_text("h1") == "2 moving objects in 16 frames"
    page.locator("#frame").fill("15")
    card = page.get_by_role("button", name="Object 2")
    assert "frames 0 to 15" in card.inner_text()
    card.click()
    assert page.inner_text("#number") == f"frame {card.get_attribute('data-frame')}" != "frame 15"


def test_a_runner_up_is_chosen_and_saved(page, tmp_path):
    rng = np.random.default_rng(0)
    truth = np.arange(240) % 6
    rows = 2 * rng.normal(size=(2, 64))[truth // 3] + rng.normal(size=(6, 64))[truth]
    outcome = cluster_rows(rows + rng.normal(size=rows.shape))
    outcome.save(tmp_path / "out")
    page.goto((tmp_path / "out/report.html").as_uri())
    page.select_option("#alternative", "1")
    with page.expect_download() as download:
        page.click("#save-labels")
    download.value.save_as(tmp_path / "labels.csv")
    np.testing.assert_array_equal(
        read_result(tmp_path / "labels.csv").labels, next(iter(outcome.alternatives.values()))
    )


def test_the_same_person_is_merged_by_one_click(page, tmp_path):
    labels = np.arange(9) % 3
    questions = [{0: [0, 3, 6], 2: [2, 5, 8]}]
    show(page, tmp_path, "faces", labels, ids=list("abcdefghi"), questions=questions)
    page.get_by_role("button", name="Same person").click()
    with page.expect_download() as download:
        page.click("#save")
    assert json.loads(download.value.path().read_text())["changes"] == [
        {"do": "merge", "people": [0, 2]}
    ]
