import fcntl
import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from helpers import ROOT, Project

from harvestlab.pipeline import project as project_module
from harvestlab.study import forcing_tables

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


@pytest.mark.parametrize(
    "path",
    ["results/s/forced/runs.parquet", "results/s/figures/forced.svg", "report/index.html"],
)
def test_a_file_asked_for_by_path_is_current(built, path):
    before = (built.folder / path).read_bytes()
    os.utime(built.folder / path, (2**32, 2**32))
    built.edit("r: 1,", "r: 3,")
    built.snakemake(path)
    assert (built.folder / path).read_bytes() != before
    assert "Nothing to be done" in built.snakemake(path).stderr


def test_a_rule_of_ones_own_gets_current_tables(built):
    built.write(
        "Snakefile",
        f"""\
        module lab:
            snakefile: {str(ROOT / "Snakefile")!r}
        use rule * from lab as lab_*
        rule mine:
            input: "results/s/forced/runs.parquet"
            output: "copy.parquet"
            shell: "cp {{input}} {{output}}"
        """,
    )
    command, ends = [sys.executable, "-m", "snakemake", "--cores", "1", "copy.parquet"], []
    for edit in (("r: 1,", "r: 2,"), ("r: 2,", "r: 3,")):
        built.edit(*edit)
        subprocess.run(command, cwd=built.folder, check=True, capture_output=True)
        ends.append(pd.read_parquet(built.folder / "copy.parquet")["N_end"][0])
    assert ends[0] < ends[1]
    (built.folder / "copy.parquet").unlink()
    (built.folder / "config/studies/s.yaml").rename(built.folder / "config/studies/new.yaml")
    done = subprocess.run(command, cwd=built.folder, capture_output=True, text=True)
    assert done.returncode and "results/s/forced is left from an entry" in done.stderr


@pytest.mark.parametrize(
    ("path", "damage", "stem"),
    [
        ("results/s/figures/forced.svg", lambda data: data[:200], "s/figures/forced"),
        ("report/index.html", lambda data: b"", ".report"),
        ("results/s/own/runs.parquet", lambda data: data[:9] + b"x" + data[10:], "s/own"),
        ("results/s/own/entry.json", lambda data: data.replace(b"Adaptive", b"Adopting"), "s/own"),
        ("results/s/claims.json", lambda data: data[:20], "s"),
    ],
)
def test_a_damaged_result_is_made_again(built, path, damage, stem):
    assert built.build(page=True) == []
    before, file = built.files(), built.folder / path
    times = file.stat()
    file.write_bytes(damage(file.read_bytes()))
    os.utime(file, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert built.build(page=True) == [stem]
    assert built.files() == before


def test_a_damaged_cache_of_kernels_is_made_again(project):
    small(project).edit("show: false}", "method: euler, step: 1, compile: true, show: false}")
    table = "results/s/forced/runs.parquet"
    project.snakemake(table)
    before = project.table("runs", "forced")
    cached = list(project.folder.glob(".snakemake/harvestlab/kernels/*/*.nb?"))
    for file in [*cached, project.folder / table]:
        file.write_bytes(b"")
    project.snakemake(table)
    assert cached and project.table("runs", "forced").equals(before)


def test_data_saved_while_it_is_read_is_read_again(project, monkeypatch):
    read = forcing_tables.read_forcing

    def read_then_save(*args):
        rows = read(*args)
        project.write("config/data/f.csv", "t,f\n0,0.5\n2,0.5\n")
        return rows

    with monkeypatch.context() as patch:
        patch.setattr(forcing_tables, "read_forcing", read_then_save)
        small(project).build()
    assert "s/forced" in project.build()
    assert set(project.table("trajectories", "forced")["f"]) == {0.5}


@pytest.mark.parametrize(
    ("library", "expected"),
    [("pillow", {"s/figures/forced", "report"}), ("pydantic_core", FORCED | {"s/own"})],
)
def test_an_upgrade_reruns_the_stages_that_use_it(built, monkeypatch, library, expected):
    built.write(f"site/{library}-99.dist-info/METADATA", f"Name: {library}\nVersion: 99\n")
    monkeypatch.setenv("PYTHONPATH", str(built.folder / "site"))
    assert built.rerun() == expected


def test_only_an_edited_study_is_read_again(built, monkeypatch):
    built.write("config/studies/other.yaml", "title: Other\n")
    built.build(page=True)
    read, study = [], project_module.Study
    monkeypatch.setattr(project_module, "Study", lambda *x: read.append(x[0].stem) or study(*x))
    built.edit("Other", "Another", "config/studies/other.yaml")
    assert built.build(page=True) == [".report"] and read == ["other"]
    assert "Another" in built.page and "First words" in built.page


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
    killed.write("profiles/default/config.yaml", "latency-wait: 7\n")
    moments = [
        ".snakemake/harvestlab/plan.json",
        "results/s/own/.*.part",
        "results/s/figures/*.json",
    ]
    for moment in moments:
        build = subprocess.Popen(
            killed.command(), cwd=killed.folder, start_new_session=True, stderr=subprocess.DEVNULL
        )
        while build.poll() is None and not list(killed.folder.glob(moment)):
            time.sleep(0.002)
        assert build.poll() is None, moment
        os.killpg(build.pid, signal.SIGKILL)
        build.wait()
    assert killed.run().returncode == 0
    assert killed.files() == built.files()


def test_a_page_made_from_kept_pieces_is_the_page_made_afresh(built):
    built.write("config/studies/other.yaml", "title: Other\nanswer: Nothing new.")
    cache = built.folder / ".snakemake/harvestlab/report"
    for edit in (("r: 1,", "r: 1.5,"), ("First words", "Other words"), ("0,0.1", "0,0.2")):
        built.edit(*edit, *["config/data/f.csv"] * edit[0].startswith("0"))
        built.build(page=True)
        from_pieces = built.page
        for path in cache.iterdir():
            path.write_bytes(path.read_bytes()[:20])
        (built.folder / "report/index.html").unlink()
        built.build(page=True)
        assert built.page == from_pieces
