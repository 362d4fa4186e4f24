"""From a checked project to jobs.

A job's key is the hash of its specification, its stage's code and the keys of the jobs that it
reads. So a result is current exactly when the record beside it holds the same key.
"""

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from harvestlab import analysis
from harvestlab.build import locations
from harvestlab.build.fingerprints import digest, file_digest, versions
from harvestlab.build.outline import outline
from harvestlab.build.project import Project
from harvestlab.build.study import Study
from harvestlab.build.tasks import Task
from harvestlab.entries.base import Entry, Setup
from harvestlab.entries.ensemble import Ensemble
from harvestlab.entries.simulation import Simulation
from harvestlab.plots.figure import entries_of
from harvestlab.study.faults import Refusal
from harvestlab.study.kinds import reference_to
from harvestlab.study.text import decode

_MOST_PARTS, _MOST_THREADS = 10_000, 8
_WORDS = {"labels", "roles"}  # these matter to figures and the report, but to no computation


class Planner:
    def __init__(self, project: Project, code: dict[str, str]) -> None:
        self.project, self.code = project, code
        self.tasks: dict[str, Task] = {}
        self.specs: dict[str, dict[str, Any]] = {}
        for study in project.studies:
            for name, (entry, setup) in study.ready.items():
                self._entry(study, name, entry, setup)
            for name, (_, drawing) in study.figures.items():
                self._figure(study, name, drawing)
            self._claims(study)
        self._report()
        self._archive()

    def _add(self, stage: str, spec: dict[str, Any], needs: Iterable[str], **task: Any) -> str:
        """`needs` names tasks, which are named by their stems."""
        upstream = [self.tasks[name] for name in needs]
        key = digest([spec, self.code[stage], [task["key"] for task in upstream]])
        inputs = [path for other in upstream for path in other["outputs"]]
        usual = {"threads": 1, "mem_mb": 1000, "runtime": 30, "record": None}
        self.tasks[task["stem"]] = usual | task | {"key": key, "inputs": inputs}  # type: ignore[assignment]
        self.specs[key] = spec
        return key

    def _reading(self, study: Study, entries: Iterable[str], words: bool = False) -> dict[str, Any]:
        catalogue = {
            name: study.ready[name][1].contents.model_dump(exclude=None if words else _WORDS)
            for name in entries
        }
        return {"folder": _folder(study), "catalogue": catalogue}

    def _entry(self, study: Study, name: str, entry: Entry, setup: Setup) -> None:
        stem, kind = f"{study.name}/{name}", reference_to(type(entry))
        simulated = isinstance(entry, Simulation)
        stage = "simulate" if simulated else "analyse"
        rule = "simulate" if simulated else next(k for k, v in analysis.KINDS.items() if v == kind)
        spec = {
            "task": "entry",
            "name": name,
            "class": kind,
            "entry": entry.model_dump(mode="json"),
            "setup": setup.model_dump(mode="json", exclude={"contents": _WORDS}),
            **self._reading(study, setup.needs),
        }
        folder = f"{_folder(study)}/{name}"
        key = self._add(
            stage,
            spec,
            [f"{study.name}/{other}" for other in setup.needs],
            stem=stem,
            rule=rule.replace(":", "_"),
            message=f"{study.name}: {'simulation' if simulated else rule.partition(':')[0]} {name}",
            tables=list(entry.TABLES),
            record=f"{folder}/entry.json",
            outputs=[
                *(f"{folder}/{table}.parquet" for table in entry.TABLES),
                f"{folder}/entry.json",
            ],
        )
        if isinstance(entry, Ensemble) and setup.model:
            self._ensemble(self.tasks[stem], key, entry, setup)

    def _ensemble(self, task: Task, key: str, entry: Ensemble, setup: Setup) -> None:
        """Size the job, and split it if need be. Neither changes the results, nor so the key."""
        assert setup.model is not None
        members, size = entry.members(setup.model), entry.split or self.project.config.split
        size = max(size, math.ceil(members / _MOST_PARTS))
        compiled = entry.engine(setup.model) == "compiled"

        def demands(count: int) -> dict[str, int]:
            threads = (
                min(_MOST_THREADS, math.ceil(count / entry.block_size(setup.model)))
                if compiled
                else 1
            )  # type: ignore[arg-type]
            seconds = (
                count
                * entry.evaluations(setup.model)
                * len(setup.contents.states)
                * (2e-8 if compiled else 2e-6)
            )  # type: ignore[arg-type]
            return {
                "threads": threads,
                "mem_mb": 1000 + 100 * (threads - 1),
                "runtime": 30 + math.ceil(seconds / 60),
            }

        if members <= size:
            task.update(demands(members))  # type: ignore[typeddict-item]
            return
        task["parts"] = []
        count = math.ceil(members / size)
        for number, first in enumerate(range(0, members, size), 1):
            last = min(first + size, members)
            stem = f"{key[:20]}-{first}-{last}"
            path = f"{locations.RESULTS.as_posix()}/.parts/{stem}.blocks"
            self.tasks[stem] = (
                task
                | demands(last - first)
                | {  # type: ignore[assignment]
                    "stem": stem,
                    "rule": "part",
                    "message": f"{task['message']}, part {number} of {count}",
                    "inputs": [],
                    "outputs": [path],
                    "record": None,
                    "members": [first, last],
                    "parts": [],
                }
            )
            task["parts"].append(path)
        task["inputs"] += task["parts"]

    def _figure(self, study: Study, name: str, drawing: dict[str, Any]) -> None:
        stem, entries = f"{study.name}/figures/{name}", entries_of(drawing)
        base = f"{locations.RESULTS.as_posix()}/{stem}"
        files = [
            f"{base}.{suffix}"
            for suffix in dict.fromkeys(["svg", *self.project.config.figure_formats])
        ]
        self._add(
            "plot",
            {
                "task": "figure",
                "drawing": drawing,
                "files": files,
                **self._reading(study, entries, words=True),
            },
            [f"{study.name}/{entry}" for entry in entries],
            stem=stem,
            rule="plot",
            message=f"{study.name}: figure {name}",
            record=f"{base}.json",
            outputs=[*files, f"{base}.json"],
        )

    def _claims(self, study: Study) -> None:
        checks = {name: claim.all_checks() for name, claim in study.claims.items()}
        lookups = [*study.values.values(), *(check for own in checks.values() for check in own)]
        entries = list(dict.fromkeys(lookup.entry for lookup in lookups if lookup.source))
        spec = {
            "task": "claims",
            "values": {
                name: lookup.model_dump(mode="json") for name, lookup in study.values.items()
            },
            "claims": {
                name: {
                    "expect": study.claims[name].expect,
                    "checks": [check.model_dump(mode="json", exclude={"label"}) for check in own],
                }
                for name, own in checks.items()
            },
            **self._reading(study, entries),
        }
        self._add(
            "analyse",
            spec,
            [f"{study.name}/{entry}" for entry in entries],
            stem=study.name,
            rule="claims",
            message=f"{study.name}: claims and quoted values",
            record=f"{_folder(study)}/claims.json",
            outputs=[
                f"{_folder(study)}/{file}"
                for file in ("claims.parquet", "values.parquet", "claims.json")
            ],
        )

    def _report(self) -> None:
        project, templates = self.project, {}
        for path in locations.template_files(locations.BUNDLE):
            templates[path.name] = templates[f"default/{path.name}"] = path.read_text(
                encoding="utf-8"
            )
        for path in locations.template_files():
            try:
                templates[path.name] = decode(path.read_bytes())
            except ValueError as error:
                raise Refusal(f"{path}: {error}") from None
        provenance = {
            "versions": versions(),
            "code": digest([self.code[stage] for stage in ("analyse", "plot", "report")]),
            "config": digest(project.written),
            "studies": {study.name: _content_digest(study) for study in project.studies},
            "data": [
                [path.name, file_digest(path)]
                for path in dict.fromkeys(
                    p for study in project.studies for p in study.scope.files.values()
                )
            ],
        }
        spec = {
            "task": "report",
            "file": locations.REPORT.as_posix(),
            **project.config.model_dump(include={"title", "summary"}),
            "studies": [
                outline(s) | self._reading(s, s.ready, words=True) for s in project.studies
            ],
            "templates": templates,
            "provenance": provenance,
        }
        record = f"{locations.RESULTS.as_posix()}/report.json"
        self._results = [name for name, task in self.tasks.items() if task["rule"] != "part"]
        self._add(
            "report",
            spec,
            self._results,
            stem=".report",
            rule="report",
            message="Assembling the report",
            record=record,
            outputs=[spec["file"], record],
        )

    def _archive(self) -> None:
        studies = self.project.studies
        sources = [
            locations.CONFIG,
            *(study.path for study in studies),
            *locations.template_files(),
        ]
        spec = {
            "task": "archive",
            "file": locations.ARCHIVE.as_posix(),
            "results": [
                path for name in [*self._results, ".report"] for path in self.tasks[name]["outputs"]
            ],
            "sources": {path.as_posix(): file_digest(path) for path in sources},
            "data": {
                study.path.as_posix(): {
                    written: file_digest(path) for written, path in study.scope.files.items()
                }
                for study in studies
            },
            "studies": [study.name for study in studies],
            "figure_formats": self.project.config.figure_formats,
        }
        record = f"{locations.RESULTS.as_posix()}/archive.json"
        self._add(
            "archive",
            spec,
            [*self._results, ".report"],
            stem=".archive",
            rule="archive",
            message="Writing the archive",
            record=record,
            outputs=[spec["file"], record],
        )  # type: ignore[list-item]


def _folder(study: Study) -> str:
    return f"{locations.RESULTS.as_posix()}/{study.name}"


def _content_digest(study: Study) -> str:
    """Of what a study says: comments, layout and the folders of its data files do not count."""
    text = json.dumps(study.document.data)
    for written, path in study.scope.files.items():
        text = text.replace(json.dumps(written), json.dumps(Path(path).name))
    return digest(text)
