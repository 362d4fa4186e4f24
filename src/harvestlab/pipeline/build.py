"""A build as the Snakefile sees it: its plan, its workers, and what is said at its end."""

import fcntl
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import chdir
from pathlib import Path
from typing import IO, Any, ClassVar

from harvestlab.pipeline import locations, snakemake_fixes
from harvestlab.pipeline.locations import BUNDLE, PACKAGE
from harvestlab.pipeline.plan import Plan
from harvestlab.pipeline.summary import failure_lines, summary_lines
from harvestlab.pipeline.tasks import state_file
from harvestlab.pipeline.workers import client
from harvestlab.pipeline.workers.pool import Pool
from harvestlab.study.faults import Refusal

CLIENT = client.__file__
_HELD: list[IO[str]] = []


class Build:
    """`refusal` says why there is no `plan`, and `failures` why jobs did not finish."""

    latest: ClassVar["Build | None"] = None
    on_start: ClassVar[Callable[["Build"], None] | None] = None  # for `harvestlab run`

    def __init__(self, workflow: Any, overrides: Mapping[str, Any]) -> None:
        Build.latest = self
        self.workflow, self.refusal, self.started = workflow, "", False
        self.failures: dict[str, str] = {}
        self.wrote_report, self._folder = False, Path.cwd()
        snakemake_fixes.mend(workflow)
        _use_this_package(workflow.modifier.is_main_snakefile())
        cores = workflow.resource_settings.cores or workflow.resource_settings.local_cores
        # Workers would run on this interpreter, not in Snakemake's environment.
        self.pool = Pool(0 if workflow.deployment_settings.deployment_method else cores or 1)
        if not workflow.is_main_process:
            self.plan = Plan.saved()
            return
        # The workers import their libraries on another core while the studies are read.
        hurry = (lambda: None) if workflow.output_settings.dryrun else self.pool.start
        try:
            lock_project()
            self.plan = Plan.current(overrides, hurry)
        except Refusal as refusal:
            self.refusal = str(refusal)
            return
        if set(self.plan.stale) - {".archive"}:
            hurry()

    def start(self) -> None:
        scheduler, self.started = self.workflow.scheduler, True
        scheduler.keepgoing = True  # so that the report can show all that does work
        if self.workflow.local_exec:
            scheduler.job_rate_limiter = None  # its timer would hold the build up for a second
        self.pool.start()
        for job in self.workflow.dag.needrun_jobs():
            for kind in ("failures", "progress"):
                state_file(kind, stem_of(job)).unlink(missing_ok=True)
        if Build.on_start:
            Build.on_start(self)

    @property
    def interrupted(self) -> bool:
        scheduler = self.workflow.scheduler
        return bool(scheduler.running or not scheduler.failed)

    def after_failure(self) -> None:
        """Find out why jobs failed, and write what there is of the report if it was wanted."""
        scheduler = self.workflow.scheduler
        if self.interrupted:
            self.pool.stop()
            return
        for stem in sorted(map(stem_of, scheduler.failed)):
            self.failures[stem] = _cause(stem)
        if ".report" in map(stem_of, scheduler.remaining_jobs):
            from harvestlab.pipeline.partial import write_partial_report

            unbuilt = {*map(stem_of, scheduler.remaining_jobs), *self.failures}
            try:
                write_partial_report(self.plan, self.failures, unbuilt)
                self.wrote_report = True
            except (Refusal, OSError) as error:
                self.failures[".report"] = str(error)

    def summary(self, most_lines: int | None = None) -> list[str]:
        """Warnings and paths. The causes of any failure are to follow them."""
        with chdir(self._folder):
            return summary_lines(self.plan, self.wrote_report, most_lines)

    def causes(self, most_lines: int | None = None) -> list[str]:
        return failure_lines(self.plan, self.failures, most_lines)


def stem_of(job: Any) -> str:
    return job.params.get("stem") or job.rule.name


def _cause(stem: str) -> str:
    try:
        return state_file("failures", stem).read_text(encoding="utf-8")
    except OSError:
        if stem == "strict":
            return "a claim's verdict is not the expected one; the report shows which"
        return "its process was killed or crashed, perhaps for want of memory or time"


def _use_this_package(alone: bool) -> None:
    """A checkout need not be the installed copy, but its jobs must run the code that was hashed."""
    if PACKAGE not in BUNDLE.parents:
        paths = filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")])
        os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    if alone:  # a user's script must not stand in for a library of the same name
        sys.path[:] = [path for path in sys.path if Path(path).resolve() != Path.cwd()]


def lock_project() -> None:
    """One build at a time. The system drops this lock when a build is killed; Snakemake's stays."""
    if not _HELD and locations.CONFIG.is_file():
        locations.STATE.mkdir(parents=True, exist_ok=True)
        _HELD.append((locations.STATE / "lock").open("w"))
        try:
            fcntl.flock(_HELD[0], fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refusal(
                "another build is running in this folder; wait for it or stop it"
            ) from None
        except OSError:
            pass  # some cluster file systems have no locks
