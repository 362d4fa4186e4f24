"""Temporary projects, and the clocks that time them."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from harvestlab.pipeline.job import run
from harvestlab.pipeline.locations import BUNDLE
from harvestlab.pipeline.plan import Plan

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@contextlib.contextmanager
def project(**studies: str) -> Iterator[Path]:
    """A project of these studies, as the working folder."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("config/studies").mkdir(parents=True)
        Path("config/config.yaml").write_text("title: Benchmark\nsplit: 100_000_000\n")
        for name, text in studies.items():
            Path(f"config/studies/{name}.yaml").write_text(text)
        yield Path(folder)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest wall time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turns(works: list[Callable[[], Any]], rounds: int) -> list[tuple[float, Any]]:
    """Each one's best time. Taking turns spreads a busy spell on the machine over them all."""
    times = [[timed(work) for work in works] for _ in range(rounds)]
    return [min(own, key=lambda pair: pair[0]) for own in zip(*times, strict=True)]


def warm_job(stem: str) -> Callable[[], None]:
    """One entry's whole job on one thread, with its kernel already compiled."""
    Plan.current({})
    run(stem)
    return lambda: run(stem)


def cold_job(stem: str, threads: int = 1) -> tuple[float, float]:
    """The seconds and peak megabytes of one entry's job in a process of its own."""
    Plan.current({})
    start = time.perf_counter()
    # Asked of the job itself: a child's reported peak starts from its parent's size.
    script = (
        f"from harvestlab.pipeline.job import run; run({stem!r}, {threads});"
        "print(next(x.split()[1] for x in open('/proc/self/status') if 'VmHWM' in x))"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    peak = subprocess.check_output([sys.executable, "-c", script], env=environment)
    return time.perf_counter() - start, int(peak) / 1000


def build(snakefile: Path = BUNDLE / "Snakefile", repeats: int = 1) -> float:
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "-s", str(snakefile)]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True), repeats)[0]


def row(work: str, measured: str, figure: float, target: str = "", unit: str = "x") -> None:
    """`target` reads like `>= 3` or `<= 0.125`."""
    verdict = ""
    if target:
        sign, bound = target.split()
        met = figure >= float(bound) if sign == ">=" else figure <= float(bound)
        verdict = "met" if met else "MISSED"
    print(f"| {work} | {measured} | {figure:,.4g} {unit} | {target} | {verdict} |", flush=True)
