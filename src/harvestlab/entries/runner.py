"""The jobs that compute an entry, or one part of a split ensemble."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harvestlab.entries.draw_notes import count_notes
from harvestlab.entries.estimates import Estimates
from harvestlab.entries.intervals import write_intervals
from harvestlab.entries.job import Job, Progress
from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.runs import MOST_RUNS_LISTED
from harvestlab.entries.setup import Setup
from harvestlab.results.store import Store
from harvestlab.solvers.timed_switches import TooManySwitches
from harvestlab.study import limits
from harvestlab.study.faults import Refusal
from harvestlab.study.kinds import imported


def run_entry(
    spec: dict[str, Any], threads: int, parts: list[Path], progress: Progress
) -> dict[str, Any]:
    entry, job, estimates = _open(spec, threads, progress)
    job.folder.mkdir(parents=True, exist_ok=True)
    with job, _explained():
        if job.setup.contents.draws:
            job.keep(*entry.SUMMARISED)
        if parts:
            from harvestlab.entries.ensemble import load_blocks

            entry.gather(job, load_blocks(parts))
        else:
            entry.run(job)
        if estimates:
            _sum_up(entry, job, estimates)
        job.finish()
    return {"notes": job.notes}


def run_part(
    spec: dict[str, Any], threads: int, members: list[int], path: Path, progress: Progress
) -> None:
    from harvestlab.entries.ensemble import save_blocks

    entry, job, _ = _open(spec, threads, progress)
    with _explained():
        save_blocks(entry.blocks(job, *members), path)


def _sum_up(entry: ModelEntry, job: Job, estimates: Estimates) -> None:
    if job.setup.contents.draws:
        runs = entry.summarised_runs(job.model.spec)
        count_notes(job, runs.draws, runs.each, apart=runs.each <= MOST_RUNS_LISTED)
        if entry.SUMMARISED:
            limits = dict(getattr(entry, "region", {}))
            if control := getattr(entry, "control", None):
                limits[control] = getattr(entry, "range", [])
            write_intervals(job, runs, list(entry.results_of_draws(job)), estimates, limits)
    asked = (entry.fitted and entry.fitted.draws) or 0
    estimates.report(job, asked, getattr(entry, "control", None))


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except TooManySwitches:
        raise Refusal(
            f"the equations switch over {limits.SWITCHES:,} times in this run; shorten it"
        ) from None


def _open(
    spec: dict[str, Any], threads: int, progress: Progress
) -> tuple[Any, Job, Estimates | None]:
    entry, setup = imported(spec["class"]).model_validate(spec["entry"]), Setup(**spec["setup"])
    settings = {**spec["entry"], "model": spec["setup"]["model"], "inputs": setup.data}
    store, estimates = Store.of(spec), None
    if setup.fitted:
        estimates = Estimates(setup.fitted, store)
        entry.take_fitted(setup.fitted, estimates.values)
        settings["central_draw"] = estimates.central_draw
    return entry, Job(spec["name"], settings, setup, store, threads, progress), estimates
