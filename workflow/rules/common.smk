# Loads the plan, and turns its tasks into what rules ask for.

import os
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

# A checkout's workflow runs that checkout's code, here and in every job.
if Path(workflow.basedir, "src").is_dir():
    sys.path.insert(0, str(Path(workflow.basedir, "src")))

from harvestlab.pipeline.launch import pass_package_to_jobs
from harvestlab.pipeline.plan import Plan, lock_project
from harvestlab.study.faults import Refusal

# Jobs use this interpreter, or with `--sdm conda` that of an existing environment of this name.
CONDA = "harvestlab"
IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
PYTHON = "python" if IN_CONDA else sys.executable
LOGS = ".snakemake/log/harvestlab"


pass_package_to_jobs()
try:
    if workflow.is_main_process:
        lock_project()
    plan = Plan.current(config) if workflow.is_main_process else Plan.saved()
except Refusal as refusal:
    print(f"{refusal}\n", file=sys.stderr)
    plan = None
if plan is None:
    raise WorkflowError("Nothing was built, for the reasons above.")


# Named by the report's key, so that passing once does not pass a later report.
STRICT = f".snakemake/harvestlab/strict/{plan.tasks['.report'].key}"


def planned(field, stem=None):
    """A rule's input, parameter or resource, looked up by the job's wildcard."""
    return lambda wildcards: getattr(plan.tasks[stem or wildcards.stem], field)


def sum_up():
    for note in plan.notes("warning"):
        print(f"Warning: {note}", file=sys.stderr)
    for note in plan.notes("claim"):
        print(f"UNEXPECTED: {note}", file=sys.stderr)
    if all(map(os.path.exists, plan.tasks[".archive"].outputs)):
        print(f"Archive: {Path('results/archive.zip').resolve()}", file=sys.stderr)
    if all(map(os.path.exists, plan.tasks[".report"].outputs)):
        print(f"Report: {Path('report/index.html').resolve()}", file=sys.stderr)
