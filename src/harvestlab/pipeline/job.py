"""Runs one job of the saved plan: `python -m harvestlab.pipeline.job STEM THREADS LOG`."""

import gc
import glob
import json
import os
import sys
import traceback
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from harvestlab.pipeline.records import write_record
from harvestlab.pipeline.tasks import Task, state_file
from harvestlab.results.files import write_text
from harvestlab.study.faults import Refusal

_COLLECT_AFTER = 500_000  # new objects; more often, and collecting garbage slows the imports
_RUNNERS = {
    "plot": ("plots.render", "run_figure"),
    "claims": ("results.claims", "run_claims"),
    "derive": ("analyses.common.derivation", "run_derivation"),
    "report": ("report.page", "run_report"),
    "archive": ("pipeline.archive", "run_archive"),
}


def run(stem: str, threads: int = 1) -> None:
    task, spec = load(stem)
    for output in map(Path, task.outputs):
        for leftover in output.parent.glob(f".{glob.escape(output.name)}.*.part"):
            leftover.unlink(missing_ok=True)
    write_record(task, _perform(task, spec, threads))


def load(stem: str) -> tuple[Task, dict[str, Any]]:
    fields, spec = json.loads(state_file("jobs", stem).read_text(encoding="utf-8"))
    return Task(**fields), spec


def _perform(task: Task, spec: dict[str, Any], threads: int) -> dict[str, Any]:
    """Each stage is imported only by the jobs that need it."""
    if task.rule in _RUNNERS:
        module, function = _RUNNERS[task.rule]
        return getattr(import_module(f"harvestlab.{module}"), function)(spec)
    from harvestlab.entries.runner import run_entry, run_part

    def show_progress(share: float) -> None:
        write_text(state_file("progress", task.stem), str(share))

    if task.members:
        run_part(spec, threads, task.members, Path(task.outputs[0]), show_progress)
        return {}
    return run_entry(spec, threads, [Path(part) for part in task.parts], show_progress)


def main(stem: str, threads: str, log: str) -> int:
    """Libraries' warnings go to the log: what a reader must know is in the job's own notes."""
    failure, outcome = state_file("failures", stem), "done"
    failure.unlink(missing_ok=True)
    with warnings.catch_warnings(record=True) as caught:
        try:
            run(stem, int(threads))
        except Exception as error:
            expected = isinstance(error, Refusal | OSError | MemoryError)
            cause = str(error) if expected else f"{type(error).__name__}: {error} (see {log})"
            outcome = traceback.format_exc()
            write_text(failure, cause or "it ran out of memory")
    said = [warnings.formatwarning(x.message, x.category, x.filename, x.lineno) for x in caught]
    write_text(Path(log), "".join([*said, f"{stem}: {outcome}\n"]))
    if outcome != "done":
        print(f"Error in {stem.lstrip('.')}: {failure.read_text('utf-8')}", file=sys.stderr)
    return int(outcome != "done")


def prepare_process() -> None:
    # Our own threads do the work, and results must not depend on how many BLAS would take.
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    gc.set_threshold(_COLLECT_AFTER)


if __name__ == "__main__":
    prepare_process()
    code = main(*sys.argv[1:])
    sys.stderr.flush()
    os._exit(code)  # every file is closed, and taking the interpreter down is slow
