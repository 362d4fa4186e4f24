"""What `harvestlab run` prints, and what becomes of a build that fails or is stopped."""

import os
import pty
import re
import signal
import subprocess
import termios
import time
from contextlib import suppress

import psutil
import pytest
from helpers import RUN

STUDY = """\
title: Running
answer: It ends at {{ good_end }}, or at {{ bad_end }}.
models:
  m: {parameters: {w: 1}, equations: {N: "1 - N + (mod(t, w) < w/2)"}}
simulations:
  good: {initial: {N: 5}, time: {end: 0.25}}
  bad: {parameters: {w: 2}, initial: {N: 5}, time: {end: 9}}
values:
  good_end: {from: good.runs, value: N_end}
  bad_end: {from: bad.runs, value: N_end}
claims:
  falls: {says: It falls., from: bad.runs, value: N_end, stated: 5, relation: below}
"""
SLOW = ("end: 9}", "end: 9}, method: euler, step: 2e-7, show: false")
BASIN = """\
title: Long
models: {m: {equations: {N: N*(1 - N)}}}
analyses:
  a: {kind: basin, initial: {N: {from: 1, to: 2, count: 2e5}}, time: {end: 200}, compile: false}
"""


def started(project):
    """A build in the middle of a long job, and that job's process."""
    project.study(STUDY).edit(*SLOW)
    build = subprocess.Popen(RUN, cwd=project.folder, stderr=subprocess.PIPE, text=True)
    while not (project.folder / "results/s/figures/good.json").exists():
        assert build.poll() is None
        time.sleep(0.02)
    time.sleep(0.3)  # for the other workers to fall idle
    family = psutil.Process(build.pid).children(recursive=True)
    return build, family, next(x for x in family if x.status() == psutil.STATUS_RUNNING)


def test_a_build_says_little_and_other_flags_say_what_snakemake_does(project):
    noisy = "".join(
        f"  r{i}: {{initial: {{N: 1}}, time: {{end: 2}}, show: false}}\n" for i in range(20)
    )
    project.study(
        f"title: Blows up\nmodels: {{m: {{equations: {{N: N^2}}}}}}\nsimulations:\n{noisy}"
    )
    for name in ("inspect", "numbers", "json"):
        project.write(f"{name}.py", "raise SystemExit('imported')")
    assert "s: simulation r7" in project.run("-n").stdout
    assert project.run("--dag").stdout.startswith("digraph")
    assert "No rule to produce" in project.run("nonsense").stderr
    done = project.run()
    warning, report = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (0, "")
    assert warning.startswith("Warning: s/r0, s/r1, s/r2, s/r3, s/r4 and 15 more: ")
    assert report == f"Report: {project.folder / 'report/index.html'}"
    assert project.run().stderr.startswith("Nothing to be done")
    assert "Job stats" in project.run("--verbose", "--force", "report/index.html").stderr


def test_the_bar_moves_during_a_long_job(project):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    build = subprocess.Popen(RUN, cwd=project.study(BASIN).folder, stderr=theirs)
    os.close(theirs)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    assert build.wait() == 0 and shown.count(b"\n") == 1
    assert len(set(re.findall(rb"(\d+)% [^\r]*s: basin a", shown))) > 2


def test_a_failure_is_shown_in_its_place_and_leaves_no_archive(project):
    project.study(STUDY).edit("w: 2", "w: 1e-6")
    for build in (lambda: project.run("archive"), lambda: project.snakemake(check=False)):
        done = build()
        assert done.returncode and "Traceback" not in done.stderr
        assert done.stderr.rstrip().endswith("1,000,000 times in this run; shorten it")
        page = project.page
        assert "This report is incomplete" in page and page.count("<img") == 2
        assert "This figure is missing, because <i>bad</i>" in page and "shorten it" in page
        assert "It ends at 4.336, or at <mark" in page and ">unchecked<" in page
        (project.folder / "report/index.html").unlink()
    assert not (project.folder / "results/archive.zip").exists()
    project.edit("w: 1e-6", "w: 2")
    assert "Archive: " in project.run("archive").stderr and "incomplete" not in project.page
    project.edit("w: 2", "w: 1e-6")
    assert "still that of an earlier build" in project.run("archive").stderr


def test_a_crash_takes_only_its_own_job(project):
    build, _, worker = started(project)
    worker.kill()
    assert (
        build.communicate()[1].splitlines()[-1].startswith("Error in s/bad: its process was killed")
    )
    assert build.returncode and "its process was killed" in project.page and "<img" in project.page


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_nothing_outlives_a_build_that_is_stopped(project, how):
    build, family, _ = started(project)
    build.send_signal(how)
    said = build.communicate(timeout=20)[1]
    alive = psutil.wait_procs(family, timeout=3)[1]
    assert all(x.status() == psutil.STATUS_ZOMBIE for x in alive)
    assert build.returncode and said == (
        "" if how == signal.SIGKILL else "The build was stopped.\n"
    )
    assert not (project.folder / "report/index.html").exists()


def test_snakemakes_own_archive_needs_no_conda(project):
    project.study("title: Empty")
    subprocess.run(["git", "init", "-q"], cwd=project.folder, check=True)
    done = project.run("--archive", "all.tar")
    assert done.returncode == 0 and (project.folder / "all.tar").exists(), done.stderr
