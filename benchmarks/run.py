"""Prints the table of docs/performance.md: `python benchmarks/run.py [GROUP ...]`."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
import peers
from assessments import bayes
from calibrations import calibrations, draws, oscillators
from harness import build, cold_job, in_turns, project, row, timed, warm_job
from policies import optimal

from harvestlab.pipeline.locations import BUNDLE

BASIN = """
title: Basin
models:
  C:
    equations: {{x: x*(-1 - x + y) - 0.045, y: y*({growth} - 2*y - 8*x)}}
    at_zero: {{x: stop, y: stop}}
analyses:
  basin:
    kind: basin
    initial:
      x: {{from: 0.032, to: 1.5, count: {count}}}
      y: {{from: 0.53, to: 52, count: {count}}}
    time: {{end: 50}}
"""
RISK = """
title: Risk
models:
  skagit:
    parameters: {{r: 1.05, K: 4866, T: 1043, E: 0.705}}
    equations: {{y: -r*y*(1 - y/T)*(1 - y/K) - E*y}}
analyses:
  risk:
    kind: risk
    initial: {{y: 2833}}
    time: {{end: 50}}
    step: 0.01
    noise: {{y: 0.15*y}}
    threshold: {{y: 1043}}
    yield: E*y
    replicates: {replicates}
"""
STAGES = """
title: Stages
models:
  delayed:
    indices: {s: {from: 1, to: 39}}
    parameters: {p: 1}
    equations:
      J[s]: 13*(J[s - 1] - J[s])
      J[1]: p*A*exp(-A) - 13*J[1]
      A: 13*J[39] - A
analyses:
  diagram: {kind: bifurcation, control: p, range: [2, 40], region: {J: [0, 8], A: [0, 8]}}
"""
PP2 = """
title: pp2
models:
  pp2:
    parameters: {q: 0}
    equations: {x: 3*x*(1 - x) - x*y - q*(1 - exp(-5*x)), y: -y + 3*x*y}
analyses:
  diagram: {kind: bifurcation, control: q, range: [0, 1], region: {x: [0, 1.2], y: [0, 4]}}
"""
AGES = """
title: Ages
models:
  aged:
    indices: {{a: {{from: 1, to: {oldest}}}}}
    parameters: {{M: 0.2, F: 0.1, h: 0.7, R0: 1000, phi: 7.04}}
    terms:
      w[a]: 5*(1 - exp(-0.2*a))^3
      f[a]: F*(a >= 3)
      Z[a]: M + f[a]
      spawners: sum(w[a]*(a >= 4)*N[a], a)
      recruits: 4*h*R0*spawners/((1 - h)*phi*R0 + (5*h - 1)*spawners)
      catch: sum(w[a]*N[a]*f[a]/Z[a]*(1 - exp(-Z[a])), a)
    next:
      N[a]: N[a - 1]*exp(-Z[a - 1])
      N[1]: recruits
      N[{oldest}]: N[{before}]*exp(-Z[{before}]) + N[{oldest}]*exp(-Z[{oldest}])
analyses:
  msy: {{kind: yield, control: F, range: [0, 1], yield: catch, region: {{N: [0, 2000]}}}}
