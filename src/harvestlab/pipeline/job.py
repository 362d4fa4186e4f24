"""Runs one job of the saved plan: `python -m harvestlab.pipeline.job STEM THREADS LOG`."""

import gc
import json
import os
import sys
import traceback
from importlib import import_module
from pathlib import Path
from typing import Any

from harvestlab.pipeline.tasks import Task, job_file
from harvestlab.results.files import write_text
from harvestlab.study.faults import Refusal

_RUNNERS = {
    "plot": ("plots.render", "run_figure"),
    "claims": ("results.claims", "run_claims"),
    "report": ("report.page", "run_report"),
    "archive": ("pipeline.archive", "run_archive"),
}


def run(stem: str, threads: int = 1) -> None:
    fields, spec = json.loads(job_file(stem).read_text(encoding="utf-8"))
    task = Task(**fields)
    task.stale_record.unlink(missing_ok=True)
    for output in map(Path, task.outputs):
        for leftover in output.parent.glob(f".{output.name}.*.part"):
            leftover.unlink(missing_ok=True)
    found = _perform(task, spec, threads)
    if task.record:
        write_text(task.record, json.dumps({"key": task.key, **found}, indent=1) + "\n")


def _perform(task: Task, spec: dict[str, Any], threads: int) -> dict[str, Any]:
    """Each stage is imported only by the jobs that need it."""
    if task.rule in _RUNNERS:
        module, function = _RUNNERS[task.rule]
        return getattr(import_module(f"harvestlab.{module}"), function)(spec)
    from harvestlab.entries.runner import run_entry, run_part

    if task.members:
        run_part(spec, threads, task.members, Path(task.outputs[0]))
        return {}
    return run_entry(spec, threads, [Path(part) for part in task.parts])


def main(stem: str, threads: str, log: str) -> int:
    # Our own threads do the work, and results must not depend on how many BLAS would take.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    try:
        run(stem, int(threads))
    except Exception as error:
        expected = isinstance(error, Refusal | OSError | MemoryError)
        cause = str(error) if expected else f"{type(error).__name__}: {error} (the log has more)"
        print(f"\nError in {stem.lstrip('.')}: {cause or 'out of memory'}\n", file=sys.stderr)
        write_text(Path(log), traceback.format_exc())
        return 1
    write_text(Path(log), f"{stem}: done\n")
    return 0


if __name__ == "__main__":
    # Most jobs are short, and much of their time would go on collecting garbage during imports
    # and on taking the interpreter down afterwards. Every file is closed by then.
    gc.set_threshold(500_000)
    code = main(*sys.argv[1:])
    sys.stderr.flush()
    os._exit(code)
