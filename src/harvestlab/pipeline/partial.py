"""The report of a build in which some jobs failed. It gets no record, so it is never current."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

from harvestlab.pipeline.job import load
from harvestlab.pipeline.plan import Plan
from harvestlab.report.page import run_report
from harvestlab.results.claims import run_claims


def write_partial_report(plan: Plan, failures: Mapping[str, str], unbuilt: set[str]) -> None:
    """`failures` has the cause for each job that failed. `unbuilt` adds those that needed them."""
    causes = {plan.owner(stem): cause for stem, cause in failures.items()}
    task, spec = load(".report")
    Path(task.outputs[-1]).unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        for chapter in spec["studies"]:
            study = chapter["name"]
            chapter["missing"] = {
                stem.removeprefix(f"{study}/"): causes.get(stem, "")
                for stem in plan.tasks
                if stem in unbuilt and stem.startswith(f"{study}/")
            }
            if study in unbuilt:
                # What can be looked up still is, but not among the results, where it would stay.
                chapter["claims_folder"] = folder = Path(scratch, study)
                lost = chapter["entries"] if study in causes else chapter["missing"]
                chapter["claims_record"] = run_claims(load(study)[1], folder, lost)
                if study in causes:
                    chapter["missing"]["claims and values"] = causes[study]
        run_report(spec)
