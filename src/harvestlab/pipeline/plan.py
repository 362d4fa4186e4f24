"""The plan that the Snakefile follows. It is kept between builds, so an idle one reads no YAML."""

import fcntl
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

from harvestlab.pipeline import fingerprints, locations
from harvestlab.pipeline.tasks import Task, job_file
from harvestlab.results.files import write_text
from harvestlab.study.faults import Refusal

_SAVED = locations.STATE / "plan.json"
_HELD: list[IO[str]] = []


class Plan:
    def __init__(self, saved: dict[str, Any]) -> None:
        self.tasks = {task["stem"]: Task(**task) for task in saved["tasks"]}
        self.strict: bool = saved["strict"]
        self.figure_formats: list[str] = saved["figure_formats"]

    @classmethod
    def saved(cls) -> "Plan":
        """The plan of the build under way, for a job on another machine."""
        return cls(json.loads(_SAVED.read_text(encoding="utf-8")))

    @classmethod
    def current(cls, overrides: Mapping[str, Any]) -> "Plan":
        """The plan for the project as it is now. Raises Refusal, before touching any result."""
        saved: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            saved = json.loads(_SAVED.read_text(encoding="utf-8"))
        installation = fingerprints.installation()
        same_code = saved.get("installation") == installation
        if not same_code or saved["inputs"] != _inputs(saved["data"], overrides):
            code = saved["code"] if same_code else fingerprints.stage_digests()
            saved = _replan(overrides, code) | {"installation": installation}
            write_text(_SAVED, json.dumps(saved))
        plan = cls(saved)
        plan._set_aside_stale_records()
        return plan

    def pattern(self, rule: str) -> str:
        """A wildcard constraint that matches this rule's tasks and no others."""
        stems = [re.escape(stem) for stem, task in self.tasks.items() if task.rule == rule]
        return "|".join(stems) or "(?!)"

    @property
    def analyses(self) -> dict[str, list[str]]:
        """The files that each kind of analysis in use writes, by its rule's name."""
        return {
            task.rule: [path.rpartition("/")[2] for path in task.outputs]
            for task in self.tasks.values()
            if task.rule.startswith("analyse_")
        }

    @property
    def results(self) -> list[str]:
        """Every file of a finished build. Asking for each brings back any that was deleted."""
        return self.tasks[".report"].inputs + self.tasks[".report"].outputs

    def notes(self, level: str) -> list[str]:
        return [
            f"{task.stem}: {note['text']}"
            for task in self.tasks.values()
            if task.record and task.record.exists()
            for note in json.loads(task.record.read_bytes()).get("notes", [])
            if note["level"] == level
        ]

    def _set_aside_stale_records(self) -> None:
        """A result whose record is missing gets rebuilt, whatever its age or Snakemake's metadata.

        The record is only renamed, so a dry run of an edit that is then undone costs nothing.
        """
        for task in self.tasks.values():
            if record := task.record:
                held = record if record.exists() else task.stale_record
                with suppress(FileNotFoundError):
                    wanted = record if task.key.encode() in held.read_bytes() else task.stale_record
                    if wanted != held:
                        held.replace(wanted)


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


def _inputs(data: list[str], overrides: Mapping[str, Any]) -> list[Any]:
    templates = locations.template_files(locations.BUNDLE) + locations.template_files()
    paths = [locations.CONFIG, *locations.study_files(), *templates, *map(Path, data)]
    return [repr(dict(overrides)), *([str(path), fingerprints.file_digest(path)] for path in paths)]


def _replan(overrides: Mapping[str, Any], code: dict[str, str]) -> dict[str, Any]:
    from harvestlab.pipeline.planner import Planner
    from harvestlab.pipeline.project import load_project

    # Hashed before they are read, so that a file saved meanwhile is read again next time.
    inputs = _inputs([], overrides)
    project = load_project(overrides)
    planner = Planner(project, code)
    _SAVED.unlink(missing_ok=True)
    for stem, task in planner.tasks.items():
        path, text = job_file(stem), json.dumps([asdict(task), planner.specs[stem]])
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            write_text(path, text)
    data = [str(path) for study in project.studies for path in study.scope.files.values()]
    return {
        "tasks": [asdict(task) for task in planner.tasks.values()],
        "strict": project.config.strict,
        "figure_formats": planner.formats,
        "code": code,
        "data": data,
        "inputs": inputs + _inputs(data, overrides)[len(inputs) :],
    }
