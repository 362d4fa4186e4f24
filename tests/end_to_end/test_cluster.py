import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, RUN, Project

STUDY = """\
title: Split
models:
  m: {parameters: {E: 0.1}, equations: {N: N*(N - 0.2)*(1 - N) - E*N}}
simulations:
  sweep: {initial: {N: {from: 0, to: 1, count: 70}}, time: {end: 5}, points: 6, show: false}
analyses:
  basin: {kind: basin, initial: {N: {from: 0, to: 1, count: 90}}, time: {end: 200}}
  risk:
    {kind: risk, initial: {N: 0.7}, time: {end: 5}, step: 0.1, noise: {N: 0.3*N},
     threshold: {N: 0.3}, replicates: 80, show: false}
"""


@pytest.fixture
def pair(tmp_path):
    """The same study built whole, and set to be split."""
    whole = Project(tmp_path / "whole")
    whole.build(STUDY)
    split = Project(tmp_path / "split").study(STUDY)
    split.write("config/config.yaml", "title: Test\nsplit: 50\n")
    return whole, split


def tables(project):
    return {name: data for name, data in project.files().items() if name.endswith(".parquet")}


def test_a_split_study_through_a_cluster_executor(pair):
    whole, split = pair
    submit = split.write(
        "submit", '#!/bin/sh\necho "$1 $2 $3 $4" >> submitted\nsh "$5" >&2\necho $$\n'
    )
    submit.chmod(0o755)
    asked = "{rule} {threads} {resources.mem_mb} {resources.runtime}"
    command = f"{shlex.quote(str(submit))} {asked}"
    split.snakemake(
        "--executor", "cluster-generic", "--cluster-generic-submit-cmd", command, "--jobs", "9",
        "--seconds-between-status-checks", "1",
    )  # fmt: skip
    submitted = [line.split() for line in (split.folder / "submitted").read_text().splitlines()]
    assert sorted(job[0] for job in submitted) == [
        "analyse_basin",
        "analyse_risk",
        *["part"] * 6,
        "simulate",
    ]
    assert all(int(demand) > 0 for job in submitted for demand in job[1:])
    assert tables(split) == tables(whole)
    assert "Nothing to be done" in split.snakemake().stderr


def test_cluster_jobs_with_awkward_names_keep_their_threads(project, tmp_path):
    python = tmp_path / "my environment" / "bin" / "python"
    python.parents[1].symlink_to(sys.prefix)
    study = """\
    title: Awkward
    models: {m: {equations: {N: -N}}}
    simulations:
      a: {initial: {N: {from: 0, to: 1, count: 70000}}, time: {end: 1},
          method: euler, points: 2, compile: true, show: false}
    """
    project.write("config/studies/Cod, ling & O'Hara's (2).yaml", study)
    project.write("inspect.py", "raise SystemExit('imported')")
    project.write("submit", '#!/bin/sh\necho "$1" >> submitted\nsh "$2" >&2\necho $$\n').chmod(
        0o755
    )
    flags = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "./submit {threads}"]
    flags += ["--jobs", "9", "--seconds-between-status-checks", "1"]
    done = subprocess.run(
        [python, *RUN[1:], *flags], cwd=project.folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert (project.folder / "submitted").read_text() == "8\n"


@pytest.mark.skipif(
    not os.environ.get("HARVESTLAB_TEST_SLURM"), reason="opt-in: see docs/cluster.md"
)
def test_a_split_study_on_a_real_slurm(pair):
    whole, split = pair
    flags = [
        "--profile",
        str(ROOT / "profiles" / "slurm"),
        "--slurm-no-account",
        "--slurm-status-command",
        "squeue",
    ]
    flags += ["--slurm-init-seconds-before-status-checks", "5"]
    namespaces = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
    script = Path(__file__).with_name("one_node_slurm.sh")
    done = subprocess.run(
        [*namespaces, "bash", script, *split.command(*flags)],
        capture_output=True,
        text=True,
        timeout=550,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert (done.stdout + done.stderr).count("has been submitted with SLURM jobid") == 9
    assert tables(split) == tables(whole)
