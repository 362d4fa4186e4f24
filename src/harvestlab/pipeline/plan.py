"""The plan that the Snakefile follows. It is kept between builds, so an idle one reads no YAML."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from harvestlab.pipeline import fingerprints, locations, records
from harvestlab.pipeline.tasks import Task, state_file
from harvestlab.results.files import write_text
from harvestlab.study.checksums import file_digest

_SAVED = locations.STATE / "plan.json"


class Plan:
    """`stale` holds the stems of the tasks whose own results were stale when it was loaded."""

    def __init__(self, saved: dict[str, Any]) -> None:
        self.tasks = {task["stem"]: Task(**task) for task in saved["tasks"]}
        self.strict: bool = saved["strict"]
        self.figure_formats: list[str] = saved["figure_formats"]
        self.stale: list[str] = []

    @classmethod
    def saved(cls) -> "Plan":
        """The plan of the build under way, for a job on another machine."""
        return cls(json.loads(_SAVED.read_text(encoding="utf-8")))

    @classmethod
    def current(
        cls, overrides: Mapping[str, Any], before_reading: Callable[[], None] = lambda: None
    ) -> "Plan":
        """The plan for the project as it is now. Raises Refusal, before touching any result."""
        saved: dict[str, Any] = {}
        with suppress(OSError, ValueError):
            saved = json.loads(_SAVED.read_text(encoding="utf-8"))
        if saved.get("installation") != fingerprints.installation(
            saved.get("libraries", [])
        ) or not all(state_file("jobs", task["stem"]).exists() for task in saved["tasks"]):
            saved = {}
        # Hashed before they are read, so that a file saved meanwhile is read again next time.
        sources = _checksums(saved.get("data", []))
        if saved.get("sources") != sources or saved["overrides"] != repr(dict(overrides)):
            before_reading()
            from harvestlab.pipeline.planner import replan

            saved, jobs = replan(overrides, sources, saved)
            _SAVED.unlink(missing_ok=True)  # until the jobs' files agree with it again
            for stem, job in jobs.items():
                path, text = state_file("jobs", stem), json.dumps(job)
                if not path.exists() or path.read_text(encoding="utf-8") != text:
                    write_text(path, text)
            write_text(_SAVED, json.dumps(saved))
        plan = cls(saved)
        records.refuse_obstacles(plan.tasks.values())
        plan.stale = [task.stem for task in records.stale(plan.tasks.values())]
        records.set_stamps(plan.tasks.values(), set(plan.stale))
        return plan

    def pattern(self, rule: str) -> str:
        """A wildcard constraint that matches this rule's tasks and no others."""
        stems = [re.escape(stem) for stem, task in self.tasks.items() if task.rule == rule]
        return "|".join(stems) or "(?!)"

    @property
    def leftovers(self) -> str:
        """A wildcard constraint that matches the folders of entries that the plan does not have."""
        records = locations.RESULTS.glob("*/*/entry.json")
        stems = [path.parent.relative_to(locations.RESULTS).as_posix() for path in records]
        return "|".join(re.escape(stem) for stem in stems if stem not in self.tasks) or "(?!)"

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
        """The report and every record. Asking for these brings back any file that was deleted."""
        return self.tasks[".report"].inputs + self.tasks[".report"].outputs

    def owner(self, stem: str) -> str:
        """The entry that a part is computed for. Any other task is its own."""
        own = self.tasks[stem].outputs if stem in self.tasks else []
        return next((x.stem for x in self.tasks.values() if set(own) & set(x.parts)), stem)

    def notes(self, level: str) -> list[tuple[str, str]]:
        """The text of each, after the stem of the task that made it."""
        return [
            (task.stem, note["text"])
            for task in self.tasks.values()
            if task.record
            for note in records.read_record(task).get("notes", [])
            if note["level"] == level
        ]


def _checksums(data: list[str]) -> dict[str, str]:
    templates = locations.template_files(locations.BUNDLE) + locations.template_files()
    paths = [locations.CONFIG, *locations.study_files(), *templates, *map(Path, data)]
    return {path.as_posix(): file_digest(path) for path in paths}
