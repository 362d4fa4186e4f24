import os
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = [
    pytest.mark.xdist_group("shipped"),
    pytest.mark.skipif(
        not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on the PATH"
    ),
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.mark.parametrize("width", [390, 1280])
def test_the_page_is_whole_and_fits(shipped, browser, width):
    report, requests, complaints = shipped.folder / "report" / "index.html", [], []
    assert report.stat().st_size < 8_000_000 and "<script" not in shipped.page
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(report.as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert complaints == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(x => x.id)")
    anchors = page.evaluate(
        "[...document.querySelectorAll('a[href^=\"#\"]')].map(a => a.hash.slice(1))"
    )
    assert len(ids) == len(set(ids)) and len(anchors) > 30 and set(anchors) <= set(ids)
    images = page.evaluate("[...document.images].map(x => x.naturalWidth > 0 && x.alt.length > 20)")
    assert len(images) > 46 and all(images)
    page.locator("#provenance").scroll_into_view_if_needed()
    at_hand = page.locator("nav" if width > 1100 else ".to-contents").bounding_box()
    assert 0 <= at_hand["y"] < 800


def test_a_table_downloads_without_javascript(shipped, browser):
    page = browser.new_page(java_script_enabled=False)
    page.goto((shipped.folder / "report" / "index.html").as_uri())
    with page.expect_download() as download:
        page.locator("a[download='chinook-reference.csv']").click()
    saved = pd.read_csv(download.value.path())
    stored = shipped.table("reference", "msy", "chinook")
    assert saved["msy"][0] == pytest.approx(stored["msy"][0], rel=1e-14)
