"""The jobs that compute an entry, or one part of a split ensemble."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harvestlab.entries.job import Job, Progress
from harvestlab.entries.setup import Setup
from harvestlab.results.store import Store
from harvestlab.solvers.timed_switches import TooManySwitches
from harvestlab.study import limits
from harvestlab.study.faults import Refusal
from harvestlab.study.kinds import imported


def run_entry(
    spec: dict[str, Any], threads: int, parts: list[Path], progress: Progress
) -> dict[str, Any]:
    entry, job = _open(spec, threads, progress)
    job.folder.mkdir(parents=True, exist_ok=True)
    with job, _explained():
        if parts:
            from harvestlab.entries.ensemble import load_blocks

            entry.gather(job, load_blocks(parts))
        else:
            entry.run(job)
        job.finish()
    return {"notes": job.notes}


def run_part(
    spec: dict[str, Any], threads: int, members: list[int], path: Path, progress: Progress
) -> None:
    from harvestlab.entries.ensemble import save_blocks

    entry, job = _open(spec, threads, progress)
    with _explained():
        save_blocks(entry.blocks(job, *members), path)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except TooManySwitches:
        raise Refusal(
            f"the equations switch over {limits.SWITCHES:,} times in this run; shorten it"
        ) from None


def _open(spec: dict[str, Any], threads: int, progress: Progress) -> tuple[Any, Job]:
    entry, setup = imported(spec["class"]).model_validate(spec["entry"]), Setup(**spec["setup"])
    settings = {**spec["entry"], "model": spec["setup"]["model"], "inputs": setup.data}
    return entry, Job(spec["name"], settings, setup, Store.of(spec), threads, progress)
