import shutil

import pytest

from tests.report.pages import FITS, PHONE


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with api.sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def page(browser):
    """An offline page, on which any error, dialog or request for a foreign file fails the test."""
    page = browser.new_page(offline=True)
    trouble = []
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on(
        "request",
        lambda r: (
            r.url.endswith((".html", ".mp4", ".png"))
            or r.url[:5] in ("data:", "blob:")
            or trouble.append(r.url)
        ),
    )
    yield page
    page.close()
    assert trouble == []


@pytest.fixture(params=["desktop", "phone"])
def screen(page, request):
    """The page at two widths, which it must not exceed."""
    if request.param == "phone":
        page.set_viewport_size(PHONE)
    yield page
    assert page.evaluate(FITS)
