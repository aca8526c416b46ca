"""Picking a runner-up in real Chromium."""

import warnings

import pytest
from sklearn.datasets import load_digits

from tsc_vision.workflows import cluster_rows

BLUE_BAR = '[aria-label="Scores of counts"]:visible rect[fill="#0072B2"] + text + text'


@pytest.fixture(scope="module")
def digits(tmp_path_factory):
    """A folder with a result as a table and as pictures, and its grouping."""
    folder = tmp_path_factory.mktemp("digits")
    images = load_digits().images[:400]
    with warnings.catch_warnings(action="ignore"):
        for name, pictures in (("table", None), ("pictures", images)):
            outcome = cluster_rows(images.reshape(400, -1), pictures=pictures)
            outcome.save(folder / name)
    return folder, outcome.grouping


def test_the_heading_and_the_search_follow(screen, digits):
    folder, grouping = digits
    other = grouping.alternatives[0]
    screen.goto((folder / "table/report.html").as_uri())
    screen.fill("#find-row", "399")
    screen.select_option("#alternative", "1")
    assert screen.inner_text("h1").startswith(f"400 rows in {other.n_groups} group")
    assert screen.inner_text("#found-rows") == f"399: group {other.labels[399]}"


def test_the_confidences_the_warning_and_the_plots_follow(screen, digits):
    folder, grouping = digits
    other = grouping.alternatives[-1]
    item = abs(other.confidence - grouping.confidence).argmax()
    assert other.warnings != grouping.warnings
    screen.goto((folder / "pictures/report.html").as_uri())
    for choice, shown in ((len(grouping.alternatives), other), (0, grouping)):
        screen.select_option("#alternative", str(choice))
        title = screen.locator(f'i[data-item="{item}"]').get_attribute("title")
        assert float(title.split()[-1]) == pytest.approx(shown.confidence[item], abs=0.006)
        assert tuple(screen.locator(".warning:visible").all_inner_texts()) == shown.warnings
        assert screen.locator(BLUE_BAR).text_content() == str(shown.n_groups)
        assert (
            screen.locator('[aria-label="Affinity graph"]:visible rect').count() == shown.n_groups
        )
