"""Starting Snakemake on the packaged workflow, and its jobs on this copy of the package."""

import os
import sys

from harvestlab.pipeline.locations import BUNDLE, PACKAGE


def snakemake_command(flags: list[str]) -> list[str]:
    # The user's flags come last, and so win. They start with an option, or a target would be
    # read as one more value of ours.
    ours = ["--quiet", "reason", "host", "--cores", "all", "--snakefile", str(BUNDLE / "Snakefile")]
    return [sys.executable, "-m", "snakemake", *ours, *flags]


def pass_package_to_jobs() -> None:
    """A checkout need not be the installed copy, but its jobs must run the code that was hashed."""
    if PACKAGE not in BUNDLE.parents:
        paths = filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")])
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)
