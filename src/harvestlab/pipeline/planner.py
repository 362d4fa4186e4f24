"""From a checked project to jobs.

A job's key is the hash of its specification, its stage's code and the keys of the jobs that it
reads. So a result is current exactly when the record beside it holds the same key.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from harvestlab import analyses
from harvestlab.analyses.bifurcation import Bifurcation
from harvestlab.analyses.calibration.rivals import Rivals
from harvestlab.analyses.common.derivation import in_symbols
from harvestlab.analyses.yield_ import Yield
from harvestlab.entries import intervals
from harvestlab.entries.ensemble import Ensemble
from harvestlab.pipeline import fingerprints, locations, specs
from harvestlab.pipeline.fingerprints import digest, installation
from harvestlab.pipeline.project import Project, load_project
from harvestlab.pipeline.sizing import size_diagrams, size_job
from harvestlab.pipeline.study import Study
from harvestlab.pipeline.tasks import Task
from harvestlab.report.derived import DERIVED
from harvestlab.study.models import ModelSpec

_MOST_PARTS = 10_000  # of one ensemble; each is a job to schedule and a file to gather
_KEY_DIGITS = 20  # 80 bits of the key in a part's name: short, yet safe from collisions
_RESULTS = locations.RESULTS.as_posix()


def replan(
    overrides: Mapping[str, Any], sources: dict[str, str], saved: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The new plan, and the task and specification of each job that was planned anew.

    `sources` has the checksums of the project's files. A study is taken over from the `saved`
    plan, unread, if it, its data and the configuration are all as they were.
    """
    libraries = saved.get("libraries") or fingerprints.libraries_watched()
    installed, code = installation(libraries), saved.get("code") or fingerprints.stage_digests()
    config = locations.CONFIG.as_posix()
    kept = {
        name: part
        for name, part in saved.get("studies", {}).items()
        if saved["overrides"] == repr(dict(overrides))
        and all(
            saved["sources"][x] == sources.get(x) for x in [config, part["path"], *part["data"]]
        )
    }
    project = load_project(overrides, unread={Path(part["path"]) for part in kept.values()})
    planner, read = Planner(project, code), {study.name: study for study in project.studies}
    old_tasks, parts = {task["stem"]: Task(**task) for task in saved.get("tasks", [])}, {}
    for name in project.names:
        if name in read:
            parts[name] = planner.add_study(read[name])
        else:
            parts[name] = kept[name]
            planner.tasks |= {stem: old_tasks[stem] for stem in kept[name]["stems"]}
    data = {path: checksum for part in parts.values() for path, checksum in part["data"].items()}
    sources = {path: x for path, x in sources.items() if path not in saved.get("data", [])} | data
    planner.add_report(list(parts.values()), sources)
    plan = {
        "tasks": [vars(task) for task in planner.tasks.values()],
        "strict": project.config.strict,
        "figure_formats": planner.formats,
        "studies": parts,
        "data": list(data),
        "sources": sources,
        "overrides": repr(dict(overrides)),
        "code": code,
        "libraries": libraries,
        "installation": installed,
    }
    return plan, {stem: [vars(planner.tasks[stem]), x] for stem, x in planner.specs.items()}


