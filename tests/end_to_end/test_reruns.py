import fcntl
import os
import shutil
import signal
import subprocess
import time

import pytest
from helpers import ROOT, Project

STUDY = """\
title: Reruns
models:
  m:
    states: {N: {label: Stock}}
    parameters: {r: 1, K: 10, spare: 1}
    forcings: {f: {table: ../data/f.csv}}
    equations: {N: r*N*(1 - N/K) - f}
simulations:
  forced: {initial: {N: 5}, time: {end: 2}, show: false}
  own: {parameters: {r: 2, f: 0}, initial: {N: 5}, time: {end: 2}, show: false}
figures:
  forced: {kind: series, from: forced, caption: First words}
claims:
  c: {says: It grows, from: forced.runs, value: N_end, stated: 5, relation: above}
"""
FORCED = {"s/forced", "s/figures/forced", "s/claims", "report"}


def small(project):
    project.study(STUDY).write("config/data/f.csv", "t,f\n0,0.1\n2,0.1\n")
    return project


@pytest.fixture
def built(project):
    small(project).build(page=True)
    return project


def test_no_change_and_a_comment_run_nothing(built):
    assert "Nothing to be done" in built.snakemake().stderr
    built.edit("simulations:", "# A remark\n\nsimulations:  # and another")
    built.edit("title", "# Here too\ntitle", "config/config.yaml")
    built.edit("0,0.1", "0,0.10", "config/data/f.csv")
    assert built.rerun() == {"report"}  # which gives the data file's checksum
    built.edit("# A remark", "# A longer remark")
    assert built.rerun() == set()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("r: 1,", "r: 1.5,", FORCED),
        ("r: 1, K: 10", "r: 10, K: 1", FORCED | {"s/own"}),
        ("spare: 1", "spare: 2", {"report"}),
        ("First words", "Other words", {"report"}),
        ("label: Stock", "label: Fish", {"s/figures/forced", "report"}),
    ],
    ids=["parameter", "two values swap", "unused parameter", "caption", "label"],
)
def test_an_edit_reruns_only_what_uses_it(built, old, new, expected):
    built.edit(old, new)
    assert built.rerun() == expected


def test_a_changed_forcing_file_reruns_what_reads_it(built):
    path = built.folder / "config/data/f.csv"
    before = path.stat()
    built.edit("0,0.1", "0,0.2", "config/data/f.csv")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert built.rerun() == FORCED


def test_an_edit_to_the_code_reruns_its_stage(built, tmp_path):
    clone = tmp_path / "clone"
    for name in ("src", "workflow", "profiles", "report/templates"):
        shutil.copytree(ROOT / name, clone / name)
    shutil.copy(ROOT / "Snakefile", clone)

    def append(module, text):
        with (clone / "src/harvestlab" / module).open("a") as file:
            file.write(text)
        return built.rerun(root=clone)

    assert append("solvers/solve.py", "# A comment\n") == set()
    assert append("plots/style.py", "BLUE = COLOURS = ['#123456']\n") == {
        "s/figures/forced",
        "report",
    }
    assert "#123456" in (built.folder / "results/s/figures/forced.svg").read_text()
    assert append("solvers/solve.py", "CHANGED = 1\n") == FORCED | {"s/own"}


def test_a_removed_entry_leaves_the_report(built):
    assert "First words" in built.page
    built.study(STUDY.split("figures:")[0].replace("  forced: {initial", "  # forced: {initial"))
    built.snakemake()
    assert "First words" not in built.page and "<img" not in built.page


def test_results_copied_from_elsewhere_are_not_trusted(built, tmp_path):
    other = small(Project(tmp_path / "other"))
    other.edit("r: 1,", "r: 3,")
    for folder in ("results", "report"):
        shutil.copytree(built.folder / folder, other.folder / folder)
    assert other.rerun() == FORCED
    assert not other.table("runs", "forced").equals(built.table("runs", "forced"))


def test_a_deleted_table_comes_back_and_a_dry_run_costs_nothing(built):
    built.edit("r: 1,", "r: 3,")
    assert "s: simulation forced" in built.snakemake("--dry-run").stdout
    built.edit("r: 3,", "r: 1,")
    (built.folder / "results/s/own/runs.parquet").unlink()
    assert built.rerun() == {"s/own", "report"}


def test_a_faulty_study_stops_the_build_and_touches_nothing(built):
    before = built.files()
    built.edit("N/K", "N/Kk")
    done = built.snakemake(check=False)
    assert done.returncode and "Traceback" not in done.stderr + done.stdout
    assert "config/studies/s.yaml:7: models.m.equations.N: unknown name `Kk`" in done.stderr
    assert built.files() == before


def test_an_unexpected_verdict_fails_only_a_strict_build(built):
    built.edit("stated: 5", "stated: 50")
    assert "UNEXPECTED: s: The claim c differs" in built.snakemake().stderr
    strict = built.snakemake("--config", "strict=true", check=False)
    assert strict.returncode and "The claim c differs" in strict.stderr
    assert ">unexpected<" in built.page


def test_a_failing_job_shows_its_cause(built):
    built.write("report/templates/index.html", "{% if %}")
    done = built.snakemake(check=False)
    assert done.returncode and "report/templates/index.html:1" in done.stderr


def test_two_builds_cannot_share_a_folder(project):
    with small(project).write(".snakemake/harvestlab/lock", "").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another build is running" in project.snakemake(check=False).stderr


def test_a_killed_build_ends_like_a_clean_one(built, tmp_path):
    killed = small(Project(tmp_path / "killed"))
    rows = (
        "time: {end: 2}, show: false}\nfigures",
        "time: {end: 2}, method: euler, step: 2e-6, show: false}\nfigures",
    )
    for project in (built, killed):
        project.edit(*rows)
    built.build(page=True)
    moments = [
        ".snakemake/harvestlab/plan.json",
        "results/s/own/.*.part",
        "results/s/figures/*.json",
    ]
    for moment in moments:
        build = subprocess.Popen(
            killed.command(), start_new_session=True, stderr=subprocess.DEVNULL
        )
        while build.poll() is None and not list(killed.folder.glob(moment)):
            time.sleep(0.002)
        assert build.poll() is None, moment
        os.killpg(build.pid, signal.SIGKILL)
        build.wait()
    killed.snakemake()
    assert killed.files() == built.files()
