"""Strict mode's last job: `python -m harvestlab.pipeline.strict LOG`."""

import sys
from pathlib import Path

from harvestlab.pipeline.plan import Plan
from harvestlab.pipeline.summary import unexpected_lines
from harvestlab.results.files import write_text

if __name__ == "__main__":
    unexpected = "".join(f"{line}\n" for line in unexpected_lines(Plan.saved()))
    write_text(Path(sys.argv[1]), unexpected)
    sys.exit(bool(unexpected))
