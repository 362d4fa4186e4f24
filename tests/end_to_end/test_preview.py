import contextlib
import http.client
import itertools
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from harvestlab.cli import main
from harvestlab.pipeline.preview import server, watching
from harvestlab.pipeline.preview.page import Page

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
PATIENCE = 120  # seconds; it only keeps a broken test from hanging
COMMAND = [sys.executable, "-m", "harvestlab", "preview", "--port", "0", "--cores", "1"]


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser):
    with browser.new_page(viewport={"width": 1280, "height": 600}) as page:
        yield page


@pytest.fixture
def served(project, monkeypatch):
    """The server alone, whose state a test sets in place of a build."""
    monkeypatch.chdir(project.folder)
    with server.listen(0) as running:
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield running
        running.shutdown()


@contextlib.contextmanager
def previewing(project, stdout=subprocess.PIPE, **environment):
    with subprocess.Popen(
        COMMAND,
        cwd=project.folder,
        env=os.environ | environment,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        # Tests started in the background ignore Ctrl-C, and would pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.communicate(timeout=PATIENCE)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def show(served, html):
    served.state = server.State(Page(html.encode()), building=False, fault="")


def paragraphs(word, count):
    return "".join(f"<p>{word} {number}</p>" for number in range(count))


def study(equation="-y", before=1):
    text = "\n\n".join([*(f"Before {n}" for n in range(before)), *(f"Line {n}" for n in range(60))])
    return {
        "models": {"m": {"equations": {"y": equation}}},
        "simulations": {"a": {"initial": {"y": 1}, "time": {"end": 1}}},
        "tables": {"end": {"from": "a"}},
        "summary": text,
    }


def test_a_study_is_broken_and_mended_in_the_browser(project, page):
    complaints = []
    page.on("console", lambda message: complaints.append(message.text))
    fault, status = page.get_by_role("alert"), page.get_by_role("status")
    project.build(study(), page=True)
    with previewing(project.study(study("-z"))) as process:
        page.goto(re.search(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())[0])
        line = page.get_by_text("Line 30", exact=True)
        line.evaluate("line => line.scrollIntoView()")
        place = line.bounding_box()["y"]
        expect(fault).to_contain_text("unknown name `z`")
        assert line.bounding_box()["y"] == place

        project.study(study(before=9))
        expect(status).to_have_text("Building…")
        expect(page.get_by_text("Before 8")).to_be_attached()
        expect(fault).to_be_hidden()
        expect(status).to_be_hidden()
        assert line.bounding_box()["y"] == pytest.approx(place, abs=1)

        with page.expect_download() as download:
            page.locator("a[download='s-end.csv']").click()
        assert "y" in download.value.path().read_text().splitlines()[0]
        page.locator("nav a[href='#top']").click()
        expect(page.locator("h1")).to_be_in_viewport()
        assert complaints == [] and "<script" not in project.page

        process.send_signal(signal.SIGTERM)
        expect(status).to_have_text("The preview has stopped")
        assert process.wait(PATIENCE) == 0


def test_a_fault_is_text_and_needs_no_report(served, page):
    served.state = server.State(served.state.page, building=False, fault="unknown `<b>odd</b>`")
    page.goto(served.url)
    expect(page.get_by_role("alert")).to_have_text("unknown `<b>odd</b>`")
    expect(page.get_by_text("There is no report yet")).to_be_visible()
    show(served, "<h1>First</h1>")
    expect(page.locator("h1")).to_have_text("First")
    expect(page.get_by_role("alert")).to_be_hidden()


@pytest.mark.parametrize(
    "policy", ["", "<META content=\"default-src 'none'\" http-equiv=Content-Security-Policy>"]
)
def test_a_bare_template_refreshes_and_runs_no_script_of_its_own(served, page, policy):
    own = f"{policy}<script>window.ran = true</script>"
    show(served, own + paragraphs("Old", 90))
    page.goto(served.url)
    page.evaluate("scrollTo(0, 700)")
    show(served, own + paragraphs("New", 99))
    expect(page.get_by_text("New 98")).to_be_attached()
    assert page.evaluate("[scrollY, window.ran]") == [700, None]


def test_a_figure_keeps_its_place_when_its_caption_and_the_text_above_change(served, page):
    def report(word, count):
        pinned = "position: fixed; top: 0; height: 99px; overflow: auto"
        menu = f"<nav id=n style='{pinned}'>{paragraphs('Link', 30)}</nav>"
        figure = f"<figure id=f style='height: 2000px'>{word}</figure>"
        return f"<!doctype html>{menu}{paragraphs(word, count)}{figure}"

    show(served, report("Old", 30))
    page.goto(served.url)
    page.evaluate("f.scrollIntoView(); scrollBy(0, 300); n.scrollTo(0, 200)")
    show(served, report("New", 50))
    expect(page.locator("#f")).to_have_text("New")
    assert page.locator("#f").bounding_box()["y"] == pytest.approx(-300, abs=1)
    assert page.evaluate("n.scrollTop") == 200


def test_a_chosen_frame_stays_chosen(served, page):
    steps = "<input type=radio name=f value=1 checked><input type=radio name=f value=2>"
    show(served, f"<h1>Old</h1>{steps}")
    page.goto(served.url)
    page.get_by_role("radio").last.check()
    show(served, f"<h1>New</h1>{steps}")
    expect(page.locator("h1")).to_have_text("New")
    assert page.get_by_role("radio").last.is_checked()


def test_only_the_report_is_served_and_only_to_this_machine(served, project):
    def answer(path, host="localhost:1234"):
        with contextlib.closing(http.client.HTTPConnection(*served.server_address)) as connection:
            connection.request("GET", path, headers={"Host": host})
            return connection.getresponse().status

    assert served.server_address[0] == "127.0.0.1"
    assert answer("/") == answer("/", "127.0.0.1") == 200
    for path in ("/config/config.yaml", "/../config/config.yaml", "/report/", "/live.js"):
        assert answer(path) == 404
    for host in ("example.org", "localhost.example.org", ""):
        assert answer("/", host) == answer("/?status", host) == 403


def test_a_taken_port_is_refused_only_if_it_was_asked_for(served, monkeypatch):
    taken = served.server_address[1]
    monkeypatch.setattr(server, "DEFAULT_PORT", taken)
    with server.listen(None) as other:
        assert other.url != served.url
    for port in (taken, 70000):
        with pytest.raises(server.Refusal, match=f"cannot serve on port {port}"):
            server.listen(port)


def test_outside_a_project_it_refuses_as_check_does(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["check"]) == 1
    refusal = capsys.readouterr().err
    assert main(["preview", "--port", "0"]) == 1
    assert capsys.readouterr().err == refusal


class Idle(Exception):
    """The watcher looked several times, and found nothing to build."""


@pytest.fixture
def saves(project, monkeypatch):
    watch = watching.watchfiles.watch

    def briefly(*folders, **options):
        yield from itertools.islice(watch(*folders, **options), 2)
        raise Idle

    monkeypatch.chdir(project.study("title: A").folder)
    monkeypatch.setattr(watching.watchfiles, "watch", briefly)
    monkeypatch.setattr(watching, "_RECHECK_MS", 10)
    monkeypatch.setattr(watching, "_SETTLE_MS", 10)
    saves = watching.saves(threading.Event())
    next(saves)
    return saves


def test_each_kind_of_save_during_a_build_leads_to_one_more(project, saves):
    project.write("config/studies/.s.tmp", "title: B").replace("config/studies/s.yaml")
    next(saves)
    for number in range(20):
        project.write("config/studies/new.yaml", f"title: {number}")
    next(saves)
    Path("config/studies/new.yaml").unlink()
    next(saves)
    project.write("report/templates/extra.css", "")
    next(saves)
    project.write(".snakemake/harvestlab/plan.json", '{"data": ["config/studies/../../x.csv"]}')
    project.write("x.csv", "1")
    next(saves)
    project.write("x.csv", "22")
    next(saves)
    Path("x.csv").unlink()
    next(saves)
    shutil.rmtree("config")
    next(saves)
    with pytest.raises(Idle):
        next(saves)


def test_outputs_and_editors_scratch_files_lead_to_no_build(project, saves):
    for name in ("report/index.html", "results/s/a", "config/.config.yaml.swp", "config/x.yaml~"):
        project.write(name, "")
    with pytest.raises(Idle):
        next(saves)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_it_ends_quietly_and_takes_its_build_along(project, ending):
    with previewing(project.study(study())) as process:
        family = psutil.Process(process.pid)
        build = until(lambda: [x for x in family.children() if "run" in x.cmdline()])
        process.send_signal(ending)
        assert process.communicate(timeout=PATIENCE)[1] == "" and process.returncode == 0
    assert not build[0].is_running()
    assert not (project.folder / "report" / "index.html").exists()


def test_on_a_terminal_it_opens_the_browser(project, tmp_path):
    opened = tmp_path / "opened"
    fake = tmp_path / "browser"
    fake.write_text(f'#!/bin/sh\necho "$1" > "{opened}"\n')
    fake.chmod(0o755)
    reader, terminal = pty.openpty()
    with (
        os.fdopen(reader) as screen,
        os.fdopen(terminal),
        previewing(project, terminal, BROWSER=str(fake)),
    ):
        assert until(lambda: opened.exists() and opened.read_text().strip()) in screen.readline()