"""


def basins() -> None:
    points = peers.starts(500)
    sample = points[:, np.random.default_rng(0).choice(points.shape[1], 500, replace=False)]
    loop = timed(lambda: peers.solve_ivp_loop(sample))[0] * 500
    batches = (8, 16, 40) if importlib.util.find_spec("heyoka") else ()
    for name, growth in (("500x500 basin", "4"), ("The same with `exp`", "4*exp(-0.01*y)")):
        rivals = [peers.heyoka_basin(points, batch, growth != "4") for batch in batches]
        with project(s=BASIN.format(count=500, growth=growth)):
            (ours, _), *others = in_turns([warm_job("s/basin"), *rivals], rounds=7)
            alive = (
                pd.read_parquet("results/s/basin/starts.parquet")["outcome"] != "extinct"
            ).sum()
        if others:
            theirs, counted = min(others)
            measured = f"{ours:.2f} s, heyoka {theirs:.2f} s; {alive:,} and {counted:,} survivors"
            row(f"{name}, against heyoka", measured, theirs / ours, ">= 3" * (growth == "4"))
        else:
            print(f"| {name}, against heyoka | not installed: add the `bench` extra | | | |")
        if growth == "4":
            measured = f"{ours:.2f} s, loop {loop:.0f} s"
            row(f"{name}, against the loop", measured, loop / ours, ">= 1000")
    with project(s=BASIN.format(count=500, growth=4)):
        cold = build()
    row("That basin as a cold build", f"{cold:.1f} s, loop {loop:.0f} s", loop / cold, ">= 100")


def noise() -> None:
    with project(s=RISK.format(replicates=100_000)):
        works = [warm_job("s/risk"), lambda: peers.euler_maruyama(100_000, 5000, 0.01)]
        (ours, _), (theirs, plain) = in_turns(works, rounds=3)
        risk = pd.read_parquet("results/s/risk/risk.parquet")["probability"][0]
    measured = f"{ours:.2f} s, NumPy {theirs:.2f} s; risks {risk:.3f} and {plain:.3f}"
    row("100,000 noisy replicates", measured, theirs / ours, ">= 3")


def builds() -> None:
    serial = (
        "from harvestlab.pipeline.job import run; from harvestlab.pipeline.plan import Plan\n"
        "[run(stem) for stem in Plan.current({}).tasks if stem != '.archive']"
    )
    with project():
        shutil.copytree(BUNDLE / "config", "config", dirs_exist_ok=True)
        single = timed(lambda: subprocess.run([sys.executable, "-c", serial], check=True))[0]
    with project():
        shutil.copytree(BUNDLE / "config", "config", dirs_exist_ok=True)
        clean = build()
        row("Clean build", f"{clean:.0f} s, one process {single:.0f} s", clean / single, "<= 0.85")
        study = Path("config/studies/chinook.yaml")
        text, times = study.read_text(), []
        for effort in ("0.046", "0.047", "0.048"):
            study.write_text(text.replace("{E: 0.045}, initial", f"{{E: {effort}}}, initial"))
            times.append(build())
        idle = build(repeats=5)
    with project():
        Path("Snakefile").touch()
        empty = build(Path("Snakefile"), repeats=5)
    measured = f"{min(times):.2f} s, empty Snakefile {empty:.2f} s"
    row("Rebuild after one edit", measured, min(times) / empty, "<= 2.5")
    row("Nothing to do", f"{idle:.2f} s, empty Snakefile {empty:.2f} s", idle / empty, "<= 2")


def scaling() -> None:
    for name, stem, texts in (
        ("starts", "s/basin", [BASIN.format(count=n, growth=4) for n in (1000, 3163)]),
        ("replicates", "s/risk", [RISK.format(replicates=n) for n in (100_000, 1_000_000)]),
    ):
        found = []
        for text in texts:
            with project(s=text):
                found.append(cold_job(stem))
        (small, _), (large, memory) = found
        row(f"Ten times the {name}", f"{large:.1f} s against {small:.1f} s", large / small, "<= 11")
        size = "10 million starts" if name == "starts" else "1 million replicates"
        row(f"Memory for {size}", "peak of the job", memory, "<= 1000", "MB")

    def study(entries: int) -> str:
        lines = [f"  run{i}: {{initial: {{N: {i}}}, time: {{end: 9}}}}" for i in range(entries)]
        return "\n".join(
            ["title: Many", "models: {m: {equations: {N: 1 - N}}}", "simulations:", *lines]
        )

    for name, projects in (
        ("entries", [{"s": study(n)} for n in (5, 50)]),
        ("studies", [{f"s{i}": study(1) for i in range(n)} for n in (3, 30)]),
    ):
        times = []
        for studies in projects:
            with project(**studies):
                times.append(build())
        row(
            f"Ten times the {name}",
            f"{times[1]:.0f} s against {times[0]:.1f} s",
            times[1] / times[0],
            "<= 11",
        )


def analyses() -> None:
    with project(s=PP2):
        row("pp2 diagram with its cycles", "the whole job", cold_job("s/diagram")[0], "<= 5", "s")
    with project(s=STAGES):
        row("40 stages with their cycles", "the whole job", cold_job("s/diagram")[0], "<= 30", "s")
    with project():
        shutil.copytree(BUNDLE / "config", "config", dirs_exist_ok=True)
        seconds, memory = cold_job("stock-assessment/likelihood")
    row("A fit with profiles and 1,000 bootstraps", "the whole job", seconds, "<= 10", "s")
    row("Memory for that fit", "peak of the job", memory, "<= 1000", "MB")


def ages() -> None:
    times = []
    for oldest in (6, 60):
        with project(s=AGES.format(oldest=oldest, before=oldest - 1)):
            times.append(min(cold_job("s/msy")[0] for _ in range(3)))
    few, many = times
    row("The MSY of 60 ages", "the whole job", many, "<= 5", "s")
    row("Ten times the ages", f"{many:.1f} s against {few:.1f} s", many / few, "<= 3")


if __name__ == "__main__":
    fits = (bayes, calibrations, draws, oscillators)
    every = (basins, noise, builds, scaling, analyses, ages, optimal, *fits)
    groups = {group.__name__: group for group in every}
    print("| Work | Measured | Figure | Target | |\n|---|---|---|---|---|")
    for chosen in sys.argv[1:] or groups:
        groups[chosen]()
