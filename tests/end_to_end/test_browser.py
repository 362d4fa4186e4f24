import io
import os
import shutil

import pandas as pd
import pytest
from helpers import Project
from PIL import Image
from playwright.sync_api import sync_playwright

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = [
    pytest.mark.xdist_group("shipped"),
    pytest.mark.skipif(
        not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on the PATH"
    ),
]
CUT_OFF = """[...document.querySelectorAll('.display, p, figcaption, .checks td')]
    .filter(x => x.scrollWidth > x.clientWidth + 1 && x.clientWidth).map(x => x.textContent)"""
# The least contrast of any text with what lies behind it, as WCAG defines it.
CONTRAST = """() => {
    const channels = colour => colour.match(/[\\d.]+/g).map(Number);
    const linear = x => x <= 0.04045 ? x / 12.92 : ((x + 0.055) / 1.055) ** 2.4;
    const light = colour => [0.2126, 0.7152, 0.0722]
        .reduce((sum, weight, i) => sum + weight * linear(channels(colour)[i] / 255), 0.05);
    const behind = x => {
        const colour = getComputedStyle(x).backgroundColor;
        return channels(colour)[3] === 0 ? behind(x.parentElement) : colour;
    };
    const texts = [...document.body.querySelectorAll('*')].filter(x => x.textContent);
    return Math.min(...texts.map(x => {
        const ratio = light(getComputedStyle(x).color) / light(behind(x));
        return Math.max(ratio, 1 / ratio);
    }));
}"""
LONG = " + ".join(f"a_{n} x^{n}" for n in range(9))
MATRIX = r"\begin{pmatrix}" + " & ".join(["a - b y + c"] * 4) + r"\end{pmatrix}"
SMALL = {
    "summary": f"```math\ny = {LONG}\n```\n```math\n{MATRIX}\n```",
    "models": {"m": {"parameters": {"k": 1}, "equations": {"y": "-k*y"}}},
    "simulations": {"a": {"parameters": {"k": [1, 2, 3]}, "initial": {"y": 1}, "time": {"end": 1}}},
    "values": {"none": {"from": "a", "where": {"k": 9}, "value": "y"}},
    "answer": "{{ none }}",
    "figures": {
        "plain": {"kind": "series", "from": "a"},
        "steps": {"kind": "series", "from": "a", "frames": "k"},
    },
    "tables": {"wide": {"from": "a.runs", "headings": {"k": "Unbreakable" * 6}}},
    "claims": {"c": {"says": "It is nine", "from": "a", "value": "y", "stated": 9}},
}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("small"))
    project.build(SMALL, page=True)
    return (project.folder / "report" / "index.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.mark.parametrize("width", [390, 1280])
def test_the_page_is_whole_and_fits(shipped, browser, width):
    report, requests, complaints = shipped.folder / "report" / "index.html", [], []
    assert report.stat().st_size < 6_000_000 and "<script" not in shipped.page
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
    pictures = [x.bounding_box() for x in page.locator(".gallery img").all()]
    assert len(pictures) == page.locator("article").count()
    assert all(x["y"] + x["height"] < 800 for x in pictures[: None if width > 1100 else 2])
    assert page.evaluate(CUT_OFF) == []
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


def test_on_a_phone_equations_fit_figures_narrow_and_tables_hint(small, browser):
    def seen(width):
        page = browser.new_page(viewport={"width": width, "height": 800})
        page.goto(small)
        page.screenshot()  # the hint needs a frame to be drawn
        assert page.evaluate(CUT_OFF) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        hint = "x => parseFloat(getComputedStyle(x, '::before').height) > 0"
        return (
            page.locator("figure img").first.evaluate("x => x.currentSrc != x.src"),
            page.locator(".table .scroll").evaluate(hint),
        )

    assert seen(390) == (True, True) and seen(1280)[0] is False


@pytest.mark.parametrize(
    ("scheme", "media", "dark"),
    [("light", "screen", False), ("dark", "screen", True), ("dark", "print", False)],
)
def test_each_theme_is_legible_and_print_is_light(small, browser, scheme, media, dark):
    page = browser.new_page()
    page.emulate_media(color_scheme=scheme, media=media)
    page.goto(small)
    assert page.evaluate(CONTRAST) >= 4.5
    paper = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert (paper != "rgb(255, 255, 255)") == dark
    # A figure has no bright ground of its own.
    shot = Image.open(io.BytesIO(page.locator("figure img").first.screenshot())).convert("L")
    assert (shot.getpixel((2, 2)) < 40) == dark


def test_frames_step_by_keyboard_without_script_and_print_together(small, browser):
    page = browser.new_page(java_script_enabled=False)
    page.goto(small)
    figure = page.locator("[id='study-s.figure.steps']")
    shown = figure.locator("img:visible")
    assert shown.get_attribute("alt").startswith("k = 1.")
    figure.get_by_role("radio", name="k = 1").press("ArrowRight")
    assert shown.get_attribute("alt").startswith("k = 2.")
    page.emulate_media(media="print")
    assert not shown.get_attribute("alt").startswith("k =")
    assert figure.locator("input:visible").count() == 0


def test_a_figure_gives_its_settings_and_data(small, browser):
    page = browser.new_page(java_script_enabled=False)
    page.goto(small)
    assert "k = 1, 2, 3" in page.locator(".settings").first.inner_text()
    with page.expect_download() as download:
        page.locator("a[download='s-plain-figure.csv']").click()
    assert len(pd.read_csv(download.value.path())) > 3


def test_the_browser_accepts_the_page_numbers(small, browser):
    page = browser.new_page()
    page.goto(small)
    boxes = """[...document.styleSheets[0].cssRules].filter(x => x instanceof CSSPageRule)
        .flatMap(x => [...x.cssRules]).map(x => x.style.content)"""
    assert "counter(page)" in "".join(page.evaluate(boxes))


def test_advice_fits_a_phone_and_folded_checklists_print(project, browser):
    fit = {"kind": "fit", "data": "d.csv", "bootstrap": 20, "peels": 0, "parameters": {"r": 0.4}}
    rows = "".join(f"{2000 + i},{100_000 + i},{5 - i / 4 + i % 2 / 9}\n" for i in range(10))
    project.write("config/studies/d.csv", "year,catch,cpue\n" + rows)
    figure = {"layers": [{"kind": "residuals", "from": name} for name in "ab"]}
    project.build({"analyses": {"a": fit, "b": fit}, "figures": {"f": figure}}, page=True)
    page = browser.new_page(viewport={"width": 360, "height": 800})
    page.goto((project.folder / "report" / "index.html").as_uri())
    assert page.locator(".tiles > div").count() == 14
    assert page.locator(".checklist:visible").count() == 0
    page.locator(".advice summary").first.click()
    assert page.evaluate(CUT_OFF.replace(".checks td", ".tiles dd, .checklist tr")) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate(CONTRAST) >= 4.5
    page.emulate_media(media="print")
    heights = [x.bounding_box()["height"] for x in page.locator(".advice details").all()]
    assert heights[0] == pytest.approx(heights[1])
