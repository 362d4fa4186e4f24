# Loads the plan, and turns its tasks into what rules ask for.

import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.settings.types import DeploymentMethod

# A checkout's workflow runs that checkout's code, here and in every job.
SOURCE = Path(str(workflow.current_basedir)).resolve().parents[1] / "src"
if SOURCE.is_dir():
    sys.path.insert(0, str(SOURCE))

from harvestlab.pipeline.build import CLIENT, Build

# Jobs use this interpreter, or with `--sdm conda` that of an existing environment of this name.
IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
CONDA = lambda wildcards: "harvestlab" if IN_CONDA else None
PYTHON = "python" if IN_CONDA else sys.executable
LOGS = ".snakemake/log/harvestlab"

build = Build(workflow, config)
if build.refusal:
    print(f"{build.refusal}\n", file=sys.stderr)
    raise WorkflowError("Nothing was built, for the reasons above.")
plan = build.plan

# Named by the report's key, so that passing once does not pass a later report.
STRICT = f".snakemake/harvestlab/strict/{plan.tasks['.report'].key}"


def planned(field, stem=None):
    """A rule's input, parameter or resource, looked up by the job's wildcard."""
    return lambda wildcards: getattr(plan.tasks[stem or wildcards.stem], field)


def refuse_leftover(wildcards):
    raise WorkflowError(
        f"results/{wildcards.stem} is left from an entry that this build does not have, "
        "so it may be out of date; name a current one."
    )


def sum_up():
    print(*build.summary(), sep="\n", file=sys.stderr)
    if build.failures:
        sys.exit("\n".join(build.causes()))
