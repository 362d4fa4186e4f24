"""Runs one job of the saved plan: `python -m harvestlab.build.job STEM THREADS LOG`."""

import gc
import json
import os
import sys
import traceback
from pathlib import Path
from typing import Any

from harvestlab.build.tasks import Task, job_file, stale_record
from harvestlab.results.files import write_text
from harvestlab.study.faults import Refusal


def run(stem: str, threads: int = 1) -> None:
    saved = json.loads(job_file(stem).read_text(encoding="utf-8"))
    task: Task = saved["task"]
    stale_record(task).unlink(missing_ok=True)
    for output in map(Path, task["outputs"]):
        for leftover in output.parent.glob(f".{output.name}.*.part"):
            leftover.unlink(missing_ok=True)
    found = _perform(task, saved["spec"], threads)
    if task["record"]:
        write_text(Path(task["record"]), json.dumps({"key": task["key"], **found}, indent=1) + "\n")


def _perform(task: Task, spec: dict[str, Any], threads: int) -> dict[str, Any]:
    """Each stage is imported only by the jobs that need it."""
    if spec["task"] == "entry":
        from harvestlab.entries.runner import run_entry, run_part

        if task["rule"] != "part":
            return run_entry(spec, threads, [Path(part) for part in task.get("parts", [])])
        run_part(spec, threads, task["members"], Path(task["outputs"][0]))
        return {}
    if spec["task"] == "figure":
        from harvestlab.plots.render import run_figure

        return run_figure(spec)
    if spec["task"] == "claims":
        from harvestlab.analysis.claims import run_claims

        return run_claims(spec)
    if spec["task"] == "report":
        from harvestlab.report.page import run_report

        return run_report(spec)
    from harvestlab.build.archive import run_archive

    return run_archive(spec)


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