class Planner:
    """`tasks` and `specs` are by stem, each task after those that it reads."""

    def __init__(self, project: Project, code: dict[str, str]) -> None:
        self.project, self.code = project, code
        self.formats = list(dict.fromkeys(["svg", *project.config.figure_formats]))
        self.tasks: dict[str, Task] = {}
        self.specs: dict[str, specs.Spec] = {}

    def add_study(self, study: Study) -> specs.Spec:
        """Returns all that a later plan needs of the study, so as not to read it again."""
        before = len(self.tasks)
        for name in study.ready:
            self._entry(study, name)
        for name in study.figures:
            self._figure(study, name)
        self._claims(study)
        self._derivation(study)
        summary = specs.study_summary(study)
        summary["chapter"]["derived"] = f"{study.name}/{DERIVED}" in self.tasks
        return summary | {"stems": list(self.tasks)[before:]}

    def add_report(self, studies: list[specs.Spec], sources: dict[str, str]) -> None:
        results = [stem for stem, task in self.tasks.items() if task.record]
        outputs = [locations.REPORT.as_posix(), f"{_RESULTS}/report.json"]
        report = Task(".report", "report", "Assembling the report", outputs)
        self._add(report, "report", specs.report_spec(self.project, studies, self.code), results)
        outputs = [locations.ARCHIVE.as_posix(), f"{_RESULTS}/archive.json"]
        archive = Task(".archive", "archive", "Writing the archive", outputs)
        files = [path for stem in [*results, report.stem] for path in self.tasks[stem].outputs]
        spec = specs.archive_spec(studies, sources, files)
        self._add(archive, "archive", spec, [*results, report.stem])

    def _add(self, task: Task, stage: str, spec: specs.Spec, needs: Iterable[str]) -> None:
        upstream = [self.tasks[stem] for stem in needs]
        task.key = digest([spec, self.code[stage], [other.key for other in upstream]])
        task.inputs = [path for other in upstream for path in other.outputs]
        if stage in ("report", "archive"):
            # A record stands for all its job's files, and Snakemake is slow over each one named.
            task.inputs = [other.outputs[-1] for other in upstream]
        self.tasks[task.stem], self.specs[task.stem] = task, spec

    def _add_to(self, study: Study, task: Task, stage: str, spec: specs.Spec) -> None:
        self._add(task, stage, spec, [f"{study.name}/{entry}" for entry in spec["catalogue"]])

    def _entry(self, study: Study, name: str) -> None:
        (entry, setup), spec = study.ready[name], specs.entry_spec(study, name)
        kind = next((kind for kind, x in analyses.KINDS.items() if x == spec["class"]), None)
        kind = "comparison" if isinstance(entry, Rivals) else kind
        tables, rule = (
            list(entry.TABLES),
            f"analyse_{kind.replace(':', '_')}" if kind else "simulate",
        )
        if intervals.TABLE in setup.contents.tables and setup.contents.draws:
            # All the jobs of a rule write the same files.
            tables, rule = [*tables, intervals.TABLE], f"analyse_{kind or 'simulation'}_draws"
        files = [*(f"{table}.parquet" for table in tables), "entry.json"]
        task = Task(
            stem=f"{study.name}/{name}",
            rule=rule,
            message=f"{study.name}: {(kind or 'simulation').partition(':')[0]} {name}",
            outputs=[f"{specs.folder_of(study)}/{name}/{file}" for file in files],
        )
        self._add_to(study, task, "analyse" if kind else "simulate", spec)
        if isinstance(entry, Ensemble) and setup.model:
            self._split(task, entry, setup.model)
        elif isinstance(entry, Bifurcation | Yield) and setup.model:
            size_diagrams(task, entry.runs(setup.model).count)

    def _split(self, task: Task, entry: Ensemble, model: ModelSpec) -> None:
        """Size the job, and split it if need be. Neither changes the results, nor so the key."""
        members = entry.members(model)
        size = max(entry.split or self.project.config.split, math.ceil(members / _MOST_PARTS))
        if members <= size:
            size_job(task, entry, model, members)
            return
        firsts = range(0, members, size)
        for number, first in enumerate(firsts, 1):
            last = min(first + size, members)
            stem = f"{task.key[:_KEY_DIGITS]}-{first}-{last}"
            message = f"{task.message}, part {number} of {len(firsts)}"
            part = Task(stem, "part", message, [f"{_RESULTS}/.parts/{stem}.blocks"], task.key)
            self.tasks[stem] = replace(part, members=[first, last], inputs=list(task.inputs))
            self.specs[stem] = self.specs[task.stem]
            size_job(self.tasks[stem], entry, model, last - first)
            task.parts += part.outputs
        size_job(task, entry, model, 0)
        task.inputs += task.parts
        self.tasks[task.stem] = self.tasks.pop(task.stem)

    def _figure(self, study: Study, name: str) -> None:
        stem = f"{study.name}/figures/{name}"
        suffixes = (*self.formats, "page.json", "json")
        *files, page, record = (f"{_RESULTS}/{stem}.{suffix}" for suffix in suffixes)
        task = Task(stem, "plot", f"{study.name}: figure {name}", [*files, page, record])
        self._add_to(study, task, "plot", specs.figure_spec(study, name, files, page))

    def _claims(self, study: Study) -> None:
        files = ("claims.parquet", "values.parquet", "claims.json")
        outputs = [f"{specs.folder_of(study)}/{file}" for file in files]
        task = Task(study.name, "claims", f"{study.name}: claims and quoted values", outputs)
        self._add_to(study, task, "analyse", specs.claims_spec(study))

    def _derivation(self, study: Study) -> None:
        models = {name: in_symbols(model) for name, model in study.scope.models.items() if model}
        if small := {name: model for name, model in models.items() if model}:
            stem = f"{study.name}/{DERIVED}"
            task = Task(stem, "derive", f"{study.name}: formulas", [f"{_RESULTS}/{stem}.json"])
            self._add(task, "analyse", {"models": small}, [])
