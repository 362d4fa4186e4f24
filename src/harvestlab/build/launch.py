"""Starting Snakemake on the packaged workflow."""

import sys

from harvestlab.build.locations import BUNDLE


def snakemake_command(flags: list[str]) -> list[str]:
    # The user's flags come last, and so win. They start with an option, or a target would be
    # read as one more value of ours.
    ours = ["--quiet", "reason", "host", "--cores", "all", "--snakefile", str(BUNDLE / "Snakefile")]
    return [sys.executable, "-m", "snakemake", *ours, *flags]
