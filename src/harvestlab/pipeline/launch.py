"""`harvestlab run`: Snakemake on the packaged workflow, in this process, and kept quiet."""

import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from harvestlab.pipeline.build import Build
from harvestlab.pipeline.console import ProgressBar
from harvestlab.pipeline.locations import BUNDLE

_MOST_LINES, _MOST_CAUSES = 15, 5
_INTERRUPTED = 130


def run(flags: list[str]) -> int:
    """Flags and targets are Snakemake's, but `--verbose` only lets its own output through."""
    verbose = "--verbose" in flags
    flags = [flag for flag in _with_shipped_profiles(flags) if flag != "--verbose"]
    signal.signal(signal.SIGTERM, _interrupt)
    if verbose:
        Build.on_start = _end_promptly
        return _snakemake(flags)
    with tempfile.TemporaryFile("w+", errors="replace") as held, ExitStack() as stack:
        terminal = stack.enter_context(_stderr_to(held))

        def on_start(build: Build) -> None:
            _end_promptly(build)
            if terminal.isatty():
                stack.callback(ProgressBar(terminal, build).close)

        Build.on_start = on_start
        code = _snakemake(flags)
        stack.close()
        held.seek(0)
        said = held.read()
    sys.stderr.write(_ending(Build.latest, said, code))
    return code


def _snakemake(flags: list[str]) -> int:
    from snakemake import cli

    # The user's flags come last, and so win. They follow an option with a single value, or a target
    # would be read as one more value of ours.
    ours = ["--quiet", "reason", "host", "--snakefile", str(BUNDLE / "Snakefile")]
    try:
        parser, options = cli.parse_args([*ours, *flags])
        # Not for a cluster, where this would also limit the threads of each job.
        if options.executor in (None, "local") and not options.cores and not options.jobs:
            options.cores = cli.available_cpu_count()
        return int(not cli.args_to_api(options, parser))
    except SystemExit as exit:
        if isinstance(exit.code, str):
            print(exit.code, file=sys.stderr)
        return exit.code if isinstance(exit.code, int) else 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        print(error, file=sys.stderr)
        return 1


def _ending(build: Build | None, said: str, code: int) -> str:
    """What to print once Snakemake, which `said` this, is done. Only a build is summed up."""
    if build and build.refusal:
        return f"{build.refusal}\n"
    if not build or build.workflow.output_settings.dryrun:
        return said
    if build.started and code and not build.failures:
        return "The build was stopped.\n" if "Terminating processes" in said else said
    if not build.started and (code or "Nothing to be done" not in said):
        return said
    causes = build.causes(_MOST_CAUSES)
    opening = [] if build.started else ["Nothing to be done: all that was asked for is current."]
    lines = [*opening, *build.summary(_MOST_LINES - len(opening) - len(causes)), *causes]
    return "".join(f"{line}\n" for line in lines)


def _with_shipped_profiles(flags: list[str]) -> list[str]:
    """A shipped profile can be named without its path."""
    found = list(flags)
    for index, flag in enumerate(flags[1:], 1):
        shipped = BUNDLE / "profiles" / flag
        if flags[index - 1] == "--profile" and not Path(flag).exists() and shipped.is_dir():
            found[index] = str(shipped)
    return found


def _interrupt(*_: object) -> None:
    if Build.latest:
        Build.latest.pool.stop()
    raise KeyboardInterrupt


def _end_promptly(build: Build) -> None:
    """Snakemake's own answer to `kill` is to wait for the jobs that are running."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _interrupt)


@contextmanager
def _stderr_to(file: IO[str]) -> Iterator[IO[str]]:
    """For jobs as well as for this process. Gives the true standard error."""
    sys.stderr.flush()
    with open(os.dup(2), "w", errors="replace") as true:  # noqa: PTH123
        os.dup2(file.fileno(), 2)
        try:
            yield true
        finally:
            sys.stderr.flush()
            os.dup2(true.fileno(), 2)
